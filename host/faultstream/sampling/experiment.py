"""A lowered model: a circuit, the numbers to load into it, and how to read its counts."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Generic, NamedTuple, TypeVar

from faultstream.model.expression import Real
from faultstream.results.estimate import Estimate
from faultstream.sampling.tally import Tally
from faultstream_hdl.netlist import Netlist
from faultstream_hdl.stream import SEED_BITS

T = TypeVar("T", covariant=True)
U = TypeVar("U")


class Setting(NamedTuple):
    """One filling of the parameter memory."""

    label: str
    parameters: Sequence[int]


@dataclass(frozen=True, eq=False)
class Experiment(Generic[T]):
    """All settings run on the same blocks. Both readers get a tally for each setting."""

    netlist: Netlist
    settings: Sequence[Setting]
    count_labels: Sequence[str]
    """What each of the netlist's counts is, for an exported circuit."""
    read: Callable[[Sequence[Tally]], T]
    watch: Callable[[Sequence[Tally]], Sequence[Estimate]]
    """Each entry's `value`, in order: these decide when to stop. Called often, so keep it cheap."""
    tilted: bool = False
    warnings: tuple[str, ...] = ()
    independent: bool = False
    """Whether each setting has a seed of its own, so that their errors are independent."""
    share_of_limit: float = 1.0
    """Of --max-samples. Under importance sampling, the trials and each rival take theirs."""

    def seeds(self, seed: int) -> list[int]:
        """Of each setting."""
        return [(seed + i * self.independent) % (1 << SEED_BITS) for i in range(len(self.settings))]

    def then(self, finish: Callable[[T], U]) -> "Experiment[U]":
        """The same experiment, with one more step of reading."""
        return self.with_reader(lambda tallies: finish(self.read(tallies)))

    def with_reader(self, read: Callable[[Sequence[Tally]], U]) -> "Experiment[U]":
        parts: dict[str, Any] = vars(self) | {"read": read}
        return Experiment(**parts)


def threshold(probability: Real) -> int:
    """The parameter T for which U < T has this probability."""
    return round(Fraction(probability) * (1 << 64))


def bit_threshold(occurs: float, stays: float) -> int:
    """`threshold` from a probability and its complement, of which the smaller is more precise."""
    if occurs <= stays:
        return round(occurs * 2.0**64)
    return (1 << 64) - round(stays * 2.0**64)


def thresholds(probabilities: Iterable[Real]) -> list[int]:
    """The n - 1 edges between n states. They are summed exactly, so a tiny last one survives."""
    shares = [Fraction(probability) for probability in probabilities]
    total, below, edges = sum(shares), Fraction(), []
    for share in shares[:-1]:
        below += share
        edges.append(threshold(below / total))
    return edges


def fill_memory(netlist: Netlist, contents: Mapping[range, Iterable[int]]) -> list[int]:
    """A parameter memory with these words at these addresses, and 0 elsewhere."""
    memory = [0] * len(netlist.parameter_widths)
    for addresses, words in contents.items():
        for address, word in zip(addresses, words, strict=True):
            memory[address] = int(word)
    return memory
