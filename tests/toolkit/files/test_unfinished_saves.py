"""A folder of CSV files loads as wholly old or wholly new, or is refused, however a save ends."""

import errno
import os
import shutil
from contextlib import suppress
from itertools import count

import pytest

import stackelberg as sb
from stackelberg.files.output import UNFINISHED, filling


def instance(size):
    depots = [{"id": "D", "x": size, "y": 0, "capacity": 10 * size}]
    return sb.Instance(depots=depots, retailers=[{"id": "R", "x": 0, "y": size, "demand": size}])


@pytest.fixture
def folder(tmp_path):
    sb.save_instance(instance(1), tmp_path / "day")
    (tmp_path / "day" / "notes.txt").write_text("mine")
    return tmp_path / "day"


def state_of(folder):
    assert (folder / "notes.txt").read_text() == "mine"
    try:
        loaded = sb.load_instance(folder)
    except sb.InputError as error:
        assert "did not finish" in str(error)
        return "refused"
    return {(1, 1): "old", (2, 2): "new"}[loaded.depots[0].x, loaded.retailers[0].demand]


def save_watching(folder, watch):
    """Calls ``watch`` before and after each step that changes what the folder's names stand for."""

    def watched(step):
        def run(*arguments, **keywords):
            watch()
            step(*arguments, **keywords)
            watch()

        return run

    with pytest.MonkeyPatch.context() as patch:
        for name in ("replace", "rename", "unlink"):
            patch.setattr(os, name, watched(getattr(os, name)))
        sb.save_instance(instance(2), folder)


def test_a_kill_at_any_step_is_noticed_and_saving_again_mends_it(folder, tmp_path):
    copies = []  # of what a kill would leave
    save_watching(
        folder, lambda: copies.append(shutil.copytree(folder, tmp_path / str(len(copies))))
    )
    assert set(map(state_of, copies)) == {"old", "refused", "new"}
    for copy in copies:
        sb.save_instance(instance(2), copy)
        assert state_of(copy) == "new"


@pytest.mark.parametrize("lasting", [False, True], ids=["once", "from then on"])
@pytest.mark.parametrize(
    "fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space")], ids=repr
)
def test_a_fault_at_any_step_mixes_nothing(folder, tmp_path, fault, lasting):
    states = set()
    for failing in count():
        copy, steps = shutil.copytree(folder, tmp_path / str(failing)), count()

        def watch(steps=steps, failing=failing):
            if (step := next(steps)) == failing or (lasting and step > failing):
                raise fault

        with suppress(KeyboardInterrupt, sb.InputError):
            save_watching(copy, watch)
        states.add(state_of(copy))
        if next(steps) <= failing:
            break
    assert {"old", "new"} <= states


def test_saving_other_tables_does_not_vouch_for_the_mixed_ones(folder):
    (folder / UNFINISHED).write_text("depots.csv\nretailers.csv\n")
    with filling(folder) as scratch:
        (scratch / "stops.csv").write_text("route,retailer\n1,R\n")
    for load in (sb.load_instance, sb.load_plan):
        with pytest.raises(sb.InputError, match="did not finish"):
            load(folder)
