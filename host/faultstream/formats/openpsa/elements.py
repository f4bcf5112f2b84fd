"""XML elements that know their lines, with local includes in place and no entity ever expanded."""

import os
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote
from xml.parsers import expat

from faultstream.core.errors import InputError, Location, suggestion
from faultstream.formats import limits
from faultstream.formats.literals import quoted
from faultstream.formats.source import Source

ROOT = "opsa-mef"
TRUTHS = ("constant", "bool", "true", "false")
_SPELLINGS = {"open-psa": ROOT}
"""XFTA's."""
_INCLUDES = ("include", "xi:include")
_XINCLUDE = "http://www.w3.org/2001/XInclude"
_POINTER = f"xpointer(/{ROOT}/*)"
_ENTITY = re.compile(r"&(?!(?:amp|lt|gt|quot|apos);)[A-Za-z_][\w.-]{0,100};")
_NO_ENTITIES = 'Write the text in place, and join files with <include file="…"/>.'


@dataclass(slots=True)
class Element:
    """The tag and the names of the attributes are in lower case."""

    tag: str
    attributes: dict[str, str]
    at: Location
    children: list["Element"] = field(default_factory=list)
    text: str = ""

    def get(self, name: str) -> str:
        if not (value := self.attributes.get(name)):
            raise InputError(f"<{self.tag}> has no {name}", self.at, f'Add {name}="…".')
        return value

    def choice(self, name: str, choices: Collection[str], default: str | None = None) -> str:
        if default is not None and name not in self.attributes:
            return default
        if (value := self.get(name).lower()) not in choices:
            cause = f"the {name} of <{self.tag}> is {quoted(self.get(name))}"
            raise InputError(cause, self.at, f"Choose one of: {', '.join(choices)}.")
        return value

    def truth(self) -> bool:
        if self.tag not in TRUTHS:
            raise self.unsupported("where true or false should be", TRUTHS)
        if self.tag in ("true", "false"):
            self.allow().expect(0)
            return self.tag == "true"
        self.allow("value").expect(0)
        return self.choice("value", ("true", "false", "1", "0")) in ("true", "1")

    def allow(self, *names: str) -> "Element":
        """Refuse any other attribute."""
        for name in self.attributes:
            if name not in names:
                raise InputError(
                    f"the attribute {quoted(name)} of <{self.tag}> is not supported",
                    self.at,
                    suggestion(name, names) or "Remove it only if the model is right without it.",
                )
        return self

    def expect(self, *counts: int) -> list["Element"]:
        """The children. Their number must be one of `counts` or, without any, above 0."""
        if len(self.children) in counts or (self.children and not counts):
            return self.children
        wanted = " or ".join(map(str, counts)) or "at least 1"
        raise InputError(
            f"<{self.tag}> holds {len(self.children)} elements, but takes {wanted}", self.at
        )

    def take_label(self) -> str | None:
        """Remove the children that only document this element, and return its label."""
        labels = [child.text for child in self.children if child.tag == "label"]
        self.children = [c for c in self.children if c.tag not in ("label", "attributes")]
        return " ".join(" ".join(labels).split()) or None

    def unsupported(self, where: str, known: Collection[str]) -> InputError:
        return InputError(
            f"the element <{self.tag[:60]}> is not supported {where}",
            self.at,
            suggestion(self.tag, known) or "Remove it only if the model is right without it.",
        )


