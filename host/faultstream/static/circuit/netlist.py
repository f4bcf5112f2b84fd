"""The circuit of a static tree: a source for each event, its gates, and counters."""

from collections.abc import Sequence
from itertools import starmap

from faultstream.sampling.experiment import bit_threshold, fill_memory
from faultstream.sampling.rare.tilt import MAX_SHIFT, Tilt, TiltCircuit
from faultstream.sampling.tally import Floats
from faultstream.static.circuit.pools import Pools
from faultstream.static.circuit.sensitivity import Taps, importance_taps
from faultstream.static.gates import lower_gates
from faultstream_hdl.builder import NetlistBuilder
from faultstream_hdl.stream import Stream


class StaticCircuit:
    """It counts the ones of each named gate.

    With room for `tilts`, it also makes a histogram of weights when the *target* occurs.
    Parameters pick the target: one of the named gates, or its negation. Each of the `parts`, which
    are among the names, gets a histogram of its own.
    """

    def __init__(
        self,
        pools: Pools,
        names: Sequence[str],
        stream: Stream,
        importance_of: Sequence[str] = (),
        tilts: int = 0,
        parts: Sequence[str] = (),
        most_shift: int = MAX_SHIFT,
    ) -> None:
        builder = self._builder = NetlistBuilder()
        tree, self.names, self.events = pools.tree, names, pools.events
        self.count_labels: list[str] = []
        self._thresholds = builder.thresholds(len(self.events))
        bits = {
            name: builder.below(
                tree.sources[name], builder.name(self._thresholds[i : i + 1], pools.labels[i])
            )
            for i, name in enumerate(self.events)
        }
        nodes = lower_gates(builder, tree, names, bits)
        self.columns = {name: self._count_ones(nodes[name], name) for name in names}

        self._tilt = (
            TiltCircuit(builder, [[bit] for bit in bits.values()], tilts - 1, most_shift)
            if tilts
            else None
        )
        if self._tilt:
            self._target = builder.parameters(len(names) + 1, 1)
            *picks, negate = (builder.parameter(range(a, a + 1)) for a in self._target)
            picked = (builder.and_([pick, nodes[n]]) for pick, n in zip(picks, names, strict=True))
            target = builder.xor([builder.or_(picked), negate])
            self.target_columns = self._count_weights(self._tilt, target, "the target")
            self.part_columns = {n: self._count_weights(self._tilt, nodes[n], n) for n in parts}

        self.taps: dict[str, dict[str, Taps]] = {}
        self.tap_columns: dict[int, range] = {}
        for top in importance_of:
            self.taps[top] = importance_taps(builder, tree, top, bits)
            for event, taps in self.taps[top].items():
                self._count_taps(taps, f"{top} and {event}")
        self.netlist = builder.finish(stream)

    def memory(self, chances: Floats) -> list[int]:
        """The parameters for plain sampling, from each event's (p, 1 - p)."""
        return fill_memory(
            self.netlist, {self._thresholds: starmap(bit_threshold, chances.tolist())}
        )

    def tilted_memory(
        self, tilt: Tilt, among: Sequence[Tilt], name: str, negate: bool
    ) -> list[int]:
        assert self._tilt
        return fill_memory(
            self.netlist,
            {
                self._thresholds: starmap(bit_threshold, tilt.probabilities),
                self._target: [*(name == other for other in self.names), negate],
                **self._tilt.memory(tilt, among),
            },
        )

    def _count_taps(self, taps: Taps, label: str) -> None:
        for part, bit in zip(Taps._fields, taps[:3], strict=False):
            if bit is None:
                continue
            if self._tilt:
                self.tap_columns[bit] = self._count_weights(self._tilt, bit, f"{label}: {part}")
            else:
                column = self._count_ones(bit, f"{label}: {part}")
                self.tap_columns[bit] = range(column, column + 1)

    def _count_ones(self, bit: int, label: str) -> int:
        column = self._builder.count_ones(bit)
        if column == len(self.count_labels):  # equal gates share a counter
            self.count_labels.append(label)
        return column

    def _count_weights(self, tilt: TiltCircuit, bit: int, label: str) -> range:
        columns = tilt.count(bit)
        if columns.start == len(self.count_labels):
            self.count_labels += [f"{label}, weight class {j}" for j in range(len(columns))]
        return columns
