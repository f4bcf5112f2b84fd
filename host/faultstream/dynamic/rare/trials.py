"""Runs the gates of one name on lifetimes from the host, for tuning."""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from faultstream.dynamic.circuit.equations import Instants, failure_times
from faultstream.dynamic.circuit.lifetimes import Draws, Lifetime
from faultstream.dynamic.circuit.words import SHARE_BITS, WIDE, Words, horizon
from faultstream.dynamic.numbers import Life
from faultstream.dynamic.structure import Structure
from faultstream.sampling.tally import Floats
from faultstream_hdl.netlist import Op
from faultstream_hdl.stream import Stream
from faultstream_sim.golden.nodes import evaluate

Ticks = NDArray[np.uint64]

_DEADLINE = horizon(WIDE) // 2
_NEVER = float(2 * horizon(WIDE))


class Trials:
    """`drawn` are the events that have a life of their own in the circuit."""

    def __init__(self, structure: Structure, name: str, drawn: Collection[str]) -> None:
        words, instants = Words(WIDE), Instants(structure, [name])
        self.structure, self.name = structure, name
        self.timed = [event for event in structure.timed(instants.nodes) if event in drawn]
        self.coins = structure.coins(instants.nodes)
        self.variables = [*self.timed, *self.coins]
        self._waits = [structure.waits_in(event) is not None for event in self.timed]
        inputs = iter(range(3 * len(self.variables)))

        def given(*widths: int) -> list[int]:
            return [words.builder.uniform(next(inputs), bits) for bits in widths]

        lifetimes = {
            event: Lifetime(*given(WIDE, WIDE, SHARE_BITS + 1) if waits else given(WIDE))
            for event, waits in zip(self.timed, self._waits, strict=True)
        }
        draws = Draws(lifetimes, {coin: given(1)[0] for coin in self.coins})
        time = failure_times(words, structure, [name], instants, draws)[name]
        words.builder.count_histogram(time, 1)
        netlist = words.builder.finish(Stream())
        self._nodes, self._output = netlist.nodes, netlist.counters[0].word or 0
        self._widths = [[self._nodes[i].width for i in node.inputs] for node in self._nodes]
        self._last_reader = {i: n for n, node in enumerate(self._nodes) for i in node.inputs}
        self._constants: dict[int, Ticks] = {}

    def fail(
        self, lives: Sequence[Life], times: Sequence[Floats], up: NDArray[np.bool_], mission: float
    ) -> NDArray[np.bool_]:
        """Whether the name fails in the mission, given each life in service and [coin, point]."""
        inputs = []
        for life, time, waits in zip(lives, times, self._waits, strict=True):
            with np.errstate(all="ignore"):
                ticks = time / mission * _DEADLINE
                inputs.append(_whole(ticks))
                if waits:
                    saved = np.array([(1 - life.dormancy) * 2.0**SHARE_BITS])
                    inputs += [_whole(ticks / life.dormancy), _whole(saved)]
        inputs += list(up.astype(np.uint64))
        return np.broadcast_to(self._failure_time(inputs) < _DEADLINE, up.shape[1])

    def _failure_time(self, inputs: Sequence[Ticks]) -> Ticks:
        values = dict(self._constants)
        for index, node in enumerate(self._nodes):
            if node.op is Op.UNIFORM:
                values[index] = inputs[node.source]
            elif index not in values:
                given = [values[i] for i in node.inputs]
                values[index] = evaluate(node, given, self._widths[index], ())
                if all(i in self._constants for i in node.inputs):
                    self._constants[index] = values[index]
                for i in node.inputs:
                    if self._last_reader[i] == index:
                        values.pop(i, None)
        return values[self._output]


def _whole(ticks: Floats) -> Ticks:
    return np.fmin(ticks, _NEVER).astype(np.int64).view(np.uint64)
