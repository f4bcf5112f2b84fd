"""What the commands have in common."""

import json
from argparse import Namespace
from dataclasses import fields
from typing import Any

from faultstream.analysis.prepare import prepare, read
from faultstream.cli.terminal import warn
from faultstream.core.options import Options
from faultstream.model.system import System
from faultstream.model.tree import FaultTree
from faultstream.results.findings import FORMAT, plain
from faultstream.version import __version__


def given_options(arguments: Namespace) -> dict[str, Any]:
    return {f.name: getattr(arguments, f.name) for f in fields(Options) if f.name in arguments}


def prepared_model(arguments: Namespace) -> tuple[FaultTree | System, Options]:
    options = Options(**given_options(arguments))
    model = prepare(read(arguments.models), options)
    warn(model.warnings)
    return model, options


def print_json(document: dict[str, Any]) -> None:
    header = {"format": FORMAT, "version": __version__}
    print(json.dumps(plain(header | document), indent=2, allow_nan=False), flush=True)
