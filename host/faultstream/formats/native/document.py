"""A YAML or JSON document whose values know their lines.

Scalars stay text until a reader asks for a number or a name. So `1e-4` is a number and `on` is a
name, as in YAML 1.2, decimals stay exact, and no tag builds an object.
"""

import json
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

import yaml

from faultstream.core.errors import InputError, Location, suggestion
from faultstream.formats import limits
from faultstream.formats.literals import number_remedy, quoted
from faultstream.formats.source import Source
from faultstream.model.mistakes import Mistakes

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
_TAGS = {None, "!", *(f"tag:yaml.org,2002:{tag}" for tag in ("str", "int", "float", "seq", "map"))}
_ESCAPES = re.compile(r"\\\\|(\\u[dD][89abAB][0-9a-fA-F]{2}\\u[dD][c-fC-F][0-9a-fA-F]{2})")


@dataclass(slots=True)
class Node:
    """In the methods, `what` names the node in a message."""

    value: "str | list[Node] | dict[str, Node] | None"
    at: Location

    def text(self, what: str) -> str:
        if not isinstance(self.value, str) or not self.value.strip():
            self.refuse(what, "a single value")
        return self.value.strip()

    def items(self, what: str, count: int | None = None) -> list["Node"]:
        if not isinstance(self.value, list):
            self.refuse(what, "a list, as in [a, b]")
        if count is not None and len(self.value) != count:
            raise InputError(f"{what} takes {count} values, not {len(self.value)}", self.at)
        return self.value

    def entries(self, what: str) -> dict[str, "Node"]:
        """A mapping whose keys are the user's names. It may be left empty."""
        if self.value is None:
            return {}
        if not isinstance(self.value, dict):
            self.refuse(what, "a mapping, as in {key: value}")
        return self.value

    def fields(
        self, what: str, allowed: Collection[str], required: Collection[str] = ()
    ) -> dict[str, "Node"]:
        """A mapping whose keys are keywords, in any case."""
        fields: dict[str, Node] = {}
        for key, node in self.entries(what).items():
            if key.lower() not in allowed:
                raise _unknown_key(key, node, what, allowed)
            if fields.setdefault(key.lower(), node) is not node:
                raise InputError(f"the key {key!r} is repeated", node.at, "Remove one of the two.")
        for key in required:
            if key not in fields:
                raise InputError(f"{what} has no {key!r}", self.at, f"Add the key {key!r}.")
        return fields

    def without_unknown(self, what: str, allowed: Collection[str], mistakes: Mistakes) -> "Node":
        """The mapping's other keys are noted as mistakes, so that the rest can be checked."""
        known = {}
        for key, node in self.entries(what).items():
            if key.lower() in allowed:
                known[key] = node
            else:
                mistakes.add(_unknown_key(key, node, what, allowed))
        return Node(known, self.at)

    def keywords(self) -> set[str]:
        return {key.lower() for key in self.value} if isinstance(self.value, dict) else set()

    def written(self) -> str:
        """On one line, for a reader of the report."""
        if isinstance(self.value, list):
            return f"[{', '.join(item.written() for item in self.value)}]"
        if isinstance(self.value, dict):
            return f"{{{', '.join(f'{k}: {node.written()}' for k, node in self.value.items())}}}"
        return (self.value or "").strip()

    def refuse(self, what: str, wanted: str) -> NoReturn:
        found = "a list" if isinstance(self.value, list) else "a mapping"
        if not isinstance(self.value, list | dict):
            found = quoted(self.value) if self.value else "empty"
        raise InputError(f"{what} is {found}, but must be {wanted}", self.at)


ABSENT = Node(None, Location(""))


def optional_text(fields: dict[str, Node], key: str) -> str | None:
    node = fields.get(key)
    return node.text(f"the {key}") if node and node.value not in (None, "") else None


def one_of(fields: dict[str, Node], keys: Collection[str], what: str, at: Location) -> str:
    """The only one of `keys` that is there."""
    given = [key for key in fields if key in keys]
    if len(given) != 1:
        cause = f"has both {given[0]!r} and {given[1]!r}" if given else "is incomplete"
        raise InputError(f"{what} {cause}", at, f"Give exactly one of: {', '.join(keys)}.")
    return given[0]


