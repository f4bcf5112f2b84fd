"""What is needed to repeat a run."""

from collections.abc import Sequence

from faultstream.results.findings import Findings


def python_call(result: Findings, roots: Sequence[str] | None) -> str:
    model = f"faultstream.load({', '.join(map(repr, roots))})" if roots else "model"
    arguments = [model, *(f"{name}={_literal(value)}" for name, value in result.options.items())]
    return f"faultstream.{result.command}({', '.join(arguments)})"


def _literal(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    return 'float("inf")' if value == float("inf") else repr(value)


def facts(result: Findings) -> dict[str, str]:
    sampled = sum(entry.interval is not None for entry in result.results)
    method = "exact" if result.method == "exact" else "Monte Carlo sampling"
    method += ", with importance sampling" * bool(result.circuit and result.circuit["rare"])
    if result.method != "exact" and sampled < len(result.results):
        method += f", for {sampled:,} of {len(result.results):,} values; the others are exact"
    found = {"Program": f"Faultstream {result.version}", "Method": method}
    if result.method == "stochastic":
        found |= {
            "Samples": f"{result.samples:,}" + ", not converged" * (not result.converged),
            "Seed": str(result.seed),
            "Ran on": str(result.backend),
        }
    if circuit := result.circuit:
        found["Random numbers"] = f"{circuit['generator']} generator, length {circuit['length']}"
    changed = ", ".join(f"{name} = {value}" for name, value in result.options.items())
    return found | {"Options": changed or "the defaults"}
