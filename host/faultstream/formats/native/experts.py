"""Experts: their words, their weights and their opinions."""

import re
import unicodedata
from collections.abc import Container
from dataclasses import dataclass, field
from fractions import Fraction

from faultstream.core.errors import InputError, suggestion
from faultstream.formats.literals import quoted
from faultstream.formats.native.document import Node
from faultstream.formats.native.quantities import Scope, fuzzy_number, number
from faultstream.formats.native.table import read_opinions
from faultstream.model.uncertain import Conversion, FuzzyNumber, Opinions

_TENTHS = {
    "very low": (0, 0, 1),
    "low": (0, 1, 3),
    "reasonably low": (1, 3, 5),
    "moderate": (3, 5, 7),
    "reasonably high": (5, 7, 9),
    "high": (7, 9, 10),
    "very high": (9, 10, 10),
}
_DEFAULT_SCALE = {
    word: FuzzyNumber((Fraction(a, 10), Fraction(m, 10), Fraction(m, 10), Fraction(b, 10)))
    for word, (a, m, b) in _TENTHS.items()
}
_WEIGHT_TOLERANCE = 1e-9
_KEYS = ("weights", "scale", "file", "aggregation", "relaxation", "conversion")


@dataclass
class Panel:
    scale: dict[str, FuzzyNumber]
    weights: list[Fraction] | None = None
    """If none are given, the first event's opinions set the number of equal ones."""
    table: dict[str, Node] = field(default_factory=dict)
    """Each event of the table, as it would be written under `events`."""
    relaxation: Fraction | None = None
    """None unless opinions are aggregated by similarity."""
    conversion: Conversion = "none"

    @classmethod
    def read(cls, node: Node, events: Container[str], scope: Scope) -> "Panel":
        fields = node.fields("'experts'", _KEYS)
        panel = cls(_scale(fields["scale"]) if "scale" in fields else _DEFAULT_SCALE)
        if "weights" in fields:
            panel.weights = _weights(fields["weights"])
        panel.relaxation = _relaxation(fields)
        if _chooses(fields, "conversion", "none", "onisawa"):
            panel.conversion = "onisawa"
        if file := fields.get("file"):
            panel.table = read_opinions(file, events, panel.knows, scope)
        return panel

    def knows(self, word: str) -> bool:
        return _word(word) in self.scale

    def weigh(self, node: Node, event: str) -> Opinions:
        items = node.items(f"'opinions' of {event!r}")
        opinions = [self._opinion(item, event) for item in items]
        if not opinions:
            raise InputError(f"{event!r} has no opinions", node.at, "Give one for each expert.")
        self.weights = self.weights or [Fraction(1, len(opinions))] * len(opinions)
        if len(opinions) != len(self.weights):
            raise InputError(
                f"the number of opinions on {event!r} is {len(opinions)}, but the number of "
                f"experts is {len(self.weights)}",
                node.at,
                "Give one opinion for each expert.",
            )
        return Opinions.weigh(
            opinions,
            self.weights,
            node.at,
            words=[_word(item.value) if isinstance(item.value, str) else None for item in items],
            relaxation=self.relaxation,
            conversion=self.conversion,
        )

    def _opinion(self, node: Node, event: str) -> FuzzyNumber:
        what = f"an opinion on {event!r}"
        if isinstance(node.value, dict):
            return _chance(node, what)
        word = _word(node.text(what))
        if word in self.scale:
            return self.scale[word]
        raise InputError(
            f"{quoted(node.text(what))}, {what}, is not a word of the scale",
            node.at,
            suggestion(word, self.scale) or f"The words are: {', '.join(self.scale)}.",
        )


def _chooses(fields: dict[str, Node], key: str, default: str, other: str) -> bool:
    """Whether the key asks for the other method."""
    choice = fields[key].text(repr(key)).lower() if key in fields else default
    if choice not in (default, other):
        cause = f"{key!r} is {quoted(choice)}, but must be {default} or {other}"
        raise InputError(cause, fields[key].at, suggestion(choice, (default, other)))
    return choice == other


def _relaxation(fields: dict[str, Node]) -> Fraction | None:
    by_similarity = _chooses(fields, "aggregation", "mean", "similarity")
    if "relaxation" not in fields:
        return Fraction(1, 2) if by_similarity else None
    node = fields["relaxation"]
    if not by_similarity:
        cause = "'relaxation' has no effect on a plain mean of the opinions"
        raise InputError(cause, node.at, "Add `aggregation: similarity`, or remove it.")
    relaxation = number(node, "'relaxation'")
    if not 0 <= relaxation <= 1:
        raise InputError(f"'relaxation' is {float(relaxation):g}, but must be in [0, 1]", node.at)
    return relaxation


def _word(text: str) -> str:
    """`Very-Low` and `very  low` are one word, but `A-` is not `A`."""
    return re.sub(
        r"\s+|(?<=\w)[-_](?=\w)", " ", unicodedata.normalize("NFKC", text).strip().casefold()
    )


def _chance(node: Node, what: str) -> FuzzyNumber:
    if isinstance(node.value, list):
        shapes = {2: "interval", 3: "triangular", 4: "trapezoidal"}
        node = Node({shapes.get(len(node.value), "triangular"): node}, node.at)
    if isinstance(node.value, dict):
        fuzzy = fuzzy_number(node, what)
    else:
        value = number(node, what)
        fuzzy = FuzzyNumber((value, value, value, value), at=node.at)
    if fuzzy.corners[0] < 0 or fuzzy.corners[3] > 1:
        raise InputError(f"{what} is a probability, so it must lie in [0, 1]", node.at)
    return fuzzy


def _scale(node: Node) -> dict[str, FuzzyNumber]:
    scale = {}
    for word, meaning in node.entries("the scale").items():
        if _word(word) in scale:
            raise InputError(f"the word {word!r} is repeated", meaning.at, "Remove one of the two.")
        scale[_word(word)] = _chance(meaning, f"the word {word!r}")
    if not scale:
        raise InputError("the scale has no words", node.at, "Remove it to use the default.")
    return scale


def _weights(node: Node) -> list[Fraction]:
    weights = [number(item, "a weight") for item in node.items("'weights'")]
    for weight in weights:
        if not 0 <= weight <= 1:
            raise InputError(
                f"a weight is {float(weight):g}, but weights are in [0, 1] and sum to 1", node.at
            )
    total = sum(weights, Fraction())
    if abs(total - 1) > _WEIGHT_TOLERANCE:
        raise InputError(
            f"the weights sum to {float(total):.10g}, but must sum to 1",
            node.at,
            "Correct them. A weight may be a fraction, such as 1/3.",
        )
    return [weight / total for weight in weights]
