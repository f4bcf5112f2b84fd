"""Tables of units and profiles, against enumeration in every period."""

import json
import math
from datetime import datetime, timedelta
from fractions import Fraction

import numpy as np
import pytest

import faultstream
from faultstream.multistate.circuit import periods
from faultstream.multistate.exact import arranging, margins
from tests.support.systems import answers, assert_agrees, load, states

UNITS = """\
component,group,capacity,outage_rate,copies
coal,north,40,0.1,2
gas,north,25.5,0.2,
hydro,south,30,0.05,3
peaker,south,7,0.3,
"""
LOADS = ["60", "95.5", "120", "135.5", "170", "88.25", "30"]
WINDS = ["0", "12.5", "3", "0", "20", "7.75", "40"]
SYSTEMS = {
    "demand alone": ("parallel({n}, {s})", "load - wind"),
    "wind as supply": ("parallel({n}, {s}) + wind", "load"),
    "a rated line": ("min(parallel({n}), 50 + wind) + parallel({s})", "load"),
    "a unit that follows the wind": ("parallel({n}, hydro) + peaker * wind / 7", "load"),
    "a reserve": ("parallel({n}, {s})", "load + (max(coal) if load > 100 else 0)"),
    "two areas": ("min(a + b, a + 20, b + 20)", "0"),
}


def plant(folder, system="parallel(north, south)", demand="load - wind", units=UNITS, **more):
    rows = [
        f"2030-01-07 0{i}:00,{x},{y}" for i, (x, y) in enumerate(zip(LOADS, WINDS, strict=True))
    ]
    (folder / "hours.csv").write_text(more.pop("hours", "\n".join(["hour,load,wind", *rows])))
    (folder / "units.csv").write_text(units)
    model = {"data": "units.csv", "profile": "hours.csv", "system": system, "demand": demand}
    return load(folder, model | more)


def by_hand(system="parallel({n}, {s})", demand="load - wind", **changes):
    """The same plant, as `tests.support.systems` takes it."""
    components = {}
    for name, _, capacity, rate, copies in (line.split(",") for line in UNITS.split()[1:]):
        components[name] = {"states": [[capacity, f"1 - {rate}"], [0, rate]]}
        components[name] |= {"copies": int(copies)} if copies else {}
    define = {
        "a": "parallel(coal, gas) - load / 2",
        "b": "parallel(hydro, peaker) + wind - load / 2",
    }
    system = system.format(n="coal, gas", s="hydro, peaker")
    return {
        "components": components | changes,
        "system": system,
        "demand": demand,
        "define": define,
    }


def hours():
    return [{"load": Fraction(x), "wind": Fraction(y)} for x, y in zip(LOADS, WINDS, strict=True)]


@pytest.fixture(scope="module", params=SYSTEMS)
def case(request, tmp_path_factory):
    system, demand = SYSTEMS[request.param]
    written = by_hand(system, demand)
    folder, grouped = tmp_path_factory.mktemp("plant"), system.format(n="north", s="south")
    model = plant(folder, grouped, demand, define=written["define"])
    return model, [answers(written, hour) for hour in hours()]


@pytest.mark.slow
@pytest.mark.parametrize("many_levels", [1, 1e9])
def test_exact(case, many_levels, monkeypatch):
    monkeypatch.setattr(arranging, "_MANY_LEVELS", many_levels)
    monkeypatch.setattr(margins, "_FEW_PAIRS", 1)
    model, each = case
    (entry,) = faultstream.exact(model).results
    met, distributions, means, shortfalls = zip(*each, strict=True)
    assert entry.periods.loss_probability == pytest.approx(1 - np.array(met))
    assert entry.periods.expected_shortfall == pytest.approx(np.array(shortfalls))
    found = entry.lole.value, entry.eens.value, entry.mean_performance.value
    assert found == pytest.approx((7 - sum(met), sum(shortfalls), sum(means) / 7))
    for level in entry.distribution:
        low, high = level.bin or (level.performance, level.performance + 1e-9)
        inside = [p for one in distributions for x, p in one.items() if low <= x < high]
        assert level.probability == pytest.approx(sum(inside) / 7)
    assert sum(level.probability for level in entry.distribution) == pytest.approx(1)


