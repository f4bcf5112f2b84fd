"""Which designs may fit a board, judged by estimates alone, so in a moment."""

import math
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace

from faultstream.core.errors import FaultstreamError, InputError, suggestion
from faultstream_hdl.boards import BOARD_NAMES, load_board
from faultstream_hdl.boards.board import Board
from faultstream_hdl.gateware.core import plan_core
from faultstream_hdl.gateware.estimate import estimate_resources
from faultstream_hdl.gateware.samplers.plan import most_lanes
from faultstream_hdl.link.device import reply_queue_bytes
from faultstream_hdl.netlist import Netlist
from faultstream_hdl.stream import Stream, with_copies

Usage = dict[str, tuple[int, int]]
"""For each kind of resource, how many are used and how many the part has."""

RESOURCE_NAMES = {
    "luts": "LUTs",
    "flip_flops": "flip-flops",
    "block_rams": "block RAMs",
    "multipliers": "multipliers",
}
_LOGIC = ("luts", "flip_flops")
_LINK = {"luts": 850, "flip_flops": 600, "block_rams": 1, "multipliers": 0}
# An estimate can be this much too high, so only beyond it is a design refused untried.
_BENEFIT_OF_DOUBT = 1.15
_FLIP_FLOP_WEIGHT = 0.7
_CROWDED_FILL = 0.24
_SHORTER_LENGTHS = (4096, 1024, 256)


@dataclass(frozen=True)
class Shape:
    """One way to build a netlist, with the link included in its estimated `usage`."""

    netlist: Netlist
    lanes: int
    sources: str
    clocks_per_block: int
    usage: Usage

    @property
    def fill(self) -> float:
        """The share of the part's logic. A flip-flop takes fewer wires than a LUT."""
        luts, flip_flops = (used / has for used, has in map(self.usage.__getitem__, _LOGIC))
        return max(luts, _FLIP_FLOP_WEIGHT * flip_flops)

    def likely_mhz(self, board: Board) -> float:
        """A miss costs a second place and route, so a design that will be slower starts lower."""
        return min(
            board.clock_mhz,
            board.crowded_mhz if self.fill > _CROWDED_FILL else math.inf,
            board.multiplying_mhz if self.usage["multipliers"][0] else math.inf,
        )

    @property
    def may_fit(self) -> bool:
        return all(used <= _BENEFIT_OF_DOUBT * has for used, has in self.usage.values())

    def __str__(self) -> str:
        lanes = "1 lane" if self.lanes == 1 else f"{self.lanes} lanes"
        without = " without rings" if self.sources == "rank" else ""
        copies = " with copies" if self.netlist.copies > 1 else ""
        return f"{lanes}{copies}{without}, blocks of {self.netlist.stream.length}"


def find_board(name: str) -> Board:
    if name not in BOARD_NAMES:
        raise InputError(
            f"there is no board {name!r}",
            remedy=suggestion(name, BOARD_NAMES) or f"The boards are {', '.join(BOARD_NAMES)}.",
        )
    return load_board(name)


def fitting_shapes(
    netlist: Netlist, board: Board, lanes: int | None, copies_worth: float = 0
) -> list[Shape]:
    """In the order to try: the fastest of those that leave room to route, else the smallest.

    If a sample of the `copies` generator is worth more than 0 of the netlist's, that competes too.
    """
    rivals = [netlist]
    if copies_worth and (board.suits_copies or (lanes or 0) > most_lanes(netlist)):
        rivals.append(replace(netlist, stream=with_copies(netlist.stream)))
    rivals = [rival for rival in rivals if (lanes or 0) <= most_lanes(rival)] or rivals[-1:]

    def slowness(shape: Shape) -> float:
        """A much larger design takes much longer to route, so it must be clearly faster."""
        worth, (luts, room) = 1 if shape.netlist is netlist else copies_worth, shape.usage["luts"]
        return shape.clocks_per_block * (1 + luts / room) / (shape.netlist.stream.length * worth)

    shapes = [s for rival in rivals for s in _all_shapes(rival, board, lanes) if s.may_fit]
    roomy = [s for s in shapes if s.fill <= board.easy_fill and not overfull(s.usage)]
    if roomy:
        return sorted(roomy, key=lambda shape: (slowness(shape), shape.fill))
    return sorted(shapes, key=lambda shape: (bool(overfull(shape.usage)), shape.fill))[:1]


