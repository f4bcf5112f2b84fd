"""The text of a file, however it was saved."""

import codecs
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from faultstream.errors import InputError, Location, located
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
        at = Location(str(path))
        what = f"cannot read {str(path)!r}" if named_at else "cannot read the file"
        try:
            if named_at and path.exists() and not path.is_file():
                raise InputError(f"{what}: it is not an ordinary file", named_at)
            with path.open("rb") as file:
                data = file.read(limits.FILE_BYTES + 1)
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(f"{what}: {reason}", named_at or at, "Check the path.") from None
        limits.within(len(data), limits.FILE_BYTES, "bytes in the file", at, "Split the model.")
        text, warnings = _decode(data, at)
        return cls(path, _tidy(text, at), warnings)

    @property
    def name(self) -> str:
        return str(self.path)

    @property
    def at(self) -> Location:
        return Location(self.name)


def _decode(data: bytes, at: Location) -> tuple[str, tuple[str, ...]]:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(
            "the file is a workbook or an archive, not text",
            at,
            "Unpack it or, if it is a table, save it as CSV.",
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
    text = re.sub(r"\r\r\n|\r\n?", "\n", text).rstrip("\x1a")
    if not text.isascii():
        text = re.sub("[\ufeff\u200b]", "", unicodedata.normalize("NFC", text))
        text = re.sub("[\xa0\u2007\u2009\u202f]", " ", text)
    if stray := re.search("[\x00-\x08\x0e-\x1f\ud800-\udfff]", text):
        raise InputError(
            f"the file is not plain text: it holds the character U+{ord(stray[0]):04X}",
            Location(at.file, text.count("\n", 0, stray.start()) + 1),
            _SAVE_AS_UTF8,
        )
    return text
