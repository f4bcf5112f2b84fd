"""Recomputes some of a device's blocks on the CPU.

The link's CRC shows that counts arrived as they were sent. It cannot show that they are right: a
missed timing, a weak supply or a flipped configuration bit gives wrong counts in good frames.
"""

import random
from collections.abc import Sequence

import numpy as np

from faultstream.core.errors import FaultstreamError, Location
from faultstream.hardware.driver import Driver
from faultstream_hdl.netlist import Netlist
from faultstream_sim.engine import Counts, Engine

_LEAST_BLOCKS = 8
_SHARE = 256
"""One block in this many. A board is up to some tens of times faster than one CPU thread."""


def audited_count(
    driver: Driver,
    reference: Engine,
    netlist: Netlist,
    seed: int,
    parameters: Sequence[int],
    spans: Sequence[range],
) -> Counts:
    """As `Driver.count`. The blocks that are checked are among those that make up the answer."""
    checked = _choose(spans)
    sent = [span[len(checked.get(row, ())) :] for row, span in enumerate(spans)]
    rows = driver.count(netlist, seed, parameters, [*sent, *checked.values()])
    counts, claimed = rows[: len(spans)], rows[len(spans) :]
    expected = reference.count(seed, parameters, list(checked.values()))
    for (row, span), theirs, ours in zip(checked.items(), claimed, expected, strict=True):
        if len(wrong := np.flatnonzero(theirs != ours)):
            raise FaultstreamError(
                f"the device's counts are wrong: in {len(span)} of its blocks from block {span[0]} "
                f"it counted {theirs[wrong[0]]}, where the CPU counts {ours[wrong[0]]}",
                Location(driver.name),
                "Trust no result from it. Check its power and cooling, and load the bitstream "
                "again, or build one with a lower --clock.",
            )
        counts[row] += theirs
    return counts


def _choose(spans: Sequence[range]) -> dict[int, range]:
    """The first blocks of some rows. They differ from run to run, and change no count."""
    left = max(_LEAST_BLOCKS, sum(map(len, spans)) // _SHARE)
    rows = [row for row, span in enumerate(spans) if span]
    checked = {}
    for row in random.SystemRandom().sample(rows, len(rows)):
        # Cutting a short span in two would cost more on the link than checking all of it.
        checked[row] = spans[row] if len(spans[row]) <= 2 * left else spans[row][:left]
        left -= len(checked[row])
        if left <= 0:
            break
    return checked
