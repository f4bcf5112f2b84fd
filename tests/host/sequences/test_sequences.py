"""The analyses of sequences, on models in YAML."""

import json
import math
import random
from itertools import product

import pytest

import faultstream
from faultstream.analysis.sequences import plant, solving, workers
from faultstream.cli import main
from faultstream.core.errors import InputError, TooLargeError
from tests.support.circuits import counts_of

NO_POWER = 0.05 * 0.03
NO_SHUTOFF = 1 - (1 - NO_POWER) * (1 - 0.02**2) * 0.996
NO_FOAM_POWERED, NO_FOAM_DARK = 1 - 0.995 * (1 - 0.04 * 0.01), 1 - 0.995 * 0.96
BOTH = NO_POWER * NO_FOAM_DARK + (NO_SHUTOFF - NO_POWER) * NO_FOAM_POWERED
FIRE = (0.2 * 0.05 + 0.003) * 0.1 * BOTH

TWO_WAYS = """
event_trees:
  trip:
    frequency: FREQUENCY
    sequences:
      fine: {succeeds: [a, b]}
      early: {fails: a, end_state: damage}
      late: {succeeds: a, fails: b, factor: 0.5, end_state: damage}
events: {a: CHANCE, b: 0.4}
"""


def two_ways(frequency=2, chance=0.1):
    return TWO_WAYS.replace("FREQUENCY", str(frequency)).replace("CHANCE", str(chance))


def test_the_example(farm, values):
    result = faultstream.solve(farm)
    totals = values(result, "end_state")
    assert totals[None, "fire"] == pytest.approx(FIRE, rel=1e-12)
    assert sum(totals.values()) == pytest.approx(0.203, rel=1e-12)
    kinds = [entry.kind for entry in result.results]
    assert kinds == ["end_state"] * 3 + ["initiator"] * 5 + ["sequence"] * 9
    assert {entry.per for entry in result.results} == {"year"}


@pytest.mark.parametrize(
    ("top", "expected"),
    [
        ("fire", [("end_state", None)]),
        ("burns", [("sequence", "overfill"), ("sequence", "pipe_break")]),
        ("pipe_break", [("initiator", "pipe_break")] * 2 + [("sequence", "pipe_break")] * 4),
        ("no_foam", [(None, None)]),
    ],
)
def test_top(farm, top, expected):
    assert [(e.kind, e.initiator) for e in faultstream.exact(farm, top=top).results] == expected


def test_the_command_line(examples, capsys):
    path = str(examples / "tank-farm.yaml")
    assert main(["solve", path, "--top", "fire", "--set", "ignition=0.2", "--json"]) == 0
    (entry,) = json.loads(capsys.readouterr().out)["results"]
    assert (entry["kind"], entry["value"]) == ("end_state", pytest.approx(2 * FIRE))
    assert main(["solve", path, "--top", "fier"]) == 2
    assert "Did you mean 'fire'?" in capsys.readouterr().err


def test_times(load):
    model = load(two_ways(frequency="2 * t", chance="{rate: 0.1}"))
    found = faultstream.exact(model, top="damage", time=[1, 3]).results
    expected = [(t, pytest.approx(2 * t * (1 - 0.8 * math.exp(-0.1 * t)))) for t in (1, 3)]
    assert [(entry.time, entry.value) for entry in found] == expected
    with pytest.raises(InputError, match="no time is given"):
        faultstream.exact(load(two_ways(frequency="2 * t")))


def test_an_initiator_may_set_events_and_gates(load, values):
    sequences = "sequences: {s: {fails: g, end_state: bad}}"
    model = load(
        f"""event_trees:
          plain: {{frequency: 1, {sequences}}}
          dark: {{frequency: 1, set: {{a: true}}, {sequences}}}
          worn: {{frequency: 1, set: {{b: 0.5}}, {sequences}}}
gates: {{g: {{and: [a, b]}}}}
events: {{a: 0.1, b: 0.2}}"""
    )
    assert list(values(faultstream.exact(model)).values()) == pytest.approx([0.02, 0.2, 0.05])


def test_the_importance_of_a_total_is_that_of_setting_each_event(farm):
    def totals(**changed):
        found = faultstream.exact(farm.with_values(changed)).results
        return {entry.key: entry.value for entry in found}

    cases = {(name, p): totals(**{name: p}) for name, p in product(farm.events, (0, 1))}
    for entry in faultstream.exact(farm, importance=True).results:
        assert entry.importance
        for one in entry.importance:
            without, given = (cases[one.event, p][entry.key] for p in (0, 1))
            chance, top = float(farm.events[one.event].value.value({})), entry.value
            expected = (
                *(given - without, chance * (given - without) / top, chance * given / top),
                *(given / top, top / without if without else math.inf),
            )
            found = (one.birnbaum, one.criticality, one.diagnostic, one.raw, one.rrw)
            assert found == pytest.approx(expected, rel=1e-6, abs=1e-15)


