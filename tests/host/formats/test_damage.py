"""A damaged file gives an answer or an InputError, never anything else."""

import math
import random
import re

import pytest

import faultstream
from faultstream.core.errors import InputError
from tests.support.open_psa import document, event, gate, group, refs, tag
from tests.support.sample_files import MODELS, TABLE, TABLE_MODEL

pytestmark = pytest.mark.slow

ROUNDS = 250
SCRAPS = [
    *(b"", b"0", b"1", b"-1", b"2", b"1e308", b"1e-320", b"1e999", b".nan", b"null", b"t", b"x"),
    *(b"[", b"]", b"{", b"}", b"[]", b"{}", b":", b",", b";", b'"', b"=", b"<", b">", b"/", b"*"),
    *(b"&a", b"*a", b"!", b"?", b"#", b"\n", b"\t", b" ", b"\\", b"\0", b"\xff", b"\xe2\x80\xa8"),
]
RICH_XML = document(
    gate("top", tag("cardinality", refs("abxy"), tag("imply", refs("ah")), min=1, max=2)),
    event("a", tag("periodic-test", 1e-4, 0.1, 720, 10, "<system-mission-time/>")),
    event("b", tag("GLM", 0.1, tag("parameter", name_="p"), 0.1, 24)),
    tag("define-parameter", tag("histogram", 0, tag("bin", 1, 0.1)), name_="p", unit="hours-1"),
    tag("define-house-event", tag("constant", value="true"), name_="h"),
    group("alpha-factor", "xy", tag("Weibull", 100, 2, 0, 10), {1: 0.9, 2: 0.1}),
)
RICH_GALILEO = """toplevel T; T or G S F; G pand A B; S wsp B C; F pdep=0.5 A C; Q seq A B;
A lambda=1 dorm=1; B lambda=2 dorm=0.5; C lambda=0.5 dorm=0;"""
EXAMPLES = ("pumps", "radiation", "grinding", "engine-dynamic", "fuzzy-flow", "dependent")


def damage(data, rng):
    pieces = re.findall(rb"[\w.]+|\W", data) if rng.random() < 0.8 else data.splitlines(True)
    for _ in range(rng.choice((1, 1, 2, 3))):
        place = rng.randrange(len(pieces))
        words = [i for i, piece in enumerate(pieces) if piece[:1].isalnum()] or [place]
        match rng.randrange(8):
            case 0:
                del pieces[place + 1 :]
            case 1:
                pieces.insert(place, rng.choice(SCRAPS + pieces))
            case 2:
                pieces[place] = b""
            case 3 | 4:
                pieces[rng.choice(words)] = pieces[rng.choice(words)]
            case _:
                pieces[rng.choice(words)] = rng.choice(SCRAPS[:12] * 2 + SCRAPS)
    return b"".join(pieces)


def survive(original, save, solve=True):
    """`save` writes the damaged bytes and returns the model's path."""
    rng, refused = random.Random(0), 0
    for _ in range(ROUNDS):
        data = damage(original, rng)
        try:
            model = faultstream.load(save(data))
            assert not solve or not math.isnan(faultstream.exact(model, time=1).value)
        except InputError as error:
            assert error.at, f"no place is named for {data!r}"
            refused += 1
        except Exception as error:
            error.add_note(f"on {data!r}")
            raise
    assert 0 < refused < ROUNDS


@pytest.mark.parametrize("name", [*MODELS, "rich.xml", "rich.dft"])
def test_each_format(write, name):
    text = {**MODELS, "rich.xml": RICH_XML, "rich.dft": RICH_GALILEO}[name]
    survive(text.encode(), lambda data: write(data, name))


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_kind_of_model(write, examples, name):
    survive((examples / f"{name}.yaml").read_bytes(), write, solve=False)


def test_a_table(write):
    model = write(TABLE_MODEL)
    survive(TABLE.encode(), lambda data: write(data, "t.csv") and model)
