"""Cordeau's format with the plants of Calvete, Galé and Oliveros after it."""

import pytest

import stackelberg as sb

ROUTING = "2 1 2 2\n0 50\n0 50\n1 0 3 1 10\n2 9 3 1 20\n3 0 0 0 0\n4 9 0 0 0\n"
PLANTS = "3 15\t25 5\n1 .1 .2\n2 .3 .4\n3 .5 .6\n1 7 8\n2 9 10\n3 11 12\n"


@pytest.fixture
def load(tmp_path):
    def read(text):
        (tmp_path / "tiny.txt").write_bytes(text.encode())
        return sb.load_instance(tmp_path / "tiny.txt")

    return read


@pytest.mark.parametrize(
    "plants", [PLANTS, PLANTS.replace("3 15", "3 \n15").replace("\n", "\r\n\n")]
)
def test_the_leaders_costs_come_before_the_followers(load, plants):
    instance = load(ROUTING + plants)
    assert [(p.id, p.supply) for p in instance.plants] == [("P1", 15), ("P2", 25), ("P3", 5)]
    assert instance.acquisition_cost == ((0.1, 0.2), (0.3, 0.4), (0.5, 0.6))
    assert instance.production_cost == ((7, 8), (9, 10), (11, 12))


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("25 5", "25", "line 8 is not the number of plants and a supply for each"),
        ("25 5", "25 x", "line 8, supply: "),
        ("3 11 12\n", "", "need 6 lines of costs.* there are 5; is the file cut off"),
        ("2 9 10", "2 9", "line 13: should be plant 2's number and 2 costs"),
        ("2 9 10", "3 9 10", "line 13: should be plant 2's number"),
        ("2 9 10", "2 9 nan", "line 13, cost 2: "),
        (".3 .4", "0,3 .4", "line 10, cost 1: "),
    ],
)
def test_damage_is_refused_with_its_line(load, old, new, fault):
    with pytest.raises(sb.InputError, match=fault):
        load(ROUTING + PLANTS.replace(old, new))


def test_no_line_can_be_lost_or_doubled_unnoticed(load):
    lines = (ROUTING + PLANTS).splitlines(keepends=True)
    for at in range(1, len(lines)):
        for damaged in (lines[:at] + lines[at + 1 :], lines[: at + 1] + lines[at:]):
            with pytest.raises(sb.InputError, match=r"line \d"):
                load("".join(damaged))


def test_the_ten_published_instances(shared):
    folder = shared / "planning" / "calvete"
    read = [sb.load_instance(folder / f"Pr{n}.txt") for n in range(1, 11)]
    assert read[0].model_dump() == sb.load_instance(folder / "Pr1.json").model_dump()
    assert [len(each.plants) for each in read] == [4] * 6 + [6] * 4
