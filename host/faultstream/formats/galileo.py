"""The Galileo format of dynamic fault trees, with Storm's spelling."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from faultstream.errors import InputError, Location, located, suggestion
from faultstream.formats import limits
from faultstream.formats.literals import parse_number, quoted
from faultstream.formats.source import Source
from faultstream.model.assemble import assemble_tree
from faultstream.model.base import Model
from faultstream.model.expression import Formula, Number
from faultstream.model.tree import CONSTRAINTS, Event, FaultTree, Gate, Kind, Law

_TOKEN = re.compile(
    r"""(?P<comment>//.*|/\*(?s:.*?)\*/)
    | "(?P<name>[^"\n]*)" | [“„](?P<typeset>[^“”„"\n]*)[”“]
    | (?P<unclosed>/\*|["“”„])
    | (?P<word>;|=|(?:[^\s;="“”„/<]++|<=?|/(?![/*]))++)""",
    re.X,
)
_KINDS = {
    **{kind.value: kind for kind in (Kind.AND, Kind.OR, Kind.FDEP, Kind.SEQ, Kind.MUTEX)},
    **dict.fromkeys(("pand", "pand-incl", "pand<="), Kind.PAND),
    **dict.fromkeys(("por", "por-incl", "por<="), Kind.POR),
    **dict.fromkeys(("wsp", "csp", "hsp", "spare"), Kind.SPARE),
}
_VOTE = re.compile(r"vot([0-9]{1,9})|([0-9]{1,9})of([0-9]{1,9})")
_IMPLIED_DORMANCY = {"csp": 0, "hsp": 1}
_LAWS = {
    ("prob",): Law.PROBABILITY,
    ("lambda",): Law.EXPONENTIAL,
    ("rate", "shape"): Law.WEIBULL,
}
_ATTRIBUTES = ("lambda", "prob", "dorm", "rate", "shape", "repl")
_NOT_IMPLEMENTED = {
    "repair": "repair",
    "cov": "coverage",
    "res": "restoration",
    "interval": "inspection",
    "phases": "the Erlang distribution",
    "mean": "the log-normal distribution",
    "stddev": "the log-normal distribution",
}


class _Token(NamedTuple):
    text: str
    is_quoted: bool
    at: Location

    @property
    def keyword(self) -> str:
        return "" if self.is_quoted else self.text.lower()


def read_galileo(source: Source) -> FaultTree:
    reader = _Reader([*source.warnings])
    for statement in _statements(source):
        reader.add(statement)
    if reader.top is None:
        at = Location(source.name, 1)
        raise InputError("the file has no toplevel", at, 'Name the top event: toplevel "NAME";')
    reader.compare_dormancies()
    common = Model(
        name=source.path.stem, at=source.at, files=(source.name,), warnings=tuple(reader.warnings)
    )
    return assemble_tree(common, reader.events, _without_constraints(reader.gates), reader.top)


def _statements(source: Source) -> Iterator[list[_Token]]:
    limits.check_nodes(len(source.text.split(maxsplit=limits.NODES)), "words", source.at)
    statement: list[_Token] = []
    at, line, position = Location(source.name, 1), 1, 0
    for count, match in enumerate(_TOKEN.finditer(source.text), 1):
        line += source.text.count("\n", position, match.start())
        position, kind = match.start(), match.lastgroup or ""
        if line != at.line:
            at = Location(source.name, line)
        limits.check_nodes(count, "words", at)
        if kind == "unclosed":
            what = "comment" if match[0] == "/*" else "quotation mark"
            raise InputError(f"a {what} opens here and is not closed", at, "Close it.")
        if match[0] == ";" and statement:
            yield statement
            statement = []
        elif match[0] != ";" and kind != "comment":
            if not match[kind].strip():
                raise InputError("a name is empty", at)
            statement.append(_Token(match[kind].strip(), kind != "word", at))
    if statement:
        raise InputError(
            "the last statement has no semicolon",
            statement[-1].at,
            "Add one, and check that the file is complete.",
        )


@dataclass
class _Reader:
    warnings: list[str]
    top: tuple[str, Location] | None = None
    events: list[Event] = field(default_factory=list)
    gates: list[Gate] = field(default_factory=list)
    spare_words: dict[str, str] = field(default_factory=dict)

    def add(self, statement: list[_Token]) -> None:
        first, *rest = statement
        if first.keyword == "param":
            raise InputError("'param' is not implemented", first.at, "Write the number in place.")
        if not rest:
            raise InputError(f"nothing follows {quoted(first.text)}", first.at, "Define it.")
        if first.keyword == "toplevel":
            if self.top or len(rest) > 1:
                raise InputError(
                    "there must be one toplevel, with one name",
                    first.at,
                    "Remove the others, or add the missing semicolon.",
                )
            self.top = rest[0].text, first.at
        elif rest[0].keyword != "pdep" and [token.keyword for token in rest[1:2]] == ["="]:
            self.events.append(self._event(first, _attributes(rest)))
        else:
            self.gates.append(self._gate(first, rest))

    def _gate(self, name: _Token, tokens: list[_Token]) -> Gate:
        (word, *children), k, probability = tokens, 0, None
        if word.keyword == "pdep":
            kind, probability = Kind.PDEP, _attributes(tokens[:3])["pdep"]
            children = tokens[3:]
        elif vote := _VOTE.fullmatch(word.keyword):
            kind, k = Kind.ATLEAST, int(vote[1] or vote[2])
        else:
            kind = _kind(word)
        for child in children:
            if child.keyword == "=" or (
                child.keyword in _KINDS and child.at != name.at and children[0].is_quoted
            ):
                raise InputError(
                    f"the gate {name.text!r} runs into the next statement",
                    name.at,
                    "End it with a semicolon.",
                )
        if not children:
            raise InputError(f"the gate {name.text!r} has no inputs", name.at, "List them.")
        if kind is Kind.ATLEAST and vote and vote[3] and int(vote[3]) != len(children):
            raise InputError(
                f"the gate {name.text!r} is {word.text}, but has {len(children)} inputs", name.at
            )
        if word.keyword in _IMPLIED_DORMANCY:
            self.spare_words[name.text] = word.keyword
        return Gate(name.text, kind, tuple(c.text for c in children), name.at, k, probability)

    def _event(self, name: _Token, given: dict[str, Formula]) -> Event:
        what = f"the event {name.text!r}"
        for key, formula in given.items():
            if key in _NOT_IMPLEMENTED or (key == "repl" and formula.value({}) != 1):
                raise InputError(
                    f"{what} has the attribute {key!r}, but "
                    f"{_NOT_IMPLEMENTED.get(key, 'replication')} is not implemented",
                    formula.at,
                    "Remove it only if the model is right without it.",
                )
            if key not in _ATTRIBUTES:
                remedy = suggestion(key, _ATTRIBUTES) or f"Use {', '.join(_ATTRIBUTES)}."
                raise InputError(f"{what} has the unknown attribute {quoted(key)}", name.at, remedy)
        keys = tuple(sorted(given.keys() - {"dorm", "repl"}))
        if keys not in _LAWS:
            raise InputError(
                f"{what} does not have exactly one distribution",
                name.at,
                "Give lambda=, or prob=, or shape= with rate=.",
            )
        if _LAWS[keys] is Law.WEIBULL:
            warning = f"as in Storm, the rate of {name.text!r} is its Weibull scale, a time"
            self.warnings.append(located(warning, name.at))
        value = given[keys[0]]
        return Event(name.text, _LAWS[keys], value, name.at, given.get("shape"), given.get("dorm"))

    def compare_dormancies(self) -> None:
        """Only an event's own dormancy counts, which the words csp and hsp may contradict."""
        events = {event.name: event for event in self.events}
        for gate in self.gates:
            word = self.spare_words.get(gate.name)
            for spare in (events[name] for name in gate.inputs[1:] if word and name in events):
                dormancy = spare.dormancy.value({}) if spare.dormancy else 1
                if (
                    word
                    and dormancy != _IMPLIED_DORMANCY[word]
                    and spare.law is not Law.PROBABILITY
                ):
                    warning = (
                        f"{gate.name!r} is a {word}, but its spare {spare.name!r} has dormancy "
                        f"{float(dormancy):g}, and that is what counts"
                    )
                    self.warnings.append(located(warning, gate.at))


def _kind(word: _Token) -> Kind:
    if word.keyword in _KINDS:
        return _KINDS[word.keyword]
    if re.fullmatch(r"(pand|por)(-excl(usive)?|<)", word.keyword):
        raise InputError(
            f"the exclusive gate {word.text!r} is not implemented",
            word.at,
            "pand and por are inclusive: failures at the same instant count as in order.",
        )
    if "insp" in word.keyword:
        raise InputError(f"inspections ({quoted(word.text)}) are not implemented", word.at)
    raise InputError(
        f"{quoted(word.text)} is not a kind of gate",
        word.at,
        suggestion(word.text.lower(), _KINDS)
        or "Use and, or, KofN, votK, pand, por, wsp, csp, hsp, fdep, pdep=P, seq or mutex.",
    )


def _attributes(tokens: list[_Token]) -> dict[str, Formula]:
    given: dict[str, Formula] = {}
    for start in range(0, len(tokens), 3):
        key, *rest = tokens[start : start + 3]
        if len(rest) != 2 or rest[0].keyword != "=" or key.is_quoted:
            raise InputError(
                f"{quoted(key.text)} is not of the form attribute=value",
                key.at,
                "Check it, and the semicolon before it.",
            )
        if key.keyword in given:
            raise InputError(f"the attribute {quoted(key.text)} is repeated", key.at, "Keep one.")
        given[key.keyword] = Formula(Number(parse_number(rest[1].text, key.at)), key.at)
    return given


def _without_constraints(gates: list[Gate]) -> list[Gate]:
    """Files hang a dependency under a gate just to connect it. It is not an input."""
    constraints = {gate.name for gate in gates if gate.kind in CONSTRAINTS}
    kept = []
    for gate in gates:
        inputs = tuple(name for name in gate.inputs if name not in constraints)
        if not inputs:
            raise InputError(
                f"the gate {gate.name!r} has no input but dependencies and restrictions", gate.at
            )
        kept.append(gate if gate.kind in CONSTRAINTS else replace(gate, inputs=inputs))
    return kept