@pytest.mark.slow
@pytest.mark.parametrize("rare", ["off", pytest.param("on", marks=pytest.mark.slow)])
def test_run(case, rare):
    model, each = case
    (entry,) = faultstream.run(model, backend="golden", samples=1 << 15, rare=rare).results
    assert_agrees(entry.lole.value, entry.lole.interval, sum(1 - one[0] for one in each))
    assert_agrees(entry.eens.value, entry.eens.interval, sum(one[3] for one in each))
    assert entry.periods.loss_probability.sum() == pytest.approx(entry.lole.value, rel=0.01)


@pytest.mark.slow
def test_periods_that_are_sampled(tmp_path, monkeypatch):
    monkeypatch.setattr(periods, "_EXACT_WORK", 0)
    found = faultstream.run(plant(tmp_path)).results[0].periods
    for i, hour in enumerate(hours()):
        met, _, _, shortfall = answers(by_hand(), hour)
        assert_agrees(found.loss_probability[i], found.loss_interval[i], 1 - met)
        if met < 0.9:
            assert found.expected_shortfall[i] == pytest.approx(shortfall, rel=0.05)


def credit_by_hand(without):
    def margins_of(model):
        return [(x - need, p) for hour in hours() for p, x, need in states(model, hour)]

    allowed = sum(p for margin, p in margins_of(by_hand(**without)) if margin < 0)
    found = margins_of(by_hand())
    levels = {margin for margin, _ in found}
    return max(x for x in levels if sum(p for margin, p in found if margin < x) <= allowed)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "without"),
    [("gas", {"states": [[0, 1]]}), ("coal", {"states": [[40, 0.9], [0, 0.1]], "copies": 1})],
)
def test_capacity_credit(name, without, tmp_path):
    model, expected = plant(tmp_path), float(credit_by_hand({name: without}))
    assert faultstream.exact(model, elcc=name).results[0].elcc.value == expected
    low, high = faultstream.run(model, elcc=name).results[0].elcc.interval
    assert expected - 10 < low <= expected <= high < expected + 10


@pytest.mark.slow
def test_capacity_credit_where_only_trial_runs_can_place_the_ladder(tmp_path, monkeypatch):
    monkeypatch.setattr("faultstream.multistate.circuit.credit._EXACT_WORK", 0)
    expected = float(credit_by_hand({"gas": {"states": [[0, 1]]}}))
    low, high = faultstream.run(plant(tmp_path), elcc="gas").results[0].elcc.interval
    assert expected - 10 < low <= expected <= high < expected + 10


def test_a_unit_that_never_fails_is_worth_at_least_its_capacity(tmp_path):
    model = plant(tmp_path, units=UNITS.replace("25.5,0.2", "25.5,0"))
    assert 25.5 <= faultstream.exact(model, elcc="gas").results[0].elcc.value < 28


def test_credit_needs_a_profile_and_a_component(tmp_path, examples):
    with pytest.raises(faultstream.InputError, match="needs a system with a `profile`"):
        faultstream.exact(examples / "three-units.yaml", elcc="g1")
    with pytest.raises(faultstream.InputError, match="a group, not a component"):
        faultstream.run(plant(tmp_path), elcc="north")


