"""Cuts a netlist into steps, and finds scratch memory for the values that pass between them.

Each step is a loop over one tile: a part of a block that is small enough for the scratch memory to
stay in the cache. Steps of bounded size keep LLVM's time linear.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import accumulate, pairwise

from faultstream_hdl.copies import MAX_DELAY
from faultstream_hdl.netlist import ESL_OPS, Counter, Netlist, Node, Op
from faultstream_hdl.stream import MAX_LENGTH
from faultstream_sim.cpu.memory import CACHE_LINE, Region
from faultstream_sim.cpu.passes.interleave import interleaved

GATES = frozenset({Op.NOT, Op.AND, Op.OR, Op.XOR, Op.SELECT})

_PIECE_NODES = 200
# Scratch memory that fits the first cache level, and the second.
_SMALL_SCRATCH, _LARGE_SCRATCH = 1 << 15, 1 << 19
_LEAST_TILE = 512
# The copies read a tile of each line in turn. Up to this many lines of bits stay in the first
# cache level meanwhile. More are read best by short pieces, which follow fewer lines at once.
_CACHED_LINES, _LINE_TILE, _STREAMING_PIECE_NODES = 80, 2048, 64


class Kind(Enum):
    SOURCES = auto()
    """A loop that copies BELOW nodes to scratch memory, for the steps that cannot read rings."""
    BITS = auto()
    """Straight-line code on bits, one sample in each bit of a vector."""
    WORDS = auto()
    """Straight-line code on words, one sample in each lane of a vector."""
    KERNEL = auto()
    """A prepared loop for one DOT or ESL node, or for one sum or histogram."""


@dataclass
class Step:
    kind: Kind
    nodes: list[int] = field(default_factory=list)
    counters: list[int] = field(default_factory=list)
    upcoming: list[int] = field(default_factory=list)
    """The BELOW nodes that the next step copies. They can be fetched while this one computes."""


def lane_bits(width: int) -> int:
    return max(8, 1 << (width - 1).bit_length())


def stored_bits(node: Node) -> int:
    """What one sample of the node takes in scratch memory."""
    return 1 if node.width == 1 else lane_bits(node.width)


def is_constant(node: Node) -> bool:
    return not node.inputs and node.op in (Op.PARAMETER, Op.AND, Op.OR)


def counted(counter: Counter) -> tuple[int, ...]:
    return (counter.when,) if counter.word is None else (counter.when, counter.word)


class Schedule:
    """The nodes that are `kept` stay in memory for a whole block, as lines for the copies."""

    def __init__(self, netlist: Netlist, work: Region, kept: Sequence[int] = ()) -> None:
        self._netlist, self.kept = netlist, kept
        sources = sum(node.op is Op.BELOW for node in netlist.nodes)
        mostly_sources = 4 * sources >= len(netlist.nodes)
        reads_lines = netlist.copies > 1 and not kept
        self.reads_in_place = mostly_sources or reads_lines
        """Whether pieces of bits read sources themselves. A ring takes more code than a line."""
        streams = reads_lines and mostly_sources and sources > _CACHED_LINES
        most = min(_PIECE_NODES, _STREAMING_PIECE_NODES) if streams else _PIECE_NODES
        self.steps = _Cutter(netlist, self.is_made_in_place, most).cut(kept)
        for step, following in pairwise(self.steps):
            if following.kind is Kind.SOURCES:
                step.upcoming = following.nodes
        slots, sizes = self._share_slots()
        # Rings and histograms do best in long runs, and gates do best on nearby memory.
        long_runs = mostly_sources or any(counter.bins for counter in netlist.counters)
        scratch = _LARGE_SCRATCH if long_runs else _SMALL_SCRATCH
        # A run can be stopped between tiles, and an ESL node takes long over one.
        self.tile = min(netlist.copy_stream.length, _LEAST_TILE if netlist.has_esl else MAX_LENGTH)
        """The samples that a step handles at a time."""
        while not kept and self.tile > _LEAST_TILE and sum(sizes) * self.tile > 8 * scratch:
            self.tile //= 2
        if reads_lines and all(step.kind is Kind.BITS for step in self.steps):
            crowded = not streams and 2 * sources > _CACHED_LINES
            self.tile = min(self.tile, _LINE_TILE >> crowded)
        # An odd number of cache lines apart, slots do not fight for the same cache sets.
        room = self.tile + 64 * (MAX_DELAY + 1) * bool(kept)
        offsets = [work.reserve(bits * room // 8 | CACHE_LINE) for bits in sizes]
        self.places = {node: offsets[slot] for node, slot in slots.items()}
        """Where in the work memory each node is that a later step reads."""

    def most_live(self, step: Step) -> int:
        """How many of a piece's results wait in registers at once."""
        nodes = self._netlist.nodes
        last_read = {i: at for at, index in enumerate(step.nodes) for i in nodes[index].inputs}
        changes = [1] * len(step.nodes)
        for at, index in enumerate(step.nodes):
            changes[last_read.get(index, at)] -= 1
        return max(accumulate(changes), default=0)

    def is_made_in_place(self, node: Node, kind: Kind) -> bool:
        """Whether a step of this kind makes the node afresh, as cheaper than passing it on."""
        if node.op is Op.BELOW:
            return kind is Kind.BITS and self.reads_in_place
        return kind is not Kind.KERNEL and is_constant(node)

    def _reads(self, step: Step) -> set[int]:
        nodes, counters = self._netlist.nodes, self._netlist.counters
        read = {i for node in step.nodes for i in nodes[node].inputs}
        read.update(i for counter in step.counters for i in counted(counters[counter]))
        read.difference_update(step.nodes)
        return {i for i in read if not self.is_made_in_place(nodes[i], step.kind)}

    def _share_slots(self) -> tuple[dict[int, int], list[int]]:
        """Each passed node's slot, and each slot's bits a sample."""
        reads = [self._reads(step) for step in self.steps]
        last_read = {node: i for i, read in enumerate(reads) for node in read}
        last_read |= dict.fromkeys(self.kept, len(reads))
        slots: dict[int, int] = {}
        sizes: list[int] = []
        free: dict[int, list[int]] = defaultdict(list)
        for i, step in enumerate(self.steps):
            for node in filter(last_read.__contains__, step.nodes):
                bits = stored_bits(self._netlist.nodes[node])
                if not free[bits]:
                    free[bits].append(len(sizes))
                    sizes.append(bits)
                slots[node] = free[bits].pop()
            for node in reads[i]:
                if last_read[node] == i:
                    free[sizes[slots[node]]].append(slots[node])
        return slots, sizes


