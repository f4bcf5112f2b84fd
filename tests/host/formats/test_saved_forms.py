"""Files as people, Windows and spreadsheets save them."""

import codecs
import re
import unicodedata

import pytest

import faultstream
from faultstream.core.errors import InputError
from tests.support.sample_files import ANSWER, MODELS, TABLE, TABLE_ANSWER, TABLE_MODEL, XML

SAVED = {
    "clean": str,
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "two marks": lambda text: codecs.BOM_UTF8 + text.encode("utf-8-sig"),
    "utf-16 little-endian": lambda text: codecs.BOM_UTF16_LE + text.encode("utf-16-le"),
    "utf-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "one name in windows-1252": lambda text: text.encode().replace("ü".encode(), b"\xfc", 1),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "crlf converted twice": lambda text: text.replace("\n", "\r\r\n"),
    "no last line end": str.rstrip,
    "ctrl-z at the end": lambda text: text + "\x1a",
    "blank lines": lambda text: "\n\n" + text.replace("\n", "\n\n"),
    "spaces at line ends": lambda text: text.replace("\n", "  \n"),
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "one accent decomposed": lambda text: text.replace("ü", unicodedata.normalize("NFD", "ü"), 1),
    "upper case": str.upper,
}
TABLES = {
    "semicolons": TABLE.replace(",", ";"),
    "tabs": TABLE.replace(",", "\t"),
    "spaces after commas": TABLE.replace(",", " , "),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', TABLE),
    "a sep line": "sep=;\n" + TABLE.replace(",", ";"),
    "a title": "Opinions, second round\n\n" + TABLE,
    "a padded title": "Opinions, 2024;;\n;;\n" + TABLE.replace(",", ";"),
    "a comment": "# from the workshop\n" + TABLE + "# end\n",
    "no header": TABLE.split("\n", 1)[1],
    "no corner": TABLE.replace("event", ""),
    "numbered experts": TABLE.replace("Ann,Bo", "1,2"),
    "a repeated header": TABLE.replace("valve", "event,Ann,Bo\nvalve"),
    "empty rows": TABLE.replace("\n", "\n,,\n"),
    "empty columns": re.sub(r"(?m)^(.+)$", r",\1,,", TABLE),
    "names last": re.sub(r"(?m)^(\w+),(.+)$", r"\2,\1", TABLE),
    "labels and notes": 'event,Label,Ann,Bo,Notes\npümpe,"Pump, main",low,very high,low\n'
    "valve,,reasonably low,moderate\n",
    "words in any case": TABLE.replace("very high", "Very  HIGH").replace("y low", "y-Low"),
    "an unused event first": TABLE.replace("pümpe", "spare,low,low\npümpe"),
}


def answer(path):
    return faultstream.exact(path, time=1).value


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize("name", MODELS)
def test_a_model(write, name, form):
    text = MODELS[name]
    if form == "upper case":  # XML itself fixes the case of its declaration
        text, name = re.sub(r"<\?xml.*\n", "", text), name.upper()
    assert answer(write(SAVED[form](text), name)) == pytest.approx(ANSWER)


@pytest.mark.parametrize("name", MODELS)
def test_a_model_that_was_saved_as_txt(write, name):
    assert answer(write(MODELS[name], f"{name}.txt")) == pytest.approx(ANSWER)


def test_galileo_with_typeset_quotes(write):
    text = re.sub(r'"(\w+)"', r"“\1”", MODELS["m.dft"])
    assert answer(write(text, "m.dft")) == pytest.approx(ANSWER)


def test_xml_with_a_name_space_and_a_doctype(write):
    root = '<!DOCTYPE opsa-mef SYSTEM "mef.dtd">\n<opsa-mef xmlns="urn:mef" xmlns:x="urn:x" x:y="">'
    assert answer(write(XML.replace("<opsa-mef>", root), "m.xml")) == pytest.approx(ANSWER)


def test_a_declared_code_page_is_used(load):
    tree = load(
        XML.replace("UTF-8", "windows-1251").replace("pümpe", "насос").encode("cp1251"), "m.xml"
    )
    assert ("насос" in tree.events, tree.warnings) == (True, ())


@pytest.mark.parametrize(
    ("word", "page"), [("насос", "cp1251"), ("水泵", "gbk"), ("pümpe", "cp850")]
)
def test_an_unknown_code_page_gives_the_answer_and_a_warning(write, word, page):
    result = faultstream.exact(write(MODELS["m.yaml"].replace("pümpe", word).encode(page)))
    assert result.value == pytest.approx(ANSWER)
    assert ":8: the file is not UTF-8" in result.warnings[0]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"PK\x03\x04", "workbook or an archive"),
        ("// exported\n" + MODELS["m.json"], "begins with //"),
        (f"```yaml\n{MODELS['m.yaml']}```", "begins with ```"),
        ('{"name": "表W"}'.encode("cp932"), "not UTF-8"),
        (MODELS["m.yaml"].encode("utf-16")[:-1], "not valid UTF-16"),
        (MODELS["m.yaml"].replace("Sample", "\0"), "U+0000"),
        (MODELS["m.yaml"].replace("Sample", "\x7f"), "control character"),
        (b'<?xml version="1.0" encoding="hex"?>', "unknown"),
    ],
)
def test_what_is_not_text(refusal, content, words):
    assert words in str(refusal(content))


@pytest.mark.parametrize(
    "content",
    [
        *(pytest.param(save(TABLE), id=form) for form, save in SAVED.items() if save != str.upper),
        *(pytest.param(text, id=form) for form, text in TABLES.items()),
    ],
)
def test_a_table(write, content):
    write(content, "t.csv")
    assert answer(write(TABLE_MODEL)) == pytest.approx(TABLE_ANSWER)


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        (TABLE.replace("very high", "very hihg"), 2, "Did you mean 'very high'"),
        (TABLE.replace("very high", "0.5"), 2, "not a word of the scale"),
        (TABLE.replace("very high", ""), 2, "no opinion for 'Bo'"),
        (TABLE.replace("reasonably low", ""), 3, "no opinion for 'Ann'"),
        (TABLE.replace("\n", ",low\n"), 2, "number of experts is 2"),
        (TABLE + "valve,low,low\n", 4, "also on line 3"),
        (TABLE.encode("cp850"), 2, "not UTF-8"),
        ("event,Ann,Bo\n", None, "no row"),
    ],
)
def test_a_table_that_is_wrong_or_ambiguous(write, content, line, words):
    table = write(content, "t.csv")
    with pytest.raises(InputError) as caught:
        answer(write(TABLE_MODEL))
    assert (caught.value.at.file, caught.value.at.line) == (str(table), line)
    assert words in str(caught.value)


def test_numbered_experts_keep_their_weights_when_columns_are_moved(write, load):
    table = TABLE.replace("Ann", "Expert 1").replace("Bo", "Expert 2")
    write("\n".join(",".join(row.split(",")[::-1]) for row in table.splitlines()), "t.csv")
    assert answer(write(TABLE_MODEL)) == pytest.approx(TABLE_ANSWER)
    assert "experts' numbers" in load(TABLE_MODEL).warnings[0]


def test_an_event_of_the_table_may_have_a_label_but_no_other_value(write, load):
    write(TABLE, "t.csv")
    tree = load(TABLE_MODEL + "\nevents: {valve: {label: Valve}}")
    assert (tree.events["valve"].label, len(tree.files)) == ("Valve", 2)
    with pytest.raises(InputError, match="and opinions at"):
        load(TABLE_MODEL + "\nevents: {valve: 0.1}")
