"""One line for each measure that a report shows."""

from collections.abc import Iterable

from faultstream.model.tree import FaultTree
from faultstream.report.table import Table
from faultstream.results.findings import Findings

_MEASURES = {
    "probability": "That the event has occurred, or the part is down, at the given time.",
    "availability": "The probability that the performance meets the demand.",
    "mttf": "Mean time to failure: the expected time until the event first occurs.",
    "frequency": "The expected number of occurrences in a unit of time.",
    "pfd_avg": "Average probability of failure on demand: the top event's probability, averaged "
    "from time 0 to the given time.",
    "unreliability": "The probability that the event has occurred at least once by the given time.",
    "lole": "Loss of load expectation: the expected number of periods short of demand.",
    "eens": "Expected energy not served: the expected shortfall, summed over the periods.",
    "elcc": "Effective load-carrying capability, or capacity credit: the constant extra demand "
    "that leaves the loss of load expectation no worse than it was without the component.",
}
_COLUMNS = {
    "SIL": "Safety integrity level: n for an average probability of failure on demand from "
    "10^−(n+1) to below 10^−n, and at most 4.",
    "95% interval": "Where the true value lies, as far as sampling error goes, 19 times in 20.",
    "effective samples": "Under importance sampling, which draws rare failures more often and "
    "weighs them down again: how many evenly weighted ones they are worth.",
    "unavailability": "The probability that the performance falls short of the demand.",
    "mean performance": "The expected performance, whatever the demand.",
    "expected shortfall": "The expected amount by which the performance is below the demand.",
    "end state": "An outcome. Its value is the sum over the sequences that end in it.",
    "sequence": "One way through an event tree, from its initiating event to its outcome.",
    "share": "A row's part of the whole. Cut sets can occur together, so their shares may sum to "
    "more than 100%.",
    "Birnbaum": "The answer with the event certain, less the answer with it impossible.",
    "criticality": "The share of the answer that goes if the event is impossible.",
    "Fussell-Vesely": "The probability of the minimal cut sets that hold the event, taken "
    "together, over the answer.",
    "diagnostic": "The probability that the event has occurred, given that the top event has.",
    "RAW": "Risk achievement worth: the factor by which the answer rises if the event is certain.",
    "RRW": "Risk reduction worth: the factor by which the answer falls if the event is impossible.",
    "sd": "The standard deviation of the answer over the trials of the uncertain inputs.",
    "error factor": "The 95th percentile of the trials over their median.",
    "noise of a trial": "The sampling error of one trial, which is not counted in the sd.",
    "share of the spread": "The part of the answer's variance that one input causes on its own.",
    "width that it causes": "How much narrower the widest range is once that input is known.",
    "α": "A level of possibility. The range at 0 holds all that the fuzzy inputs allow, and that "
    "at 1 what is most possible.",
    "membership": "The largest α whose range holds the number.",
    "signed distance": "One number that stands for an interval-valued fuzzy answer.",
}
_CUT_SET = (
    "A set of events that is enough for the outcome, and has none to spare. Its order is its size."
)


def definitions(result: Findings, tables: Iterable[Table]) -> dict[str, str]:
    shown = {heading for table in tables for heading in table.headings}
    measures: set[str] = {entry.measure for entry in result.results}
    measures |= {m for m in ("lole", "eens", "elcc") if getattr(result.results[0], m)}
    found = {name: line for name, line in _MEASURES.items() if name in measures}
    found |= {"minimal cut set": _CUT_SET} if {"rank", "events"} <= shown else {}
    found |= {name: line for name, line in _COLUMNS.items() if name in shown}
    if "component" in shown and "Birnbaum" in shown:
        found["importance"] = (
            "For a component, read its worst level for “certain” and its best for “impossible”, "
            "and the unavailability for the answer. Criticality changes only the worst level."
        )
    if isinstance(tree := result.model, FaultTree) and tree.is_dynamic and "Birnbaum" in shown:
        found["importance"] = (
            "In a dynamic tree, an event occurs if its own life in service is shorter than the "
            "mission. One that is impossible can still be forced by a trigger."
        )
    return found
