"""Published costs. A benchmark file does not say how its legs are rounded, nor a solution in
what scale and to how many digits its cost is stated. The cost itself tells.
"""

import logging
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple, get_args

from stackelberg.common.models import FilePath
from stackelberg.planning.audit.verdict import audit
from stackelberg.planning.model.arrays import arrays_of, kinds_of
from stackelberg.planning.model.instance import Instance, Rounding
from stackelberg.planning.model.reading import Reading
from stackelberg.planning.model.results import Proposal

log = logging.getLogger("stackelberg")

RULES = {
    "none": "not rounded",
    "nearest": "rounded to whole numbers",
    "tenths": "cut to one decimal",
    "thousandths": "rounded to three decimals",
}
# Solvers that work in whole numbers state the cost in the steps of their rounding.
_STEPS = {"nearest": 1, "tenths": 10, "thousandths": 1000}
_FLOAT_NOISE = 1e-12  # a relative miss below this is none
_PERCENT = 0.01  # the scale of costs whose instance gives its vehicles' rates in hundredths


class _CostReading(NamedTuple):
    """One way to understand a stated cost, and by what share it then misses the true one."""

    rounding: str
    scale: float
    precision: float
    miss: float
    is_valid: bool


def with_assumed_rounding(instance: Instance, source: FilePath) -> Instance:
    """Announces the rule, and leaves a plan free to say that its costs follow another."""
    log.warning(f"{source}: {_usual(instance.rounding)}")
    reading = Reading(assumptions=(_usual(instance.rounding),))
    return instance.model_copy(update={"reading": reading})


def under_rounding(instance: Instance, rounding: str | None) -> Instance:
    """``instance`` under a plan's rule, unless its own was stated by its file or by the user."""
    if rounding is None or rounding == instance.rounding or not _is_assumed(instance):
        return instance
    assert instance.reading is not None
    taken = f"distances are {RULES[rounding]}, as in the plan's costs (--rounding {rounding})"
    lines = (
        taken if line == _usual(instance.rounding) else line
        for line in instance.reading.assumptions
    )
    reading = instance.reading.model_copy(update={"assumptions": tuple(lines)})
    return instance.model_copy(update={"rounding": rounding, "reading": reading})


def with_stated_cost(
    proposal: Proposal, stated: Decimal, source: FilePath, instance: Instance
) -> Proposal:
    """With the rounding, scale and precision that fit ``stated``. The audit still judges it."""
    last_digit = 10.0 ** min(int(stated.as_tuple().exponent), 0)
    tried = []
    for candidate in _candidates(proposal, float(stated), last_digit, instance):
        tried.append(candidate)
        if candidate.is_valid and not candidate.miss:
            break
    fitting = sorted((each for each in tried if not each.miss), key=lambda each: not each.is_valid)
    # A wrong cost is refused under the instance's own rule, in the scale that seems meant.
    near = [each for each in tried if each.rounding == instance.rounding and each.miss < 0.1]
    as_stated = _CostReading(instance.rounding, 1, last_digit / 2, 0.0, False)
    rounding, scale, precision, *_ = (*fitting, *near, as_stated)[0]
    notes = []
    if scale != 1 or _is_assumed(instance):
        notes.append(
            f"the cost {stated} was judged at scale {scale:g} to within {precision:g}, with "
            f"distances {RULES[rounding]} (--rounding {rounding})"
        )
        log.warning(f"{source}: {notes[0]}")
    cost = {"leader_cost": float(stated) / scale, "cost_precision": precision}
    return proposal.model_copy(update=cost | {"rounding": rounding, "notes": tuple(notes)})


def _usual(rounding: str) -> str:
    return f"distances are {RULES[rounding]}, as is usual for such a file (--rounding {rounding})"


def _is_assumed(instance: Instance) -> bool:
    reading = instance.reading
    return reading is not None and _usual(instance.rounding) in reading.assumptions


def _candidates(
    proposal: Proposal, stated: float, last_digit: float, instance: Instance
) -> Iterator[_CostReading]:
    """The likeliest first."""
    others = [rule for rule in get_args(Rounding) if rule != instance.rounding]
    for rule in (instance.rounding, *others) if _is_assumed(instance) else (instance.rounding,):
        rounded = under_rounding(instance, rule)
        verdict = audit(rounded, arrays_of(rounded), proposal, proposal.ties or "optimistic")
        if not verdict.leader_cost:
            continue
        for scale in _scales(rule, last_digit, instance):
            precision = last_digit / scale / 2
            if rule in others and rule in _STEPS:
                # With four rules to choose from, a coarse figure that is wrong would often fit
                # one. So another rule is believed only to the last of its steps.
                precision = min(precision, 0.5 / _STEPS[rule])
            beyond = abs(stated / scale - verdict.leader_cost) - precision
            miss = beyond / verdict.leader_cost
            yield _CostReading(
                rule, scale, precision, miss if miss > _FLOAT_NOISE else 0.0, verdict.valid
            )


def _scales(rule: str, last_digit: float, instance: Instance) -> Iterator[float]:
    yield 1
    if last_digit == 1 and _STEPS.get(rule, 1) > 1:
        yield _STEPS[rule]
    rates = (kind.distance_cost for _, kind in kinds_of(instance))
    if last_digit <= _PERCENT and all(rate > 1 and rate.is_integer() for rate in rates):
        yield _PERCENT
