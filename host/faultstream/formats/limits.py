"""The limits on input. They keep a damaged or hostile file from using up time and memory."""

from faultstream.core.errors import InputError, Location
from faultstream.model import common_cause

FILE_BYTES = 128 * 2**20
MODEL_BYTES = 512 * 2**20
"""All the files of one model together."""
YAML_BYTES = 16 * 2**20
FILES = 1_000
NODES = 500_000
"""YAML values with aliases expanded, or Galileo words."""
XML_ELEMENTS = 2_500_000
CELLS = 5_000_000
NESTING = 100
EXPRESSION_TERMS = 100_000
NUMBER_CHARACTERS = 400
COMPONENTS = 100_000
"""With all their copies."""
TIMES = 10_001
COMMON_CAUSE_EVENTS = common_cause.MOST_EVENTS
"""The events that a model's common-cause groups expand into."""


def within(count: int, limit: int, what: str, at: Location | None, remedy: str) -> None:
    if count > limit:
        raise InputError(f"too many {what}: the limit is {limit:,}", at, remedy)


def check_nesting(depth: int, at: Location) -> None:
    within(depth, NESTING, "levels of nesting", at, "Give the inner parts names of their own.")


def check_nodes(count: int, what: str, at: Location) -> None:
    within(count, NODES, what, at, "Split the model into smaller ones.")
