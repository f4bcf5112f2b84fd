import json
import shutil

import pytest

import faultstream

AWKWARD = [
    "\"quoted\" 'too'",
    "</script><script>console.error(1)</script>",
    "</svg></style><img src=x onerror=console.error(1)>",
    "*/ {{ 7*7 }} --> &amp;",
    "two\nlines",
    "=1+1",
    "_$\\frac$",
    "насос 水泵 مضخة",
]


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """The result of a tree whose gates, events and labels all have awkward text, and that text."""
    model = {
        "name": " ".join(AWKWARD),
        "time": [1, 2],
        "top": AWKWARD[1],
        "gates": {
            name: {"label": name, "or": [f"{name}!", *AWKWARD[2:] * (index == 1)]}
            for index, name in enumerate(AWKWARD)
        },
        "events": {
            f"{name}!": {"label": name, "rate": {"interval": [0.01, 0.02]}} for name in AWKWARD
        },
    }
    path = tmp_path_factory.mktemp("awkward") / "<b>&.json"
    path.write_text(json.dumps(model))
    return faultstream.exact(path, gates=True, importance=True, alphas=[0, 1]), AWKWARD


@pytest.fixture(scope="session")
def browser():
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if not chromium:
        pytest.skip("Chromium is not installed")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium, args=["--disable-gpu", "--disable-quic"]
        )


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a page. The test fails if it logs anything or asks for anything but itself."""
    page = browser.new_page(viewport={"width": 1100, "height": 900}, offline=True)
    path, trouble = tmp_path / "report.html", []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on("request", lambda asked: asked.url == path.as_uri() or trouble.append(asked.url))

    def visit(html):
        path.write_text(html, "utf-8")
        page.goto(path.as_uri())
        return page

    yield visit
    page.close()
    assert trouble == []
