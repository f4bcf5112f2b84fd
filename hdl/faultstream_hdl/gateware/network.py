"""A netlist's gates and words, as a pipeline that never stalls."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from faultstream_hdl.gateware.datapath import gates, lookup, words
from faultstream_hdl.gateware.datapath.fan_out import FanOut, rounds, side_by_side
from faultstream_hdl.gateware.datapath.parameters import PARAMETER_BUS, ParameterMemory
from faultstream_hdl.gateware.datapath.pipeline import (
    LONGEST_REGISTER_DELAY,
    cat,
    delay,
    log2,
    resize,
    split,
    wire,
)
from faultstream_hdl.gateware.datapath.schedule import Schedule
from faultstream_hdl.gateware.datapath.weighted_sum import weighted_sum
from faultstream_hdl.gateware.filters import MVEL, MVSO, MVUO
from faultstream_hdl.gateware.units import ScaledAdder
from faultstream_hdl.netlist import ESL_OPS, SOURCE_OPS, Netlist, Node, Op


def schedule_network(netlist: Netlist, lanes: int, max_skew: int = 0) -> Schedule:
    return Schedule(netlist, max_skew=max_skew, spreading=int(rounds(netlist, lanes) > 1))


class Network(wiring.Component):
    """Computes the words that the counters read, for `lanes` samples a clock.

    Its inputs are `below(source, address)`, the bits U < threshold, and `given(node)`, the words of
    UNIFORM and ESL nodes. Its outputs are `result(node)`, `latency` clocks later, for each node
    that a counter or an ESL node reads. With `max_skew`, a source's inputs are due
    `arrival[source]` clocks late. With ESL nodes, inputs must be held until the outputs are read.

    With copies the inputs have only `source_lanes` lanes, and `round` says which of the copies are
    wanted if there are more than lanes. The outputs then also depend on the last MAX_DELAY inputs.
    """

    parameter: Any
    round: Signal

    def __init__(self, netlist: Netlist, *, lanes: int = 1, max_skew: int = 0) -> None:
        log2("lanes", lanes)
        self.netlist, self.lanes = netlist, lanes
        self._schedule = schedule_network(netlist, lanes, max_skew)
        self.source_lanes = lanes // side_by_side(netlist, lanes)
        self.latency, self.arrival = self._schedule.latency, self._schedule.arrival
        members = {"parameter": In(PARAMETER_BUS)}
        members["round"] = In(range(max(2, rounds(netlist, lanes))))
        for index, node in enumerate(netlist.nodes):
            if node.op is Op.UNIFORM or node.op in ESL_OPS:
                members[f"given_{index}"] = In(node.width * self.source_lanes)
            elif node.op in SOURCE_OPS:
                members |= {
                    f"below_{node.source}_{edge}": In(self.source_lanes) for edge in node.edges
                }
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
        fan_out = FanOut(m, self.netlist, self.lanes, self.round)
        taps: dict[tuple[int, int], Value] = {}

        @cache
        def spread(index: int, stage: int) -> Value:
            tap = stage - schedule.lead(index)
            return wire(m, fan_out.spread(taps[index, tap], schedule.shared[index], tap), "copies")

        def read(index: int, stage: int, reader: int | None = None) -> Value:
            return spread(index, stage) if schedule.is_spread(index, reader) else taps[index, stage]

        for index, node in enumerate(self.netlist.nodes):
            word: Value
            if node.op is Op.UNIFORM or node.op in ESL_OPS:
                word = self.given(index)
            else:
                inputs = [read(i, schedule.start[index], index) for i in node.inputs]
                lanes = self.source_lanes if index in schedule.shared else self.lanes
                word = wire(m, self._all_lanes(m, memory, node, inputs, lanes), f"node_{index}")
            stage = schedule.ready[index]
            for tap in sorted(schedule.taps[index]):
                wanted = schedule.stage_of(index, tap)
                if wanted - stage > LONGEST_REGISTER_DELAY:
                    word = delay(m, word, wanted - stage)
                else:
                    word = fan_out.later(word, wanted - stage)
                taps[index, tap], stage = word, wanted
        for index in schedule.outputs:
            m.d.comb += self.result(index).eq(
                fan_out.by_lane(read(index, self.latency), self.lanes)
            )
        return m

    def _all_lanes(
        self, m: Module, memory: ParameterMemory, node: Node, inputs: Sequence[Value], lanes: int
    ) -> Value:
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
                m.d.comb += mvel.performance.eq(_resize_lanes(a, width, lanes))
                m.d.comb += mvel.demand.eq(_resize_lanes(b, width, lanes))
                return mvel.met
            case Op.DOT, _:
                widths = self.netlist.parameter_widths
                numbers = [memory.word(a, min(node.width, widths[a])) for a in node.values]
                return weighted_sum(m, memory, numbers, inputs, node.width, lanes)
            case Op.MVSO | Op.MVUO, _:
                kind = MVSO if node.op is Op.MVSO else MVUO
                m.submodules += (unit := kind(len(inputs) // 2, node.width, lanes=lanes))
                for branch in range(unit.branches):
                    valid, word = inputs[2 * branch : 2 * branch + 2]
                    m.d.comb += unit.valid[branch].eq(valid)
                    m.d.comb += unit.words[branch].eq(_resize_lanes(word, node.width, lanes))
                return unit.result
        parts = [split(word, lanes) for word in inputs]
        return cat(
            resize(self._one_lane(m, memory, node, [part[lane] for part in parts]), node.width)
            for lane in range(lanes)
        )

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
            case Op.LEADING_ZEROS, [word]:
                return words.leading_zeros(m, word)
            case Op.SHIFT_LEFT | Op.SHIFT_RIGHT, [word, by]:
                return words.shift(m, word, by, width, left=node.op is Op.SHIFT_LEFT)
            case Op.SLICE, [word]:
                return cat(word[node.amount :])
            case Op.CONCAT, _:
                return cat(inputs)
        raise ValueError(f"{node.op} is not a function of {len(inputs)} inputs")


def _resize_lanes(word: Value, width: int, lanes: int) -> Value:
    return cat(resize(part, width) for part in split(word, lanes))
