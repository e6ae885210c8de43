"""The planning methods by name. Each is imported only when it is chosen."""

from collections.abc import Mapping
from importlib import import_module
from types import MappingProxyType
from typing import Any, NamedTuple

from stackelberg.common.errors import InputError, did_you_mean
from stackelberg.common.models import parse
from stackelberg.files.limits import check_limit
from stackelberg.planning.job import PlanMethod
from stackelberg.planning.model.features import DAY_FEATURES, features_of
from stackelberg.planning.model.instance import Instance


class PlanMethodEntry(NamedTuple):
    home: str  # "module:class", in this package
    description: str
    preset: Mapping[str, Any] = MappingProxyType({})


METHODS = {
    "search": PlanMethodEntry(
        "search:Search", "the default: ruin and recreate with the exact follower"
    ),
    "relinearised": PlanMethodEntry(
        "nonlinear:Relinearised", "the default with tiers or fixed charges"
    ),
    "exact": PlanMethodEntry("exact:Exact", "the proved optimum of a small instance"),
    "aco-de": PlanMethodEntry(
        "colonies:AntColony", "ant colony; DE answers the best ant", {"follower": "de"}
    ),
    "aco-de-plus": PlanMethodEntry(
        "colonies:AntColony", "ant colony; DE answers every ant", {"follower": "de-plus"}
    ),
    "aco-exact": PlanMethodEntry(
        "colonies:AntColony", "ant colony with the exact follower", {"follower": "exact"}
    ),
}


def choose_method(
    method: str | PlanMethod | None, instance: Instance, options: Mapping[str, Any] | None = None
) -> PlanMethod:
    """The method that a name or an options object stands for, if it can honour the instance."""
    method = build_method(method, instance, options)
    if method.most_retailers is not None:
        check_limit(
            len(instance.retailers), method.most_retailers, f"retailers for {method.name}", None
        )
    refuses = method.refuses | (DAY_FEATURES - method.honours)
    if refused := sorted(features_of(instance) & refuses):
        raise InputError(
            f"method: {method.name} cannot honour this instance's {', '.join(refused)}; "
            "the default method can"
        )
    return method


def build_method(
    method: str | PlanMethod | None, instance: Instance, options: Mapping[str, Any] | None = None
) -> PlanMethod:
    if method is None or method == "default":
        method = "relinearised" if "lane_terms" in features_of(instance) else "search"
    if not isinstance(method, PlanMethod):
        return _by_name(method, options or {})
    if options:
        raise InputError("options: set them on the method object, or give the method by name")
    return method


def _by_name(name: object, options: Mapping[str, Any]) -> PlanMethod:
    if not isinstance(name, str) or name not in METHODS:
        hint = did_you_mean(str(name), METHODS) or f"; the methods are {', '.join(METHODS)}"
        raise InputError(f"method: unknown planning method {name!r}{hint}")
    module, _, class_name = METHODS[name].home.partition(":")
    kind = getattr(import_module(f"{__name__}.{module}"), class_name)
    return parse(kind, {**METHODS[name].preset, **options}, f"options of {name}")
