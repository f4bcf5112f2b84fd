"""Profiles, networks and opinions in the report and the CSV."""

import csv
import io
import math
import re
from html import unescape

import pytest

import faultstream
from faultstream.report.diagrams.network import networks

AREAS = """
profile: load.csv
components:
  unit: {capacity: 10, outage_rate: 0.1}
  tie: {capacity: 4, outage_rate: 0}
networks:
  "flow":
    source: "<in>"
    sink: out
    arcs: [["<in>", a, unit], [a, out, .inf], [b, out, 9]]
    links: [[a, b, tie], [a, b, 1]]
system: flow
demand: load
"""


@pytest.fixture(scope="module")
def areas(tmp_path_factory):
    """The load is beyond the unit's capacity on one evening, and there is none at night."""
    folder = tmp_path_factory.mktemp("areas")
    hours = [(month, hour) for month in (1, 7) for hour in range(24)]
    loads = {(7, 18): 11} | {(month, hour): 0 for month, hour in hours if hour < 6}
    rows = [f"2030-0{month}-01 {hour:02}:00,{loads.get((month, hour), 5)}" for month, hour in hours]
    (folder / "load.csv").write_text("\n".join(["date,load", *rows]))
    (folder / "areas.yaml").write_text(AREAS)
    return faultstream.exact(folder / "areas.yaml")


def test_the_risk_by_month_and_by_hour(areas):
    figures = areas.figures()
    months, hours = (
        [bar.get_height() for bar in figures[key].axes[0].patches]
        for key in ("risk_by_month", "risk_by_hour")
    )
    assert months == pytest.approx([1.8, 0, 0, 0, 0, 0, 2.7, 0, 0, 0, 0, 0])
    assert hours == pytest.approx([0] * 6 + [0.2] * 12 + [1.1] + [0.2] * 5)


def test_the_csv_has_each_period(areas):
    rows = list(csv.DictReader(io.StringIO(areas.to_csv())))
    shortfalls = {
        r["period"]: r["value"] for r in rows if r["quantity"].endswith("d_expected_shortfall")
    }
    assert len(shortfalls) == 48
    assert float(shortfalls["2030-07-01 18:00"]) == pytest.approx(0.9 * 1 + 0.1 * 11)


def test_a_network_runs_from_its_source_to_its_sink(areas):
    (drawing,) = networks(areas.model)
    assert [n.name for n in sorted(drawing.nodes, key=lambda n: n.x)] == ["<in>", "a", "b", "out"]
    arrows = {edge.text: edge.one_way for edge in drawing.edges}
    assert arrows == {"unit": True, "∞": True, "9": True, "tie": False, "1": False}
    places = [(part.x, part.y) for part in (*drawing.nodes, *drawing.edges)]
    assert min(math.dist(p, q) for i, p in enumerate(places) for q in places[:i]) > 20


def test_each_step_from_words_to_a_probability(tmp_path):
    (tmp_path / "m.yaml").write_text(
        "top: a\nexperts: {aggregation: similarity, conversion: onisawa, weights: [0.7, 0.3]}\n"
        "events: {a: {opinions: [reasonably low, reasonably high]}}"
    )
    page = faultstream.exact(tmp_path / "m.yaml").to_html()
    words = " ".join(unescape(re.sub(r"<[^>]*>", " ", page)).split())
    assert "expert 1 reasonably low (0.1, 0.3, 0.5) 0.7 0.5 0.6" in words
    assert "the score (0.26, 0.46, 0.66) 0.46" in words
    assert f") {10 ** (-2.301 * (0.54 / 0.46) ** (1 / 3)):.4g}" in words
