"""The netlist: the one circuit that every back end runs.

It holds structure alone. Every number lives in the parameter memory, which is loaded before a run.
`faultstream_sim.golden` is the definition of each node; `NetlistBuilder` makes netlists.
"""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum, auto
from functools import cached_property
from itertools import accumulate
from operator import gt

from faultstream_hdl.stream import BLOCK_BITS, Stream

MAX_WIDTH = 62
MAX_SUM_WIDTH = 32
THRESHOLD_WIDTH = 65
"""A threshold runs from 0 (never) to 2**64 (always), both included."""
MAX_SPAN_SAMPLES = 1 << 31
"""The most samples behind one reading of the counters. With it a sum fits in 63 bits."""

ESL_SOURCES = 6
ESL_OPERAND_BITS = 16
ESL_FRACTION_BITS = 16
ESL_RATIO_BITS = 24


class Op(StrEnum):
    """What a node computes for each sample.

    Every value is an unsigned word of the node's `width`; a bit is a word of width 1. `a`, `b` are
    the inputs in order, and U is the 64-bit uniform number of the node's `source`.
    """

    BELOW = auto()
    """The bit U < edges[0]."""
    CHOICE = auto()
    """values[number of edges <= U]."""
    UNIFORM = auto()
    """The top `width` bits of U."""

    NOT = auto()
    AND = auto()
    """1 if it has no inputs."""
    OR = auto()
    """0 if it has no inputs."""
    XOR = auto()
    ATLEAST = auto()
    """Whether `amount` or more of the input bits are set."""
    SELECT = auto()
    """The second input if the first, a bit, is set; else the third. On bits it is a MUX."""

    PARAMETER = auto()
    """values[0]."""
    ADD = auto()
    """a + b, saturating."""
    SUBTRACT = auto()
    """a - b, or 0 if b is larger."""
    MULTIPLY = auto()
    """(a * b) >> amount, saturating. The inputs' widths add up to at most 64."""
    MIN = auto()
    MAX = auto()
    COMPARE = auto()
    """The bit a >= b. This is the MVEL operator."""
    TABLE = auto()
    """values[a], or the last value if a is past the end."""
    BIN = auto()
    """The number of edges <= a."""
    DOT = auto()
    """values[0] + the sum of values[1 + i] over the set input bits i, modulo 2**width."""
    LEADING_ZEROS = auto()
    """The zeros above a's highest one, within a's width."""
    SHIFT_LEFT = auto()
    """(a << b) modulo 2**width."""
    SHIFT_RIGHT = auto()
    SLICE = auto()
    """(a >> amount) modulo 2**width."""
    CONCAT = auto()
    """The inputs side by side, the first in the lowest bits."""

    MVSO = auto()
    """Inputs are pairs (valid bit, word). The least valid word; all ones if none is valid."""
    MVUO = auto()
    """Inputs are pairs (valid bit, word). The bitwise OR of the valid words."""

    # Inputs are (n1, d1, n2, d2): each stream's probability, in units of 2**-ESL_OPERAND_BITS.
    # They use ESL_SOURCES sources from `source` on. The output streams' ratio, with
    # ESL_FRACTION_BITS after the point, picks values[number of edges <= ratio].
    ESL_ADD = auto()
    ESL_MULTIPLY = auto()
    ESL_DIVIDE = auto()
    ESL_MIN = auto()
    ESL_HARMONIC = auto()
    """1 / (1/a + 1/b): two task components in series."""


SOURCE_OPS = frozenset({Op.BELOW, Op.CHOICE, Op.UNIFORM})
ESL_OPS = frozenset({Op.ESL_ADD, Op.ESL_MULTIPLY, Op.ESL_DIVIDE, Op.ESL_MIN, Op.ESL_HARMONIC})


@dataclass(frozen=True, slots=True)
class Node:
    op: Op
    width: int = 1
    inputs: tuple[int, ...] = ()
    """Indices of earlier nodes. Their widths may differ: narrower words are zero-extended."""
    source: int = 0
    """Several nodes may read one source. Source numbers may have gaps."""
    amount: int = 0
    edges: range = range(0)
    """Addresses of the parameters that the node compares with. They never descend."""
    values: range = range(0)
    """Addresses of the parameters that the node puts out. Nodes may share them."""