@pytest.mark.slow
def test_sampled_importance_holds_the_exact(farm):
    (exact,) = faultstream.exact(farm, top="fire", importance=True).results
    (sampled,) = faultstream.run(farm, top="fire", importance=True).results
    true = {one.event: one.criticality for one in exact.importance}
    assert {one.event for one in sampled.importance} == true.keys()
    for one in sampled.importance:
        low, high = one.intervals["criticality"]
        assert abs(one.criticality - true[one.event]) <= high - low < 0.2


@pytest.mark.parametrize("method", [faultstream.exact, faultstream.run])
def test_the_cut_sets_of_a_total(farm, method):
    (entry,) = method(farm, top="fire", cut_sets=3, importance=True).results
    listed = entry.cut_sets
    # Three ways to lose the shut-off, times three to lose the foam, less one that is absorbed.
    assert (listed.count, listed.by_order) == (12, (0, 0, 1, 5, 5, 1))
    assert [(one.initiator, set(one.events), one.probability) for one in listed.sets] == [
        (
            "overfill",
            {"bund_leaks", "ignition", "grid", "generator", "diesel_pump"},
            pytest.approx(6e-8),
        ),
        ("overfill", {"bund_leaks", "ignition", "valve", "foam_tank"}, pytest.approx(2e-8)),
        ("pipe_break", {"ignition", "grid", "generator", "diesel_pump"}, pytest.approx(1.8e-8)),
    ]
    assert listed.sets[0].share == pytest.approx(6e-8 / entry.value)
    shares = {one.event: one.fussell_vesely for one in entry.importance}
    assert (shares["ignition"], shares["bund_leaks"]) == pytest.approx((1, 10 / 13), rel=0.02)


def test_a_large_plant_ranks_events_for_its_sums_alone(load, monkeypatch):
    monkeypatch.setattr(plant, "MOST_DETAILED", 2)
    result = faultstream.exact(load(two_ways(chance=0)), importance=True)
    total, _, *sequences = result.results
    assert [(one.event, one.raw) for one in total.importance] == [("b", pytest.approx(2.5))]
    assert "house event" in total.notes[0]
    assert not any(entry.importance for entry in sequences)
    assert "only their sums" in result.warnings[-1]


def test_an_event_that_cannot_fail_has_an_importance_but_is_in_no_cut_set(load):
    total, *_ = faultstream.exact(load(two_ways(chance=0)), importance=True, cut_sets=5).results
    assert {one.event: one.raw for one in total.importance} == pytest.approx({"a": 5, "b": 2.5})
    assert [one.events for one in total.cut_sets.sets] == [("b",)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "trials"),
    [(faultstream.exact, 4000), pytest.param(faultstream.run, 400, marks=pytest.mark.slow)],
)
def test_an_uncertain_input_has_one_value_in_a_trial(load, method, trials):
    model = load(
        two_ways(frequency="10 * q", chance="q") + "parameters: {q: {uniform: [0.1, 0.5]}}"
    )
    total, _, fine, *_ = method(model, uncertainty=trials).results
    square = 0.3**2 + 0.4**2 / 12
    assert total.uncertainty.mean == pytest.approx(2 * 0.3 + 8 * square, rel=2 / trials)
    assert fine.uncertainty.mean == pytest.approx(6 * (0.3 - square), rel=2 / trials)
    assert total.uncertainty.percentiles["95"] == pytest.approx(2 * 0.48 + 8 * 0.48**2, rel=0.02)


@pytest.mark.slow
def test_a_run_meets_the_error_of_each_end_state(farm):
    result = faultstream.run(farm, compare=True)
    assert result.converged
    totals = {e.name: e.value for e in result.results if e.kind == "end_state"}
    for entry in result.results:
        assert entry.agrees
        assert (
            max(abs(end - entry.value) for end in entry.interval) <= 0.01 * totals[entry.end_state]
        )


def test_sequences_that_overlap_are_added(load):
    model = load(two_ways().replace("succeeds: a, fails: b, factor: 0.5", "fails: b"))
    assert faultstream.exact(model).value == pytest.approx(1)
    assert faultstream.run(model).value == pytest.approx(1, rel=0.025)


@pytest.mark.slow
def test_every_back_end_gives_the_same_counts(load):
    model, options = load(two_ways()), {"samples": 4096, "length": 64}
    golden = counts_of(faultstream.run(model, backend="golden", **options))
    assert golden == counts_of(faultstream.run(model, **options))
    assert golden == counts_of(faultstream.run(model, backend="verilator", lanes=1, **options))


def test_hardware_takes_one_initiator(examples, tmp_path, capsys):
    command = ["export", str(examples / "tank-farm.yaml"), "-o", str(tmp_path / "core")]
    assert main(command) == 2
    assert "Name one with --top" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize(("method", "rel"), [(faultstream.exact, 1e-9), (faultstream.run, 0.03)])