@pytest.mark.slow
def test_fuzzy_outage_rates_carry_through(tmp_path):
    def entry(rate, method=faultstream.exact, **options):
        units = UNITS.replace("40,0.1", "40,q")
        return method(plant(tmp_path, units=units, parameters={"q": rate}), **options).results[0]

    rate = {"triangular": [0.05, 0.1, 0.2]}
    fuzzy, ends = entry(rate, alphas=[0], elcc="coal"), [entry(q, elcc="coal") for q in (0.05, 0.2)]
    sampled = entry(rate, faultstream.run, alphas=[0], samples=1 << 14, length=256)
    for key in ("lole", "eens", "elcc"):
        (cut,), expected = getattr(fuzzy, key).cuts, sorted(getattr(e, key).value for e in ends)
        assert [cut.lower, cut.upper] == pytest.approx(expected)
        if key != "elcc":
            (cut,) = getattr(sampled, key).cuts
            assert_agrees(cut.lower, cut.lower_interval, expected[0])
            assert_agrees(cut.upper, cut.upper_interval, expected[1])


@pytest.mark.slow
@pytest.mark.parametrize(
    "method", [faultstream.exact, pytest.param(faultstream.run, marks=pytest.mark.slow)]
)
def test_uncertain_outage_rates_carry_through(method, tmp_path):
    """The risk is linear in one unit's rate, so its spread is uniform as well."""
    units, rate = UNITS.replace("25.5,0.2", "25.5,q"), {"uniform": [0.1, 0.9]}
    model = plant(tmp_path, units=units, parameters={"q": rate})
    ends = [faultstream.exact(model.with_values({"q": q})).results[0] for q in (0.1, 0.9)]
    (entry,) = method(model, uncertainty=160).results
    for key in ("lole", "eens"):
        spread, (low, high) = getattr(entry, key).uncertainty, (getattr(e, key).value for e in ends)
        assert_agrees(spread.mean, spread.mean_interval, (low + high) / 2)
        assert spread.sd == pytest.approx((high - low) / math.sqrt(12), rel=0.1)


def test_cases_may_test_a_column(tmp_path):
    cold = [{"when": "wind > 10", "states": [[5, 0.5], [0, 0.5]]}, {"states": [[5, 1]]}]
    model = plant(tmp_path, "mill", "5", components={"mill": {"cases": cold}})
    assert faultstream.exact(model).results[0].lole.value == pytest.approx(3 * 0.5)


def test_a_hazard_in_one_period_is_found(tmp_path):
    with pytest.raises(faultstream.InputError, match=r"division by zero.*wind = 0"):
        plant(tmp_path, demand="load / wind")


@pytest.mark.parametrize(
    ("hours", "cause"),
    [
        ("load,wind\n1,2\n3,\n5,6", r"hours.csv:3.*'wind' has a gap"),
        ("load,wind\n1,2\n3,x\n5,6", r"hours.csv:3"),
        ("load,wind\n1,2\n2,2\n3,2\n4,2\n10,8", r"hours.csv:6.*sums up the others"),
        ("at,load,wind\n2030-01-07,1,2\n2030-01-08,1,2\nJan,1,2", r"hours.csv:4.*among dates"),
        ("load,wind,gas\n1,2,3", r"hours.csv:1.*'gas' is defined twice: as a component"),
        ("load,wind,north\n1,2,3", r"'north' is defined twice: as a group"),
        (
            "at,load,wind\n" + "".join(f"2030-01-07 0{i}:00,1,2\n" for i in (0, 1, 2, 4, 5)),
            r"hours.csv:5.*gap: it goes from 2030-01-07 02:00 to 2030-01-07 04:00",
        ),
    ],
)
def test_mistakes_in_a_profile_name_their_place(hours, cause, tmp_path):
    with pytest.raises(faultstream.InputError, match=cause):
        plant(tmp_path, hours=hours)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("25.5,0.2", "25.5,", r"units.csv:3.*no 'outage_rate'"),
        ("25.5,0.2", "25.5,20", r"units.csv:3.*must be in \[0, 1\]"),
        ("gas,north", "gas,North", r"units.csv:3.*also spelled 'north'"),
        ("hydro", "coal", r"units.csv:4.*repeated"),
    ],
)
def test_mistakes_in_the_units_name_their_place(old, new, cause, tmp_path):
    with pytest.raises(faultstream.InputError, match=cause):
        plant(tmp_path, units=UNITS.replace(old, new))


