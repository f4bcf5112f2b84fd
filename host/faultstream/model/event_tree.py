"""Event trees as they are written. `transforms.event_trees` walks them and makes gates.

Every command loads these types, and a named tuple is made ten times sooner than a dataclass.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from faultstream.core.errors import InputError, Location
from faultstream.model.expression import Formula

SUCCESS, FAILURE = "success", "failure"


class Connective(NamedTuple):
    """A gate that is written in place. It is no gate of the fault trees, so it hides no top."""

    kind: str
    """The value of a static `Kind`. An `and` of nothing is true, and an `or` of nothing false."""
    inputs: tuple["Condition", ...]
    k: int = 0


Condition = str | Connective
"""A name is a gate's or an event's."""
TRUE, FALSE = Connective("and", ()), Connective("or", ())


class CollectFormula(NamedTuple):
    condition: Condition
    at: Location


class CollectExpression(NamedTuple):
    """Multiplies the path's probability."""

    value: Formula


class SetGate(NamedTuple):
    """Gives a house event, a gate or an event another meaning in what the path collects."""

    name: str
    condition: Condition
    at: Location
    direction: str = "forward"
    """`backward` is for what it has collected already, and `both` for all."""


class SetEvent(NamedTuple):
    """Gives an event another probability."""

    name: str
    value: Formula
    direction: str = "forward"
    instead_of: Formula | None = None
    """If given, it acts only while the event has this very value, so that `--set` wins."""


class SetParameter(NamedTuple):
    name: str
    value: Formula
    direction: str = "forward"


class If(NamedTuple):
    condition: Formula
    then: tuple["Instruction", ...]
    otherwise: tuple["Instruction", ...] = ()


class Rule(NamedTuple):
    """Carries out the instructions of that name in `EventTrees.rules`."""

    name: str
    at: Location


class Link(NamedTuple):
    """The sequence goes on in another event tree."""

    tree: str
    at: Location


Setting = SetGate | SetEvent | SetParameter
Instruction = CollectFormula | CollectExpression | Setting | If | Rule | Link


class End(NamedTuple):
    sequence: str
    at: Location


class Transfer(NamedTuple):
    """The path goes on in a named branch of its tree."""

    branch: str
    at: Location


class Path(NamedTuple):
    functional_event: str | None
    """None for a listed sequence that asks nothing."""
    state: str
    branch: "Branch"


class Branch(NamedTuple):
    instructions: tuple[Instruction, ...]
    target: list[Path] | End | Transfer
    """Paths are a fork. Where sequences are listed, each has a chain of forks of its own."""


class Sequence(NamedTuple):
    name: str
    at: Location
    instructions: tuple[Instruction, ...] = ()
    end_state: str | None = None
    label: str | None = None


class EventTree(NamedTuple):
    name: str
    at: Location
    functional_events: Mapping[str, str | None]
    """The columns in their order, each with its label."""
    sequences: Mapping[str, Sequence]
    start: Branch
    branches: Mapping[str, Branch] = {}
    label: str | None = None


class Initiator(NamedTuple):
    name: str
    tree: str
    frequency: Formula | None
    at: Location
    instructions: tuple[Instruction, ...] = ()
    file: str | None = None
    """The stem of its SAPHSOLVE file. Several files may hold parts of one initiator."""
    label: str | None = None


class EventTrees(NamedTuple):
    """All that a model says about accident sequences. It is false if it says nothing."""

    initiators: tuple[Initiator, ...] = ()
    trees: Mapping[str, EventTree] = {}
    rules: Mapping[str, tuple[Instruction, ...]] = {}
    consequences: Mapping[str, tuple[tuple[str, str], ...]] = {}
    """More end states, each with its pairs of initiator and sequence. They may overlap."""
    tests: Mapping[str, tuple[str, str | None]] = {}
    """Parameters that are 0, but 1 on a path with that (functional event, state), or (initiator,
    None)."""
    per: str | None = None
    """The unit of time of the frequencies, if it is known."""
    mistake: InputError | None = None
    """Why they could not be read. The fault trees of an Open-PSA file are of use without them."""

    def __bool__(self) -> bool:
        return bool(self.initiators or self.trees or self.mistake)

    def instructions(self) -> Iterator[Instruction]:
        """Every one, wherever it stands."""
        for initiator in self.initiators:
            yield from flattened(initiator.instructions)
        for rule in self.rules.values():
            yield from flattened(rule)
        for tree in self.trees.values():
            for sequence in tree.sequences.values():
                yield from flattened(sequence.instructions)
            for branch in branches_from([tree.start, *tree.branches.values()]):
                yield from flattened(branch.instructions)

    @property
    def used(self) -> list[str]:
        """The gates and events that they name."""
        names: list[str] = []
        for instruction in self.instructions():
            if isinstance(instruction, CollectFormula | SetGate):
                names += names_of(instruction.condition)
        return list(dict.fromkeys(names))

    @property
    def formulas(self) -> list[Formula]:
        found = [i.frequency for i in self.initiators if i.frequency]
        for instruction in self.instructions():
            if isinstance(instruction, CollectExpression | SetEvent | SetParameter):
                found.append(instruction.value)
            elif isinstance(instruction, If):
                found.append(instruction.condition)
        return found


def names_of(condition: Condition) -> list[str]:
    if isinstance(condition, str):
        return [condition]
    return [name for part in condition.inputs for name in names_of(part)]


def flattened(instructions: Iterable[Instruction]) -> Iterator[Instruction]:
    """With those on both sides of each `If`."""
    for instruction in instructions:
        yield instruction
        if isinstance(instruction, If):
            yield from flattened([*instruction.then, *instruction.otherwise])


def branches_from(starts: Iterable[Branch]) -> Iterator[Branch]:
    """They and all that fork from them. A transfer is not followed."""
    waiting = list(starts)[::-1]
    while waiting:
        yield (branch := waiting.pop())
        if isinstance(branch.target, list):
            waiting += [path.branch for path in reversed(branch.target)]


def listed(steps: Iterable[tuple[str, str, bool, Location]], end: End) -> Path:
    """The chain of forks of a listed sequence: (functional event, gate, whether it fails, at)."""
    branch, path = Branch((), end), None
    for functional_event, gate, fails, at in reversed(list(steps)):
        collect = CollectFormula(gate if fails else Connective("not", (gate,)), at)
        state = FAILURE if fails else SUCCESS
        path = Path(functional_event, state, Branch((collect,), branch.target))
        branch = Branch((), [path])
    return path or Path(None, "", branch)
