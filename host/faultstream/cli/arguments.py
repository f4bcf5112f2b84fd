"""The commands and their flags."""

import argparse
import shlex
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NoReturn, get_args

from faultstream import options
from faultstream.cli import analyse, hardware
from faultstream.errors import InputError
from faultstream.version import __version__
from faultstream_hdl.stream import DEFAULT_INNER_LENGTH, DEFAULT_LENGTH, GENERATORS

Command = Callable[[argparse.Namespace], int]
Parser = argparse.ArgumentParser


class _Parser(Parser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message, remedy=f"`{self.prog} --help` lists the options.")


def parse(argv: Sequence[str]) -> tuple[Command, argparse.Namespace]:
    """A flag that is not given is absent from the namespace, so `Options` has the defaults."""
    parser = _Parser(
        prog="faultstream",
        description="How likely is a system to fail, or to meet its demand?",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"faultstream {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    circuit = (_model, _measures, _circuit)
    table: list[tuple[str, Command, str, Sequence[Callable[[Parser], None]]]] = [
        (
            "run",
            analyse.run,
            "estimate with a stochastic circuit",
            (*circuit, _run, _outputs, _caps),
        ),
        ("exact", analyse.exact, "solve exactly", (_model, _measures, _outputs, _caps)),
        ("check", analyse.check, "validate and summarise a model", (_model,)),
        ("export", hardware.export, "write Verilog", (*circuit, _folder)),
        ("verify", hardware.verify, "test a model's Verilog with cocotb", (*circuit, _verify)),
        ("build", hardware.build, "make a bitstream", (*circuit, _folder, _build)),
        (
            "virtual-board",
            hardware.virtual_board,
            "simulate a board on a serial port",
            (*circuit, _virtual),
        ),
        ("schema", analyse.schema, "print the JSON Schema of the model file", ()),
    ]
    for name, command, summary, groups in table:
        sub = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
        )
        sub.set_defaults(command=command)
        for add_flags in groups:
            add_flags(sub)
    arguments = parser.parse_args(argv)
    arguments.command_line = shlex.join(["faultstream", *argv])
    return arguments.command, arguments


def _model(parser: Parser) -> None:
    add = parser.add_argument
    add("models", nargs="+", metavar="MODEL", help="a .yaml, .json, .dft or several .xml files")
    add("--json", action="store_true", default=False, help="print one JSON document")
    add("--top", metavar="NAME", help="the gate or event to answer for (default: every top gate)")
    add("--demand", type=float, metavar="W", help="override a multi-state system's demand")
    add("--time", type=_times, metavar="T[,T...]", help="override the times; also START:STOP:STEP")


def _measures(parser: Parser) -> None:
    add = parser.add_argument_group("measures").add_argument
    add("--importance", action="store_true", help="rank the events by importance")
    add("--mttf", action="store_true", help="add the mean time to failure")
    add("--gates", action="store_true", help="add a result for every named gate")
    add("--alphas", type=numbers, metavar="A[,A...]", help="α levels (default 0, 0.1 … 1)")
    add("--membership", type=numbers, metavar="X[,X...]", help="the membership degree of each X")


def _circuit(parser: Parser) -> None:
    add = parser.add_argument_group("circuit").add_argument
    add("--length", type=int, metavar="L", help=f"samples in a block (default {DEFAULT_LENGTH})")
    add("--generator", choices=GENERATORS, help="the random source (default permutation)")
    add("--arithmetic", choices=get_args(options.Arithmetic), help="for words (default binary)")
    add(
        "--inner-length",
        type=int,
        metavar="N",
        help=f"ESL's bits for each sample (default {DEFAULT_INNER_LENGTH})",
    )
    add(
        "--experts",
        choices=get_args(options.Experts),
        help="weigh opinions on the host (mean, the default) or in the circuit",
    )
    add("--rare", choices=get_args(options.Rare), help="importance sampling (default auto)")
    add("--lanes", type=int, metavar="N", help="samples a clock in hardware")
    add("--seed", type=int, metavar="N", help="default 0")


def _run(parser: Parser) -> None:
    add = parser.add_argument_group("when to stop").add_argument
    add(
        "--rel-error",
        type=float,
        metavar="E",
        help="95%% half-width over min(p, 1 - p) (default 0.01, or none with --abs-error)",
    )
    add("--abs-error", type=float, metavar="E", help="95%% half-width")
    add("--max-samples", type=float, metavar="N", help="give up here (default: a minute's work)")
    add("--samples", type=float, metavar="N", help="a fixed count instead, such as 1e9")
    add("--checkpoint", metavar="FILE", help="save the counts here, and go on from them")
    add = parser.add_argument_group("where to run").add_argument
    add("--backend", choices=get_args(options.Backend), help="default cpu")
    add("--threads", type=int, metavar="N", help="default: all cores")
    add("--scheduler", metavar="ADDRESS", help="spread the run over a Dask cluster")
    add("--port", action="append", help="a board's serial port; repeat it for several boards")
    add("--baud", type=int, metavar="N", help="the rate that the board was built for")
    parser.add_argument("--compare", action="store_true", help="show the exact value too")


def _outputs(parser: Parser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--report", type=Path, metavar="FILE.html", help="write a self-contained report")
    add("--csv", type=Path, metavar="FILE", help="write the results as a table")


def _caps(parser: Parser) -> None:
    default = options.Options()
    add = parser.add_argument_group("caps on exact methods").add_argument
    add("--max-seconds", type=float, metavar="S", help=f"default {default.max_seconds:g}")
    add("--max-memory", type=float, metavar="GB", help=f"default {default.max_memory:g}")


def _folder(parser: Parser) -> None:
    parser.add_argument("-o", "--output", type=Path, metavar="DIR", help="default: build/MODEL")


def _verify(parser: Parser) -> None:
    parser.add_argument(
        "--verilog", type=Path, metavar="FILE", help="test this exported core, not a fresh one"
    )


def _build(parser: Parser) -> None:
    from faultstream_hdl.boards import BOARD_NAMES

    add = parser.add_argument
    add("--board", choices=BOARD_NAMES, required=True)
    add("--baud", type=int, metavar="N", help="the serial port's rate")
    add("--program", action="store_true", default=False, help="load the bitstream into the board")


def _virtual(parser: Parser) -> None:
    from faultstream_hdl.boards import BOARD_NAMES

    parser.add_argument("--board", choices=BOARD_NAMES, default="icebreaker")


def numbers(text: str) -> tuple[float, ...]:
    return tuple(float(part) for part in text.split(","))


def _times(text: str) -> tuple[float, ...]:
    from faultstream.formats.times import parse_times

    return parse_times(text)
