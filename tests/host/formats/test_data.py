"""The table under `data`, as people and spreadsheets save it."""

import datetime
import io
import math
import re
import zipfile

import openpyxl
import pytest

import faultstream
from faultstream.core.errors import InputError, Location
from faultstream.formats.tables import read_table

MODEL = "gates: {g: {and: [pümpe, valve]}}\ntime: 1000\ndata: "
TABLE = "event,probability,rate,mttr\npümpe,0.25,,\nvalve,,1500.5 FIT,8\n"
ANSWER = 0.25 * 1500.5e-9 / (1500.5e-9 + 1 / 8)
SEMICOLONS = TABLE.replace(",", ";").replace(".", ",")
TABLES = {
    "clean": TABLE,
    "decimal commas": SEMICOLONS,
    "quoted decimal commas": re.sub(
        r"\d+\.\d+( FIT)?", lambda m: f'"{m[0].replace(".", ",")}"', TABLE
    ),
    "thousands": TABLE.replace("1500.5 FIT", '"1,500.5 FIT"'),
    "thousands with points": SEMICOLONS.replace("1500", "1.500"),
    "thousands with spaces": SEMICOLONS.replace("1500", "1\u202f500"),
    "a power of ten": TABLE.replace("1500.5 FIT", "1.5005×10⁻⁶"),
    "full width": TABLE.replace("0.25", "０．２５").replace("mttr", "MTTR（h）"),
    "per hour, raised": TABLE.replace("1500.5 FIT", "1.5005e-6 h⁻¹"),
    "percent": TABLE.replace("0.25", "25 %"),
    "kept as text": TABLE.replace("0.25", '"=""0.25"""').replace(",8", ",'8"),
    "utf-16 with tabs": TABLE.replace(",", "\t").encode("utf-16"),
    "a sep line": "sep=;\n" + SEMICOLONS,
    "a title and a source": f"Failure data, rev. 2\nEvent\n\n{TABLE},,,\nSource: our own tests\n",
    "dashes": TABLE.replace(",,\n", ",-,n/a\n"),
    "an index": "".join(f"{i or ''},{row}\n" for i, row in enumerate(TABLE.splitlines())),
    "units in headings": "Event,Probability (%),Failure rate [FIT],MTTR (d)\npümpe,25\n"
    "valve,,1500.5,8 h\n",
    "unit in a name": "event,probability,rate_fit,MTTR in min\npümpe,.25\nvalve,,1500.5,480\n",
    "a scale in a heading": "event,probability,rate (1e-6/h),mttr\npümpe,.25\nvalve,,1.5005,8\n",
    "a row of units": "event,probability,rate,mttr\n,-,FIT,min\npümpe,.25\nvalve,,1500.5,480\n",
    "a column of units": "event,probability,rate,unit,mttr\npümpe,.25\nvalve,,1500.5,FIT,8\n",
    "a mapping in a cell": TABLE.replace("0.25", '"{uniform: [0.2, 0.3]}"'),
}


@pytest.fixture
def solve(write):
    def solve(content, name="t.csv", model=MODEL):
        write(content, name)
        return faultstream.exact(write(model + name if model.endswith(" ") else model))

    return solve


@pytest.mark.parametrize("form", TABLES)
def test_a_table(solve, form):
    assert solve(TABLES[form]).value == pytest.approx(ANSWER, rel=1e-12)


@pytest.mark.parametrize(
    ("content", "cell", "words"),
    [
        (TABLE.replace(",8", ',"8,760"'), "D3", "ambiguous"),
        (SEMICOLONS.replace(";8", ";8.760"), "D3", "ambiguous"),
        ("event;rate\npümpe;1e-3\nvalve;1,234 FIT", "B3", "ambiguous"),
        (TABLE.replace(",8", ",8 m"), "D3", "min or months"),
        (TABLE.replace("FIT", "years"), "C3", "must be a rate"),
        (TABLE.replace("mttr", "mttr (shifts)"), "D1", "not a unit"),
        (TABLE.replace("rate", "rate (FIT)").replace("1500.5 FIT", "2*3"), "C3", "not clear"),
        (TABLE.replace("valve", "Valve"), "A3", "Did you mean 'valve'"),
        (TABLE + "fan,0.1\n", "A4", "no event 'fan'"),
        (TABLE + "valve,0.1\n", "A4", "also at"),
        (TABLE + ",0.1,,8\n", "A4", "names no event"),
        (TABLE + ",0.1\n", "A4", "names no event"),
        (TABLE.replace("0.25", "1.25"), "B2", "must be in [0, 1]"),
        (TABLE.replace("0.25", "#DIV/0!"), "B2", "#DIV/0!"),
        (TABLE.replace("0.25", "0,25"), "A2", "has both"),
        (TABLE.replace(",8", ",8,5"), "E3", "no heading"),
        (TABLE.replace("mttr", "mtr"), "D1", "Did you mean 'mttr'"),
        (TABLE.replace("mttr", "MTTR of the part"), "D1", "Did you mean 'mttr'"),
        (TABLE.replace("mttr", "Rate"), "D1", "two columns"),
        (TABLE.replace("mttr", "beta"), "D3", "no group"),
    ],
)
def test_a_mistake_names_its_cell(solve, content, cell, words):
    with pytest.raises(InputError) as caught:
        solve(content)
    assert f"t.csv:{cell[1:]}, cell {cell}: " in str(caught.value)
    assert words in str(caught.value)


