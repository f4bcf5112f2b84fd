"""A core's size without synthesis. The constants are fitted to Yosys's results."""

from dataclasses import astuple, dataclass

from faultstream_hdl.copies import delays, shared_nodes
from faultstream_hdl.gateware.core import plan_core
from faultstream_hdl.gateware.datapath import lookup, weighted_sum, words
from faultstream_hdl.gateware.datapath.fan_out import rounds, side_by_side
from faultstream_hdl.gateware.datapath.gates import JUNCTIONS
from faultstream_hdl.gateware.datapath.parameters import covering
from faultstream_hdl.gateware.datapath.pipeline import LONGEST_REGISTER_DELAY, require
from faultstream_hdl.gateware.datapath.schedule import Schedule, latency
from faultstream_hdl.gateware.datapath.totals import round_clocks, total_width
from faultstream_hdl.gateware.feistel import KEY_BITS
from faultstream_hdl.gateware.network import schedule_network
from faultstream_hdl.gateware.samplers.esl_sampler import EslProgram
from faultstream_hdl.gateware.samplers.lane_sampler import LaneProgram
from faultstream_hdl.gateware.samplers.lane_sources import MAX_SKEW
from faultstream_hdl.gateware.samplers.plan import SourcePlan
from faultstream_hdl.netlist import ESL_RATIO_BITS, THRESHOLD_WIDTH, Netlist, Node, Op

FAMILIES = ("ice40", "ecp5", "xc7")

# The shapes of a block RAM, as (depth, width).
_RAM_SHAPES = {
    "ice40": ((256, 16), (512, 8), (1024, 4), (2048, 2)),
    "ecp5": ((512, 36), (1024, 18), (2048, 9), (4096, 4), (8192, 2), (16384, 1)),
}


