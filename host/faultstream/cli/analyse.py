"""The commands solve, run, exact, convert and schema."""

from argparse import Namespace
from importlib import resources
from pathlib import Path

from faultstream.analysis.job import Command, Job
from faultstream.analysis.prepare import overridden, read
from faultstream.api.functions import carry_out
from faultstream.api.result import Interrupted, Result
from faultstream.cli.shared import given_options, print_json
from faultstream.cli.terminal import progress_bar, say, warn
from faultstream.core.errors import InputError, Location
from faultstream.core.files import write_files
from faultstream.core.options import Options
from faultstream.model.base import Model
from faultstream.text.numbers import printable


def answer(command: Command, arguments: Namespace) -> int:
    model, options = _read(arguments), Options(**given_options(arguments))
    try:
        with progress_bar() as show:
            job = Job(
                options, command, lambda done, expected: show(done, expected, "samples"), show
            )
            result = carry_out(model, job)
    except Interrupted as interruption:
        _show(interruption.result, arguments)
        raise
    _deliver(result, arguments)
    return 1 if result.unsolved else 0


def convert(arguments: Namespace) -> int:
    from faultstream.formats import writers

    model = overridden(_read(arguments), options := Options(**given_options(arguments)))
    warnings = [*model.warnings, *writers.convert(model, arguments.output, options.top)]
    warn(warnings)
    if arguments.json:
        print_json({"files": [str(arguments.output)], "warnings": warnings})
    else:
        print(printable(f"wrote {arguments.output}"))
    return 0


def schema(_: Namespace) -> int:
    print((resources.files("faultstream.formats") / "model.schema.json").read_text("utf-8"), end="")
    return 0


def _read(arguments: Namespace) -> Model:
    """Reads the model, and refuses outputs that would be lost or do harm, before any work."""
    model = read(arguments.models)
    taken = {Path(file).resolve() for file in (*arguments.models, *model.files)}
    for flag in ("report", "csv", "checkpoint", "output"):
        if flag in arguments:
            path = Path(getattr(arguments, flag))
            if path.is_dir():
                raise InputError(
                    f"--{flag} needs a file, and this is a folder", Location(str(path))
                )
            if path.resolve() in taken:
                cause = f"--{flag} would overwrite a file that this command also uses"
                raise InputError(cause, Location(str(path)), "Name another file.")
            taken.add(path.resolve())
    return model


def _show(result: Result, arguments: Namespace) -> None:
    warn(result.warnings)
    if arguments.json:
        print(result.to_json(), flush=True)
    else:
        print(result, flush=True)


def _deliver(result: Result, arguments: Namespace) -> None:
    _show(result, arguments)
    outputs: dict[Path, str] = {}
    if "report" in arguments:
        outputs[arguments.report] = result.to_html(arguments.command_line)
    if "csv" in arguments:
        outputs[arguments.csv] = result.to_csv()
    write_files(outputs)
    for path in outputs:
        say(f"wrote {path}")
