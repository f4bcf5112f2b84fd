"""The stochastic layer, against closed forms and, if it is installed, against SCRAM."""

import math
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

import faultstream
from tests.support.open_psa import document, event, gate, group, refs, tag

TIME = "<system-mission-time/>"
YES, NO = tag("bool", value="true"), tag("bool", value="false")

CLOSED_FORMS = [
    (tag("sub", 1, 0.25, 0.5), 0.25),
    (tag("div", tag("pi"), 2, 4), math.pi / 8),
    (tag("mean", 0.1, 0.2, 0.6), 0.3),
    (tag("div", tag("mod", 17, 5), 10), 0.2),
    (tag("div", tag("neg", tag("mod", -17, 5)), 10), 0.2),
    (tag("pow", 0.5, tag("ceil", 2.2)), 0.125),
    (tag("min", tag("abs", -0.3), tag("max", 0.1, tag("log10", 10))), 0.3),
    (tag("sqrt", tag("tanh", 1)), math.sqrt(math.tanh(1))),
    (tag("ite", tag("and", tag("lt", 1, 2), tag("not", NO)), 0.1, 0.2), 0.1),
    (tag("switch", tag("case", tag("df", 1, 1), 0.1), tag("case", YES, 0.2), 0.3), 0.2),
    (tag("uniform-deviate", 0.1, 0.4), 0.25),
    (tag("normal-deviate", 0.3, 0.001), 0.3),
    (tag("lognormal-deviate", 0.001, 3, 0.95), 0.001),
    (tag("lognormal-deviate", -7, 0.5), math.exp(-7 + 0.125)),
    (tag("gamma-deviate", 2, 0.001), 0.002),
    (tag("beta-deviate", 1, 99), 0.01),
    (tag("exponential", 0.01, 24), 1 - math.exp(-0.24)),
    (tag("GLM", 0.1, 1e-4, 3e-4, TIME), 0.25 - 0.15 * math.exp(-4e-4 * 8760)),
    (tag("Weibull", 1e4, 2, 760, TIME), 1 - math.exp(-0.64)),
    (tag("Weibull", 1e4, 2, 0, TIME), 1 - math.exp(-(0.876**2))),
    (tag("periodic-test", 1e-4, 1000, 60, TIME), 1 - math.exp(-0.07)),
    (tag("periodic-test", 1e-4, 1000, 760, TIME), 1 - math.exp(-0.1)),
    (tag("periodic-test", 1e-4, 1000, 9000, TIME), 1 - math.exp(-0.876)),
]
TINY_RATES = [
    (tag("exponential", 1e-20, 24), 24e-20),
    (tag("GLM", 0, 1e-20, 0.1, TIME), 1e-19),
    (tag("Weibull", 8e13, 2, 760, TIME), 1e-20),
    (tag("periodic-test", 1e-20, 1000, 60, TIME), 700e-20),
    # 700 hours since the test, and half of what it found is still under repair.
    (tag("periodic-test", 1e-20, math.log(2) / 700, 9000, 8060, TIME), (700 + 4030) * 1e-20),
]
HISTOGRAM = [(tag("histogram", 0, tag("bin", 1, 0.1), tag("bin", 4, 0.5)), 0.4)]
TESTS_WITH_REPAIR = [
    tag("periodic-test", 7e-4, 0.004, 120, 470, TIME),
    tag("periodic-test", 7e-4, 7e-4, 1000, 70, TIME),
    *(
        tag("periodic-test", 7e-4, 6e-3, 0.02, 120, first, 0.01, 20, usable, 0.9, 0.05, TIME)
        for first in (50, 110, 9000)
        for usable in (YES, NO)
    ),
]
GROUPS = [
    ("beta-factor", {4: 0.2}),
    ("MGL", {2: 0.2, 3: 0.3, 4: 0.4}),
    ("MGL", {2: 0.2, 3: 0.3}),
    ("alpha-factor", {1: 0.7, 2: 0.15, 3: 0.1, 4: 0.05}),
    ("phi-factor", {1: 0.7, 2: 0.15, 3: 0.1, 4: 0.05}),
]


def alone(expression):
    return document(gate("top", refs("a")), event("a", expression))


@pytest.mark.parametrize(("expression", "expected"), CLOSED_FORMS + TINY_RATES + HISTOGRAM)
def test_closed_form(write, expression, expected):
    found = faultstream.exact(write(alone(expression), "m.xml")).value
    assert found == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")
@pytest.mark.parametrize(
    "text",
    [
        *(alone(expression) for expression, _ in CLOSED_FORMS),
        *map(alone, TESTS_WITH_REPAIR),
        *(
            document(
                gate("top", tag("atleast", refs("abcd"), min=3)),
                group(model, "abcd", tag("exponential", 1e-5, TIME), factors),
            )
            for model, factors in GROUPS
        ),
    ],
    ids=lambda _: "",
)
def test_scram_agrees(write, text):
    path = write(text, "m.xml")
    command = ["scram", "--bdd", "--probability", "true", "--ccf", "true", path]
    report = ElementTree.fromstring(subprocess.run(command, capture_output=True, check=True).stdout)
    expected = float(report.find(".//sum-of-products").get("probability"))
    assert faultstream.exact(path).value == pytest.approx(expected, rel=1e-5)
