"""How the time to simplify a tree grows with its size, for trees of several shapes."""

import random
from fractions import Fraction

from timing import best_seconds, report

from faultstream.core.errors import Location
from faultstream.model.expression import Formula, Number
from faultstream.model.tree import Event, FaultTree, Gate, Kind, Law
from faultstream.transforms.simplify import simplify

AT = Location("generated")
SIZE = 3000


def shared(size):
    r = random.Random(0)
    for i in range(size):
        below = [
            f"g{j}" for j in (2 * i + 1, 2 * i + 2, r.randint(2 * i + 3, 2 * i + 30)) if j < size
        ]
        yield r.choice((Kind.AND, Kind.OR)), [*below, *(f"e{r.randrange(2 * size)}" for _ in "abc")]


def chain(size):
    for i in range(size):
        yield (Kind.AND, Kind.OR)[i % 2], [f"e{i}", f"e{i // 2}", *[f"g{i + 1}"][: size - i - 1]]


def long_or(size):
    for i in range(size):
        yield Kind.OR, [f"e{i}", *[f"g{i + 1}"][: size - i - 1]]


def sum_of_products(size):
    r = random.Random(0)
    yield Kind.OR, [f"g{i}" for i in range(1, size)]
    for _ in range(1, size):
        yield Kind.AND, [f"e{r.randrange(size // 4)}" for _ in "abcd"]


def tree_of(shape, size):
    gates = [Gate(f"g{i}", kind, tuple(names), AT) for i, (kind, names) in enumerate(shape(size))]
    chance = Formula(Number(Fraction(1, 100)), AT)
    events = {f"e{i}": Event(f"e{i}", Law.PROBABILITY, chance, AT) for i in range(2 * size)}
    return FaultTree(name="", at=AT, events=events, gates={g.name: g for g in gates}, tops=("g0",))


def seconds(tree, times):
    return best_seconds(lambda: [simplify(tree) for _ in range(times)], 1) / times


def main():
    for shape in (shared, chain, long_or, sum_of_products):
        tenth, whole = tree_of(shape, SIZE), tree_of(shape, 10 * SIZE)
        # In turns and for equally long, so that a fast spell of the machine favours neither.
        turns = [(seconds(tenth, 10), seconds(whole, 1)) for _ in range(5)]
        small, large = map(min, zip(*turns, strict=True))
        name = shape.__name__.replace("_", " ")
        report(f"{name}: seconds for {10 * SIZE:,} gates", large)
        report(f"{name}: over the time for a tenth of them", large / small, at_most=15)


if __name__ == "__main__":
    main()