def test_what_is_not_read_is_named(solve):
    result = solve(TABLE.replace("mttr", "mttr,Supplier").replace(",8", ",8,ACME"))
    assert [w.partition(", ")[2] for w in result.warnings] == [
        "cell E1: the column 'Supplier' is not read"
    ]


def test_the_keys_of_an_event_may_be_in_both_places_but_not_twice(solve):
    model = MODEL + "t.csv\nevents:\n  valve: "
    result = solve(TABLE.replace(",8", ","), model=model + "{mttr: 8, label: V}")
    assert result.value == pytest.approx(ANSWER)
    for keys in ("{mttr: 8}", "0.1"):
        with pytest.raises(InputError, match=r"yaml:5: .* here, and .* cell [CD]3"):
            solve(TABLE, model=model + keys)


def workbook(rows, prepare=lambda sheet: None):
    book = openpyxl.Workbook()
    book.active.title = "Notes"
    book.active.append(["Revision", 2])
    sheet = book.create_sheet("Rates")
    for row in rows:
        sheet.append(row)
    prepare(sheet)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


ROWS = [["Data"], [], [None, "event", "probability", "rate", "mttr"], [None, "pümpe", 0.25]]


def test_a_workbook(solve):
    def show_unit(sheet):
        sheet["D5"].number_format = '0.0 "FIT"'

    result = solve(workbook([*ROWS, [None, " valve ", None, 1500.5, 8]], show_unit), "t.xlsx")
    assert result.value == pytest.approx(ANSWER, rel=1e-12)
    assert "the sheet 'Notes' is not read" in result.warnings[0]


def test_a_cell_that_is_merged_over_rows_holds_for_each(solve):
    rows = [["event", "rate", "test_interval"], ["pümpe", 1e-3, 300], ["valve", 1e-3]]
    result = solve(workbook(rows, lambda sheet: sheet.merge_cells("C2:C3")), "t.xlsx")
    assert result.value == pytest.approx(math.expm1(-0.1) ** 2)


def test_a_formula_needs_its_stored_value(solve):
    saved = workbook([*ROWS, [None, "valve", None, "1500.5 FIT", "=2*4"]])
    with pytest.raises(
        InputError, match=r"cell E5 of sheet 'Rates': the formula =2\*4 has no stored"
    ):
        solve(saved, "t.xlsx")
    with (
        zipfile.ZipFile(io.BytesIO(saved)) as old,
        zipfile.ZipFile(new := io.BytesIO(), "w") as out,
    ):
        for name in old.namelist():
            out.writestr(name, re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>8</v>", old.read(name)))
    assert solve(new.getvalue(), "t.xlsx").value == pytest.approx(ANSWER)


def test_a_sheet_is_named_where_two_could_be_meant(solve):
    def add_older(sheet):
        sheet.parent.copy_worksheet(sheet)["C4"] = 0.5

    saved = workbook([*ROWS, [None, "valve", None, 1500.5e-9, 8]], add_older)
    with pytest.raises(InputError, match="could each be the table"):
        solve(saved, "t.xlsx")
    chosen = solve(saved, "t.xlsx", MODEL + "{file: t.xlsx, sheet: Rates Copy}")
    assert chosen.value == pytest.approx(2 * ANSWER)


def test_a_damaged_workbook(solve):
    with pytest.raises(InputError, match="not an XLSX workbook"):
        solve(workbook(ROWS)[:900], "t.xlsx")


@pytest.mark.parametrize(
    "content",
    [
        "load\n1530.5\n985.020\n",
        "load\n1530,5\n985,020\n",
        "Year,2020\n\nhour,Load (MW)\n01.02.2020 00:00,1530.5\n01.02.2020 01:00,985.02\n",
        "hour;load\nh;MW\n1;1.530,5\n2;985,02\n",
        workbook([["hour", "load"], [datetime.datetime(2020, 1, 1), 1530.5], ["x", 985.02]]),
    ],
    ids=range(5),
)
def test_a_table_of_numbers_needs_no_known_heading(write, content):
    table = read_table(write(content, "p"), Location("m.yaml"), None)
    assert table.headings[-1].key == "load"
    assert list(map(float, table.numbers(len(table.headings) - 1))) == [1530.5, 985.02]


def test_the_example_equals_its_arithmetic_by_hand(examples):
    """Just before its first test, each part has failed as if it were never tested."""

    def parts(rate, beta):
        failed = -math.expm1(-rate)
        return (1 - beta) * failed, beta * failed

    (sensor, sensors), (solenoid, solenoids) = parts(150e-9 * 8760, 0.05), parts(0.004, 0.1)
    valve, valves = parts(0.015, 0.1)
    either = [
        3 * sensor**2 - 2 * sensor**3,
        (1 - (1 - solenoid) * (1 - valve)) ** 2,
        *(sensors, solenoids, valves, -math.expm1(-50e-9 * 8760)),
    ]
    result = faultstream.exact(examples / "overpressure.yaml", time="12 months")
    assert result.value == pytest.approx(1 - math.prod(1 - p for p in either), rel=1e-10)
    assert result.warnings == ()
