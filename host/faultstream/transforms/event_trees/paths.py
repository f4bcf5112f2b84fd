"""Follows every path from an initiator, through forks, named branches, rules and links."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from faultstream.core.errors import InputError, Location, suggestion
from faultstream.core.graph import post_order
from faultstream.model.event_tree import (
    Branch,
    CollectExpression,
    CollectFormula,
    End,
    EventTree,
    EventTrees,
    If,
    Initiator,
    Instruction,
    Link,
    Rule,
    Sequence,
    SetGate,
    Transfer,
    branches_from,
    flattened,
)
from faultstream.model.expression import Formula
from faultstream.model.mistakes import Mistakes
from faultstream.transforms.event_trees.flavours import Flavour, Flavours

MOST_PATHS = 100_000
"""Of all initiators together."""
_MOST_STEPS = 2_000_000


@dataclass(frozen=True, slots=True)
class Trail:
    """What has happened on a path so far."""

    tree: EventTree
    flavour: Flavour
    steps: tuple[tuple[str, str], ...] = ()
    """Each functional event on the way, with its state."""
    states: tuple[tuple[str, str], ...] = ()
    """The steps that a test can see: a linked tree starts afresh with its own functional events."""
    conditions: tuple[tuple[CollectFormula, Flavour], ...] = ()
    factors: tuple[tuple[CollectExpression, Flavour], ...] = ()
    link: Link | None = None


class Walker:
    def __init__(self, event_trees: EventTrees) -> None:
        check_references(event_trees)
        self._all = event_trees
        self._paths = self._steps = 0

    def paths(self, initiator: Initiator, flavours: Flavours) -> Iterator[tuple[Trail, Sequence]]:
        """In the order of the file."""
        self._initiator, self._flavours = initiator, flavours
        tree = self._all.trees[initiator.tree]
        self._refuse_if(_path_count(tree) > MOST_PATHS)
        start = self._carry_out(initiator.instructions, Trail(tree, flavours.plain))
        waiting: list[tuple[Trail, Branch]] = [(start, tree.start)]
        while waiting:
            trail, branch = waiting.pop()
            trail = self._carry_out(branch.instructions, trail)
            if trail.link:
                cause = f"the link to {trail.link.tree!r} stands in the middle of a path"
                raise InputError(cause, trail.link.at, "Move it into a sequence's definition.")
            if isinstance(branch.target, Transfer):
                waiting.append((trail, trail.tree.branches[branch.target.branch]))
            elif isinstance(branch.target, End):
                sequence = trail.tree.sequences[branch.target.sequence]
                trail = self._carry_out(sequence.instructions, trail)
                if trail.link:
                    linked = self._all.trees[trail.link.tree]
                    seen = tuple(s for s in trail.states if s[0] not in linked.functional_events)
                    waiting.append(
                        (replace(trail, tree=linked, states=seen, link=None), linked.start)
                    )
                else:
                    self._paths += 1
                    yield trail, sequence
            else:
                for path in reversed(branch.target):
                    step = ((path.functional_event, path.state),) if path.functional_event else ()
                    taken = replace(trail, steps=trail.steps + step, states=trail.states + step)
                    waiting.append((taken, path.branch))

    def _carry_out(self, instructions: Iterable[Instruction], trail: Trail) -> Trail:
        waiting = list(instructions)[::-1]
        self._count(trail)
        while waiting:
            self._count(trail)
            match instruction := waiting.pop():
                case CollectFormula():
                    collected = (instruction, self._with_tests(trail))
                    trail = replace(trail, conditions=(*trail.conditions, collected))
                case CollectExpression(value):
                    factor = (instruction, self._with_tests(trail, value))
                    trail = replace(trail, factors=(*trail.factors, factor))
                case If(condition, then, otherwise):
                    holds = self._with_tests(trail, condition).decide(condition)
                    waiting += reversed(then if holds else otherwise)
                case Rule(name):
                    waiting += reversed(self._all.rules[name])
                case Link():
                    if trail.link:
                        cause = f"the sequence has a link to {trail.link.tree!r} already"
                        raise InputError(cause, instruction.at, "Keep one link.")
                    trail = replace(trail, link=instruction)
                case _:
                    number = None if isinstance(instruction, SetGate) else instruction.value
                    change = self._with_tests(trail, number).change(instruction)
                    if instruction.direction != "forward":
                        conditions = tuple((c, f.changed(change)) for c, f in trail.conditions)
                        factors = tuple((c, f.changed(change)) for c, f in trail.factors)
                        trail = replace(trail, conditions=conditions, factors=factors)
                    if instruction.direction != "backward":
                        trail = replace(trail, flavour=trail.flavour.changed(change))
        return trail

    def _with_tests(self, trail: Trail, formula: Formula | None = None) -> Flavour:
        """In which the tests that hold on this path are true, as far as they can matter."""
        if not self._all.tests:
            return trail.flavour
        facts = {(self._initiator.name, None), *dict(trail.states).items()}
        tests = self._flavours.tests_in(formula)
        return trail.flavour.with_true([name for name in tests if self._all.tests[name] in facts])

    def _count(self, trail: Trail) -> None:
        self._steps += 1 + len(trail.steps) // 100
        self._refuse_if(self._paths > MOST_PATHS or self._steps > _MOST_STEPS)

    def _refuse_if(self, too_many: bool) -> None:
        if too_many:
            raise InputError(
                f"too many paths through the event trees: the limit is {MOST_PATHS:,} paths, "
                f"with {_MOST_STEPS:,} forks and instructions",
                self._initiator.at,
                "Move alternatives that end alike into the fault trees.",
            )


def check_references(event_trees: EventTrees) -> None:
    """Refuse what is undefined, and every cycle of links, branches or rules."""
    if event_trees.mistake:
        raise event_trees.mistake
    trees, rules, mistakes = event_trees.trees, event_trees.rules, Mistakes()

    def require(what: str, name: str, known: Iterable[str], at: Location) -> None:
        if name not in known:
            remedy = suggestion(name, known) or "Define it."
            mistakes.add(InputError(f"the {what} {name!r} is not defined", at, remedy))

    for initiator in event_trees.initiators:
        require("event tree", initiator.tree, trees, initiator.at)
    for instruction in event_trees.instructions():
        if isinstance(instruction, Link):
            require("event tree", instruction.tree, trees, instruction.at)
        elif isinstance(instruction, Rule):
            require("rule", instruction.name, rules, instruction.at)
    for tree in trees.values():
        for branch in branches_from([tree.start, *tree.branches.values()]):
            if isinstance(branch.target, End):
                require("sequence", branch.target.sequence, tree.sequences, branch.target.at)
            elif isinstance(branch.target, Transfer):
                require("branch", branch.target.branch, tree.branches, branch.target.at)
    mistakes.raise_any()

    _refuse_cycles("rules", {name: _rules_in(rule) for name, rule in rules.items()})
    _refuse_cycles("links", {name: links_of(tree, event_trees) for name, tree in trees.items()})
    for tree in trees.values():
        _refuse_cycles("branches", {name: _transfers(b) for name, b in tree.branches.items()})


def links_of(tree: EventTree, event_trees: EventTrees) -> dict[str, Location]:
    """The trees that its sequences may lead to."""
    direct = [i for sequence in tree.sequences.values() for i in sequence.instructions]
    used = post_order(_rules_in(direct), lambda name: _rules_in(event_trees.rules[name]))
    everything = flattened([*direct, *(i for name in used for i in event_trees.rules[name])])
    return {link.tree: link.at for link in everything if isinstance(link, Link)}


def _path_count(tree: EventTree) -> int:
    """Without those of the trees that it links to."""
    counts: dict[str, int] = {}

    def count(branch: Branch) -> int:
        ends = (part.target for part in branches_from([branch]))
        return sum(
            counts[e.branch] if isinstance(e, Transfer) else isinstance(e, End) for e in ends
        )

    for name in post_order(_transfers(tree.start), lambda name: _transfers(tree.branches[name])):
        counts[name] = count(tree.branches[name])
    return count(tree.start)


def _rules_in(instructions: Iterable[Instruction]) -> dict[str, Location]:
    return {rule.name: rule.at for rule in flattened(instructions) if isinstance(rule, Rule)}


def _transfers(branch: Branch) -> dict[str, Location]:
    targets = (part.target for part in branches_from([branch]))
    return {target.branch: target.at for target in targets if isinstance(target, Transfer)}


def _refuse_cycles(what: str, references: dict[str, dict[str, Location]]) -> None:
    try:
        post_order(references, references.__getitem__, lambda n: next(iter(references[n].values())))
    except InputError as error:
        raise InputError(f"a cycle of {what}: {error.cause}", error.at, error.remedy) from None
