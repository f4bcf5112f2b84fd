"""What a core is made of: which sources are rings, and which numbers each one is dealt."""

from dataclasses import dataclass

from faultstream_hdl.gateware.datapath.fan_out import side_by_side
from faultstream_hdl.gateware.datapath.parameters import ADDRESS_BITS
from faultstream_hdl.gateware.datapath.pipeline import log2, require
from faultstream_hdl.gateware.samplers.dealer import Job
from faultstream_hdl.netlist import SOURCE_OPS, Netlist, Op
from faultstream_hdl.stream import MAX_LANES

MAX_SOURCE_LANES = 64
SOURCE_KINDS = ("auto", "ring", "rank")

_MOST_RINGS_A_SOURCE = 4


@dataclass(frozen=True)
class SourcePlan:
    number: int
    kind: str
    """One of "ring", "rank" and "lfsr"."""
    thresholds: tuple[int, ...]
    """Their addresses."""
    uniforms: tuple[int, ...]
    """The UNIFORM nodes that read it."""

    def job(self, threshold: int | None = None) -> Job:
        """The job that deals the bits of U that are fixed for a block."""
        return Job(self.number, second=self.kind == "lfsr", threshold=threshold)

    @property
    def jobs(self) -> list[Job]:
        return [self.job(threshold) for threshold in self.thresholds] or [self.job()]

    @property
    def setup(self) -> Job:
        """The job that deals an LFSR's state, or a permutation's key."""
        return Job(self.number) if self.kind == "lfsr" else Job.key_of(self.number)


def most_lanes(netlist: Netlist) -> int:
    return min(MAX_SOURCE_LANES * netlist.copies, MAX_LANES)


def plan_sources(netlist: Netlist, lanes: int, sources: str) -> list[SourcePlan]:
    """Raises ValueError unless a core can be built with these options."""
    most = most_lanes(netlist)
    log2("lanes", lanes)
    require(lanes <= most, f"this circuit can have at most {most} lanes, not {lanes}")
    require(sources in SOURCE_KINDS, f"sources must be auto, ring or rank, not {sources!r}")
    require(bool(netlist.counters), "a core needs at least one counter")
    require(
        len(netlist.parameter_widths) < 1 << ADDRESS_BITS,
        f"a core holds fewer than {1 << ADDRESS_BITS} parameters",
    )
    thresholds: dict[int, set[int]] = {source: set() for source in netlist.sources}
    uniforms: dict[int, list[int]] = {source: [] for source in netlist.sources}
    for index, node in enumerate(netlist.nodes):
        if node.op is Op.UNIFORM:
            uniforms[node.source].append(index)
        elif node.op in SOURCE_OPS:
            thresholds[node.source].update(node.edges)

    def kind(source: int) -> str:
        if netlist.stream.generator == "lfsr":
            return "lfsr"
        if sources == "rank" or uniforms[source] or netlist.has_esl:
            return "rank"
        # A ring takes a RAM for each threshold, and saves a Feistel network for each lane.
        drawing = lanes // side_by_side(netlist, lanes)
        pays = len(thresholds[source]) <= min(drawing // 2, _MOST_RINGS_A_SOURCE)
        return "ring" if pays or sources == "ring" else "rank"

    return [
        SourcePlan(source, kind(source), tuple(sorted(thresholds[source])), tuple(uniforms[source]))
        for source in netlist.sources
    ]
