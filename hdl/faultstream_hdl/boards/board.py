"""What the build needs to know of a board."""

import importlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from amaranth.build.plat import TemplatedPlatform

from faultstream_hdl.boards.bridge import Bridge
from faultstream_hdl.boards.pll import Pll


@dataclass(frozen=True)
class Board:
    """A board of amaranth-boards with a `uart`, a `button` and two or more `led` resources."""

    platform: str
    """Its class, as `module.Class` within amaranth-boards."""
    pll: Pll
    """Also names the FPGA's family."""
    bridge: Bridge
    clock_mhz: float
    """The clock that a build tries first."""
    most_lanes: int
    """The most that a build picks by itself: up to here, place and route takes minutes.

    With copies, these are the lanes of the sources.
    """
    easy_fill: float
    """The share of the logic up to which that holds too, and timing is usually met."""
    luts: int
    flip_flops: int
    block_rams: int
    multipliers: int
    reply_rams: int
    """The most block RAMs to spend on queueing replies, a power of two."""
    loader: tuple[str, ...]
    """The command that loads a bitstream, whose name is added to it."""
    held_high: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Pins to drive high: a resource, and its subsignals."""
    crowded_mhz: float = math.inf
    multiplying_mhz: float = math.inf
    """Lower first clocks, for a design that fills much of the part or uses its multipliers."""

    @property
    def suits_copies(self) -> bool:
        """Their delay lines are flip-flops, and on an iCE40 each of those takes a logic cell."""
        return self.pll.family != "ice40"

    @property
    def ram_bytes(self) -> int:
        """Of one block RAM."""
        return 512 if self.pll.family == "ice40" else 2048

    def make_platform(self) -> TemplatedPlatform:
        """A fresh one, since a platform builds only once."""
        module, name = self.platform.split(".")
        definitions = importlib.import_module(f"amaranth_boards.{module}")
        platform: TemplatedPlatform = getattr(definitions, name)()
        return platform
