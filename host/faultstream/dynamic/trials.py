"""Runs the gates of one name on lifetimes from the host, for tuning."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from faultstream.dynamic.circuit import tick_for
from faultstream.dynamic.equations import Instants, failure_times
from faultstream.dynamic.lifetimes import Draws, Lifetime
from faultstream.dynamic.numbers import Life
from faultstream.dynamic.structure import Structure
from faultstream.dynamic.words import SHARE_BITS, Words
from faultstream.sampling.tally import Floats
from faultstream_hdl.netlist import Op
from faultstream_hdl.stream import Stream
from faultstream_sim.golden.nodes import evaluate

Ticks = NDArray[np.uint64]


class Trials:
    """Time is counted so that the mission ends at `deadline`."""

    def __init__(self, structure: Structure, name: str, width: int) -> None:
        self._width, words, instants = width, Words(width), Instants(structure, [name])
        self.timed, self.coins = structure.timed(instants.nodes), structure.coins(instants.nodes)
        self.variables = [*self.timed, *self.coins]
        self.deadline = round(1 / tick_for(1, width))
        self._inputs: list[tuple[str, int]] = []

        def given(name: str, *widths: int) -> list[int]:
            first = len(self._inputs)
            self._inputs += [(name, row) for row in range(len(widths))]
            return [words.builder.uniform(first + row, bits) for row, bits in enumerate(widths)]

        lifetimes = {}
        for event in self.timed:
            nodes = given(event, width, width, SHARE_BITS + 1)
            lifetimes[event] = Lifetime(*nodes[: 3 if structure.waits_in(event) else 1])
        draws = Draws(lifetimes, {coin: given(coin, 1)[0] for coin in self.coins})
        time = failure_times(words, structure, [name], instants, draws)[name]
        words.builder.count_histogram(time, 1)
        self._netlist = words.builder.finish(Stream())
        self._constants: dict[int, Ticks] = {}

    def lifetime(self, life: Life, mission: float, hazards: Floats) -> Ticks:
        """The rows of a `Lifetime`, for lives that end at these cumulative hazards."""
        speeds = np.array([[1.0], [life.dormancy]]) * life.rate * tick_for(mission, self._width)
        rows = np.empty((3, len(hazards)), dtype=np.uint64)
        with np.errstate(all="ignore"):
            rows[:2] = np.fmin(hazards ** (1 / life.shape) / speeds, 2.0 ** (self._width - 1))
        rows[2] = round((1 - life.dormancy) * 2**SHARE_BITS)
        return rows

    def failure_time(self, inputs: Mapping[str, Ticks], count: int) -> Ticks:
        """A coin's input is one row."""
        nodes, values = self._netlist.nodes, list[Ticks]()
        for index, node in enumerate(nodes):
            if node.op is Op.UNIFORM:
                name, row = self._inputs[node.source]
                values.append(inputs[name][row])
            elif index in self._constants:
                values.append(self._constants[index])
            else:
                widths = [nodes[i].width for i in node.inputs]
                values.append(evaluate(node, [values[i] for i in node.inputs], widths, ()))
                if all(i in self._constants for i in node.inputs):
                    self._constants[index] = values[-1]
        return np.broadcast_to(values[self._netlist.counters[0].word or 0], count).copy()
