"""The report: one HTML page with no script, which needs no other file and no network."""

from markupsafe import Markup

from faultstream.model.system import System
from faultstream.model.tree import FaultTree
from faultstream.report import answer, input_tables, provenance, result_tables
from faultstream.report.assumptions import assumptions
from faultstream.report.diagrams.blocks import BlockDiagram
from faultstream.report.diagrams.event_tree import event_trees
from faultstream.report.diagrams.fault_tree import TreeDiagram
from faultstream.report.diagrams.network import networks
from faultstream.report.diagrams.tree_values import tree_values
from faultstream.report.figures import plots
from faultstream.report.glossary import definitions
from faultstream.report.markup import fill
from faultstream.report.plots.canvas import to_svg
from faultstream.results.exhibits import Exhibits, headline
from faultstream.results.findings import Findings
from faultstream.text.entries import notes
from faultstream.text.numbers import counted


def render(result: Findings, exhibits: Exhibits, command: str | None = None) -> str:
    """`command` is the command line that made the result. Without it, the Python call is given."""
    model, shown, tree, blocks = result.model, exhibits.of_tree, None, None
    if isinstance(model, FaultTree):
        assert shown
        tree = TreeDiagram(model, tree_values(result, model, shown), _drawn_tops(result, model))
        inputs = [*input_tables.of_tree(result, shown, tree.places)]
    else:
        assert isinstance(model, System)
        blocks = BlockDiagram(model, exhibits.states, headline(result).time)
        inputs = [*blocks.tables()]
    inputs += input_tables.of_any(model, exhibits.parameters)
    names, drivers = result_tables.Names.of(result, shown), exhibits.drivers
    leading = [*result_tables.leading(result, names, drivers)]
    results = [*result_tables.everything(result, names, after_leading=True)]
    drawn = [
        (Markup(to_svg(plot.figure, plot.key)), plot.caption, plot.explains)
        for plot in plots(result, exhibits.backdrop, drivers)
    ]
    return fill(
        "page.html",
        result=result,
        facts=_facts(result),
        sentence=answer.sentence(result, exhibits.backdrop.demand),
        label=names.labels.get(headline(result).name) if not headline(result).kind else None,
        tiles=list(answer.tiles(result)),
        warnings=[*answer.alarms(result), *result.warnings],
        notes=list(notes(result.results)),
        leading=leading,
        explaining=[plot for *plot, explains in drawn if explains],
        plots=[plot for *plot, explains in drawn if not explains],
        results=results,
        event_trees=event_trees(result),
        frequencies=shown.frequencies if shown else {},
        tree=tree,
        blocks=blocks,
        networks=networks(model) if isinstance(model, System) else [],
        inputs=[table for table in inputs if table.rows],
        assumptions=assumptions(result),
        definitions=definitions(result, [*leading, *results]),
        record=exhibits.record,
        command=command or provenance.python_call(result, exhibits.record.roots),
        run=provenance.facts(result),
    )


def _drawn_tops(result: Findings, tree: FaultTree) -> list[str]:
    if not result.results[0].kind:
        return list(tree.tops)
    return [name for name in tree.event_trees.used if name in tree.gates]


def _facts(result: Findings) -> list[str]:
    model = result.written or result.model
    if isinstance(model, FaultTree):
        kind = f"{'Dynamic fault' if model.is_dynamic else 'Fault'} tree"
        counts = {"basic event": len(model.events), "gate": len(model.gates)}
        if result.results[0].kind:
            sequences = {(e.name, *e.key[3:]) for e in result.results if e.kind == "sequence"}
            initiators = {entry.initiator for entry in result.results if entry.initiator}
            kind = "Event trees"
            counts = {"initiator": len(initiators), "sequence": len(sequences)} | counts
        elif len(model.tops) > 1 and "top" not in result.options:
            counts["top event"] = len(model.tops)
    else:
        assert isinstance(model, System)
        kind = f"Multi-state {model.kind} system"
        counts = {
            "component": sum(part.copies or 1 for part in model.components.values()),
            "network": len(model.networks),
            "period": model.profile.periods if model.profile else 0,
        }
    counts |= {"uncertain input": len(model.deviates), "fuzzy input": len(model.variables)}
    unit = [f"times in {model.time_unit}s"] * bool(model.times or counts.get("period"))
    return [kind, *(counted(n, what) for what, n in counts.items() if n), *unit]
