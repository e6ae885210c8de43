"""Anyone's plan as a whole `Plan`, so that it can be saved in any of our formats."""

from stackelberg import __version__
from stackelberg.errors import InputError
from stackelberg.files import limits
from stackelberg.models import FilePath
from stackelberg.planning.assembly import digest_of
from stackelberg.planning.audit import validate_plan
from stackelberg.planning.instance import Instance
from stackelberg.planning.results import Plan, Proposal


def restate(given: Plan | Proposal, instance: Instance, source: FilePath) -> Plan:
    """An invalid plan is refused, since the audit's figures would replace its own unseen."""
    verdict = validate_plan(instance, given)
    if not verdict.valid:
        faults = [f"is not a valid plan: {violation}" for violation in verdict.violations]
        raise InputError(limits.abridged(faults), source)
    digest = digest_of(instance)
    if isinstance(given, Plan) and (given.instance_digest, given.routes) == (
        digest,
        verdict.routes,
    ):
        return given
    return Plan(
        instance=instance,
        status="feasible",
        name=instance.name,
        leader_cost=verdict.leader_cost,
        routing_cost=verdict.routing_cost,
        acquisition_cost=verdict.acquisition_cost,
        follower_cost=verdict.follower_cost,
        routes=verdict.routes,
        shipments=verdict.exact_shipments if given.shipments is None else given.shipments,
        validation=verdict,
        ties=verdict.ties,
        rounding=instance.rounding,
        method="converted",
        seed=0,
        iterations=0,
        seconds=0.0,
        version=__version__,
        instance_digest=digest,
    )
