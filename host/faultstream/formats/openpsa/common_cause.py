"""Common-cause groups."""

from faultstream.core.errors import InputError
from faultstream.formats.literals import parse_number
from faultstream.formats.openpsa.definitions import Definition
from faultstream.formats.openpsa.elements import Element
from faultstream.formats.openpsa.stochastic import Stochastic
from faultstream.model.common_cause import CommonCause, FactorModel
from faultstream.model.expression import Formula

_PARTS = ("members", "distribution", "factors", "factor")


def read_group(definition: Definition, stochastic: Stochastic) -> tuple[CommonCause, Formula]:
    """The group, and the total probability of each member."""
    name, element, container = definition.name, definition.element, definition.container
    model = FactorModel(element.choice("model", [model.value for model in FactorModel]))
    what = f"the common-cause group {name!r}"
    parts = _parts(element, what)
    members = tuple(member.name for member in definition.members)
    if len(members) < 2:
        raise InputError(f"{what} has only one member", element.at, "Give it two or more.")
    total = stochastic.formula(parts["distribution"].allow(), container, f"probability of {name}")
    listed = parts["factor"]
    first = {FactorModel.BETA: len(members), FactorModel.MGL: 2}.get(model, 1)
    written = listed.allow().expect() if listed.tag == "factors" else [listed]
    given = _levels(written, first, len(members), what)
    for level in sorted(set(range(first, max(given))) - given.keys()):
        raise InputError(f"{what} has no factor for level {level}", element.at, "Add it.")
    factors = tuple(
        stochastic.formula(given[level], container, f"factor {level} of {name}")
        for level in sorted(given)
    )
    return CommonCause(name, members, model, factors, element.at, definition.label), total


def _parts(element: Element, what: str) -> dict[str, Element]:
    parts: dict[str, Element] = {}
    for child in element.children:
        if child.tag not in _PARTS:
            raise child.unsupported("in a common-cause group", _PARTS)
        if parts.setdefault("factor" if child.tag == "factors" else child.tag, child) is not child:
            raise InputError(f"{what} repeats <{child.tag}>", child.at, "Keep one.")
    for part in ("members", "distribution", "factor"):
        if part not in parts:
            raise InputError(f"{what} has no <{part}>", element.at, "Add it.")
    return parts


def _levels(factors: list[Element], first: int, size: int, what: str) -> dict[int, Element]:
    given, level = {}, first - 1
    for factor in factors:
        if factor.tag != "factor":
            raise factor.unsupported("in <factors>", ("factor",))
        written = factor.allow("level").attributes.get("level")
        number = level + 1 if written is None else parse_number(written, factor.at)
        level = int(number)
        if level != number or level in given or not first <= level <= size:
            raise InputError(
                f"{what} cannot have this factor, for level {float(number):g}",
                factor.at,
                f"Give one factor for each level from {first} up to at most {size}.",
            )
        given[level] = factor
    return given
