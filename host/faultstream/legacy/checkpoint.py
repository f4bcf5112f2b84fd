"""Checkpoints of format 1.

They hold counts and one hash of the circuit, its parameters and the seed. So the run must be
lowered again exactly as it was: the gates as written, formulas in doubles, and the first tuning.
"""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

from faultstream.model.base import Model
from faultstream.model.readiness import corrected
from faultstream.model.tree import FaultTree
from faultstream_hdl.netlist import Netlist

MISMATCH = (
    "this checkpoint of release 0.1.0 is of another model, another seed or other options, or of "
    "a run whose answer has since been corrected"
)
M = TypeVar("M", bound=Model)


def correction(model: Model, tilted: bool) -> str | None:
    """Why the counts of such a run must not be added to, if its answer could be wrong."""
    if tilted and isinstance(model, FaultTree) and model.is_dynamic:
        fault = "whose importance sampling of dynamic trees could miss a rare race"
    elif wrong := corrected(model):
        fault = f"which lost digits in the formula of {wrong[0]!r}"
    else:
        return None
    return f"this checkpoint was begun by release 0.1.0, {fault}; that has since been corrected"


def as_evaluated(model: M) -> M:
    return replace(model, in_doubles=True)


def migrated(document: dict[str, Any]) -> dict[str, Any]:
    """As format 2 has it, with the hash in place of all that format 1 did not store."""
    run = {
        key: document[key] for key in ("identity", "tilted", "blocks", "look", "history", "counts")
    }
    return {"released": True, "runs": [run]}


def identity(netlist: Netlist, seed: int, memories: Sequence[Sequence[int]]) -> str:
    stream = netlist.stream
    options = [stream.length, stream.generator, stream.inner_length]
    text = json.dumps([netlist.digest.hex(), options, seed, list(map(list, memories))])
    return hashlib.sha256(text.encode()).hexdigest()
