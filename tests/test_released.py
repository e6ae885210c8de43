"""Programs keep working: nothing that a release offered may go, or start to ask for more."""

import json
from pathlib import Path

import numpy as np
import pytest

import stackelberg as sb
from support.surface import surface

RECORDS = sorted((Path(__file__).parent / "samples").rglob("released.json"))


def breaks(released, current):
    for name, before in released.items():
        if name not in current:
            yield f"{name} is gone"
            continue
        accepted = {argument.rstrip("!") for argument in current[name]}
        accepted |= {argument.partition(":")[2] for argument in accepted}
        yield from (f"{name} lost {each}" for each in before if each.rstrip("!") not in accepted)
        required = [argument for argument in current[name] if argument.endswith("!")]
        yield from (f"{name} now needs {each}" for each in required if each not in before)


@pytest.mark.parametrize("record", RECORDS, ids=lambda record: record.parent.name)
def test_every_released_name_argument_and_flag_is_still_there(record):
    assert list(breaks(json.loads(record.read_text()), surface())) == []


def test_a_planning_method_written_for_a_release_still_runs():
    from stackelberg.planning.arrays import Trip
    from stackelberg.planning.job import Outcome, PlanMethod

    class OneEach(PlanMethod):
        @property
        def name(self):
            return "one-each"

        def run(self, job):
            routes = [Trip(0, (retailer,)) for retailer in range(job.arrays.retailer_count)]
            return Outcome(routes, iterations=1, seconds=0.0)

    assert "uses 12 vehicles" in sb.plan("village", OneEach()).message


# The numpy functions that the manual has promised for variables.
@pytest.mark.parametrize(
    "name",
    "sqrt exp log sin cos tan square cumsum diff ravel transpose diagonal flip "  # noqa: SIM905
    "minimum maximum dot concatenate stack hstack vstack roll reshape tile repeat".split(),
)
def test_numpy_still_takes_variables(name):
    x, values = sb.variables("x", 2, 2), np.array([[1.0, 2.0], [3.0, 5.0]])

    def call(array):
        second = dict.fromkeys(("minimum", "maximum", "dot"), values.T)
        second |= {"roll": 1, "reshape": 4, "tile": 2, "repeat": 2}
        first = [array, array] if name.endswith(("stack", "concatenate")) else array
        return getattr(np, name)(first, *([second[name]] if name in second else []))

    point = {f"x_{row}_{column}": value for (row, column), value in np.ndenumerate(values)}
    assert call(x).value(point) == pytest.approx(call(values))


@pytest.mark.parametrize(
    ("now", "broken"),
    [
        ({"f": ["0:a!", "1:b", "2:c", "d"]}, False),
        ({"f": ["0:a", "1:b", "c"]}, False),
        ({}, True),
        ({"f": ["0:a!", "1:b"]}, True),
        ({"f": ["0:a!", "b", "c"]}, True),
        ({"f": ["0:a!", "1:b", "c!"]}, True),
        ({"f": ["0:a!", "1:b", "c", "d!"]}, True),
    ],
)
def test_a_lost_moved_or_newly_required_argument_is_a_break(now, broken):
    assert any(breaks({"f": ["0:a!", "1:b", "c"]}, now)) == broken
