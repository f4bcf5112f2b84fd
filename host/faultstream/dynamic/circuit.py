"""The circuit of failure times, with its counters."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from faultstream.dynamic.equations import Instants, failure_times
from faultstream.dynamic.lifetimes import Sources
from faultstream.dynamic.numbers import Numbers
from faultstream.dynamic.structure import Structure
from faultstream.dynamic.words import NARROW, Contents, Words, horizon
from faultstream.sampling.experiment import fill_memory
from faultstream.sampling.tally import Floats, Tally
from faultstream.sampling.tilt import Tilt, TiltCircuit
from faultstream_hdl.netlist import MAX_SUM_WIDTH
from faultstream_hdl.stream import Stream

SLOTS = (7, 127, 1023)
"""How many points in time one pass can have. One more bin takes what fails later."""
MOST_TILTS = 4
"""How many rival tilts can share one rare outcome."""


class Size(NamedTuple):
    """All that a circuit depends on, besides the tree's structure and the names asked about."""

    width: int
    slots: int
    tilted: bool = False


class Frame(NamedTuple):
    """What one pass looks at."""

    tick: float
    """The unit of time. If it is 0, no time passes."""
    times: tuple[float, ...] = ()
    """Ascending."""


class Aim(NamedTuple):
    """Rival tilts towards one name having failed, or lasted, at a frame's only time."""

    name: str
    lasts: bool
    cuts: Mapping[str, float]
    tilts: Sequence[Tilt]


def tick_for(reach: float, width: int) -> float:
    """The unit that puts this time just before the horizon."""
    return reach / (0.99 * horizon(width))


class Circuit:
    def __init__(
        self,
        structure: Structure,
        names: Sequence[str],
        instants: Instants,
        size: Size,
        stream: Stream,
    ) -> None:
        self.size, self._words = size, Words(size.width)
        b = self._words.builder
        self._sources = Sources(self._words, structure, names, size.tilted)
        self.coins = list(self._sources.draws.coins)
        """The variables of a tilt."""
        times = failure_times(self._words, structure, names, instants, self._sources.draws)
        self._labels: dict[int, str] = {}
        self._edges = b.parameters(size.slots, size.width)
        self.curves: dict[str, range] = {}
        """Column i counts the failures from time point i - 1 to time point i."""
        self._sums: dict[str, list[int]] = {}
        for name, time in times.items():
            if size.slots:
                self.curves[name] = b.count_histogram(b.bin(time, self._edges), size.slots + 1)
                self._label(self.curves[name], f"failures of {name} in time step")
            self._sums[name] = [
                b.count_sum(b.slice(time, start, min(MAX_SUM_WIDTH, size.width - start)))
                for start in range(0, size.width, MAX_SUM_WIDTH)
            ]
            self._label(self._sums[name], f"sum of the failure times of {name} in ticks, word")
        if size.tilted:
            self._count_target(times)
        self.netlist = b.finish(stream)
        self.count_labels = [self._labels[column] for column in range(self.netlist.counts)]

    def _label(self, columns: Sequence[int], what: str) -> None:
        for i, column in enumerate(columns):
            self._labels.setdefault(column, f"{what} {i}")

    def _count_target(self, times: Mapping[str, int]) -> None:
        words, b = self._words, self._words.builder
        self._tilt = TiltCircuit(
            b, [[bit] for bit in self._sources.draws.coins.values()], MOST_TILTS - 1
        )
        self._deadlines, failed = {}, []
        for name, time in times.items():
            self._deadlines[name], deadline = words.slot(words.width)
            failed.append(words.before(time, deadline))
        self._lasts, lasts = words.slot(1)
        self.target = self._tilt.count(b.xor([b.or_(failed), lasts]))
        self._label(self.target, "samples of the rare outcome in weight class")

    def memory(
        self, numbers: Numbers, frame: Frame, aim: Aim | None = None, rival: int = 0
    ) -> list[int]:
        """`rival` says which of the aim's tilts the samples are drawn under."""
        edges = [
            round(time / frame.tick) if frame.tick else horizon(self.size.width)
            for time in frame.times
        ]
        unused = [(1 << self.size.width) - 1] * (self.size.slots - len(edges))
        contents: Contents = {**self._words.tables, self._edges: edges + unused}
        if aim is None:
            contents |= self._sources.load(numbers, frame.tick, numbers.coins, {})
        else:
            tilted = zip(self.coins, aim.tilts[rival].probabilities, strict=True)
            coins = {name: (up, down) for name, (up, down) in tilted}
            contents |= self._sources.load(numbers, frame.tick, coins, aim.cuts)
            contents |= self._tilt.memory(aim.tilts[rival], aim.tilts)
            contents |= {self._deadlines[aim.name]: edges, self._lasts: [aim.lasts]}
        return fill_memory(self.netlist, contents)

    def ticks(self, name: str, tally: Tally) -> tuple[Floats, tuple[int, ...]]:
        """The sum of the failure times in each batch, and the counts that hold it."""
        columns = self._sums[name]
        weights = [1.0] if self.size.width == NARROW else [1.0, 2.0**MAX_SUM_WIDTH]
        return tally.batch_sums(columns, weights), tally.totals(columns)
