"""The Galileo format of dynamic fault trees, with Storm's spelling."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from faultstream.core.errors import InputError, Location, suggestion
from faultstream.formats import limits
from faultstream.formats.dialects import dormancy_warnings, life, without_constraints
from faultstream.formats.literals import parse_number, quoted
from faultstream.formats.source import Source
from faultstream.model.assemble import assemble_tree
from faultstream.model.base import Model
from faultstream.model.expression import Formula, Number
from faultstream.model.mistakes import Mistakes
from faultstream.model.tree import Event, FaultTree, Gate, Kind, Law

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
_REPAIR_UNIT = re.compile(r"ru(_\w+)?|rbox")
_LAWS = {
    ("prob",): Law.PROBABILITY,
    ("lambda",): Law.EXPONENTIAL,
    ("lambda", "phases"): Law.ERLANG,
    ("rate", "shape"): Law.WEIBULL,
    ("mean", "stddev"): Law.LOGNORMAL,
}
_ATTRIBUTES = (*dict.fromkeys(key for keys in _LAWS for key in keys), "dorm", "repair")
_NEUTRAL = {
    "repl": (1, "replication"),
    "cov": (1, "coverage"),
    "res": (0, "restoration"),
    "interval": (0, "inspection"),
}
"""Attributes that are read only with the value that changes nothing."""


class _Token(NamedTuple):
    text: str
    is_quoted: bool
    at: Location

    @property
    def keyword(self) -> str:
        return "" if self.is_quoted else self.text.lower()


def read_galileo(source: Source) -> FaultTree:
    reader, mistakes = _Reader([*source.warnings]), Mistakes()
    for statement in list(_statements(source)):
        try:
            reader.add(statement)
        except InputError as error:
            reader.stand_in(statement[0])
            mistakes.add(error)
    if reader.top is None:
        mistakes.raise_any()
        at = Location(source.name, 1)
        raise InputError("the file has no toplevel", at, 'Name the top event: toplevel "NAME";')
    gates = without_constraints(reader.gates, reader.top[0], reader.warnings)
    reader.warnings += dormancy_warnings(reader.events, gates, reader.spare_words)
    common = Model(
        name=source.path.stem, at=source.at, files=(source.name,), warnings=tuple(reader.warnings)
    )
    return assemble_tree(common, reader.events, gates, reader.top, mistakes=mistakes)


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

    def stand_in(self, name: _Token) -> None:
        """For what a faulty statement defines, so that its users are not blamed too."""
        if name.keyword not in ("toplevel", "param"):
            self.events.append(Event.without_numbers(name.text, name.at))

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
        if kind is Kind.SPARE:
            self.spare_words[name.text] = word.keyword
        return Gate(name.text, kind, tuple(c.text for c in children), name.at, k, probability)

    def _event(self, name: _Token, given: dict[str, Formula]) -> Event:
        what = f"the event {name.text!r}"
        for key, formula in given.items():
            if key in _NEUTRAL and formula.value({}) != _NEUTRAL[key][0]:
                neutral, feature = _NEUTRAL[key]
                raise InputError(
                    f"{what} has the attribute {key!r}, but {feature} is not implemented",
                    formula.at,
                    f"Only {key}={neutral} is read. Write that if the model is right without it.",
                )
            if key not in _ATTRIBUTES and key not in _NEUTRAL:
                remedy = suggestion(key, _ATTRIBUTES) or f"Use {', '.join(_ATTRIBUTES)}."
                raise InputError(f"{what} has the unknown attribute {quoted(key)}", name.at, remedy)
        keys = tuple(sorted(given.keys() - {"dorm", "repair", *_NEUTRAL}))
        if keys not in _LAWS:
            raise InputError(
                f"{what} does not have exactly one distribution",
                name.at,
                "Give lambda=, prob=, lambda= with phases=, shape= with rate=, "
                "or mean= with stddev=.",
            )
        numbers, dormancy, repair = [given[k] for k in keys], given.get("dorm"), given.get("repair")
        return life(name.text, _LAWS[keys], numbers, dormancy, repair, name.at, self.warnings)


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
    if _REPAIR_UNIT.fullmatch(word.keyword):
        raise InputError(
            f"shared repair crews ({quoted(word.text)}) are not implemented",
            word.at,
            "Each event with repair= has a crew of its own. Remove the unit if that is right.",
        )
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
