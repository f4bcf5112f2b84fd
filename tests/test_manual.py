"""The manual's commands and code run, its links lead somewhere, and so do the example scripts."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = ("tutorial", "api", "dynamic", "multi-state", "measures", "power", "event-trees")
BLOCK = re.compile(r"^```(\w+)(?: title=\"(.+?)\")?\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def run(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, f"{command}\n{done.stderr}"
    return done.stdout


def without_timings(text):
    return re.sub(r"in \S+ s on", "", text).strip()


@pytest.mark.slow
@pytest.mark.parametrize("page", ["README.md", *(f"docs/{page}.md" for page in PAGES)])
def test_commands_and_code(tmp_path, examples, page):
    (tmp_path / "examples").symlink_to(examples)
    outputs = []
    for language, title, body in BLOCK.findall((ROOT / page).read_text("utf-8")):
        if title:
            (tmp_path / title).write_text(body)
        elif language == "python":
            outputs.append(run([sys.executable, "-c", body], tmp_path))
        elif language == "console":
            for session in body.split("$ ")[1:]:
                command, _, shown = session.partition("\n")
                outputs.append(run([sys.executable, "-m", *shlex.split(command)], tmp_path))
                assert not shown or without_timings(outputs[-1]) == without_timings(shown)
    assert outputs
    assert all(outputs)


@pytest.mark.slow
@pytest.mark.parametrize("script", sorted(path.name for path in ROOT.glob("examples/*.py")))
def test_example_script(tmp_path, examples, script):
    assert run([sys.executable, examples / script], tmp_path)


def test_links():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target, anchor in re.findall(
            r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
        ):
            linked = page.parent / target if target else page
            assert linked.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.+)$", linked.read_text("utf-8"), re.MULTILINE)
                slugs = {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}
                assert anchor in slugs, f"{page.name}: {target}#{anchor}"
