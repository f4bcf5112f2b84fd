"""Two experiments as one circuit."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from faultstream.sampling.experiment import Experiment, Setting
from faultstream.sampling.pilot import Pilot
from faultstream.sampling.tally import Tally
from faultstream_hdl.netlist import Counter, Netlist

A = TypeVar("A")
B = TypeVar("B")
T = TypeVar("T")


def side_by_side(
    lower_first: Callable[[Pilot], Experiment[A]],
    lower_second: Callable[[Pilot], Experiment[B]],
    merge: Callable[[A, B], T],
    pilot: Pilot,
) -> Experiment[T]:
    """Only the first may be tilted. Where one has fewer settings, it repeats its last."""
    options, holds = pilot.options, pilot.holds
    second = lower_second(
        Pilot(replace(options, rare="off"), pilot.stream, released=pilot.released)
    )
    first = lower_first(
        replace(pilot, holds=holds and (lambda part: holds(_joined(part, second.netlist))))
    )
    settings = []
    for i in range(max(len(first.settings), len(second.settings))):
        a, b = (part.settings[min(i, len(part.settings) - 1)] for part in (first, second))
        label = a.label if a.label == b.label else f"{a.label}; {b.label}"
        settings.append(Setting(label, [*a.parameters, *b.parameters]))
    netlist, middle = _joined(first.netlist, second.netlist), first.netlist.counts

    def left(tallies: Sequence[Tally]) -> list[Tally]:
        return [tally.part(0, middle) for tally in tallies[: len(first.settings)]]

    def right(tallies: Sequence[Tally]) -> list[Tally]:
        return [tally.part(middle, netlist.counts) for tally in tallies[: len(second.settings)]]

    return Experiment(
        netlist,
        settings,
        [*first.count_labels, *second.count_labels],
        lambda tallies: merge(first.read(left(tallies)), second.read(right(tallies))),
        lambda tallies: [*first.watch(left(tallies)), *second.watch(right(tallies))],
        first.tilted,
        first.warnings + second.warnings,
        share_of_limit=first.share_of_limit,
    )


def _joined(first: Netlist, second: Netlist) -> Netlist:
    nodes, memory = len(first.nodes), len(first.parameter_widths)
    moved = tuple(
        replace(
            node,
            inputs=tuple(i + nodes for i in node.inputs),
            edges=range(node.edges.start + memory, node.edges.stop + memory),
            values=range(node.values.start + memory, node.values.stop + memory),
        )
        for node in second.nodes
    )
    counters = tuple(
        Counter(c.when + nodes, None if c.word is None else c.word + nodes, c.bins)
        for c in second.counters
    )
    widths = first.parameter_widths + second.parameter_widths
    return Netlist(first.nodes + moved, first.counters + counters, widths, first.stream)
