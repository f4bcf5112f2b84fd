"""Tells the format of a file, and names those of other tools."""

import re
from pathlib import Path
from typing import Literal

from faultstream.core.errors import InputError, Location
from faultstream.formats.source import Source, read_bytes

Format = Literal["native", "open-psa", "galileo", "saphsolve", "storm"]

_BY_SUFFIX: dict[str, Format] = {
    ".yaml": "native",
    ".yml": "native",
    ".json": "native",
    ".xml": "open-psa",
    ".dft": "galileo",
    ".jsinp": "saphsolve",
}
_TABLES = {
    ".csv": "a CSV table",
    ".tsv": "a table",
    **dict.fromkeys((".xlsx", ".xlsm", ".xls"), "an Excel workbook"),
    ".ods": "an OpenDocument spreadsheet",
}
_FOREIGN = {
    **_TABLES,
    ".ftp": "an FTAP fault tree, as CAFTA exports it",
    ".ftap": "an FTAP fault tree",
    ".caf": "a CAFTA fault tree",
    ".rr": "a CAFTA database",
    ".fta": "an OpenFTA fault tree",
    ".ped": "an OpenFTA event database",
    ".ftl": "SAPHIRE fault tree logic (MAR-D)",
    **dict.fromkeys((".mard", ".bei", ".bed", ".etl"), "a SAPHIRE export (MAR-D)"),
    ".rsa": "a RiskSpectrum export",
    ".dot": "a Graphviz drawing",
}
_WE_READ = (
    "Faultstream reads its own YAML and JSON, Open-PSA (.xml), Galileo (.dft), "
    "Storm's JSON and SAPHSOLVE (.JSInp)."
)
_OURS = re.compile(r"""(?im)(?:^|[{,])\s*["']?(?:top|gates|events|system|components)["']?\s*:""")
_GALILEO = re.compile(r"(?im)^[ \t]*toplevel[ \t]+[^:\s]")


def recognise(path: Path) -> tuple[Source, Format]:
    """By the suffix or, if that says nothing, by the content."""
    suffix, data = path.suffix.lower(), read_bytes(path)
    try:
        source = Source.of(path, data)
    except InputError:
        if suffix not in _FOREIGN:
            raise
        raise _foreign(path, "") from None
    text = source.text
    if not text or text.isspace():
        raise InputError("the file is empty", Location(source.name, 1), "Write a model in it.")
    known = _BY_SUFFIX.get(suffix)
    if known in (None, "native") and re.match(r"\s*\{", text):
        if re.search(r'(?i)"saphiresolveinput"\s*:', text[:2000]):
            return source, "saphsolve"
        from faultstream.formats.storm import is_storm_json

        if is_storm_json(source):
            return source, "storm"
    if known:
        return source, known
    if re.match(r"\s*<", text) and (suffix not in _FOREIGN or re.search("(?i)<op[se]", text)):
        return source, "open-psa"
    if _GALILEO.search(text):
        return source, "galileo"
    if _OURS.search(text):
        return source, "native"
    raise _foreign(path, text)


def _foreign(path: Path, text: str) -> InputError:
    name = _FOREIGN.get(path.suffix.lower()) or _by_content(text[:10_000])
    if name is None:
        return InputError("the format of the file is not known", Location(str(path), 1), _WE_READ)
    remedy = f"{_WE_READ}\nExport the model in one of these."
    if name in _TABLES.values():
        remedy = (
            f"{_WE_READ}\nA CSV or XLSX table gives the numbers of a YAML model, under `data:`."
        )
    cause = f"the file looks like {name}, which is no format of model that can be read"
    return InputError(cause, Location(str(path), 1), remedy)


def _by_content(text: str) -> str | None:
    if re.search(r"(?m)^ENDTREE\b", text):
        return _FOREIGN[".ftap"]
    if re.search(r"(?m)^\^EOS\b", text):
        return _FOREIGN[".mard"]
    lines = text.strip().split("\n")[:5]
    for delimiter in ",;\t":
        counts = {line.count(delimiter) for line in lines}
        if len(lines) > 1 and len(counts) == 1 and 0 not in counts and not lines[0].endswith(";"):
            return _TABLES[".csv"]
    return None
