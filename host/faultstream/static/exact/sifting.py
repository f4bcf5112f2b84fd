"""Finds an order by Rudell's sifting, for a part that no fixed rule orders well.

The part is built until its diagram has doubled, what stands is sifted, and it is built again.
"""

import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from oxidd.bcdd import BCDDManager
from oxidd.util import DDDMPFile

from faultstream.static.exact.build import Construction
from faultstream.static.exact.parts import Part

_FIRST_SIZE = 2000
_MOST_GROWTH = 1.2
_SECONDS_PER_SWAP = 6e-6
_SECONDS_PER_NODE = 0.2e-6

Spend = Callable[[float], bool]
"""Takes work from the budget, and says whether any is left."""


def sifted_order(part: Part, order: Sequence[int], limit: int, spend: Spend) -> list[int] | None:
    """An order in which the part takes about `limit` nodes at most, or None."""
    order, size, reached = list(order), _FIRST_SIZE, 0
    while True:
        construction = Construction(part, order, limit)
        manager, collect_at, collections = construction.manager, size, 0
        for node in construction.gates():
            if manager.num_inner_nodes() > limit or manager.gc_count() > collections:
                return None
            if node == part.gates[-1]:
                return order
            if node > reached and manager.num_inner_nodes() > collect_at:
                manager.gc()
                if manager.num_inner_nodes() > size:
                    break
                collect_at, collections = manager.num_inner_nodes() + size, collections + 1
        else:
            return None
        reached = node
        sifted = _sift(construction, order, spend)
        if sifted is None:
            return None
        order, size = sifted[0], max(2 * sifted[1], _FIRST_SIZE)


def _sift(
    construction: Construction, order: list[int], spend: Spend
) -> tuple[list[int], int] | None:
    """The new order and size. Each swap empties the manager's cache, so this one's is tiny."""
    functions = [f for node, f in construction.values.items() if node > len(order)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "diagram")
        construction.manager.export_dddmp(path, functions)
        with DDDMPFile(path) as file:
            leaves = [order[number] for number in file.support_vars]
            manager = BCDDManager(8 * file.num_nodes + (1 << 16), 16, 1)
            manager.add_vars(len(leaves))
            functions = manager.import_dddmp(file, range(len(leaves)))
    levels = list(range(len(leaves)))
    size = manager.num_inner_nodes()
    for variable in range(len(leaves)):
        start = here = best = levels.index(variable)
        swaps = 0
        for step in (1, -1) if 2 * start > len(levels) else (-1, 1):
            while 0 <= here + step < len(levels):
                upper = min(here, here + step)
                levels[upper], levels[upper + 1] = levels[upper + 1], levels[upper]
                manager.set_var_order(levels[upper : upper + 2])
                here, swaps, now = here + step, swaps + 1, manager.num_inner_nodes()
                if now < size:
                    size, best = now, here
                elif now > _MOST_GROWTH * size and (here - start) * step > 0:
                    break
        levels.insert(best, levels.pop(here))
        manager.set_var_order(levels)
        swaps += abs(best - here)
        if not spend(swaps * (_SECONDS_PER_SWAP + _SECONDS_PER_NODE * size / len(levels))):
            return None
    # A variable that is in no function yet stays behind the one that it followed.
    place, sifted, behind = {leaves[v]: level for level, v in enumerate(levels)}, {}, -1
    for leaf in order:
        sifted[leaf] = behind = place.get(leaf, behind)
    return sorted(order, key=sifted.__getitem__), size