@dataclass(frozen=True)
class Resources:
    luts: int = 0
    """On an iCE40, logic cells: a flip-flop without logic takes one too."""
    flip_flops: int = 0
    block_rams: int = 0
    multipliers: int = 0

    def __add__(self, other: "Resources") -> "Resources":
        return Resources(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    def __mul__(self, count: int) -> "Resources":
        return Resources(*(a * count for a in astuple(self)))


def estimate_resources(netlist: Netlist, lanes: int, sources: str, family: str) -> Resources:
    """Roughly what `Core(netlist, lanes=lanes, sources=sources)` takes on a family of parts.

    The figures for "xc7" are those for "ecp5", whose LUTs are smaller, so they are too high.
    """
    require(family in FAMILIES, f"the family must be ice40, ecp5 or xc7, not {family!r}")
    plan = plan_core(netlist, lanes, sources)
    costs = _Costs(netlist, 1 if netlist.has_esl else lanes, ice40=family == "ice40")
    sampler = costs.esl_sampler(plan) if isinstance(plan, EslProgram) else costs.lane_sampler(plan)
    size = costs.dealer(unrolled=plan.unrolled) + sampler + costs.network() + costs.counters()
    return size + costs.gates()


class _Costs:
    def __init__(self, netlist: Netlist, lanes: int, *, ice40: bool) -> None:
        self.netlist, self.lanes, self.ice40 = netlist, lanes, ice40
        self.source_lanes = lanes // side_by_side(netlist, lanes)
        self.draw_bits = netlist.copy_stream.draw_bits

    def logic(self, luts: float, flip_flops: float = 0, bare: float = 0) -> Resources:
        """`bare` flip-flops have no logic of their own, and are beside the other `flip_flops`."""
        return Resources(round(luts + bare * self.ice40), round(flip_flops + bare))

    def comparator(self, width: int) -> float:
        return width * 1.8 if self.ice40 else width + 9

    def ram(self, depth: int, width: int, *, block: bool = False) -> Resources:
        shapes = _RAM_SHAPES["ice40" if self.ice40 else "ecp5"]
        blocks = min(-(-depth // rows) * -(-width // columns) for rows, columns in shapes)
        if not block and self.ice40 and depth * width < 64 * blocks:
            return self.logic(0.8 * depth * width, width, depth * width)
        if not block and not self.ice40 and depth * width < 2048 * blocks:
            return self.logic(-(-depth // 16) * 2.2 * width, width)
        return Resources(block_rams=blocks) + self.logic(width * self.ice40 / 2)

    def dealer(self, *, unrolled: bool) -> Resources:
        """With the core's own registers."""
        size = self.logic(300 if self.ice40 else 220, 150, 190)
        size += self.logic(1750, 1850) if unrolled else self.logic(720 if self.ice40 else 600, 430)
        if edges := [n.edges for n in self.netlist.nodes if n.op in (Op.BELOW, Op.CHOICE)]:
            size += self.ram(len(covering(edges)), THRESHOLD_WIDTH, block=True)
            size += self.logic(50, 65, 15)
        return size

    def feistel(self, bits: int) -> Resources:
        return self.logic((10.5 if self.ice40 else 13) * bits, 3 * bits, 2 * bits)

    def lane_sampler(self, plan: LaneProgram) -> Resources:
        size = self.logic(60, 40, 60 + plan.latency)
        if plan.refresh:
            size += self.logic(70, 20, 64)
        if plan.fills:
            size += self.feistel(self.draw_bits) + self.logic(70, 30, 25 + self.source_lanes)
        return sum(map(self.source, plan.sources), size)

    def source(self, plan: SourcePlan) -> Resources:
        lanes, bits, thresholds = self.source_lanes, self.draw_bits, len(plan.thresholds)
        if plan.kind == "ring":
            turns = lanes.bit_length() - 1
            ring = self.logic(lanes * (turns + 1.5) + 32, lanes * (1 + (turns + 1) // 2) + 20, 25)
            ring += self.ram(self.netlist.copy_stream.length // lanes, lanes)
            return ring * thresholds + self.logic(5, 3, bits)
        if plan.kind == "lfsr":
            leaping = 16 * lanes
            size = self.logic(70 + leaping * (lanes > 2), 63 + leaping * (lanes > 2), 66)
        else:
            size = self.feistel(bits) * lanes + self.logic(2 * bits + 6, bits, KEY_BITS + bits)
        size += self.logic(lanes * (bits + 2) + bits, lanes, bits + 5) * thresholds
        widest = max((self.netlist.nodes[node].width for node in plan.uniforms), default=0)
        return size + self.logic(0, 0, min(widest, bits) * lanes + 2 * max(0, widest - bits))

    def esl_sampler(self, plan: EslProgram) -> Resources:
        stream = self.netlist.stream
        if stream.generator == "lfsr":
            size = self.logic(80, 63) * (6 + len(plan.sources))
        else:
            bits = stream.inner_length.bit_length() - 1
            size = self.logic((12 if self.ice40 else 14) * bits, 4 * bits, KEY_BITS + 4) * 6
            size += self.feistel(self.draw_bits) + self.logic(15, 15, KEY_BITS)
        tables = covering([addresses for _, levels in plan.operations for addresses in levels])
        size += self.ram(len(tables), ESL_RATIO_BITS) + self.logic(400, 200, 30)
        size += self.logic(3, 1) * len(plan.outer)
        return sum((self.logic(45, 0, node.width) for node in plan.nodes.values()), size)

    def network(self) -> Resources:
        nodes, size = self.netlist.nodes, Resources()
        schedule = schedule_network(self.netlist, self.lanes, MAX_SKEW)
        registers: dict[int, int] = {}
        for index, node in enumerate(nodes):
            lanes = self.source_lanes if index in schedule.shared else self.lanes
            lane = self.operator(node, [nodes[i].width for i in node.inputs], registers)
            if node.op is Op.DOT:
                size += self.weighted_sum(node, lanes)
            stage = schedule.ready[index]
            for tap in sorted({schedule.stage_of(index, tap) for tap in schedule.taps[index]}):
                if tap - stage > LONGEST_REGISTER_DELAY:
                    size += self.ram(tap - stage, node.width * lanes)
                else:
                    lane += self.logic(0, 0, (tap - stage) * node.width)
                stage = tap
            size += lane * lanes
        size += self.fan_out(schedule)
        return size + self.logic(3 * len(registers), 0, sum(registers.values()))

    def gates(self) -> Resources:
        """Small ones share a LUT, so they are counted together."""
        shared = shared_nodes(self.netlist)
        joins = sum(
            (len(node.inputs) - 1) * (self.source_lanes if index in shared else self.lanes)
            for index, node in enumerate(self.netlist.nodes)
            if node.op in JUNCTIONS and node.inputs
        )
        return self.logic(0.42 * joins)

    def fan_out(self, schedule: Schedule) -> Resources:
        netlist, size = self.netlist, Resources()
        spread = {
            i for at, n in enumerate(netlist.nodes) for i in n.inputs if schedule.is_spread(i, at)
        }
        lags, choices = delays(netlist), rounds(netlist, self.lanes) - 1
        for index in spread.union(filter(schedule.is_spread, schedule.outputs)):
            if (source := schedule.shared[index]) is not None:
                width = netlist.nodes[index].width
                size += self.logic(0, 0, max(lags[source]) * width * self.source_lanes)
                choosing = width * self.lanes * len(schedule.taps[index]) * bool(choices)
                size += self.logic(choices * choosing, choosing)
        return size

    def weighted_sum(self, node: Node, lanes: int) -> Resources:
        weights = [min(node.width, self.netlist.parameter_widths[a]) for a in node.values]
        adding = self.logic(2 * sum(weights) + 2 * len(weights), sum(weights) + len(weights))
        stored = self.logic(3 * len(weights), 0, sum(weights))
        if not weighted_sum.uses_tables(len(node.inputs), lanes):
            return stored + adding * lanes
        width = min(node.width, weights[-1] + 2)
        table = self.ram(1 << weighted_sum.GROUP, width) + self.logic(width + 3, width + 1)
        return stored + adding + table * (lanes * -(-len(node.inputs) // weighted_sum.GROUP))

    def operator(self, node: Node, widths: list[int], registers: dict[int, int]) -> Resources:
        """One lane of a node. The widths of the parameters that it needs go in `registers`."""
        width, widest, stages = node.width, max(widths, default=0), latency(node, widths)
        match node.op:
            case Op.ATLEAST:
                return self.logic(2 * len(widths) - 5, len(widths) * bool(stages))
            case Op.SELECT:
                return self.logic(width)
            case Op.PARAMETER:
                registers.update(dict.fromkeys(node.values, width))
            case Op.ADD | Op.SUBTRACT:
                return self.logic(widest + 3 + width * (stages > 1), width * stages)
            case Op.MIN | Op.MAX | Op.MVSO:
                pair = self.logic(self.comparator(widest) + width, width, 2 * width * (stages > 1))
                return pair * max(1, len(widths) // 2)
            case Op.MVUO:
                return self.logic(0.4 * width * len(widths), width)
            case Op.COMPARE:
                return self.logic(self.comparator(widest) + 2, 1)
            case Op.MULTIPLY:
                products = words.limb_products(*widths)
                adders = (products - 1) * sum(widths)
                size = self.logic(0.7 * adders + width, adders + width, sum(widths) + 32 * products)
                return size + Resources(multipliers=products)
            case Op.TABLE | Op.CHOICE if len(node.values) <= lookup.MOST_IN_REGISTERS:
                registers.update(dict.fromkeys(node.values, width))
                return self.logic(width * (len(node.values) // 2) + 2, width)
            case Op.TABLE | Op.CHOICE:
                return self.ram(len(node.values), width) + self.logic(20, width + 5)
            case Op.BIN if len(node.edges) <= lookup.MOST_COMPARATORS:
                registers.update(dict.fromkeys(node.edges, widest))
                return self.logic(self.comparator(widest) + 1, 1) * len(node.edges)
            case Op.BIN:
                probe = self.logic(self.comparator(widest) + 10, widest, 3 * (widest + width))
                return sum((self.ram(1 << bit, widest) for bit in range(width)), probe * width)
            case Op.LEADING_ZEROS:
                return self.logic(1.5 * widest, widest)
            case Op.SHIFT_LEFT | Op.SHIFT_RIGHT:
                return self.logic(width * min(widths[1], 6), width * stages)
        return Resources()

    def counters(self) -> Resources:
        netlist, lanes = self.netlist, self.lanes
        spare, width = (lanes * round_clocks(netlist)).bit_length(), total_width(netlist)
        size = self.ram(netlist.counts, width) + self.logic(2 * width + 60, 2 * width + 30)
        for counter in netlist.counters:
            summed = counter.word is not None and counter.bins is None
            bits = netlist.nodes[counter.word or 0].width if summed else 1
            each = 2.3 * lanes * bits + 3 * (bits + spare)
            size += self.logic(each, 0.75 * each) * counter.size
        return size
