"""Reports as headless Chromium shows them."""

import pytest

import faultstream
from faultstream.report.page import render

CUT_OFF = """() => [document.documentElement, ...document.querySelectorAll('.scroll')]
    .filter(box => box.scrollWidth > box.clientWidth + 1).length"""
BROKEN_LINKS = """() => [...document.links]
    .filter(link => !document.getElementById(link.hash.slice(1))).length"""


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
    page = visit(render(faultstream.run(examples / f"{name}.yaml", **options)))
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
    page = visit(render(result, "faultstream run '</pre>'"))
    assert page.locator("script, img, b b").count() == 0
    assert page.text_content("h1") == " ".join(texts)
    assert page.inner_text("#command") == "faultstream run '</pre>'"
    assert set(texts[1:]) <= set(page.locator(".card > b").all_text_contents())
    assert set(texts[1:]) <= set(page.locator(".card > small").all_text_contents())
    plotted = {text.strip() for text in page.locator(".plots text").all_text_contents()}
    assert {text.replace("\n", "\\n") for text in texts if len(text) < 26} <= plotted


def test_the_notebook_view(visit, awkward):
    result, texts = awkward
    page = visit(f'<meta charset="utf-8">{result._repr_html_()}')
    assert page.locator("script, img").count() == 0
    assert texts[1] in page.inner_text(".answer")


def test_a_large_tree_is_small_and_readable(visit, models):
    result = faultstream.run(models / "aralia/nus9601.xml", samples=1e6)
    html = render(result)
    assert len(html.encode()) < 5e6
    page = visit(html)
    assert page.locator(".card:visible").count() < 100
    assert page.locator(".card.gate").count() == len(result.model.gates)
    page.click("details.sheets > summary")
    assert page.evaluate(CUT_OFF) == page.evaluate(BROKEN_LINKS) == 0