def _unknown_key(key: str, node: Node, what: str, allowed: Collection[str]) -> InputError:
    cause = f"unknown key {quoted(key)} in {what}"
    return InputError(cause, node.at, _key_remedy(key, node, allowed))


def _key_remedy(key: str, node: Node, allowed: Collection[str]) -> str:
    if node.value is None and key[0].isdigit():
        return number_remedy("0,0")
    if node.value is None and ":" in key:
        return "Put a space after the colon."
    if node.value is None and ")" in key:
        return "Inside [ ] or { }, put an expression with commas in quotes."
    return suggestion(key.lower(), allowed) or f"The keys are: {', '.join(allowed)}."


def parse_inline(text: str, at: Location) -> Node:
    """A value in a cell or on the command line. Only a list or a mapping is YAML."""
    if not text.startswith(("{", "[")):
        return Node(text, at)
    try:
        mistakes = Mistakes()
        open_ = [node := parse_document(Source(Path(at.file), text), mistakes)]
        mistakes.raise_any()
    except InputError as error:
        raise InputError(error.cause, at, error.remedy) from None
    while open_:
        part = open_.pop()
        part.at = at
        if isinstance(part.value, list | dict):
            open_ += part.value.values() if isinstance(part.value, dict) else part.value
    return node


def parse_document(source: Source, mistakes: Mistakes) -> Node:
    text = source.text
    limits.within(len(text), limits.YAML_BYTES, "bytes in the file", source.at, "Split the model.")
    # Each of these marks stands for a value, and a key with its value is two. So most files past
    # the limit are refused before they are parsed.
    marks = sum(map(text.count, (",", ": ", "- ", "[", "{")))
    limits.check_nodes(max(marks, 2 * text.count(": ")), "values", source.at)
    if text.lstrip().startswith("{"):
        # JSON spells a rare character as two escapes, which the YAML parser refuses.
        text = _ESCAPES.sub(lambda m: json.loads(f'"{m[1]}"') if m[1] else m[0], text.rstrip())
    try:
        return _Composer(source.name, mistakes).compose(yaml.parse(text, _LOADER))
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, source) from None
    except yaml.YAMLError:
        stray = re.search("[\x0b\x0c\x7f-\x84\x86-\x9f\ufffe\uffff]", text)
        at = Location(source.name, text.count("\n", 0, stray.start()) + 1 if stray else None)
        raise InputError("the file holds a control character", at, "Remove it.") from None


def _syntax_error(error: yaml.MarkedYAMLError, source: Source) -> InputError:
    lines = source.text.rstrip().split("\n")
    line = min(error.problem_mark.line + 1 if error.problem_mark else 1, len(lines))
    cause = f"not valid YAML or JSON: {error.problem}"
    if error.context and error.context_mark:
        cause += f", {error.context} from line {min(error.context_mark.line + 1, len(lines))}"
    remedy = "Check the indentation, brackets and quotes here, and that the file is complete."
    if re.match(r" *\t", lines[line - 1]) and "token" in cause:
        remedy = "Indent with spaces: YAML does not allow tabs there."
    elif stray := re.search(r"(?m)^[ \t]*(//|/\*|```)", source.text):
        line = source.text.count("\n", 0, stray.start()) + 1
        cause = f"not valid YAML or JSON: a line begins with {stray[1]}"
        remedy = "Remove it. A comment begins with #."
    elif source.warnings:
        remedy += " It is not UTF-8, which can cause this too: save it as UTF-8."
    return InputError(cause, Location(source.name, line), remedy)


class _Open:
    """A list or mapping that is being filled."""

    __slots__ = ("anchor", "height", "key", "node", "nodes_before")

    def __init__(self, node: Node, anchor: str | None, nodes_before: int) -> None:
        self.node, self.anchor, self.nodes_before, self.height = node, anchor, nodes_before, 0
        self.key: Node | None = None


