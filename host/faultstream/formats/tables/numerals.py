"""Numbers in cells, with the decimal and thousands marks of any country."""

import re
from collections.abc import Iterator
from functools import cached_property

from faultstream.core.errors import InputError
from faultstream.formats.literals import quoted
from faultstream.formats.tables.sheet import Cell, Sheet, Stored

_PLAIN = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺−–’", "0123456789-+--'") | {
    wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)
}
_NUMERAL = re.compile(
    r"(?P<sign>[-+]?)(?P<digits>[0-9](?:[.,' ]?[0-9])*[.,]?|[.,][0-9]+)"
    r"(?:(?:[eE]|\s?[x×·*]\s?10\^)(?P<power>[-+]?[0-9]+))?"
    r"(?P<unit>\s*(?:%|(?:1?/\s*)?[^\W\d].*)?)"
)
_POWER = re.compile(r"(?<=10|.[^\W\d])(?=[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺])")
_EITHER = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,' ])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)([.,])[0-9]*)?")
_UNGROUPED = re.compile(r"[0-9]*(?:([.,])[0-9]*)?")


def is_numeral(text: str) -> bool:
    match = _match(text)
    return bool(match and match["unit"].strip() in ("", "%") and _marks(match))


class Numerals:
    """1,234 and 1.234 mean what the other cells of their sheet show such a mark to mean."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet

    def plain(self, cell: Cell) -> str:
        """With a decimal point and no other mark, if it is a number with or without a unit."""
        match = None if isinstance(cell.text, Stored) else _match(cell.text)
        if not match or not (marks := _marks(match)):
            return cell.text
        digits, (grouping, _) = match["digits"], marks
        if mark := _doubtful(match):
            if mark not in self.meanings:
                raise InputError(
                    f"{quoted(cell.text)} is ambiguous: {mark!r} may mark decimals or thousands",
                    cell.at,
                    f"Write {digits.replace(mark, '')} or {digits}0.",
                )
            grouping = mark if self.meanings[mark] == "thousands" else ""
        digits = digits.replace(grouping, "").replace(",", ".")
        power = f"e{match['power']}" if match["power"] else ""
        return f"{match['sign']}{digits}{power}{match['unit']}"

    @cached_property
    def meanings(self) -> dict[str, str]:
        """Of the point and the comma, where the sheet leaves no doubt."""
        semicolons = self._sheet.delimiter == ";"
        if not semicolons and not any("," in "".join(row.cells) for row in self._sheet.rows):
            return {".": "decimals"}
        seen = set(self._evidence())
        if not semicolons and not seen & {(",", "decimals"), (".", "thousands")}:
            seen.add((".", "decimals"))
        if {(",", "decimals"), (".", "decimals")} <= seen:
            seen.remove((",", "decimals"))
            seen.remove((".", "decimals"))
        marks = [mark for mark, _ in seen]
        return {mark: meaning for mark, meaning in seen if marks.count(mark) == 1}

    def _evidence(self) -> Iterator[tuple[str, str]]:
        for row in self._sheet.rows:
            for text in row.cells:
                match = None if isinstance(text, Stored) else _match(text)
                if match and (marks := _marks(match)) and not _doubtful(match):
                    yield from zip(marks, ("thousands", "decimals"), strict=True)


def _match(text: str) -> re.Match[str] | None:
    if not text.isascii():
        text = _POWER.sub("^", text).translate(_PLAIN)
    return _NUMERAL.fullmatch(text)


def _marks(match: re.Match[str]) -> tuple[str, str] | None:
    """Of thousands and of decimals. None if the digits are no number, as in a date."""
    if ungrouped := _UNGROUPED.fullmatch(match["digits"]):
        return "", ungrouped[1] or ""
    grouped = _GROUPED.fullmatch(match["digits"])
    return (grouped[1], grouped[2] or "") if grouped else None


def _doubtful(match: re.Match[str]) -> str | None:
    either = None if match["power"] else _EITHER.fullmatch(match["digits"])
    return either[1] if either else None
