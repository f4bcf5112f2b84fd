"""What a reviewer must accept for the answer to hold. Only what applies is listed."""

from collections.abc import Iterator

from faultstream.model.system import System
from faultstream.model.tree import FaultTree, Kind, Law
from faultstream.results.findings import Findings

_OF_GATES = {
    Kind.PAND: "A priority AND needs its inputs from left to right. A tie counts as in order.",
    Kind.POR: "A priority OR needs its first input before any other. A tie counts as in order.",
    Kind.SPARE: "Spares are taken from left to right, and switching over never fails. A waiting "
    "spare fails at its dormancy times its rate.",
    Kind.FDEP: "A trigger fails its dependents at once.",
    Kind.PDEP: "A probabilistic trigger fails its dependents at once, with its probability.",
    Kind.SEQ: "The inputs of a sequence enforcer can fail only in their order.",
    Kind.MUTEX: "At most one input of a mutual exclusion can fail.",
}


def assumptions(result: Findings) -> list[str]:
    model = result.written or result.model
    found = [*_of_tree(model)] if isinstance(model, FaultTree) else []
    found += _of_system(model) if isinstance(model, System) else []
    return [*found, *_of_inputs(result), *_of_method(result)]


def _of_tree(tree: FaultTree) -> Iterator[str]:
    events = tree.events.values()
    kinds = {gate.kind for gate in tree.gates.values()}
    links = ["the common-cause groups"] * bool(tree.common_causes)
    links += ["the dynamic gates"] * bool(kinds & _OF_GATES.keys())
    apart = f", but for {' and '.join(links)}" if links else ""
    yield f"Basic events are independent{apart}. A name that is used twice is one event."
    lives = [event for event in events if event.law is not Law.PROBABILITY]
    if lives:
        which = "A part with a rate or a life is as new at time 0"
        lasting = (
            ""
            if all(e.is_restored for e in lives)
            else "; without a repair or a test, it stays failed"
        )
        yield f"{which}{lasting}."
    if any(event.test_interval for event in events):
        yield (
            "A proof-tested part's failure stays hidden until its next test. A test takes no time, "
            "finds every failure and causes none."
        )
    if any(event.mttr for event in events):
        yield (
            "A repair starts when the failure is seen, and leaves the part as new. Its duration is "
            "exponential with the MTTR as its mean, and no repair waits for another."
        )
    if any(event.transient for event in events):
        yield "A transient failure counts only if it fails the top at that moment."
    if tree.common_causes:
        yield (
            "A common-cause group divides each member's probability among the sets of members "
            "that can fail together. [a b] is the event that a and b fail from one cause."
        )
    yield from (words for kind, words in _OF_GATES.items() if kind in kinds)


def _of_system(system: System) -> Iterator[str]:
    cases = [case for component in system.components.values() for case in component.cases]
    apart = ", but for the conditions in their table" * any(case.when for case in cases)
    yield f"Components are independent{apart}. A name that is used twice is one component."
    yield "A performance that equals the demand meets it."
    if any(case.transitions for case in cases):
        yield "A component with transitions starts as listed, and moves at constant rates."
    if system.networks:
        yield "A network carries the greatest flow that its capacities allow, without losses."
    if system.profile:
        yield (
            f"Each row of the profile lasts one {system.time_unit}. Their order does not matter: "
            "there is no storage, ramping or planned maintenance beyond what the columns say."
        )


def _of_inputs(result: Findings) -> Iterator[str]:
    model = result.model
    if model.times or any(entry.measure == "mttf" for entry in result.results):
        yield (
            f"Times and rates without a unit are in {model.time_unit}s. "
            "A year is 8,760 hours, and a month 730."
        )
    if model.deviates:
        spread = any(entry.uncertainty for entry in result.results)
        rest = (
            "In a trial, an input has one value wherever it is used."
            if spread
            else "Their spread was not propagated."
        )
        yield f"The value has each uncertain input at its mean. {rest}"
    if model.deviates and isinstance(result.written, FaultTree) and result.written.common_causes:
        yield "The members of a common-cause group share the uncertain inputs of its first member."
    if model.variables:
        yield (
            "The value has each fuzzy input at its expected value. A range is the least and the "
            "greatest answer over the inputs' α-cuts."
        )
    if changed := result.options.get("set"):
        changes = ", ".join(f"{name} = {value}" for name, value in dict(changed).items())
        yield f"These inputs were changed for this run, and differ from the files: {changes}."


def _of_method(result: Findings) -> Iterator[str]:
    entries = result.results
    if any(entry.kind for entry in entries):
        yield (
            "A success branch is the complement of its fault tree, and an event that several "
            "branches share is counted once. Initiating events are independent of the rest."
        )
    if any(entry.sil is not None for entry in entries):
        yield (
            "The SIL is the low-demand band of IEC 61508 that the average falls in. The "
            "standard's architectural and systematic requirements are not assessed."
        )
    if any(entry.interval is None for entry in entries):
        yield "An exact value has no cut-off and no rare-event approximation."
    if any(entry.interval for entry in entries):
        yield (
            "A sampled value is a Monte Carlo estimate. Its 95% interval covers the sampling "
            "error alone, and no error in the model or its inputs."
        )
