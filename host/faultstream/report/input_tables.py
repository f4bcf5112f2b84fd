"""The model's inputs, as the user wrote them and as they were used."""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction

from faultstream.formats.writers.native_quantities import ARGUMENTS
from faultstream.model.base import Model
from faultstream.model.deviate import Deviate, Distribution
from faultstream.model.event_tree import EventTrees, Setting
from faultstream.model.expression import Formula, Name
from faultstream.model.tree import Event, FaultTree, Law
from faultstream.model.uncertain import FuzzyNumber, Measured, Opinions
from faultstream.report.formulas import amount, short, when, written
from faultstream.report.table import Link, Table, alphabetical
from faultstream.results.exhibits import EventValue, TreeExhibits
from faultstream.results.findings import Findings
from faultstream.text.layout import Row

_LAWS = {
    Law.PROBABILITY: "probability",
    Law.EXPONENTIAL: "constant rate",
    Law.WEIBULL: "Weibull life",
    Law.ERLANG: "Erlang life",
    Law.LOGNORMAL: "lognormal life",
}
_TIMES = ("scale", "median", "mttr", "test_interval", "first_test")
_ROLES = {"mttr": "MTTR", "test_interval": "test interval", "first_test": "first test"}
_MOST_IN_FILE_ORDER = 40
_FACTOR_MODELS = {"mgl": "multiple Greek letters"}


def of_tree(result: Findings, shown: TreeExhibits, places: Mapping[str, Link]) -> Iterator[Table]:
    """`places` lead to where an event is drawn."""
    model, expanded = result.written or result.model, result.model
    assert isinstance(model, FaultTree) and isinstance(expanded, FaultTree)
    unit = model.time_unit
    roots = expanded.event_trees.used if result.results[0].kind else expanded.tops
    roots = [*roots, *(gate.name for gate in expanded.constraints)]
    used = set(expanded.below(expanded.gates if result.options.get("gates") else roots))
    causes = [group for group in model.common_causes if not used.isdisjoint(group.members)]
    members = {member for group in causes for member in group.members}
    timed = model.needs_time(model.events.values())
    column = f"probability{when(shown.time, unit) * timed}"

    def row(event: Event, law: str, inputs: str) -> Row:
        chance = shown.events[event.name].probability
        return {
            "event": event.name,
            "label": event.label or "",
            "law": law,
            "inputs": inputs,
            column: "" if chance is None else short(chance, 4),
            "sheet": places.get(event.name, ""),
        }

    rows = [
        row(event, _law(event), _inputs(event, shown.events[name], model))
        for name, event in model.events.items()
        if name in used or name in members
    ]
    if len(rows) > _MOST_IN_FILE_ORDER:
        rows.sort(key=lambda row: alphabetical(row["event"]))
    remarks = ["A member of a common-cause group has its total over all causes."] * bool(members)
    if all(r["law"] == "probability" and _as_number(r["inputs"]) >= 0 for r in rows):
        rows = [r | {"law": "", "inputs": "", column: r["inputs"]} for r in rows]
    if result.results[0].kind and any(
        isinstance(step, Setting) for step in model.event_trees.instructions()
    ):
        remarks.append("Some initiators or sequences give events other values than these.")
    if left := len(model.events) - len(rows):
        remarks.append(f"{left:,} more have no bearing on these results.")
    yield Table.of("Basic events", rows, remarks)
    groups = [
        {
            "group": group.name,
            "label": group.label or "",
            "members": ", ".join(group.members),
            "model": _FACTOR_MODELS.get(group.model, group.model.replace("-", " ")),
            "factors": ", ".join(map(written, group.factors)),
        }
        for group in causes
    ]
    yield Table.of("Common-cause groups", groups)
    made = [event for name, event in expanded.events.items() if name not in model.events]
    made = [event for event in made if event.name in used]
    yield Table.of("Events that the groups make", [row(event, "", "") for event in made])
    if result.results[0].kind:
        yield _initiators(model.event_trees, shown.frequencies)


def _initiators(event_trees: EventTrees, frequencies: Mapping[str, float]) -> Table:
    column = f"frequency per {event_trees.per}" if event_trees.per else "frequency"
    rows = {
        start.name: {
            "initiator": start.name,
            "label": start.label or "",
            column: short(frequencies[start.name], 6) if start.name in frequencies else "",
        }
        for start in event_trees.initiators
    }
    return Table.of("Initiating events", [*rows.values()])


def _law(event: Event) -> str:
    words = [_LAWS[event.law], *["proof tested"] * bool(event.test_interval)]
    return ", ".join([*words, *["repaired"] * bool(event.mttr), *["transient"] * event.transient])


def _inputs(event: Event, value: EventValue, model: Model) -> str:
    parts = []
    for role, formula in event.inputs.items():
        text = _input(role, formula, event.written.get(role), value.inputs.get(role), model)
        parts.append(text if role == "probability" else f"{_ROLES.get(role, role)} {text}")
    return "; ".join(parts)


