"""One SAPHSOLVE file as JSON. A plant is tens of megabytes, so a line is found only when needed."""

import json
import math
import re
from dataclasses import dataclass
from typing import Any

from faultstream.core.errors import InputError, Location
from faultstream.formats.literals import quoted
from faultstream.formats.source import Source

ROOT = "saphiresolveinput"
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_EXPORT_AGAIN = "Export the file from SAPHIRE again."

Record = dict[str, Any]


@dataclass(frozen=True)
class Place:
    """A record, known by keys and their values that are met on the way to it."""

    source: Source
    what: str
    marks: tuple[tuple[str, object], ...] = ()

    def inside(self, what: str, key: str, value: object = None) -> "Place":
        return Place(self.source, what, (*self.marks, (key, value)))

    @property
    def at(self) -> Location:
        text, start = self.source.text, 0
        for key, value in self.marks:
            given = "" if value is None else rf'"?{re.escape(str(value))}(?![\w.])'
            found = re.compile(rf'"{key}"\s*:\s*{given}', re.I).search(text, start)
            start = found.start() if found else start
        return Location(self.source.name, text.count("\n", 0, start) + 1)

    def error(self, cause: str, remedy: str = _EXPORT_AGAIN) -> InputError:
        return InputError(f"{self.what} {cause}", self.at, remedy)

    def record(self, holder: Record, key: str) -> Record:
        value = self._get(holder, key)
        if not isinstance(value, dict):
            raise self._wrong(key, value, "an object")
        return value

    def records(self, holder: Record, key: str, required: bool = True) -> list[Record]:
        values = self._list(holder, key, required)
        if not all(isinstance(value, dict) for value in values):
            raise self._wrong(key, values, "a list of objects")
        return values

    def text(self, holder: Record, key: str) -> str:
        value = self._get(holder, key)
        name = " ".join(value.split()) if isinstance(value, str) else ""
        if not name or _CONTROL.search(name):
            raise self._wrong(key, value, "a name")
        return name

    def whole(self, holder: Record, key: str) -> int:
        return self._whole(key, self._get(holder, key))

    def wholes(self, holder: Record, key: str, required: bool = False) -> list[int]:
        return [self._whole(key, value) for value in self._list(holder, key, required)]

    def number(self, holder: Record, key: str, most: float = math.inf) -> float:
        value = self._get(holder, key)
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not 0 <= number <= most or number == math.inf:
            raise self._wrong(key, value, "a number in [0, 1]" if most == 1 else "0 or more")
        return number

    def _get(self, holder: Record, key: str) -> Any:
        if key not in holder:
            raise self.error(f"has no {key!r}")
        return holder[key]

    def _list(self, holder: Record, key: str, required: bool) -> list[Any]:
        values = self._get(holder, key) if required else holder.get(key)
        if not isinstance(values, list) and (required or values is not None):
            raise self._wrong(key, values, "a list")
        return values or []

    def _whole(self, key: str, value: Any) -> int:
        if type(value) is int:
            return value
        if re.fullmatch(r"\s*-?[0-9]{1,18}(\.0*)?\s*", str(value)):
            return int(str(value).partition(".")[0])
        raise self._wrong(key, value, "a whole number")

    def _wrong(self, key: str, value: Any, wanted: str) -> InputError:
        shown = "a list" if isinstance(value, list) else quoted(str(value))
        shown = "an object" if isinstance(value, dict) else "null" if value is None else shown
        return self.error(f"has {shown} as its {key!r}, but needs {wanted}")


def parse(source: Source) -> Record:
    """What stands under `ROOT`."""

    def record(pairs: list[tuple[str, Any]]) -> Record:
        if len(found := dict(pairs)) < len(pairs):
            keys = [key for key, _ in pairs]
            again = next(key for key in keys if found.pop(key, found) is found)
            place = Place(source, f"the key {quoted(again)}", ((re.escape(keys[0]), pairs[0][1]),))
            raise place.error("is repeated", "Remove one of the two.")
        return found

    try:
        document = json.loads(source.text, object_pairs_hook=record)
    except json.JSONDecodeError as error:
        cut = not source.text[error.pos :].strip() or "Unterminated" in error.msg
        cause = "the file ends too early" if cut else error.msg.lower()
        remedy = f"Check that the file is complete. {_EXPORT_AGAIN}"
        raise InputError(
            f"not valid JSON: {cause}", Location(source.name, error.lineno), remedy
        ) from None
    except (RecursionError, ValueError):
        cause = "not valid JSON: it is nested too deeply, or a number is too long"
        raise InputError(cause, Location(source.name, 1), _EXPORT_AGAIN) from None
    place = Place(source, "the file")
    if not isinstance(document, dict) or ROOT not in document:
        raise place.error(f"has no {ROOT!r}, so it is not a SAPHSOLVE input")
    return place.record(document, ROOT)