def shapes_to_try(
    make_netlist: Callable[[Stream], Netlist],
    stream: Stream,
    board: Board,
    lanes: int | None,
    length_is_free: bool,
    copies_worth: float = 0,
) -> Iterator[Shape]:
    """Shorter blocks come last, since they give other counts than the CPU's default."""
    shapes = fitting_shapes(make_netlist(stream), board, lanes, copies_worth)
    yield from shapes
    # An LFSR is the same size whatever the length.
    if length_is_free and stream.generator == "permutation":
        for length in (length for length in _SHORTER_LENGTHS if length < stream.length):
            yield from fitting_shapes(make_netlist(replace(stream, length=length)), board, lanes)


def overfull(usage: Usage) -> str:
    """What it has too much of, in words; empty if nothing."""
    return " and ".join(
        f"{used:,} {RESOURCE_NAMES[name]} (the part has {has:,})"
        for name, (used, has) in usage.items()
        if used > has
    )


def does_not_fit(netlist: Netlist, name: str, lanes: int | None, reason: str) -> FaultstreamError:
    """The refusal, with each change that by the estimates would help."""
    board = load_board(name)
    if (lanes or 0) > most_lanes(netlist):
        netlist = replace(netlist, stream=with_copies(netlist.stream))
    shapes = _all_shapes(netlist, board, lanes)
    least = min(shapes, key=lambda shape: max(used / has for used, has in shape.usage.values()))

    def fits(on: Board = board, lanes: int | None = lanes, **changes: object) -> bool:
        other = replace(netlist, stream=Stream(**{**asdict(netlist.stream), **changes}))
        return any(not overfull(shape.usage) for shape in _all_shapes(other, on, lanes))

    stream, helps = netlist.stream, []
    if lanes and lanes > 1 and fits(lanes=None):
        helps.append("fewer --lanes")
    if stream.generator == "permutation":
        shorter = (n for n in _SHORTER_LENGTHS if n < stream.length and fits(length=n))
        if not reason and (length := next(shorter, None)):
            helps.append(f"--length {length}")
        if fits(generator="lfsr"):
            helps.append("--generator lfsr")
    helps += [f"--board {b}" for b in BOARD_NAMES if b != name and fits(load_board(b))]
    if netlist.has_esl:
        helps.append("--arithmetic binary")
    helps.append("fewer measures or a part of the model (--top)")
    reason = reason or f"with {least} it needs about {overfull(least.usage)}"
    return FaultstreamError(
        f"the design does not fit {name}: {reason}",
        remedy=f"What would help: {'; '.join(helps)}. The cpu back end has no such limit.",
    )


def _all_shapes(netlist: Netlist, board: Board, lanes: int | None) -> list[Shape]:
    most = 1 if netlist.has_esl else min(board.most_lanes * netlist.copies, most_lanes(netlist))
    choices = [1 << power for power in range(most.bit_length())] if lanes is None else [lanes]
    queue = reply_queue_bytes(netlist, board.reply_rams * board.ram_bytes)
    link = {**_LINK, "block_rams": _LINK["block_rams"] + -(-queue // board.ram_bytes)}
    shapes: dict[str, Shape] = {}
    for sources in ("auto", "rank", "ring") if netlist.copies > 1 else ("auto", "rank"):
        for count in choices:
            try:
                clocks = plan_core(netlist, count, sources).clocks_per_block
            except ValueError as error:
                raise InputError(str(error)) from error
            core = estimate_resources(netlist, count, sources, board.pll.family)
            usage = {
                name: (getattr(core, name) + link[name], getattr(board, name)) for name in link
            }
            shape = Shape(netlist, count, sources, clocks, usage)
            shapes.setdefault(f"{count} {usage}", shape)
            # More lanes take less logic only where rings come in, and those take more RAM.
            rams_are_out = usage["block_rams"][0] > _BENEFIT_OF_DOUBT * board.block_rams
            if rams_are_out or (sources != "auto" and not shape.may_fit):
                break
    return list(shapes.values())
