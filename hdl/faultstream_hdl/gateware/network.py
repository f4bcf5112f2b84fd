"""A netlist's gates and words, as a pipeline that never stalls."""

from collections.abc import Sequence
from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from faultstream_hdl.gateware import gates, lookup, words
from faultstream_hdl.gateware.filters import MVEL, MVSO, MVUO
from faultstream_hdl.gateware.parameters import PARAMETER_BUS, ParameterMemory
from faultstream_hdl.gateware.pipeline import cat, delay, log2, resize, split, total, wire
from faultstream_hdl.gateware.schedule import Schedule
from faultstream_hdl.gateware.units import ScaledAdder
from faultstream_hdl.netlist import ESL_OPS, SOURCE_OPS, Netlist, Node, Op


class Network(wiring.Component):
    """Computes the words that the counters read, for `lanes` samples a clock.

    Its inputs are `below(source, address)`, the bits U < threshold, and `given(node)`, the words of
    UNIFORM and ESL nodes. Its outputs are `result(node)`, `latency` clocks later, for each node
    that a counter or an ESL node reads. With `max_skew`, a source's inputs are due
    `arrival[source]` clocks late. With ESL nodes, inputs must be held until the outputs are read.
    """

    parameter: Any

    def __init__(self, netlist: Netlist, *, lanes: int = 1, max_skew: int = 0) -> None:
        log2("lanes", lanes)
        self.netlist, self.lanes = netlist, lanes
        self._schedule = Schedule(netlist, max_skew=max_skew)
        self.latency, self.arrival = self._schedule.latency, self._schedule.arrival
        members = {"parameter": In(PARAMETER_BUS)}
        for index, node in enumerate(netlist.nodes):
            if node.op is Op.UNIFORM or node.op in ESL_OPS:
                members[f"given_{index}"] = In(node.width * lanes)
            elif node.op in SOURCE_OPS:
                members |= {f"below_{node.source}_{edge}": In(lanes) for edge in node.edges}
        for index in self._schedule.outputs:
            members[f"result_{index}"] = Out(netlist.nodes[index].width * lanes)
        super().__init__(members)

    def below(self, source: int, address: int) -> Signal:
        return self._port(f"below_{source}_{address}")

    def given(self, node: int) -> Signal:
        return self._port(f"given_{node}")

    def result(self, node: int) -> Signal:
        return self._port(f"result_{node}")

    def _port(self, name: str) -> Signal:
        port: Signal = getattr(self, name)
        return port

    def elaborate(self, platform: object) -> Module:
        m = Module()
        schedule, memory = self._schedule, ParameterMemory(m, self.parameter)
        taps: dict[tuple[int, int], Value] = {}
        for index, node in enumerate(self.netlist.nodes):
            word: Value
            if node.op is Op.UNIFORM or node.op in ESL_OPS:
                word = self.given(index)
            else:
                inputs = [taps[i, schedule.start[index]] for i in node.inputs]
                word = wire(m, self._all_lanes(m, memory, node, inputs), f"node_{index}")
            stage = schedule.ready[index]
            for tap in sorted(schedule.taps[index]):
                wanted = schedule.stage_of(index, tap)
                word, stage = delay(m, word, wanted - stage), wanted
                taps[index, tap] = word
        m.d.comb += [self.result(i).eq(taps[i, self.latency]) for i in schedule.outputs]
        return m

    def _all_lanes(
        self, m: Module, memory: ParameterMemory, node: Node, inputs: Sequence[Value]
    ) -> Value:
        lanes = self.lanes
        match node.op, inputs:
            case Op.BELOW, _:
                return self.below(node.source, node.edges.start)
            case Op.CHOICE, _:
                inputs = [~self.below(node.source, edge) for edge in node.edges]
            case Op.NOT, [a]:
                return cat(~a)
            case Op.AND | Op.OR | Op.XOR, _:
                return gates.junction(m, node.op, inputs, lanes)
            case Op.ATLEAST, _:
                return gates.at_least(m, node.amount, inputs, lanes)
            case Op.SELECT, [select, a, b] if node.width == 1:
                m.submodules += (mux := ScaledAdder(lanes=lanes))
                m.d.comb += [mux.select.eq(select), mux.a.eq(a), mux.b.eq(b)]
                return mux.result
            case Op.COMPARE, [a, b]:
                width = max(len(a), len(b)) // lanes
                m.submodules += (mvel := MVEL(width, lanes=lanes))
                m.d.comb += mvel.performance.eq(self._resize(a, width))
                m.d.comb += mvel.demand.eq(self._resize(b, width))
                return mvel.met
            case Op.MVSO | Op.MVUO, _:
                kind = MVSO if node.op is Op.MVSO else MVUO
                m.submodules += (unit := kind(len(inputs) // 2, node.width, lanes=lanes))
                for branch in range(unit.branches):
                    valid, word = inputs[2 * branch : 2 * branch + 2]
                    m.d.comb += unit.valid[branch].eq(valid)
                    m.d.comb += unit.words[branch].eq(self._resize(word, node.width))
                return unit.result
        parts = [split(word, lanes) for word in inputs]
        return cat(
            resize(self._one_lane(m, memory, node, [part[lane] for part in parts]), node.width)
            for lane in range(lanes)
        )

    def _resize(self, word: Value, width: int) -> Value:
        return cat(resize(part, width) for part in split(word, self.lanes))

    def _one_lane(
        self, m: Module, memory: ParameterMemory, node: Node, inputs: Sequence[Value]
    ) -> Value:
        width = node.width
        match node.op, inputs:
            case Op.CHOICE, _:
                return lookup.table(m, memory, node.values, width, lookup.count_passed(m, inputs))
            case Op.SELECT, [select, a, b]:
                return cat(Mux(select, a, b))
            case Op.PARAMETER, _:
                return memory.word(node.values.start, width)
            case Op.ADD, [a, b]:
                return words.add(m, a, b, width)
            case Op.SUBTRACT, [a, b]:
                return words.subtract(m, a, b)
            case Op.MULTIPLY, [a, b]:
                return words.multiply(m, a, b, node.amount, width)
            case Op.MIN | Op.MAX, [a, b]:
                return words.extreme(m, a, b, larger=node.op is Op.MAX)
            case Op.TABLE, [index]:
                return lookup.table(m, memory, node.values, width, index)
            case Op.BIN, [word]:
                edge_width = max(self.netlist.parameter_widths[node.edges.start : node.edges.stop])
                return lookup.search(m, memory, node.edges, edge_width, word)
            case Op.DOT, _:
                offset, *weights = (memory.word(address, width) for address in node.values)
                terms = (Mux(bit, weight, 0) for bit, weight in zip(inputs, weights, strict=True))
                return total(m, [offset, *terms], width)
            case Op.LEADING_ZEROS, [word]:
                return words.leading_zeros(m, word)
            case Op.SHIFT_LEFT | Op.SHIFT_RIGHT, [word, by]:
                return words.shift(m, word, by, width, left=node.op is Op.SHIFT_LEFT)
            case Op.SLICE, [word]:
                return cat(word[node.amount :])
            case Op.CONCAT, _:
                return cat(inputs)
        raise ValueError(f"{node.op} is not a function of {len(inputs)} inputs")
