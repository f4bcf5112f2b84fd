"""The text of a file, however it was saved."""

import codecs
import os
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from faultstream.core.errors import InputError, Location, located
from faultstream.formats import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,200}?encoding\s*=\s*["']([\w.:-]{1,40})["']""", re.I)
_WINDOWS = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(0x100 + byte)
    for byte in range(0x80, 0x100)
}
"""For each byte that is not UTF-8. Those that Windows-1252 lacks get a letter of their own."""
_CONTROLS = [chr(code) for code in (*range(9), *range(14, 32))]
_SAVE_AS_UTF8 = "Save it as plain text in UTF-8."


@dataclass(frozen=True)
class Source:
    path: Path
    text: str
    """With \\n for line ends, plain spaces, and accents composed."""
    warnings: tuple[str, ...] = ()

    @classmethod
    def read(cls, path: Path, named_at: Location | None = None) -> "Source":
        """`named_at` is the place in another file that refers to this one."""
        return cls.of(path, read_bytes(path, named_at))

    @classmethod
    def of(cls, path: Path, data: bytes) -> "Source":
        at = Location(str(path))
        text, warnings = _decode(data, at)
        return cls(path, _tidy(text, at), warnings)

    @property
    def name(self) -> str:
        return str(self.path)

    @property
    def at(self) -> Location:
        return Location(self.name)


def read_bytes(path: Path, named_at: Location | None = None) -> bytes:
    at = Location(str(path))
    what = f"cannot read {str(path)!r}" if named_at else "cannot read the file"
    try:
        if named_at and path.exists() and not path.is_file():
            raise InputError(f"{what}: it is not an ordinary file", named_at)
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            # A pipe has no size.
            data = file.read(size or limits.FILE_BYTES + 1) if size <= limits.FILE_BYTES else b""
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{what}: {reason}", named_at or at, "Check the path.") from None
    size = max(size, len(data))
    limits.within(size, limits.FILE_BYTES, "bytes in the file", at, "Split the model.")
    return data


def plain_letters(text: str) -> str:
    """With plain spaces, accents composed, and nothing invisible."""
    if text.isascii():
        return text
    text = re.sub("[\ufeff\u200b]", "", unicodedata.normalize("NFC", text))
    return re.sub("[\xa0\u2007\u2009\u202f]", " ", text)


def _decode(data: bytes, at: Location) -> tuple[str, tuple[str, ...]]:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(
            "the file is a workbook or an archive, not text",
            at,
            "Unpack it or, if it is a table, save it as XLSX or CSV and name it under `data`.",
        )
    encoding = _marked_encoding(data)
    try:
        return data.decode(encoding or "utf-8"), ()
    except UnicodeDecodeError as error:
        before = data[: error.start].decode(encoding or "utf-8", "replace")
        at = Location(at.file, before.count("\n") + 1)
    except (LookupError, UnicodeError):
        raise InputError(f"the encoding {encoding!r} is unknown", at, _SAVE_AS_UTF8) from None
    if encoding:
        raise InputError(f"the file is not valid {encoding.upper()}", at, _SAVE_AS_UTF8)
    # Whatever the code page was, different names stay different, so the numbers are right.
    warning = "the file is not UTF-8 and was read as Windows-1252; names may show wrong letters"
    return data.decode("utf-8", "surrogateescape").translate(_WINDOWS), (located(warning, at),)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows in the zero half of each ASCII character.
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) * 4 > len(data[:400]):
        return "utf-16-be" if even > odd else "utf-16-le"
    declared = _DECLARED.match(data)
    name = declared[1].decode().lower() if declared else "utf"
    # An editor that saves in another encoding leaves the declaration as it was.
    return None if name.startswith(("utf", "us-ascii", "ascii")) else name


def _tidy(text: str, at: Location) -> str:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.rstrip("\x1a")
    if text.isascii() and not any(control in text for control in _CONTROLS):
        return text  # a regular expression takes ten times as long
    text = plain_letters(text)
    if stray := re.search("[\x00-\x08\x0e-\x1f\ud800-\udfff]", text):
        raise InputError(
            f"the file is not plain text: it holds the character U+{ord(stray[0]):04X}",
            Location(at.file, text.count("\n", 0, stray.start()) + 1),
            _SAVE_AS_UTF8,
        )
    return text
