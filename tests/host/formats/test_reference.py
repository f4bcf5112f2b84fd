"""The manual says what the readers do."""

import re
from pathlib import Path

import pytest

import faultstream
from faultstream.formats import limits
from faultstream.formats.native.system.components import MOST_CHAIN_STATES
from faultstream.formats.native.system.profile import MOST_PERIODS
from faultstream.multistate.flows.cuts import MAX_OPEN

DOCS = Path(__file__).parents[3] / "docs"
PAGE, DATA, GALILEO = ((DOCS / f"{p}.md").read_text("utf-8") for p in ("model", "data", "galileo"))
MODELS = re.findall(r"```(yaml|galileo)\n(?!#)(.*?)```", PAGE + DATA + GALILEO, re.S)


@pytest.mark.parametrize(("language", "text"), MODELS, ids=range(len(MODELS)))
def test_its_models_are_valid(write, language, text):
    assert faultstream.load(write(text, "m.yaml" if language == "yaml" else "m.dft")).warnings == ()


def test_its_table_is_valid(write):
    write(re.search(r"```csv\n(.*?)```", DATA, re.S)[1], "rates.csv")
    model = "gates: {g: {or: [logic, valve_1, valve_2]}}\ndata: rates.csv"
    assert faultstream.load(write(model)).warnings == ()


def test_it_states_every_limit():
    stated = re.findall(r"\| ([\d,]+)( MiB)? \|$", PAGE.partition("## Limits")[2], re.M)
    numbers = [int(digits.replace(",", "")) << (20 if mebi else 0) for digits, mebi in stated]
    general = [value for name, value in vars(limits).items() if name.isupper()]
    assert numbers == [*general, MOST_CHAIN_STATES, MOST_PERIODS, MAX_OPEN]
