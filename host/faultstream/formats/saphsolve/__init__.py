"""SAPHSOLVE's input, which SAPHIRE exports: a file for each event tree or part of one.

The files are one plant. An event may have another value in each, which becomes a setting of that
file's initiator.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field

from faultstream.core.errors import InputError, located
from faultstream.formats import limits
from faultstream.formats.literals import fresh
from faultstream.formats.saphsolve.document import Place, Record, parse
from faultstream.formats.saphsolve.logic import Logic
from faultstream.formats.source import Source
from faultstream.model import event_tree
from faultstream.model.assemble import assemble_tree
from faultstream.model.base import Model
from faultstream.model.event_tree import Branch, End, EventTree, EventTrees, Initiator, SetEvent
from faultstream.model.expression import TIME, Formula, Name, Number, exact_decimal
from faultstream.model.tree import Event, FaultTree, Law

END_STATE = "total"
"""A file lists only the sequences that end badly."""
_PARTS = {"header", "sysgatelist", "faulttreelist", "sequencelist", "eventlist"}
_IS_TREE, _SUCCEEDS = 2**18, 2**31


def read_saphsolve(sources: Sequence[Source]) -> FaultTree:
    sources = list({os.path.realpath(source.path): source for source in sources}.values())
    first = sources[0]
    limits.within(len(sources), limits.FILES, "files", first.at, "Give fewer.")
    size = sum(len(source.text) for source in sources)
    limits.within(size, limits.MODEL_BYTES, "bytes in all files", first.at, "Give fewer.")
    plant = _Plant()
    for source in sources:
        plant.add(source)
    warnings = [warning for source in sources for warning in source.warnings]
    if plant.skipped:
        note = "these are not evaluated, so SAPHIRE's figures may differ"
        warnings.append(located(f"{note}: {', '.join(plant.skipped)}", first.at))
    names = {initiator.name for initiator in plant.initiators}
    common = Model(
        name=names.pop() if len(names) == 1 else f"{len(names)} initiators",
        at=first.at,
        files=tuple(source.name for source in sources),
        parameters=plant.frequencies,
        time_unit="year",
        warnings=tuple(warnings),
    )
    trees = EventTrees(initiators=tuple(plant.initiators), trees=plant.trees, per="year")
    events = list(plant.events.values())
    return assemble_tree(common, events, plant.logic.gates, event_trees=trees, roots_are_tops=False)


@dataclass
class _Plant:
    initiators: list[Initiator] = field(default_factory=list)
    trees: dict[str, EventTree] = field(default_factory=dict)
    events: dict[str, Event] = field(default_factory=dict)
    """With the value of the first file that uses each."""
    frequencies: dict[str, Formula] = field(default_factory=dict)
    skipped: dict[str, None] = field(default_factory=dict)
    _values: dict[str, float] = field(default_factory=dict)
    logic: Logic = field(default_factory=Logic)

    def add(self, source: Source) -> None:
        file, stem, document = Place(source, "the file"), source.path.stem, parse(source)
        if stem in self.trees:
            cause = f"this file and {self.trees[stem].at.file} have the same name"
            raise InputError(cause, source.at, "Rename one: results tell files apart by name.")
        header = file.record(document, "header")
        records = _by_id(file, document, "eventlist", "id", "event")
        self._note_skipped(document, header, records)
        systems, used = self._systems(file, document, _names(file, records))
        settings = [self._value(name, records[n], _event(file, n)) for n, name in used.items()]

        place = file.inside("the header's event tree", "eventtree")
        about = file.inside("the header", "header").record(header, "eventtree")
        if (start := place.whole(about, "initevent")) not in records:
            raise place.error(f"has the initiating event {start}, which is not in 'eventlist'")
        frequency = self._frequency(records[start], _event(file, start))
        name, changes = place.text(about, "name"), tuple(filter(None, settings))
        self.initiators.append(Initiator(name, stem, frequency, source.at, changes, file=stem))
        self.trees[stem] = _event_tree(file, document, systems, start)

    def _systems(
        self, file: Place, document: Record, events: dict[int, str]
    ) -> tuple[dict[int, tuple[str, str]], dict[int, str]]:
        """The name and the gate of each fault tree, and the events that they use."""
        titles = _by_id(file, document, "sysgatelist", "id", "fault tree", required=False)
        listed = file.inside("a fault tree", "faulttreelist")
        systems: dict[int, tuple[str, str]] = {}
        used: dict[int, str] = {}
        taken: set[str] = set()
        for tree in file.records(document, "faulttreelist", required=False):
            number = listed.whole(listed.record(tree, "ftheader"), "ftid")
            place = listed.inside(f"the fault tree {number}", "ftid", number)
            if number in systems:
                raise place.error("is defined twice")
            title = place.text(titles[number], "name") if number in titles else f"FT{number}"
            taken.add(title := fresh(title, taken))
            gate, its_events = self.logic.tree(title, tree, events, place)
            systems[number] = title, gate
            used |= its_events
        return systems, used

    def _value(self, name: str, record: Record, place: Place) -> SetEvent | None:
        name, value = self.logic.events[name], place.number(record, "value", most=1)
        if name in self.events and self._values[name] == value:
            return None
        formula = Formula(Number(exact_decimal(value)), place.source.at)
        if name in self.events:
            return SetEvent(name, formula, instead_of=self.events[name].value)
        self.events[name] = Event(name, Law.PROBABILITY, formula, formula.at)
        self._values[name] = value
        return None

    def _frequency(self, record: Record, place: Place) -> Formula:
        """A parameter with the initiating event's name, so that `--set` can change it."""
        name, value = (
            place.text(record, "name"),
            Number(exact_decimal(place.number(record, "value"))),
        )
        others = {n for n, known in self.frequencies.items() if known.expression != value}
        name = fresh(name, {TIME, *others})
        self.frequencies.setdefault(name, Formula(value, place.source.at))
        return Formula(Name(name), place.source.at)

    def _note_skipped(self, document: Record, header: Record, events: dict[int, Record]) -> None:
        if any(str(event.get("processf") or "").strip() for event in events.values()):
            self.skipped["process flags (a success is the true complement)"] = None
        if "truncparam" in header:
            self.skipped["truncation limits (nothing is cut off)"] = None
        self.skipped |= dict.fromkeys(repr(key[:60]) for key in document if key not in _PARTS)


