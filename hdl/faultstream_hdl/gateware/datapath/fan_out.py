"""Hands the words that copies share to each copy, through its delay."""

from amaranth import Module, Signal, Value

from faultstream_hdl.copies import delays
from faultstream_hdl.gateware.datapath.pipeline import cat, choose, register, split
from faultstream_hdl.netlist import Netlist


def side_by_side(netlist: Netlist, lanes: int) -> int:
    """How many copies run at once. With too few lanes for all, a block takes several rounds."""
    return min(netlist.copies, lanes)


def rounds(netlist: Netlist, lanes: int) -> int:
    return netlist.copies // side_by_side(netlist, lanes)


class FanOut:
    """Adds delay lines to a module. A word of several copies has the first in its lowest bits."""

    def __init__(self, m: Module, netlist: Netlist, lanes: int, round_: Signal) -> None:
        self._m, self._round, self._delays = m, round_, delays(netlist)
        self._at_once, self._rounds = side_by_side(netlist, lanes), rounds(netlist, lanes)
        self._lines: dict[int, tuple[list[Value], int]] = {}

    def later(self, word: Value, clocks: int) -> Value:
        """Like `delay`, but all the delays of one word share their registers."""
        line, place = self._lines.setdefault(id(word), ([word], 0))
        while len(line) <= place + clocks:
            line.append(register(self._m, line[-1], name="delayed"))
            self._lines[id(line[-1])] = line, len(line) - 1
        return line[place + clocks]

    def spread(self, word: Value, source: int | None, stage: int) -> Value:
        """A word of this stage for each copy. Choosing among rounds takes a clock."""
        if source is None:
            return cat([word] * self._at_once)
        taps = cat(self.later(word, clocks) for clocks in self._delays[source])
        if self._rounds == 1:
            return taps
        return register(self._m, choose(self.later(self._round, stage), split(taps, self._rounds)))

    def by_lane(self, word: Value, lanes: int) -> Value:
        """With the copies of each lane next to one another, as they are on the chip."""
        parts, each = split(word, lanes), lanes // self._at_once
        return cat(part for lane in range(each) for part in parts[lane::each])