class _Cutter:
    """Fills a piece of bits and a piece of words side by side. The bits run first."""

    def __init__(
        self, netlist: Netlist, is_made_in_place: Callable[[Node, Kind], bool], most: int
    ) -> None:
        self._nodes, self._counters = netlist.nodes, netlist.counters
        self._is_made_in_place, self._most_nodes = is_made_in_place, most
        self._steps: list[Step] = []
        self._homes: dict[int, Step] = {}
        self._open()

    def cut(self, kept: Sequence[int]) -> list[Step]:
        roots = [*kept, *(i for counter in self._counters for i in counted(counter))]
        order, stays = list(self._depth_first(roots)), set(kept)
        position = {node: i for i, node in enumerate(order)}
        ready: dict[int, list[int]] = defaultdict(list)
        for index, counter in enumerate(self._counters):
            ready[max(counted(counter), key=position.__getitem__)].append(index)
        for node in order:
            # A search is one long chain. In a short loop of its own, its rounds overlap.
            if self._nodes[node].op is Op.BIN and len(self._words.nodes) > _PIECE_NODES // 2:
                self._close()
            waits = self._nodes[node].op is Op.BELOW or is_constant(self._nodes[node])
            if node in stays or not waits:
                self._place(node)
            for index in ready.get(node, ()):
                self._place_counter(index)
            if self._is_full():
                self._close()
        self._close()
        return self._steps

    def _depth_first(self, roots: Sequence[int]) -> Iterator[int]:
        """Deepest input first, which keeps few values live."""
        depths: list[int] = []
        for node in self._nodes:
            depths.append(1 + max((depths[i] for i in node.inputs), default=0))
        seen: set[int] = set()
        stack = [(i, False) for i in reversed(roots)]
        while stack:
            index, inputs_done = stack.pop()
            if inputs_done:
                yield index
            elif index not in seen:
                seen.add(index)
                stack.append((index, True))
                inputs = sorted(self._nodes[index].inputs, key=lambda i: -depths[i])
                stack += [(i, False) for i in reversed(inputs)]

    def _place(self, index: int) -> None:
        node = self._nodes[index]
        if node.op is Op.DOT or node.op in ESL_OPS:
            step = Step(Kind.KERNEL)
            self._provide(node.inputs, step)
            self._kernels.append(step)
            step.nodes.append(index)
            self._close()
        elif node.op is Op.BELOW:
            step = self._sources
            step.nodes.append(index)
        else:
            on_bits = node.width == 1 and (node.op in GATES or is_constant(node))
            step = self._earliest(node.inputs) if on_bits else self._words
            self._provide(node.inputs, step)
            step.nodes.append(index)
        self._homes[index] = step

    def _place_counter(self, index: int) -> None:
        inputs = counted(self._counters[index])
        step = self._earliest(inputs) if len(inputs) == 1 else Step(Kind.KERNEL)
        self._provide(inputs, step)
        step.counters.append(index)
        if step.kind is Kind.KERNEL:
            self._kernels.append(step)

    def _earliest(self, bits: tuple[int, ...]) -> Step:
        return self._words if any(self._homes.get(i) is self._words for i in bits) else self._bits

    def _provide(self, inputs: tuple[int, ...], step: Step) -> None:
        """Give a home to the sources and constants that this step cannot make itself."""
        for i in inputs:
            if i not in self._homes and not self._is_made_in_place(self._nodes[i], step.kind):
                self._place(i)

    def _is_full(self) -> bool:
        pieces = self._bits, self._words
        return any(len(step.nodes) + len(step.counters) >= self._most_nodes for step in pieces)

    def _open(self) -> None:
        self._sources, self._bits = Step(Kind.SOURCES), Step(Kind.BITS)
        self._words, self._kernels = Step(Kind.WORDS), list[Step]()

    def _close(self) -> None:
        if any(self._nodes[i].op is Op.MULTIPLY for i in self._words.nodes):
            self._words.nodes = interleaved(self._words.nodes, self._nodes)
        steps = [self._sources, self._bits, self._words, *self._kernels]
        self._steps += [step for step in steps if step.nodes or step.counters]
        self._open()