@dataclass(frozen=True, slots=True)
class Counter:
    """Counts over the samples in which the bit `when` is set.

    Without a `word` it counts those samples. With one it sums the word or, given `bins`, makes a
    histogram of it whose last bin also takes every larger value.
    """

    when: int
    word: int | None = None
    bins: int | None = None

    @property
    def size(self) -> int:
        """How many counts it yields."""
        return self.bins or 1


@dataclass(frozen=True)
class Netlist:
    nodes: tuple[Node, ...]
    counters: tuple[Counter, ...]
    parameter_widths: tuple[int, ...]
    stream: Stream
    parameter_names: Mapping[int, str] = field(default_factory=dict, compare=False)
    """By address, for an export. They are no part of the circuit."""

    @cached_property
    def offsets(self) -> tuple[int, ...]:
        """Where each counter's counts start in a row of counts; the last entry is its length."""
        return tuple(accumulate((counter.size for counter in self.counters), initial=0))

    @property
    def counts(self) -> int:
        return self.offsets[-1]

    @cached_property
    def sources(self) -> tuple[int, ...]:
        """The outer sources in use, ascending."""
        return tuple(sorted({node.source for node in self.nodes if node.op in SOURCE_OPS}))

    @cached_property
    def has_esl(self) -> bool:
        return any(node.op in ESL_OPS for node in self.nodes)

    @cached_property
    def copies(self) -> int:
        """ESL nodes draw their own numbers for each sample, so copies of them would share none."""
        return 1 if self.has_esl else self.stream.copies

    @cached_property
    def copy_stream(self) -> Stream:
        """What the sources draw for one copy."""
        if self.stream.generator != "copies":
            return self.stream
        return replace(
            self.stream, generator="permutation", length=self.stream.length // self.copies
        )

    @cached_property
    def digest(self) -> bytes:
        """Names the structure, whatever the stream options and parameters. 16 bytes."""
        nodes = [
            (str(n.op), n.width, n.inputs, n.source, n.amount, _ends(n.edges), _ends(n.values))
            for n in self.nodes
        ]
        counters = [(c.when, c.word, c.bins) for c in self.counters]
        text = repr((nodes, counters, self.parameter_widths))
        return hashlib.blake2b(text.encode(), digest_size=16).digest()

    def check_parameters(self, parameters: Sequence[int]) -> None:
        """Raise ValueError unless the parameters fit this circuit's memory."""
        if len(parameters) != len(self.parameter_widths):
            raise ValueError(
                f"the circuit has {len(self.parameter_widths)} parameters, not {len(parameters)}"
            )
        limits = self._limits
        if min(parameters, default=0) < 0 or any(map(gt, parameters, limits)):
            at = next(a for a, value in enumerate(parameters) if not 0 <= value <= limits[a])
            raise ValueError(
                f"parameter {at} is {parameters[at]}, but the circuit holds 0 to {limits[at]} "
                "there; build the circuit again for these numbers"
            )
        for edges in self._edge_lists:
            listed = parameters[edges.start : edges.stop]
            if any(map(gt, listed, listed[1:])):
                raise ValueError(f"parameters {edges.start} to {edges.stop - 1} must not descend")

    def check_span(self, blocks: range) -> None:
        """Raise ValueError unless one reading of the counters can cover these blocks."""
        if len(blocks) * self.stream.length > MAX_SPAN_SAMPLES:
            raise ValueError(f"one reading covers at most {MAX_SPAN_SAMPLES} samples")
        if blocks and not (blocks.step > 0 and blocks[0] >= 0 and blocks[-1] < self.max_blocks):
            raise ValueError(f"blocks must ascend from 0 and stay below {self.max_blocks}")

    @property
    def max_blocks(self) -> int:
        # ESL spends one inner block on each outer sample.
        return (1 << BLOCK_BITS) // (self.stream.length if self.has_esl else 1)

    @cached_property
    def _limits(self) -> list[int]:
        return [min((1 << width) - 1, 1 << 64) for width in self.parameter_widths]

    @cached_property
    def _edge_lists(self) -> set[range]:
        return {node.edges for node in self.nodes if len(node.edges) > 1}


def _ends(addresses: range) -> tuple[int, ...]:
    return (addresses.start, addresses.stop) if addresses else ()
