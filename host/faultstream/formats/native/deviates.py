"""The spellings of uncertain quantities."""

from collections.abc import Callable, Sequence
from fractions import Fraction

from faultstream.core.errors import InputError
from faultstream.formats.native.document import Node, one_of
from faultstream.model.deviate import DEFAULT_LEVEL, Deviate, Distribution
from faultstream.model.expression import Formula, Number, exact_decimal

Reader = Callable[[Sequence[Node], bool], list[Formula]]
"""Reads some values. If told that they are scaled, they have the unit of the quantity itself."""

_PAIRS = {
    "normal": (Distribution.NORMAL, ("mean", "sd"), (True, True)),
    "uniform": (Distribution.UNIFORM, ("min", "max"), (True, True)),
    "gamma": (Distribution.GAMMA, ("shape", "scale"), (False, True)),
    "beta": (Distribution.BETA, ("alpha", "beta"), (False, False)),
}
DISTRIBUTIONS = ("lognormal", *_PAIRS, "histogram")


def read_deviate(form: str, node: Node, owner: str, read: Reader) -> Deviate:
    what = f"{form!r} in {owner}"
    if form == "lognormal":
        distribution, arguments = _lognormal(node, what, read)
    elif form == "histogram":
        distribution, arguments = _histogram(node, what, read)
    else:
        distribution, keys, scaled = _PAIRS[form]
        if isinstance(node.value, list):
            nodes = node.items(what, 2)
        else:
            fields = node.fields(what, keys, keys)
            nodes = [fields[key] for key in keys]
        if all(scaled):
            arguments = read(nodes, True)
        else:
            arguments = [read([one], unit)[0] for one, unit in zip(nodes, scaled, strict=True)]
    return possible(Deviate(distribution, tuple(arguments), node.at), owner)


def with_error_factor(mean: Formula, factor: Formula, owner: str) -> Deviate:
    level = Formula(Number(DEFAULT_LEVEL), factor.at)
    return possible(Deviate(Distribution.LOGNORMAL, (mean, factor, level), factor.at), owner)


def possible(deviate: Deviate, owner: str) -> Deviate:
    if not deviate.names and (fault := deviate.fault({})):
        raise InputError(f"the distribution of {owner} is impossible: {fault}", deviate.at)
    return deviate


def _lognormal(node: Node, what: str, read: Reader) -> tuple[Distribution, list[Formula]]:
    fields = node.fields(what, ("mean", "median", "error_factor", "level", "mu", "sigma"))
    centre = one_of(fields, ("mean", "median", "mu"), what, node.at)
    if centre == "mu":
        node.fields(what, ("mu", "sigma"), ("sigma",))
        return Distribution.LOGNORMAL_BY_LOGS, read([fields["mu"], fields["sigma"]], False)
    node.fields(what, (centre, "error_factor", "level"), ("error_factor",))
    level = Formula(Number(DEFAULT_LEVEL), node.at)
    if "level" in fields:
        (level,) = read([fields["level"]], False)
        if level.names:
            fields["level"].refuse(f"the level of {what}", "a number")
    arguments = [*read([fields[centre]], True), *read([fields["error_factor"]], False), level]
    by_mean = centre == "mean"
    return Distribution.LOGNORMAL if by_mean else Distribution.LOGNORMAL_BY_MEDIAN, arguments


def _histogram(node: Node, what: str, read: Reader) -> tuple[Distribution, list[Formula]]:
    fields = node.fields(what, ("bounds", "values", "weights"), ("weights",))
    key = one_of(fields, ("bounds", "values"), what, node.at)
    weights = read(fields["weights"].items(f"the weights of {what}"), False)
    if not weights:
        raise InputError(f"{what} has no weights", node.at, "Give one for each bin.")
    count = len(weights) + (key == "bounds")
    given = read(fields[key].items(f"{key!r} of {what}", count), True)
    if key == "bounds":
        bins = zip(given[1:], weights, strict=True)
        return Distribution.BINS, [given[0], *(part for pair in bins for part in pair)]
    bound, arguments = Number(Fraction()), [Formula(Number(Fraction()), node.at)]
    for value, weight in zip(given, weights, strict=True):
        if weight.names or weight.value({}) <= 0:
            raise InputError(f"each weight of {what} must be a number above 0", weight.at)
        bound = Number(bound.value + exact_decimal(weight.value({})))
        arguments += [Formula(bound, weight.at), value]
    return Distribution.HISTOGRAM, arguments
