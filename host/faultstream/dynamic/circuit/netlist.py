"""The circuit of failure times, with its counters."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from faultstream.dynamic.circuit.bands import MOST_SHIFT, BandedSources, Banding
from faultstream.dynamic.circuit.equations import Instants, failure_times
from faultstream.dynamic.circuit.lifetimes import Sources
from faultstream.dynamic.circuit.words import NARROW, Contents, Words, horizon
from faultstream.dynamic.numbers import Numbers
from faultstream.dynamic.structure import Structure
from faultstream.sampling.experiment import fill_memory
from faultstream.sampling.rare.tilt import TiltCircuit
from faultstream.sampling.rare.verdict import Tuning
from faultstream.sampling.tally import Floats, Tally
from faultstream_hdl.netlist import MAX_SUM_WIDTH
from faultstream_hdl.stream import Stream

SLOTS = (7, 127, 1023)
"""How many points in time one pass can have. One more bin takes what fails later."""


class Size(NamedTuple):
    """All that a circuit depends on, besides the tree's structure and the names asked about."""

    width: int
    slots: int
    tilts: int = 0
    """For how many rival tilts it has room."""
    digits: int = 0
    """Of the times that a mission circuit counts in digits."""
    on_grid: bool = False
    """Whether its points in time are whole steps of a short grid, and so need few digits."""


class Frame(NamedTuple):
    """What one pass looks at."""

    tick: float
    """The unit of time. If it is 0, no time passes."""
    times: tuple[float, ...] = ()
    """Ascending."""

    def edges(self, width: int) -> list[int]:
        return [round(time / self.tick) if self.tick else horizon(width) for time in self.times]


class TiltTarget(NamedTuple):
    """Rival tilts towards one name having failed, or lasted, at a frame's only time."""

    name: str
    tuning: Tuning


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
        self.sources = (BandedSources if size.tilts else Sources)(self._words, structure, names)
        times = failure_times(self._words, structure, names, instants, self.sources.draws)
        self._labels: dict[int, str] = {}
        self._edges = b.name(b.parameters(size.slots, size.width), "time")
        self._curves: dict[str, range] = {}
        """Column i counts the failures from time point i - 1 to time point i."""
        self._sums: dict[str, list[int]] = {}
        for name, time in times.items():
            if size.slots:
                self._curves[name] = b.count_histogram(b.bin(time, self._edges), size.slots + 1)
                self._label(self._curves[name], f"failures of {name} in time step")
            self._sums[name] = [
                b.count_sum(b.slice(time, start, min(MAX_SUM_WIDTH, size.width - start)))
                for start in range(0, size.width, MAX_SUM_WIDTH)
            ]
            self._label(self._sums[name], f"sum of the failure times of {name} in ticks, word")
        if isinstance(self.sources, BandedSources):
            self._count_target(self.sources, times)
        self.netlist = b.finish(stream)
        self.count_labels = [self._labels[column] for column in range(self.netlist.counts)]

    def _label(self, columns: Sequence[int], what: str) -> None:
        for i, column in enumerate(columns):
            self._labels.setdefault(column, f"{what} {i}")

    def _count_target(self, sources: BandedSources, times: Mapping[str, int]) -> None:
        words, b = self._words, self._words.builder
        self._tilt = TiltCircuit(b, list(sources.bits.values()), self.size.tilts - 1, MOST_SHIFT)
        self._deadlines, failed = {}, []
        for name, time in times.items():
            self._deadlines[name], deadline = words.slot(words.width)
            failed.append(words.before(time, deadline))
        self._lasts, lasts = words.slot(1)
        self.target = self._tilt.count(b.xor([b.or_(failed), lasts]))
        self._label(self.target, "samples of the rare outcome in weight class")

    def memory(
        self, numbers: Numbers, frame: Frame, target: TiltTarget | None = None, rival: int = 0
    ) -> list[int]:
        """`rival` says which of the target's tilts the samples are drawn under."""
        edges = frame.edges(self.size.width)
        unused = [(1 << self.size.width) - 1] * (self.size.slots - len(edges))
        contents: Contents = {**self._words.tables, self._edges: edges + unused}
        sources = self.sources
        if isinstance(sources, Sources):
            contents |= sources.load(numbers, frame.tick)
        elif target is None:
            own_laws = sources.untilted(numbers, frame.tick * horizon(self.size.width))
            contents |= sources.load(numbers, frame.tick, own_laws)
        else:
            (tilts, lasts, _), tilt = target.tuning, target.tuning.tilts[rival]
            bandings = map(Banding, tilt.edges, tilt.probabilities, tilt.windows)
            contents |= sources.load(
                numbers, frame.tick, dict(zip(sources.states, bandings, strict=True))
            )
            contents |= self._tilt.memory(tilt, tilts)
            contents |= {self._deadlines[target.name]: edges, self._lasts: [lasts]}
        return fill_memory(self.netlist, contents)

    def columns(self, name: str, frame: Frame, time: float) -> Sequence[int]:
        """Those that count the failures by then."""
        return self._curves[name][: frame.times.index(time) + 1]

    def ticks(self, name: str, tally: Tally) -> tuple[Floats, tuple[int, ...]]:
        """The sum of the failure times in each batch, and the counts that hold it."""
        columns = self._sums[name]
        weights = [1.0] if self.size.width == NARROW else [1.0, 2.0**MAX_SUM_WIDTH]
        return tally.batch_sums(columns, weights), tally.totals(columns)
