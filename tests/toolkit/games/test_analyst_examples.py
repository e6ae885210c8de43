import runpy
from pathlib import Path

import pytest

import stackelberg as sb

EXAMPLES = Path(__file__).parents[3] / "examples"


def run(name):
    result = runpy.run_path(str(EXAMPLES / name), run_name="__main__")["result"]
    assert result.valid
    return result


def test_the_supplier_charges_the_closed_form_price():
    result = run("cournot_leader.py")
    expected = {"wholesale": 53, "q1": 12.75, "q2": 10.75, "q3": 8.75}
    assert result.variables == pytest.approx(expected, abs=1e-2)


def test_the_tolls_leave_the_haulier_indifferent():
    result = sb.solve(EXAMPLES / "toll_setter.toml")
    assert result.valid and result.leader_objective == pytest.approx(440, rel=1e-4)


def test_the_absorber_has_den_hartogs_tuning():
    result = run("robust_design.py")
    assert result.variables["tuning"] == pytest.approx(1 / 1.1, abs=2e-3)
    assert 21**0.5 <= result.leader_objective <= 21**0.5 + 0.01


def test_the_best_tax_equals_the_damage():
    result = run("black_box_follower.py")
    assert result.variables["tax"] == pytest.approx(6, abs=0.02)
    assert result.validation.followers[0].evidence == "searched"