class _Composer:
    """Builds nodes without recursion, and counts an alias as all that it stands for."""

    def __init__(self, file: str, mistakes: Mistakes) -> None:
        self.file, self.mistakes, self.nodes = file, mistakes, 0
        self.anchors: dict[str, tuple[Node, int, int]] = {}
        """With the size and height of each."""

    def compose(self, events: Iterator[Any]) -> Node:
        documents: list[Node] = []
        stack = [_Open(Node(documents, Location(self.file)), None, 0)]
        at, previous = Location(self.file, 1), None
        for event in events:
            if event.start_mark.line + 1 != at.line:
                at = Location(self.file, event.start_mark.line + 1)
            if isinstance(event, yaml.ScalarEvent):
                self._admit(event, at)
                if event.value[:1] == "0":
                    _refuse_comma_in_number(previous, event, at)
                is_null = event.value in _NULLS and not event.style
                # A long scalar weighs more, or aliases could repeat a huge expression.
                size = 1 + len(event.value) // 8
                node = Node(None if is_null else event.value, at)
                self.nodes += size - 1
                self._close(node, event.anchor, size, 0, stack)
            elif isinstance(event, yaml.CollectionStartEvent):
                self._admit(event, at)
                limits.check_nesting(len(stack), at)
                node = Node([] if isinstance(event, yaml.SequenceStartEvent) else {}, at)
                stack.append(_Open(node, event.anchor, self.nodes - 1))
            elif isinstance(event, yaml.CollectionEndEvent):
                done = stack.pop()
                size = self.nodes - done.nodes_before
                self._close(done.node, done.anchor, size, done.height + 1, stack)
            elif isinstance(event, yaml.AliasEvent):
                self._alias(str(event.anchor), at, stack)
            previous = event
        documents = [document for document in documents if document.value is not None]
        if not documents:
            raise InputError("the file is empty", Location(self.file, 1), "Write a model in it.")
        if len(documents) > 1:
            raise InputError("a second document starts here", documents[1].at, "Keep only one.")
        return documents[0]

    def _admit(self, event: Any, at: Location) -> None:
        self.nodes += 1
        if self.nodes > limits.NODES:
            limits.check_nodes(self.nodes, "values", at)
        if event.tag not in _TAGS:
            raise InputError(f"the tag {quoted(event.tag)} is not supported", at, "Remove it.")

    def _alias(self, anchor: str, at: Location, stack: list[_Open]) -> None:
        if anchor not in self.anchors:
            raise InputError(f"the alias *{anchor} refers to nothing that is complete above it", at)
        node, size, height = self.anchors[anchor]
        self.nodes += size
        limits.check_nodes(self.nodes, "values once the aliases are expanded", at)
        limits.check_nesting(len(stack) - 1 + height, at)
        self._close(Node(node.value, at), None, size, height, stack)

    def _close(
        self, node: Node, anchor: str | None, size: int, height: int, stack: list[_Open]
    ) -> None:
        if anchor:
            self.anchors[anchor] = node, size, height
        parent = stack[-1]
        parent.height = max(parent.height, height)
        siblings = parent.node.value
        if isinstance(siblings, list):
            siblings.append(node)
        elif parent.key is None:
            parent.key = node
        elif isinstance(siblings, dict):
            key, node.at, parent.key = parent.key.text("a key"), parent.key.at, None
            if key == "<<":
                raise InputError("YAML 1.2 has no merge key <<", node.at, "Write the keys out.")
            if siblings.setdefault(key, node) is not node:
                cause = f"{quoted(key)} is repeated: it is also on line {siblings[key].at.line}"
                self.mistakes.add(InputError(cause, node.at, "Remove or rename one of the two."))


def _refuse_comma_in_number(previous: Any, event: Any, at: Location) -> None:
    """In a list, 1,000 and 0,05 would each pass for two numbers."""
    if (
        isinstance(previous, yaml.ScalarEvent)
        and event.value[1:2].isdigit()
        and re.fullmatch(r"-?[0-9]+", previous.value)
        and event.start_mark.index == previous.end_mark.index + 1  # type: ignore[union-attr]
    ):
        text = f"{previous.value},{event.value}"
        raise InputError(f"{quoted(text)} could be one number or two", at, number_remedy(text))
