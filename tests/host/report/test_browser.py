"""Reports as headless Chromium shows them."""

import hashlib
import json
import re
from datetime import date

import pytest

import faultstream
from faultstream.cli import main

CUT_OFF = """() => [document.documentElement, ...document.querySelectorAll('.scroll')]
    .filter(box => box.scrollWidth > box.clientWidth + 1).length"""
BROKEN_LINKS = """() => [...document.links]
    .filter(link => !document.getElementById(link.hash.slice(1))).length"""
INDEXED = """() => [...document.querySelectorAll('.index a')]
    .map(link => document.getElementById(link.hash.slice(1)).querySelector('b').textContent)"""

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "options", "answer", "plots"),
    [
        ("pumps", {"importance": True}, 0.00548794, {"Events that matter most"}),
        ("radiation", {}, 0.26108418, {"Possible answers"}),
        ("engine-dynamic", {"alphas": [0, 1]}, 0.62650603, {"Probability over time"}),
        ("dependent", {}, 0.8950338, {"Performance distribution"}),
        ("fuzzy-flow", {"demand": 1}, 1, {"Bounds on the distribution"}),
    ],
)
def test_each_kind_of_model(visit, examples, name, options, answer, plots):
    page = visit(faultstream.run(examples / f"{name}.yaml", **options).to_html())
    assert float(page.inner_text(".answer strong")) == pytest.approx(answer, rel=0.03)
    assert plots <= set(page.locator(".plots svg text").all_text_contents())
    assert page.locator("#diagram .card").count() >= 3
    assert page.locator(".tile.sampling").count() == 1
    assert page.locator(".tile.fuzzy").count() == (name not in ("pumps", "dependent"))
    assert page.evaluate(CUT_OFF) == 0
    page.emulate_media(media="print")
    assert page.evaluate(CUT_OFF) == 0


def test_awkward_text_stays_text(visit, awkward):
    result, texts = awkward
    page = visit(result.to_html("faultstream run '</pre>'"))
    assert page.locator("script, img, b b").count() == 0
    assert page.text_content("h1") == " ".join(texts)
    assert page.inner_text("#command") == "faultstream run '</pre>'"
    assert set(texts[1:]) <= set(page.locator(".card > b").all_text_contents())
    assert set(texts[1:]) <= set(page.locator(".card > small").all_text_contents())
    plotted = {text.strip() for text in page.locator(".plots text").all_text_contents()}
    assert {text.replace("\n", "\\n") for text in texts if len(text) < 26} <= plotted


def test_awkward_text_stays_text_in_event_trees_and_networks(visit, awkward, tmp_path):
    texts, path = awkward[1], tmp_path / "model.json"
    sequences = {text: {"fails": [text], "end_state": texts[2]} for text in texts}
    plant = {
        "events": {text: {"probability": 0.1, "label": text} for text in texts},
        "common_causes": {texts[1]: {"members": texts[1:3], "beta": 0.1}},
        "event_trees": {texts[1]: {"frequency": 1, "label": texts[2], "sequences": sequences}},
    }
    grid = {
        "components": {"c": {"capacity": 1, "outage_rate": 0.1, "label": texts[1]}},
        "networks": {
            "n": {"source": "<b>", "sink": "</svg>", "links": [["<b>", "</svg>", "c"]]},
        },
        "system": "n",
        "demand": 1,
    }
    for model, place, expected in (
        (plant, ".forks b", set(texts[3:])),
        (grid, ".network text", {"<b>", "</svg>"}),
    ):
        path.write_text(json.dumps(model))
        page = visit(faultstream.solve(path).to_html())
        assert page.locator("script, img, b b").count() == 0
        assert expected <= set(page.locator(place).all_text_contents())


def test_the_notebook_view(visit, awkward):
    result, texts = awkward
    page = visit(f'<meta charset="utf-8">{result._repr_html_()}')
    assert page.locator("script, img").count() == 0
    assert texts[1] in page.inner_text(".answer")


def test_every_gate_of_a_large_tree_can_be_reached(visit, models):
    result = faultstream.run(models / "aralia/edf9203.xml", samples=1e6)
    html = result.to_html()
    assert len(html.encode()) < 5e6
    page = visit(html)
    reached = page.evaluate(INDEXED)
    assert sorted(reached) == sorted(result.model.gates)
    page.emulate_media(media="print")
    assert page.evaluate(CUT_OFF) == page.evaluate(BROKEN_LINKS) == 0


@pytest.fixture
def tutorial(examples, tmp_path, monkeypatch):
    """Runs the tutorial's command that writes a report, beside the files that it has us save."""
    text = (examples.parent / "docs/tutorial.md").read_text("utf-8")
    for name, body in re.findall(r'^```\w+ title="(.+?)"\n(.*?)^```$', text, re.M | re.S):
        (tmp_path / name).write_text(body, "utf-8")
    monkeypatch.chdir(tmp_path)

    def report(name):
        assert (
            main(re.search(rf"^\$ faultstream (.* --report {name})$", text, re.M)[1].split()) == 0
        )
        return (tmp_path / name).read_text("utf-8")

    return report


def test_the_tutorial_from_an_event_tree_to_its_report(visit, tutorial):
    page = visit(tutorial("tank.html"))
    fire = 0.2 * 0.05 * (0.001 + 0.999 * 0.004 * 0.04)
    figure, unit = page.inner_text(".answer strong").split(" ", 1)
    assert (float(figure), unit) == (pytest.approx(fire, rel=1e-3), "per year")
    rows = [row.split()[-4:] for row in page.locator(".event-tree tbody tr").all_inner_texts()]
    assert [row[0] for row in rows] == ["stopped", "held", "put_out", "burns"]
    assert sum(float(row[2]) for row in rows) == pytest.approx(0.2, rel=1e-3)
    assert rows[-1][1:] == ["fire", "1.16e-5", "100.0%"]
    assert page.evaluate(CUT_OFF) == page.evaluate(BROKEN_LINKS) == 0


def test_the_tutorial_from_a_spreadsheet_to_its_report(visit, tutorial, tmp_path):
    page = visit(tutorial("trip.html"))
    assert re.search(r"\(5 years\) is 0.001299, in the band of SIL 2", page.inner_text(".answer"))
    plots = set(page.locator("#drivers svg text").all_text_contents())
    assert {
        "Through the mission",
        "Spread from the uncertain inputs",
        "Causes of the spread",
    } <= plots
    row = page.locator("#inputs tr", has_text="Logic solver gives no trip").inner_text()
    assert all(words in row for words in ("50 FIT", "5e-8\xa0/hour", "12 months", "4.379e-4"))
    assert hashlib.sha256((tmp_path / "trip.csv").read_bytes()).hexdigest() in page.content()
    assert date.today().isoformat() in page.inner_text("header")
    assert "tilt" not in page.inner_text("body")
    page.emulate_media(media="print")
    assert page.evaluate(CUT_OFF) == page.evaluate(BROKEN_LINKS) == 0
    assert page.pdf(format="A4").count(b"/Type /Page\n") in range(3, 8)