@dataclass
class Loader:
    """Reads the files of one model, and holds them to the limits together."""

    files: dict[str, str] = field(default_factory=dict)
    """The name of each, by its real path."""
    warnings: list[str] = field(default_factory=list)
    _open: list[str] = field(default_factory=list)
    _reads: int = 0
    _characters: int = 0
    _elements: int = 0

    def has_read(self, path: Path) -> bool:
        return os.path.realpath(path) in self.files

    def load(self, source: Source, depth: int = 0) -> Element:
        self._reads += 1
        self._characters += len(source.text)
        self._elements += source.text.count("<") - source.text.count("</")
        limits.within(self._reads, limits.FILES, "files", source.at, "Merge some of them.")
        limits.within(
            self._characters,
            limits.MODEL_BYTES,
            "bytes in all files",
            source.at,
            "Split the model.",
        )
        limits.within(
            self._elements, limits.XML_ELEMENTS, "elements", source.at, "Split the model."
        )
        self._open.append(os.path.realpath(source.path))
        self.files[self._open[-1]] = source.name
        self.warnings += source.warnings
        root, includers = _parse(source, depth)
        for parent, level in includers:
            parent.children = [
                part
                for child in parent.children
                for part in (
                    self._include(child, parent, source, level)
                    if child.tag in _INCLUDES
                    else [child]
                )
            ]
        self._open.pop()
        return root

    def _include(self, link: Element, parent: Element, source: Source, depth: int) -> list[Element]:
        plain = link.tag == "include"
        link.allow(*["file"] if plain else ["href", "xpointer", "parse"]).expect(0)
        link.choice("parse", ("xml",), "xml")
        pointer = link.choice("xpointer", (_POINTER,), "")
        href = (link.get("file") if plain else unquote(link.get("href"))).replace("\\", "/")
        if re.match(r"//|[A-Za-z][\w+.-]+:", href) or "\0" in href:
            raise InputError(
                f"{quoted(href)} is not a local path, and only local files are included",
                link.at,
                "Put the file beside the model, and give its path.",
            )
        path = source.path.parent / href
        if os.path.realpath(path) in self._open:
            raise InputError(f"{quoted(href)} includes itself", link.at, "Remove one include.")
        if parent.tag == ROOT and self.has_read(path):
            return []
        root = self.load(Source.read(path, link.at), depth)
        if pointer and root.tag != ROOT:
            raise InputError(f"{quoted(href)} has no <{ROOT}> for the xpointer", link.at)
        return root.children if root.tag == ROOT else [root]


def _parse(source: Source, depth: int) -> tuple[Element, list[tuple[Element, int]]]:
    """The root, and the elements that hold an include, each with its depth."""
    text = source.text.lstrip()
    skipped = source.text.count("\n", 0, len(source.text) - len(text))
    name = source.name
    parser = expat.ParserCreate(namespace_separator=" ")
    stack = [Element("", {}, source.at)]
    includers: dict[int, tuple[Element, int]] = {}
    label: list[str] = []

    def here() -> Location:
        return Location(name, parser.CurrentLineNumber + skipped)

    def start(tag: str, attributes: dict[str, str]) -> None:
        space, _, tag = tag.rpartition(" ")
        # An attribute in a namespace, such as xsi:schemaLocation, is no part of the model.
        ours = {key.lower(): value.strip() for key, value in attributes.items() if " " not in key}
        tag = f"xi:{tag}" if space == _XINCLUDE else tag.lower()
        element = Element(_SPELLINGS.get(tag, tag), ours, here())
        limits.check_nesting(depth + len(stack), element.at)
        if len(ours) < len(attributes) and len(ours) < sum(" " not in key for key in attributes):
            raise InputError(f"<{tag}> repeats an attribute", element.at, "Keep one.")
        if tag in _INCLUDES:
            includers[id(stack[-1])] = stack[-1], depth + len(stack)
        stack[-1].children.append(element)
        stack.append(element)

    def end(_: str) -> None:
        element = stack.pop()
        if label:
            element.text = "".join(label)
            label.clear()

    def characters(data: str) -> None:
        if stack[-1].tag == "label":
            label.append(data)
        elif not data.isspace():
            cause = f"<{stack[-1].tag}> holds the text {quoted(data.strip())}"
            raise InputError(cause, here(), "Give values as attributes, and remarks as comments.")

    def doctype(_: str, system: str | None, public: str | None, has_declarations: int) -> None:
        if has_declarations:
            cause = "the DOCTYPE declares entities or other markup, which is not supported"
            raise InputError(cause, here(), _NO_ENTITIES)
        # With an external DTD, which is never read, the parser would drop an entity in silence.
        if (system or public) and (entity := _ENTITY.search(source.text)):
            at = Location(name, source.text.count("\n", 0, entity.start()) + 1)
            raise InputError(f"the entity {entity[0]} is not supported", at, _NO_ENTITIES)

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = characters, doctype
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = f"not valid XML: {expat.ErrorString(error.code)}"
        if len(stack) > 1:
            cause += f", inside the <{stack[-1].tag}> of line {stack[-1].at.line}"
        remedy = "Check the tags here, and that the file is complete."
        raise InputError(cause, Location(name, error.lineno + skipped), remedy) from None
    root = stack[0].children[0]
    return root, [includer for includer in includers.values() if includer[0] is not stack[0]]
