"""The commands and their flags."""

import argparse
import shlex
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NoReturn, get_args

from faultstream.cli import analyse, check, hardware_flags
from faultstream.core import budget, options
from faultstream.core.errors import InputError
from faultstream.version import __version__
from faultstream_hdl.stream import DEFAULT_INNER_LENGTH, DEFAULT_LENGTH, GENERATORS

Command = Callable[[argparse.Namespace], int]
Parser = argparse.ArgumentParser


class _Parser(Parser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message, remedy=f"`{self.prog} --help` lists the options.")


class _Settings(argparse.Action):
    def __call__(self, parser: Parser, space: argparse.Namespace, text: Any, _: Any = None) -> None:
        name, equals, value = (part.strip() for part in text.rpartition("="))
        given = getattr(space, self.dest, {})
        if not (name and equals and value):
            parser.error(f"--set needs NAME=VALUE, not {text!r}")
        if name in given:
            parser.error(f"--set gives {name!r} twice")
        setattr(space, self.dest, given | {name: value})


def parse(argv: Sequence[str]) -> tuple[Command, argparse.Namespace]:
    """A flag that is not given is absent from the namespace, so `Options` has the defaults."""
    parser = _Parser(
        prog="faultstream",
        description="How likely is a system to fail, or to meet its demand?",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"faultstream {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    circuit = (_model, _measures, _circuit, _seed)
    sampled = (*circuit, _answers, _run, _spreading, _outputs, _caps)
    table: list[tuple[str, Command, str, Sequence[Callable[[Parser], None]]]] = [
        (
            "solve",
            partial(analyse.answer, "solve"),
            "solve exactly, and sample what is too large",
            sampled,
        ),
        ("run", partial(analyse.answer, "run"), "estimate with a stochastic circuit", sampled),
        (
            "exact",
            partial(analyse.answer, "exact"),
            "solve exactly",
            (_model, _measures, _answers, _seed, _spreading, _outputs, _caps),
        ),
        ("check", check.check, "validate and summarise a model", (_model,)),
        ("export", _hardware("export"), "write Verilog", (*circuit, hardware_flags.export)),
        (
            "verify",
            _hardware("verify"),
            "test a model's Verilog with cocotb",
            (*circuit, hardware_flags.verify),
        ),
        ("build", _hardware("build"), "make a bitstream", (*circuit, hardware_flags.build)),
        (
            "virtual-board",
            _hardware("virtual_board"),
            "simulate a board on a serial port",
            (*circuit, hardware_flags.virtual_board),
        ),
        ("convert", analyse.convert, "write a tree in another format", (_model, _target)),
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
        for add_flags in groups if name in argv else ():
            add_flags(sub)
    arguments = parser.parse_args(argv)
    arguments.command_line = shlex.join(["faultstream", *argv])
    return arguments.command, arguments


def _hardware(name: str) -> Command:
    def command(arguments: argparse.Namespace) -> int:
        from faultstream.cli import hardware  # it loads all that sampling needs

        status: int = getattr(hardware, name)(arguments)
        return status

    return command


def _model(parser: Parser) -> None:
    add = parser.add_argument
    add(
        "models",
        nargs="+",
        metavar="MODEL",
        help="a .yaml, .json or .dft file, or several .xml or .JSInp files",
    )
    add("--json", action="store_true", default=False, help="print one JSON document")
    add("--top", metavar="NAME", help="the gate or event to answer for (default: every top gate)")
    add("--demand", type=float, metavar="W", help="override a multi-state system's demand")
    add(
        "--time", metavar="T[,T...]", help="override the times: 100, 1 year, inf or START:STOP:STEP"
    )
    add(
        "--set",
        action=_Settings,
        metavar="NAME=VALUE",
        help="change a parameter or an event; may be repeated",
    )


def _measures(parser: Parser) -> None:
    add = parser.add_argument_group("measures").add_argument
    add("--importance", action="store_true", help="rank the events by importance")
    add("--mttf", action="store_true", help="add the mean time to failure")
    add("--gates", action="store_true", help="add a result for every named gate")
    add("--alphas", type=numbers, metavar="A[,A...]", help="α levels (default 0, 0.1 … 1)")
    add("--membership", type=numbers, metavar="X[,X...]", help="the membership degree of each X")
    add("--sequences", action="store_true", help="answer for event trees, not top gates")
    add("--simplify", choices=get_args(options.Simplify), help="off keeps the gates as written")


def _answers(parser: Parser) -> None:
    add = parser.add_argument_group("more measures").add_argument
    add(
        "--cut-sets", type=int, metavar="N", help="count minimal cut sets, and list the N likeliest"
    )
    add("--pfd", action="store_true", help="add the mission's average probability, and its SIL")
    add("--frequency", action="store_true", help="add how often the top event occurs")
    add("--first-failure", action="store_true", help="add the unreliability under repair")
    add("--uncertainty", type=float, metavar="N", help="propagate uncertain inputs in N trials")
    add("--elcc", metavar="COMPONENT", help="with a profile: this component's capacity credit")


def _circuit(parser: Parser) -> None:
    add = parser.add_argument_group("circuit").add_argument
    add("--length", type=int, metavar="L", help=f"samples in a block (default {DEFAULT_LENGTH})")
    add(
        "--generator",
        choices=GENERATORS,
        help="the random source (default: copies for long runs and large boards, else permutation)",
    )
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


def _seed(parser: Parser) -> None:
    parser.add_argument("--seed", type=int, metavar="N", help="of all random draws (default 0)")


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
    add = parser.add_argument_group("where to run").add_argument
    add("--backend", choices=get_args(options.Backend), help="default cpu")
    add("--port", action="append", help="a board's serial port; repeat it for several boards")
    add("--baud", type=int, metavar="N", help="the rate that the board was built for")
    parser.add_argument("--compare", action="store_true", help="show the exact value too")


def _spreading(parser: Parser) -> None:
    add = parser.add_argument_group("long work").add_argument
    add("--threads", type=int, metavar="N", help="default: all cores")
    add("--scheduler", metavar="ADDRESS", help="spread it over a Dask cluster")
    add("--checkpoint", metavar="FILE", help="save it here, and go on from there")


def _target(parser: Parser) -> None:
    help_ = "its suffix names the format: .xml, .dft, .yaml or .json"
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", required=True, help=help_)


def _outputs(parser: Parser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--report", type=Path, metavar="FILE.html", help="write a self-contained report")
    add("--csv", type=Path, metavar="FILE", help="write the results as a table")


def _caps(parser: Parser) -> None:
    default = options.Options()
    add = parser.add_argument_group("caps on exact methods").add_argument
    add(
        "--max-seconds",
        type=float,
        metavar="S",
        help=f"default {budget.DEFAULT_SECONDS:g}, or {budget.DEFAULT_WORK:g} of work under solve",
    )
    add("--max-memory", type=float, metavar="GB", help=f"default {default.max_memory:g}")


def numbers(text: str) -> tuple[float, ...]:
    return tuple(float(part) for part in text.split(","))
