"""Fills the HTML templates. Every value is escaped, so a model's text stays text."""

import re
from functools import cache
from typing import Any

import jinja2
from markupsafe import Markup, escape

from faultstream.report.table import Link

_UNSAFE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
"""Control characters, and those that reverse the text after them."""
_LONGEST_CELL = 2_000


def fill(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)


def _spelled_out(value: Any) -> Any:
    if isinstance(value, str) and not isinstance(value, Markup):
        return _UNSAFE.sub(lambda match: repr(match[0])[1:-1], value)
    return value


def _breakable(name: str) -> Markup:
    """A long name wraps between its words, as in pump_fails or PumpFails."""
    return Markup("<wbr>").join(
        re.split(r"(?<=[_.])(?=\w)|(?<=[a-z])(?=[A-Z])", _spelled_out(name))
    )


def _cell(text: str) -> Markup:
    shown = _spelled_out(text if len(text) <= _LONGEST_CELL else f"{text[:_LONGEST_CELL]}…")
    if isinstance(text, Link):
        return Markup('<a href="#{}">{}</a>').format(text.target, shown)
    return escape(shown)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("faultstream.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_spelled_out,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["breakable"] = _breakable
    environment.filters["cell"] = _cell
    return environment
