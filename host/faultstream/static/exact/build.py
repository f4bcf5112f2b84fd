"""One attempt at a part's diagram, with OxiDD. Run as a module, it is a child process."""

import pickle
import subprocess
import sys
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from oxidd.bcdd import BCDDManager
from oxidd.util import DDMemoryError

from faultstream.core.errors import FaultstreamError
from faultstream.static.exact.export import exported
from faultstream.static.exact.nodes import Nodes
from faultstream.static.exact.parts import Part
from faultstream.static.gates import Operators
from faultstream.transforms.logic import Op

_ROOM = 1.12
"""OxiDD collects garbage in a thread of its own when 95% full. Stopping short of that keeps the
outcome the same on every run."""


class Attempt(NamedTuple):
    part: Part
    order: Sequence[int]
    limit: int
    """The most nodes that it may make."""
    salvage: bool = False
    """Whether to keep the outputs that are finished if the others are not."""
    recycle: bool = False
    """Whether only the nodes that are still needed count."""


class Outcome(NamedTuple):
    gates: int
    """How many were finished."""
    made: int
    """The nodes that those took."""
    outputs: list[int]
    """The finished outputs, in the order of the roots of `nodes`."""
    nodes: Nodes | None


class Construction:
    """A manager, and the functions of the gates that are still needed."""

    def __init__(self, part: Part, order: Sequence[int], limit: int) -> None:
        self._part = part
        # With a smaller cache of results, one step can take minutes and make few nodes.
        cache = 1 << max((limit * 2 // 3).bit_length(), 10) - (limit > 1 << 21)
        self.manager = BCDDManager(int(limit * _ROOM) + len(order) + 64, cache, 1)
        self.manager.add_vars(len(order))
        self.values: dict[int, Any] = {
            leaf: self.manager.var(level) for level, leaf in enumerate(order)
        }

    def gates(self, recycle: bool = False) -> Iterator[int]:
        """Builds the gates in turn, and yields each. It ends early if the nodes run out."""
        logic, values = self._part.logic, self.values
        algebra = Operators(self.manager.false(), self.manager.true())
        uses = logic.uses(2 * node for node in self._part.outputs.values())
        for node in self._part.gates:
            bits = [~values[b >> 1] if b & 1 else values[b >> 1] for b in logic.args[node]]
            if logic.ops[node] is not Op.MUX:
                # From the bottom up, each step puts a few nodes on top of what is there.
                bits.sort(key=lambda function: function.node_level() or 0, reverse=True)
            for last_try in (False, True)[not recycle :]:
                try:
                    values[node] = logic.output(algebra, node, bits)
                    break
                except DDMemoryError:
                    if last_try:
                        return
                    self.manager.gc()
            del bits
            for bit in logic.args[node]:
                uses[bit >> 1] -= 1
                if not uses[bit >> 1]:
                    del values[bit >> 1]
            yield node


def build(attempt: Attempt) -> Outcome:
    part, order, limit, salvage, recycle = attempt
    construction = Construction(part, order, limit)
    manager, last, made = construction.manager, part.logic.leaves, 0
    # To count the nodes is to visit every level.
    stride, ends = 1 + len(order) // 1000, set(part.outputs.values())
    for node in construction.gates(recycle):
        if node % stride == 0 or node in ends:
            count = manager.num_inner_nodes()
            if not recycle and (count > limit or manager.gc_count()):
                break
            last, made = node, count
    outputs = [output for output, node in part.outputs.items() if node <= last]
    gates = last - part.logic.leaves
    if not outputs or not (salvage or len(outputs) == len(part.outputs)):
        return Outcome(gates, made, [], None)
    functions = [construction.values[part.outputs[output]] for output in outputs]
    return Outcome(gates, made, outputs, exported(manager, functions, order))


def build_apart(attempt: Attempt, seconds: float) -> Outcome | None:
    """None if the time ran out. Only a process can be stopped within one step of a build."""
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            input=pickle.dumps(attempt),
            capture_output=True,
            timeout=max(seconds, 0),
        )
    except subprocess.TimeoutExpired:
        return None
    if child.returncode:
        last_words = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        cause = f"the decision diagram failed with status {child.returncode}: {last_words}"
        raise FaultstreamError(cause)
    return Outcome(*pickle.loads(child.stdout))


if __name__ == "__main__":
    pickle.dump(tuple(build(pickle.load(sys.stdin.buffer))), sys.stdout.buffer)
