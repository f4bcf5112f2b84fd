import hashlib
import re
from dataclasses import replace
from html import unescape

import pytest

import faultstream
from faultstream.analysis.exhibits import exhibits
from faultstream.core.errors import Location
from faultstream.formats.expressions import parse_expression
from faultstream.report import answer
from faultstream.report.diagrams.blocks import BlockDiagram
from faultstream.report.diagrams.fault_tree import TreeDiagram
from faultstream.report.diagrams.tree_values import Values, tree_values
from faultstream.report.formulas import written


@pytest.fixture
def write(tmp_path):
    def write(text):
        (tmp_path / "model.yaml").write_text(text)
        return tmp_path / "model.yaml"

    return write


@pytest.fixture(scope="module")
def pumps(examples):
    return faultstream.run(examples / "pumps.yaml", seed=7, samples=1e5)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"value": 0.00549, "interval": (0.00543, 0.00555)}, "about 0.00549, roughly 1 in 180."),
        ({"value": 0.25, "interval": None, "time": 10}, "at 10 hours is 0.25."),
        ({"value": 0, "interval": (0, 3e-6)}, "is below 3e-06: no sample showed it."),
        ({"value": 1, "interval": (1 - 3e-6, 1)}, "within 3e-06 of 1: every sample showed it."),
        ({"value": 0, "interval": None}, "is 0."),
        ({"trusted": False}, "cannot be trusted."),
        ({"measure": "mttf", "value": float("inf"), "interval": None}, "is infinite."),
    ],
)
def test_the_sentence(pumps, changes, words):
    result = replace(pumps, results=(replace(pumps.results[0], **changes),))
    assert "{} {}{}".format(*answer.sentence(result, None)).endswith(words)


def test_warnings_and_notes_come_before_the_diagram(pumps):
    entry = replace(pumps.results[0], notes=("mind the gap",))
    page = replace(pumps, warnings=("look out",), converged=False, results=(entry,)).to_html()
    above = page.partition('id="diagram"')[0]
    assert all(words in above for words in ("look out", "mind the gap", "did not converge"))


def test_a_peak_before_the_last_time_is_shown(write):
    path = write("time: [0, 1, 1.9]\ntop: a\nevents: {a: 0.5 * t * (2 - t)}")
    tiles = {tile.title: tile.figure for tile in answer.tiles(faultstream.exact(path))}
    assert tiles["Worst of the times, at 1 hour"] == "0.5"


def test_the_page_can_repeat_its_run(pumps, examples):
    page = pumps.to_html()
    assert hashlib.sha256((examples / "pumps.yaml").read_bytes()).hexdigest() in page
    again = eval(unescape(re.search(r'id="command">(.*?)</pre>', page)[1]))
    assert again.results == pumps.results
    assert again.to_html() == page


def test_files_that_do_not_hold_the_model_are_pointed_out(write):
    path, warning = write("gates: {g: {not: a}}\nevents: {a: 0.1}"), "do not hold this model"
    model = faultstream.load(path)
    result = faultstream.exact(model)
    assert warning not in result.to_html()
    assert warning in faultstream.exact(model.with_values({"a": 0.2})).to_html()
    path.write_text(path.read_text().replace("0.1", "0.3"))
    assert warning in result.to_html()
    path.unlink()
    assert warning in result.to_html()


def test_the_numbers_on_a_static_tree(pumps):
    shown = tree_values(pumps, pumps.model, exhibits(pumps).of_tree).shown
    assert (shown["tank_empty"], shown["pump_3"]) == ("1e-4", "0.05")
    assert shown["train_1"] == f"{1 - 0.97 * 0.99:.3g}"
    assert shown["no_cooling"].startswith("≈ 0.005")


def test_a_dynamic_tree_shows_rates_and_bounds(write, monkeypatch):
    monkeypatch.setattr("faultstream.analysis.exhibits.trees._MOST_DYNAMIC_GATES_TO_SOLVE", 0)
    path = write("""
    time: 1
    gates: {top: {or: [cold, rare]}, cold: {spare: [a, b]}, rare: {and: [a, c]}}
    events: {a: {rate: 1}, b: {rate: 1, dormancy: 0}, c: {rate: 1e-15}}
    """)
    result = faultstream.run(path)
    values = tree_values(result, result.model, exhibits(result).of_tree)
    assert values.shown["b"] == "rate 1, dormancy\xa00"
    assert float(values.shown["cold"].removeprefix("≈")) == pytest.approx(0.264241, abs=0.003)
    assert values.shown["rare"].startswith("< ")
    assert "separate run" in values.explanation


def test_sheets_hold_every_gate_once_with_all_its_inputs(write):
    gates = "".join(f"  g{i}: {{or: [g{i + 1}, g{min(2 * i + 2, 60)}, e]}}\n" for i in range(59))
    wide = ", ".join(f"e{i}" for i in range(100))
    events = "".join(f"  e{i}: 0.001\n" for i in range(100))
    text = f"gates:\n{gates}  g59: {{not: e}}\n  g60: {{or: [{wide}]}}\nevents:\n  e: 0.1\n{events}"
    result = faultstream.exact(write(text))
    diagram = TreeDiagram(result.model, Values({}, set(), ""), result.model.tops)
    drawn = []
    for sheet in diagram.sheets:
        assert sheet.root.width(sheet.height) <= 8
        cards = [sheet.root]
        for card in cards:
            inputs = [child for column in card.columns(sheet.height) for child in column]
            drawn += [(card.name, child.name) for child in inputs]
            cards += inputs
    gates = result.model.gates.values()
    assert sorted(drawn) == sorted((gate.name, name) for gate in gates for name in gate.inputs)


def test_the_blocks_follow_the_structure(examples):
    result = faultstream.exact(examples / "three-units.yaml")
    root = BlockDiagram(result.model, exhibits(result).states, None).root
    pair, last = root.parts
    assert (root.kind, pair.kind, [part.name for part in pair.parts]) == (
        "series",
        "parallel",
        ["g1", "g2"],
    )
    assert (last.name, last.strips[0].shares) == ("g3", [(0.96, 1), (0.04, 0)])


@pytest.mark.parametrize(
    "text",
    [
        "a - (b - c) - d",
        "a / (b * c) * (d + 1)",
        "(-2) ** a + -a ** 2 + (a ** b) ** c",
        "(a if b else c) if not (d or a) else min(a, 1e-07)",
        "(a < b) == c and (a or b)",
    ],
)
def test_a_formula_is_written_as_it_was_read(text):
    assert written(parse_expression(text, Location("m"))) == text
