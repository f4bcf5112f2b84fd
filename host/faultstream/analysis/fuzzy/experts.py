"""One circuit from the experts' fuzzy numbers to the top event: `--experts stochastic`."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from faultstream.analysis.fuzzy.units import FuzzyBits, mean_unit, weighted_mean
from faultstream.analysis.fuzzy.uses import fuzzy_uses
from faultstream.core.errors import InputError, Location
from faultstream.core.options import DEFAULT_ALPHAS, Options
from faultstream.model.expression import Name
from faultstream.model.tree import FaultTree
from faultstream.model.uncertain import Opinions
from faultstream.results.entry import Entry, Question
from faultstream.results.estimate import Estimate
from faultstream.results.scenario import Scenario
from faultstream.sampling.experiment import Experiment, Setting, fill_memory, thresholds
from faultstream.sampling.intervals import proportion
from faultstream.sampling.pilot import Pilot
from faultstream.sampling.tally import Tally
from faultstream.static.chances import Point, points
from faultstream.static.gates import lower_gates
from faultstream.static.rare.tuner import Certainties
from faultstream_hdl.builder import NetlistBuilder

_NOTE = (
    "The circuit reduces the experts' opinions to their expected value, so this result has no "
    "α-cuts and no importance sampling. Leave out --experts stochastic to get them."
)
_HALF = Fraction(1, 2)


def experiment(
    tree: FaultTree, questions: Sequence[Question], pilot: Pilot
) -> Experiment[list[Entry]]:
    names = list(dict.fromkeys(question.name for question in questions))
    events = sorted((e.name for e in tree.events_below(names)), key=tree.sources.__getitem__)
    judged = {name: opinions for name in events if (opinions := _opinions(tree, name))}
    _refuse_the_rest(tree, pilot.options, bool(judged))
    fuzzy_uses(tree, tree.times)

    sources = _Sources(len(tree.events))
    builder = sources.builder
    addresses = {name: builder.thresholds() for name in events if name not in judged}
    bits = {name: builder.below(tree.sources[name], at) for name, at in addresses.items()}
    bits |= {name: sources.judged(tree.sources[name], judged[name]) for name in judged}
    nodes = lower_gates(builder, tree, names, bits)
    columns = {name: builder.count_ones(nodes[name]) for name in names}
    labels = {column: name for name, column in reversed(columns.items())}
    netlist = builder.finish(pilot.stream)

    def setting(point: Point) -> Setting:
        chances = dict(zip(events, point.chances.tolist(), strict=True))
        plain = {at: thresholds(chances[name]) for name, at in addresses.items()}
        return Setting(point.label, fill_memory(netlist, sources.memory | plain))

    cases = points(tree, events, [Scenario("the opinions", tree.expected, tuple(questions))])
    places = {question: place for place, case in enumerate(cases) for question in case.questions}
    certainties = Certainties(tree, events)

    def estimate(question: Question, tallies: Sequence[Tally]) -> Estimate:
        found = proportion(tallies[places[question]], columns[question.name])
        chances = cases[places[question]].chances
        return replace(found, certain=not found.scale and certainties.holds(question.name, chances))

    return Experiment(
        netlist,
        [setting(case) for case in cases],
        [labels[column] for column in range(len(labels))],
        lambda tallies: [Entry.of(q, estimate(q, tallies).noting(_NOTE)) for q in questions],
        lambda tallies: [estimate(question, tallies) for question in questions],
    )


class _Sources:
    """The streams of the events that experts judge, and the thresholds that make them."""

    def __init__(self, events: int) -> None:
        self.builder = NetlistBuilder()
        self.memory: dict[range, list[int]] = {}
        self._events = events

    def judged(self, source: int, judgement: Opinions) -> int:
        """A sample reads just one corner of one expert, so all the corners share one source.

        The selects have three more of their own, which keeps the events independent.
        """
        weighing, first, second = (self._events + 3 * source + n for n in range(3))
        triangles = all(number.corners[1] == number.corners[2] for number in judgement.opinions)
        kept = (0, 1, 3) if triangles else (0, 1, 2, 3)
        numbers: list[FuzzyBits] = [
            tuple(self._bit(source, number.corners[corner]) for corner in kept)
            for number in judgement.opinions
        ]
        mean = weighted_mean(self.builder, self._bits(weighing, judgement.weights), numbers)
        return mean_unit(self.builder, (self._bit(first, _HALF), self._bit(second, _HALF)), mean)

    def _bit(self, source: int, probability: Fraction) -> int:
        return self._bits(source, (probability, 1 - probability))[0]

    def _bits(self, source: int, shares: Sequence[Fraction]) -> list[int]:
        """U below each running sum of the shares but the last."""
        bits = []
        for edge in thresholds(shares):
            address = self.builder.thresholds()
            self.memory[address] = [edge]
            bits.append(self.builder.below(source, address))
        return bits


def _opinions(tree: FaultTree, event: str) -> Opinions | None:
    value = tree.events[event].value.expression
    variable = tree.variables.get(value.name) if isinstance(value, Name) else None
    return variable if isinstance(variable, Opinions) else None


def _refuse_the_rest(tree: FaultTree, options: Options, has_opinions: bool) -> None:
    obstacles = {
        "a tree in which no event has `opinions`": not has_opinions,
        "`conversion: onisawa`": not all(v.is_straight for v in tree.variables.values()),
        "dynamic gates": tree.is_dynamic,
        "--mttf": options.mttf,
        "--importance": options.importance,
        "--rare on": options.rare == "on",
        "--alphas": options.alphas != DEFAULT_ALPHAS,
        "--membership": bool(options.membership),
    }
    for obstacle, present in obstacles.items():
        if present:
            raise InputError(
                f"--experts stochastic cannot go with {obstacle}",
                Location(tree.at.file),
                "Leave out --experts stochastic: the default gives the same value.",
            )
