"""Talks to the person at the terminal. A model's text can never act as a control code."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from faultstream.text.numbers import printable

_QUIET_SECONDS = 1.0
_LOG_SECONDS = 10.0


def complain(kind: str, message: str) -> None:
    first, *rest = map(printable, message.split("\n"))
    print(f"{kind}: {first}", *(f"  {line}" for line in rest), sep="\n", file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        complain("warning", printable(warning))


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int, str], None]]:
    """Shows nothing for short work. Where stderr is no terminal, it writes a line now and then."""
    interactive = sys.stderr.isatty()
    due = time.monotonic() + (_QUIET_SECONDS if interactive else _LOG_SECONDS)
    bar: Any = None

    def update(done: int, expected: int, what: str) -> None:
        nonlocal bar, due
        if time.monotonic() < due:
            return
        text = f"{_count(done)} of {'about ' * (what == 'samples')}{_count(expected)} {what}"
        if not interactive:
            say(text)
            due += _LOG_SECONDS
            return
        if bar is None:
            from rich.console import Console
            from rich.progress import Progress

            bar = stack.enter_context(Progress(console=Console(stderr=True), transient=True))
            bar.add_task("")
        bar.update(bar.task_ids[0], completed=done, total=expected, description=text)

    with ExitStack() as stack:
        yield update


def _count(count: int) -> str:
    return f"{count:,}" if count < 1e7 else f"{count:.3g}"
