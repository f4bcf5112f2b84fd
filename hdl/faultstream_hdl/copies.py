"""What the `copies` generator adds to `permutation`: several readings of each source's block.

In copy c, sample i of source s is the position i - delay(s, c) of its ring. So each copy is a
`permutation` block whose offsets are moved by constants. The offsets stay uniform and independent,
and the copy unbiased, whatever the permutations and the delays are.
"""

from functools import lru_cache, reduce
from itertools import pairwise
from operator import and_, or_, xor

from faultstream_hdl.netlist import SOURCE_OPS, Netlist, Node, Op

MAX_DELAY = 15
_MOST_SOURCES_TO_PAIR = 256

# A word for each source, and in it a digit for each copy. Two copies repeat each other's work on a
# pair of events if both events' delays differ by the same amount between them. A greedy search
# chose each word to do that seldom with those before it, and most seldom with the nearest.
_DELAYS = (
    "00000000", "12345760", "72413605", "36142075", "21765043", "06428137", "15a62809", "9528b340",
    "021c749b", "e04c9a56", "7eae0f41", "0de6ba14", "53f02ad8", "2bef0408", "6022f96b", "c91340b9",
    "ff60009b", "3e708fe2", "5f058bb0", "81fae1f0", "f298270f", "588ff01f", "f6e29530", "ca4d0e22",
    "c0d42df5", "020fe5dc", "0f2e2be1", "c102bf9f", "fb03f172", "2bfd30c4", "ef1a330c", "0583df0d",
    "f0f8dc23", "93e305ff", "e6001ef8", "102a5fdf", "0ef5cd09", "3e910c5f", "e4df7180", "ae60f1e3",
    "811f076c", "3fe0972d", "9f044ae0", "c0af6e31", "30b7b0fe", "ee0da004", "017df390", "5d21fe07",
    "f401cf7a", "fda71240", "7a1f830f", "d8fb020a", "05d06c2f", "0d6e0af2", "10f64fb0", "f720ea3b",
    "bdf0d471", "7f3d0d81", "b7140fee", "604fa0ef", "2ec2d0f6", "14dcf0a2", "8307f9f0", "205efd09",
)  # fmt: skip


def delays(netlist: Netlist) -> dict[int, tuple[int, ...]]:
    """Each source's delay in each copy. The first words go to the sources that fail in pairs."""
    if netlist.copies == 1:
        return dict.fromkeys(netlist.sources, (0,))
    paired = _in_pairs(netlist)
    return {
        source: tuple(_delay(place, copy) for copy in range(netlist.copies))
        for place, source in enumerate(sorted(netlist.sources, key=lambda s: s not in paired))
    }


def _delay(place: int, copy: int) -> int:
    # Past the table's end each copy takes its digit from another word.
    lap, word = divmod(place, len(_DELAYS))
    return int(_DELAYS[(word + lap * copy) % len(_DELAYS)][copy], 16)


@lru_cache(maxsize=4)
def _in_pairs(netlist: Netlist) -> set[int]:
    """The sources in the first counter's minimal cut sets of two events. Only gates are followed.

    Bit i * n + j of a node's value is what it gives when only the events i and j have occurred.
    """
    n = len(netlist.sources)
    if n > _MOST_SOURCES_TO_PAIR or not netlist.counters:
        return set()
    ones, row, column = (1 << n * n) - 1, (1 << n) - 1, sum(1 << n * i for i in range(n))
    events = {source: row << n * i | column << i for i, source in enumerate(netlist.sources)}
    values: list[int] = []
    for node in netlist.nodes[: netlist.counters[0].when + 1]:
        inputs = [values[i] for i in node.inputs]
        values.append(events[node.source] if node.op is Op.BELOW else _gate(node, inputs, ones))
    top = values[-1]
    alone = reduce(or_, (bits for i, bits in enumerate(events.values()) if top >> n * i + i & 1), 0)
    return {source for source, bits in events.items() if top & bits & ~alone}


def _gate(node: Node, inputs: list[int], ones: int) -> int:
    match node.op:
        case Op.NOT:
            return ones ^ inputs[0]
        case Op.AND:
            return reduce(and_, inputs, ones)
        case Op.OR | Op.XOR:
            return reduce(or_ if node.op is Op.OR else xor, inputs, 0)
        case Op.ATLEAST:
            reached = [ones] + [0] * node.amount
            for bits in inputs:
                reached[1:] = [more | fewer & bits for fewer, more in pairwise(reached)]
            return reached[-1]
    return 0


def shared_nodes(netlist: Netlist) -> dict[int, int | None]:
    """The nodes that depend on one source at most, each with that source.

    They need computing only once for all the copies, which then read them with the source's delays.
    """
    shared: dict[int, int | None] = {}
    if netlist.copies == 1:
        return shared
    for index, node in enumerate(netlist.nodes):
        if node.op in SOURCE_OPS:
            shared[index] = node.source
        elif all(i in shared for i in node.inputs):
            first, *others = {shared[i] for i in node.inputs} - {None} or {None}
            if not others:
                shared[index] = first
    return shared
