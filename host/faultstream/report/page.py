"""The report: one HTML page with no script, which needs no other file and no network."""

from markupsafe import Markup

from faultstream.model.system import System
from faultstream.model.tree import FaultTree
from faultstream.report import answer, tables
from faultstream.report.block_diagram import BlockDiagram
from faultstream.report.canvas import to_svg
from faultstream.report.figures import plots
from faultstream.report.markup import fill
from faultstream.report.provenance import provenance
from faultstream.report.tree_diagram import TreeDiagram
from faultstream.report.tree_values import tree_values
from faultstream.results import Result


def render(result: Result, command: str | None = None) -> str:
    """`command` is the command line that made the result. Without it, the Python call is given."""
    model, tree, blocks = result.model, None, None
    inputs = list(tables.inputs(model))
    if isinstance(model, FaultTree):
        tree = TreeDiagram(model, tree_values(result, model))
        kind = f"{'Dynamic fault' if model.is_dynamic else 'Fault'} tree"
        counts = {"event": len(model.events), "gate": len(model.gates)}
        counts |= {"top event": len(model.tops)} if len(model.tops) > 1 else {}
    else:
        assert isinstance(model, System)
        blocks = BlockDiagram(model, answer.headline(result).time)
        inputs = [*blocks.tables(), *inputs]
        kind = f"Multi-state {model.kind} system"
        counts = {"component": sum(part.copies or 1 for part in model.components.values())}
    counts["fuzzy input"] = len(model.variables)
    return fill(
        "page.html",
        result=result,
        facts=[kind, *(f"{n:,} {what}{'s' * (n > 1)}" for what, n in counts.items() if n)],
        sentence=answer.sentence(result),
        tiles=list(answer.tiles(result)),
        notes=tables.notes(result),
        plots=[(Markup(to_svg(plot.figure, plot.key)), plot.caption) for plot in plots(result)],
        results=[tables.summary(result), *tables.details(result)],
        tree=tree,
        blocks=blocks,
        inputs=inputs,
        provenance=provenance(result, command),
    )