def test_tables_as_spreadsheets_save_them(tmp_path):
    expected = faultstream.exact(plant(tmp_path)).results[0].lole
    units = "Our units\n\nComponent;Group;Capacity (MW);Outage rate (%);Copies\n"
    units += "1-coal;north;40;10;2\ngas;north;25,5;20;\nhydro;south;30;5;3\npeaker;south;7;30;\n"
    rows = [
        f"07.01.2030;0{i}:00;{x};{y}" for i, (x, y) in enumerate(zip(LOADS, WINDS, strict=True))
    ]
    text = "\r\n".join(["Date;Time;Load (MW);Wind (MW)", *rows]).replace(".5", ",5")
    model = plant(tmp_path, units=units, hours=text.replace(".25", ",25").replace(".75", ",75"))
    assert faultstream.exact(model).results[0].lole == expected
    assert [date.hour for date in model.profile.dates] == list(range(7))


@pytest.mark.parametrize(
    ("heading", "form"),
    [
        ("at", "{0:%d/%m/%Y %H:%M}"),
        ("at", "{0:%m/%d/%y %I:%M %p}"),
        ("at", "{0:%d %b %Y %H:%M}"),
        ("at", '"{0:%B %d, %Y %H:%M}"'),
        ("at", "{0:%Y-%m-%dT%H:%M}+01:00"),
        ("Year,Month,Day,Period", "{0:%Y,%m,%d},{1}"),
        ("date", "{2:.8f}"),
    ],
)
def test_dates_as_people_keep_them(heading, form, tmp_path):
    dates = tuple(datetime(2030, 1, 2) + timedelta(hours=i) for i in range(30))
    rows = (form.format(date, date.hour + 1, 47485 + i / 24) for i, date in enumerate(dates))
    hours = f"{heading},load,wind\n" + "".join(f"{row},100,5\n" for row in rows)
    assert plant(tmp_path, hours=hours).profile.dates == dates


@pytest.mark.slow
def test_back_ends_count_alike_on_a_network_with_a_profile(tmp_path):
    arcs = [["s", "a", "gas"], ["s", "b", "peaker"], ["a", "z", "wind"], ["b", "z", "wind"]]
    network = {"source": "s", "sink": "z", "arcs": arcs, "links": [["a", "b", 5]]}
    model = plant(tmp_path, "net", "2 * wind", networks={"net": network})
    options = {"samples": 1024, "length": 64}
    golden, *others = (
        faultstream.run(model, backend=backend, lanes=lanes, **options).results
        for backend, lanes in (("golden", None), ("cpu", None), ("verilator", 1))
    )
    assert others == [golden, golden]


@pytest.mark.slow
@pytest.mark.parametrize("method", [faultstream.solve, faultstream.run])
def test_public_power_systems(method, models):
    results = {}
    for row in (models / "power" / "expected.csv").read_text().splitlines()[1:]:
        file, _, key, value, tolerance = row.split(",")
        if file not in results:
            options = {"elcc": "u350"} if file == "rts79.yaml" else {}
            results[file] = method(models / "power" / file, **options)
        found = json.loads(results[file].to_json())["results"][0][key]
        assert results[file].converged is not False
        if found["interval"]:
            assert_agrees(found["value"], found["interval"], float(value))
        else:
            assert math.isclose(found["value"], float(value), rel_tol=float(tolerance))


@pytest.mark.parametrize("method", [faultstream.exact, faultstream.run])
def test_a_flow_that_ends_in_the_loads_has_no_room_for_a_credit(method, tmp_path):
    (entry,) = method(plant(tmp_path, "min(parallel(north), wind)", "wind"), elcc="gas").results
    assert entry.elcc.value == 0
    assert any("never exceeds the demand" in note for note in entry.notes)
