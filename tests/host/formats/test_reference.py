"""docs/model.md says what the readers do."""

import re
from pathlib import Path

import pytest

import faultstream
from faultstream.formats import limits

PAGE = (Path(__file__).parents[3] / "docs/model.md").read_text("utf-8")
MODELS = re.findall(r"```(yaml|galileo)\n(?!#)(.*?)```", PAGE, re.S)


@pytest.mark.parametrize(("language", "text"), MODELS, ids=range(len(MODELS)))
def test_its_models_are_valid(write, language, text):
    assert faultstream.load(write(text, "m.yaml" if language == "yaml" else "m.dft")).warnings == ()


def test_it_states_every_limit():
    stated = re.findall(r"\| ([\d,]+)( MiB)? \|$", PAGE.partition("## Limits")[2], re.M)
    numbers = [int(digits.replace(",", "")) << (20 if mebi else 0) for digits, mebi in stated]
    assert numbers == [value for name, value in vars(limits).items() if name.isupper()]
