"""Loading and saving plans, in whichever format."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from stackelberg.errors import InputError
from stackelberg.files.documents import read_json
from stackelberg.files.output import check_writable, write_text
from stackelberg.models import FilePath
from stackelberg.planning.formats.proposals import proposal_of_fields, proposal_of_plan
from stackelberg.planning.instance import Instance
from stackelberg.planning.results import Plan, Proposal


def load_plan(path: FilePath, instance: Instance | None = None) -> Plan | Proposal:
    """A whole `Plan` from JSON that we saved, and a `Proposal` from anything else."""
    fields = read_json(path)
    return _whole_plan(fields, instance) or proposal_of_fields(fields, path)


def as_proposal(
    anything: Plan | Proposal | Mapping[str, Any] | FilePath, instance: Instance | None = None
) -> Proposal:
    if isinstance(anything, str) or hasattr(anything, "__fspath__"):
        anything = load_plan(anything, instance)
    if isinstance(anything, Proposal):
        return anything
    return (
        proposal_of_plan(anything) if isinstance(anything, Plan) else proposal_of_fields(anything)
    )


def check_plan_path(path: FilePath, instance: Instance | None) -> None:
    check_writable(path)
    if Path(path).suffix.lower() != ".json":
        raise InputError("should end in .json", path)


def save_plan(plan: Plan, path: FilePath) -> None:
    check_plan_path(path, plan.instance)
    write_text(path, plan.to_json() + "\n")


def _whole_plan(fields: Any, instance: Instance | None) -> Plan | None:
    """None unless every figure of a plan is there, which an edit by hand seldom leaves so."""
    if not isinstance(fields, dict) or "validation" not in fields:
        return None
    try:
        plan = Plan.model_validate(fields)
    except ValidationError:
        return None
    if any(len(route.stops) != len(route.arrivals) for route in plan.routes):
        return None
    validation = plan.validation.model_copy(update={"instance": instance, "routes": plan.routes})
    return plan.model_copy(update={"instance": instance, "validation": validation})