def _event(file: Place, number: int) -> Place:
    return Place(file.source, f"the event {number}", (("eventlist", None), ("id", number)))


def _names(file: Place, records: dict[int, Record]) -> dict[int, str]:
    """An event is known across files by its name."""
    numbers: dict[str, int] = {}
    for number, record in records.items():
        name = _event(file, number).text(record, "name")
        numbers[fresh(name, numbers) if name in numbers else name] = number
    return {number: name for name, number in numbers.items()}


def _by_id(
    file: Place, document: Record, part: str, key: str, what: str, required: bool = True
) -> dict[int, Record]:
    place, found = file.inside(f"an entry of {part!r}", part), {}
    for record in file.records(document, part, required):
        number = place.whole(record, key)
        if number in found:
            raise place.inside(f"the {what} {number}", key, number).error("is defined twice")
        found[number] = record
    return found


def _event_tree(
    file: Place, document: Record, systems: dict[int, tuple[str, str]], start: int
) -> EventTree:
    at, paths, sequences = file.source.at, [], {}
    columns: dict[str, str | None] = {}
    for number, record in _by_id(file, document, "sequencelist", "seqid", "sequence").items():
        place = file.inside(f"the sequence {number}", "seqid", number)
        if "initid" in record and place.whole(record, "initid") != start:
            raise place.error(
                f"starts from the event {record['initid']}, but its tree from {start}"
            )
        words, steps = place.wholes(record, "logiclist", required=True), []
        if "numlogic" in record and place.whole(record, "numlogic") != len(words):
            raise place.error(f"has {len(words)} words, but its 'numlogic' is {record['numlogic']}")
        for word in words:
            succeeds, rest = divmod(word % 2**32, _SUCCEEDS)
            if rest - _IS_TREE not in systems or not -_SUCCEEDS <= word < 2**32:
                raise place.error(f"has the word {word}, which names no tree of 'faulttreelist'")
            title, gate = systems[rest - _IS_TREE]
            steps.append((title, gate, not succeeds, at))
            columns[title] = None
        paths.append(event_tree.listed(steps, End(str(number), at)))
        sequences[str(number)] = event_tree.Sequence(str(number), at, end_state=END_STATE)
    if not paths:
        raise file.inside("the file", "sequencelist").error("lists no sequence")
    return EventTree(file.source.path.stem, at, columns, sequences, Branch((), paths))