def test_the_cuts_of_a_sum_are_those_of_the_sum(load, method, rel):
    model = load(two_ways("{triangular: [1, 2, 4]}", "{triangular: [0.05, 0.1, 0.3]}"))
    total, _, fine, *_ = method(model, alphas=[0, 1], importance=True).results
    assert total.value == pytest.approx(2.25 * (0.2 + 0.8 * 0.1375), rel=rel)
    ends = [end for cut in (*total.cuts, fine.cuts[0]) for end in (cut.lower, cut.upper)]
    assert ends == pytest.approx([0.24, 4 * 0.44, 0.56, 0.56, 0.42, 4 * 0.57], rel=rel)
    assert total.importance[0].birnbaum == pytest.approx(2.25 * 0.5 * 0.8625, rel=rel)


@pytest.mark.parametrize(("method", "rel"), [(faultstream.exact, 1e-7), (faultstream.run, 0.03)])
def test_dynamic_gates(load, values, method, rel):
    model = load(
        """time: 1
event_trees:
  trip: {frequency: 2, sequences: {ok: {succeeds: g}, bad: {fails: g, succeeds: c}}}
gates: {g: {spare: [a, b]}}
events: {a: {rate: 1}, b: {rate: 1, dormancy: 0}, c: 0.75}"""
    )
    fails = 1 - 2 / math.e
    assert list(values(method(model)).values()) == pytest.approx(
        [2 - 2 * fails, fails / 2], rel=rel
    )


@pytest.fixture
def failing(monkeypatch):
    """Makes the exact method raise an error on one initiator, and lists those that it is given."""
    solve, tried = solving._solve, []

    def failing(name, error):
        def instead(case, *more):
            tried.append(case.title)
            if case.title == name:
                raise error
            return solve(case, *more)

        monkeypatch.setattr(solving, "_solve", instead)
        return tried

    return failing


def test_an_initiator_that_is_too_large_loses_no_other(farm, failing):
    failing("pipe_break", TooLargeError("too large to solve exactly"))
    partial = faultstream.exact(farm)
    assert partial.unsolved == ("pipe_break",)
    assert [e.name for e in partial.results if e.initiator != "overfill"] == ["safe"]
    solved = faultstream.solve(farm, top="burns").results
    assert [entry.method for entry in solved] == ["exact", "stochastic"]
    assert sum(entry.value for entry in solved) == pytest.approx(FIRE, rel=0.01)


@pytest.mark.slow
def test_a_sequence_that_is_too_large_loses_no_other(load):
    rng, events = random.Random(0), {f"e{n}": 0.1 for n in range(120)}
    model = {
        "event_trees": {"trip": {"sequences": {"easy": {"fails": "e0"}, "hard": {"fails": "g"}}}},
        "gates": {"g": {"or": [{"and": rng.sample(list(events), 3)} for _ in range(300)]}},
        "events": events,
    }
    found = faultstream.solve(load("# JSON\n" + json.dumps(model)), max_seconds=0.2).results
    assert [(e.name, e.method) for e in found] == [("easy", "exact"), ("hard", "stochastic")]


def test_exact_work_resumes(farm, failing, tmp_path):
    options = {"importance": True, "cut_sets": 2}
    whole = faultstream.solve(farm, **options).results
    options["checkpoint"] = tmp_path / "farm.checkpoint"
    tried = failing("pipe_break", KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        faultstream.solve(farm, **options)
    failing(None, None)
    assert faultstream.solve(farm, **options).results == whole
    assert tried == ["overfill", "pipe_break", "pipe_break"]
    with pytest.raises(InputError, match="checkpoint"):
        faultstream.solve(farm.with_values({"valve": 0.1}), **options)


@pytest.mark.slow
def test_processes_and_a_cluster_give_the_same(farm, monkeypatch):
    from distributed import Client, LocalCluster

    alone = faultstream.exact(farm, importance=True).results
    monkeypatch.setattr(workers, "_WORTH_A_PROCESS", 1)
    assert faultstream.exact(farm, importance=True, threads=2).results == alone
    options = {"n_workers": 1, "processes": False, "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        assert faultstream.exact(farm, importance=True, scheduler=client).results == alone


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("fails: b", "fails: c", "'c', which an event tree names, is not defined"),
        ("fails: b", "fails: a", "lists 'a' twice"),
        ("factor: 0.5", "factor: -1", "0 or more"),
        ("factor: 0.5", "link: trip", "both 'link' and 'end_state'"),
        ("factor: 0.5, end_state: damage", "link: trip", "cycle trip -> trip"),
        ("factor: 0.5, end_state: damage", "link: trap", "event tree 'trap' is not defined"),
        ("factor", "faktor", "Did you mean 'factor'?"),
    ],
)
def test_refusal(load, old, new, words):
    with pytest.raises(InputError) as caught:
        faultstream.exact(load(two_ways().replace(old, new)))
    assert words in str(caught.value)
    assert caught.value.at.line == 8


def test_what_does_not_go_with_sequences(farm, examples):
    with pytest.raises(InputError, match="--mttf is for gates"):
        faultstream.exact(farm, mttf=True)
    with pytest.raises(InputError, match="no initiating event leads to an event tree"):
        faultstream.exact(examples / "pumps.yaml", sequences=True)