def _input(role: str, formula: Formula, own: str | None, value: float | None, model: Model) -> str:
    """The user's text, then its value in the model's unit if that says more."""
    unit = (
        f"\xa0/{model.time_unit}"
        if role == "rate"
        else f"\xa0{model.time_unit}s" * (role in _TIMES)
    )
    match formula.expression:
        case Name(name) if " " in name and name in model.deviates:
            own = own or _distribution(model.deviates[name])
        case Name(name) if " " in name and name in model.variables:
            own = _fuzzy_source(model.variables[name])
    text = own or written(formula)
    figure, _, rest = text.partition(" ")
    if _as_number(figure) == value and "," not in rest:
        return text if rest else text + unit
    if value is None or role == "probability":
        return text
    return f"{text} ({amount(value) if role in _TIMES else short(value, 4)}{unit})"


def _as_number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _distribution(deviate: Deviate) -> str:
    arguments = [written(argument, 6) for argument in deviate.arguments]
    if deviate.distribution is Distribution.UNIFORM:
        return f"uniform from {arguments[0]} to {arguments[1]}"
    if deviate.distribution not in ARGUMENTS:
        kind = "weights" if deviate.distribution is Distribution.BINS else "values"
        bounds = ", ".join([arguments[0], *arguments[1::2]])
        return f"histogram with bounds {bounds} and {kind} {', '.join(arguments[2::2])}"
    named = zip(ARGUMENTS[deviate.distribution], arguments, strict=True)
    parts = [
        f"{name.replace('_', ' ')} {text}"
        for name, text in named
        if (name, text) != ("level", "0.95")
    ]
    return ", ".join([deviate.distribution.partition("_")[0], *parts])


def of_any(model: Model, values: Mapping[str, float]) -> Iterator[Table]:
    def value(name: str) -> str:
        return f"{values[name]:.6g}" if name in values else ""

    plain = [
        {"name": name, "definition": model.written.get(name) or written(f), "value": value(name)}
        for name, f in model.parameters.items()
        if name not in model.deviates and name not in _tests(model)
    ]
    yield Table.of("Parameters", plain)
    uncertain = [
        {
            "input": name,
            "distribution": _distribution(deviate),
            "as written": model.written.get(name, ""),
            "mean": value(name),
        }
        for name, deviate in model.deviates.items()
    ]
    yield Table.of("Uncertain inputs", uncertain)
    yield Table.of("Fuzzy inputs", [_fuzzy(*item) for item in model.variables.items()])
    panels = {name: v for name, v in model.variables.items() if isinstance(v, Opinions)}
    steps = [row for name, panel in panels.items() for row in _steps(name, panel)]
    yield Table.of("From words to probabilities", steps, _method(list(panels.values())))


def _tests(model: Model) -> Mapping[str, object]:
    return model.event_trees.tests if isinstance(model, FaultTree) else {}


def _fuzzy_source(variable: FuzzyNumber) -> str:
    if isinstance(variable, Opinions):
        return f"{len(variable.opinions)} opinions"
    if isinstance(variable, Measured):
        return f"{variable.levels[1]:.4g} confidence interval of a sample"
    return f"fuzzy {_corners(variable)}"


def _corners(variable: FuzzyNumber) -> str:
    a, b, c, d = variable.corners
    kept = (a, d) if (a, c) == (b, d) else (a, b, d) if b == c else (a, b, c, d)
    return f"({', '.join(_figure(corner) for corner in kept)})"


def _figure(number: Fraction) -> str:
    return short(float(number), 4)


def _fuzzy(name: str, variable: FuzzyNumber) -> Row:
    a, b, c, d = (f"{float(corner):.6g}" for corner in variable.corners)
    return {
        "input": name,
        "expected value": f"{float(variable.expected):.6g}",
        "most possible": b if b == c else f"{b} to {c}",
        "fuzzy range": f"{a} to {d}",
        "source": _fuzzy_source(variable) if isinstance(variable, Opinions | Measured) else "",
    }


def _steps(name: str, panel: Opinions) -> Iterator[Row]:
    for index, (opinion, word) in enumerate(zip(panel.opinions, panel.words, strict=True)):
        yield {
            "event": "" if index else name.removeprefix("probability of "),
            "step": f"expert {index + 1}",
            "opinion": word or "",
            "fuzzy number": _corners(opinion),
            "given weight": _figure(panel.given_weights[index]),
            "agreement": _figure(panel.agreements[index]) if panel.agreements else "",
            "final weight": _figure(panel.weights[index]) if panel.agreements else "",
        }
    if not panel.is_straight:
        score = _figure(panel.score.centroid)
        yield {
            "step": "weighted mean: the score",
            "fuzzy number": _corners(panel.score),
            "value": score,
        }
    step = "weighted mean: the probability" if panel.is_straight else "converted: the probability"
    yield {"step": step, "fuzzy number": _corners(panel), "value": _figure(panel.expected)}


def _method(panels: list[Opinions]) -> list[str]:
    remarks = []
    if any(panel.agreements for panel in panels):
        remarks.append(
            "Two opinions agree by 1 less the mean distance of their corners. An expert's final "
            "weight blends the given weight with their share of the agreement."
        )
    if any(not panel.is_straight for panel in panels):
        remarks.append(
            "A score s is converted by Onisawa's formula, 10^(−2.301 · ((1 − s) / s)^(1/3)). "
            "The value converts the centroid of the score."
        )
    return remarks
