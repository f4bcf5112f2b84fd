"""Saves a run's counts, so that it can go on after a kill or to a smaller error.

The file is JSON. It holds no result, only counts, and a hash of all that they depend on.
"""

import base64
import hashlib
import json
import time
import zlib
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np

from faultstream.errors import InputError, Location
from faultstream.files import write_files
from faultstream.results import Progress, plain
from faultstream.sampling.experiment import Experiment
from faultstream.sampling.sampler import State
from faultstream.sampling.tally import BATCHES, Tally

FORMAT = 1
_KIND = "faultstream checkpoint"
_SECONDS_APART = 1.0
_REMEDY = "It was left as it is. Name another file, or delete this one to start afresh."


class Checkpoint:
    """Reads the file at once, if there is one, so that a damaged one is refused before any work."""

    def __init__(self, path: Path) -> None:
        self._path, self._at = path, Location(str(path))
        self._stored = self._read()
        self._header: dict[str, Any] = {}
        self._due = 0.0

    @property
    def tilted(self) -> bool | None:
        return None if self._stored is None else bool(self._stored["tilted"])

    def attach(self, experiment: Experiment[object], seed: int) -> State | None:
        """Ties it to this run, and returns the state to go on from."""
        netlist, stored = experiment.netlist, self._stored
        memories = [list(setting.parameters) for setting in experiment.settings]
        identity = _hash([netlist.digest.hex(), astuple(netlist.stream), seed, memories])
        self._header = {
            "kind": _KIND,
            "format": FORMAT,
            "identity": identity,
            "tilted": experiment.tilted,
        }
        if stored is None:
            return None
        if stored["identity"] != identity:
            cause = "this checkpoint is of another model, or of another seed or other options"
            raise InputError(cause, self._at, _REMEDY)
        halves = np.frombuffer(zlib.decompress(base64.b64decode(stored["counts"])), "<u8")
        parts = halves.reshape(len(memories), 2, BATCHES, netlist.counts)
        return State(
            [Tally(netlist.stream.length, stored["blocks"], part) for part in parts],
            stored["look"],
            [_progress(**point) for point in stored["history"]],
        )

    def save_if_due(self, state: State) -> None:
        if time.monotonic() >= self._due:
            self.save(state)

    def save(self, state: State) -> None:
        start = time.monotonic()
        halves = np.stack([tally.halves for tally in state.tallies]).astype("<u8")
        document = self._header | {
            "blocks": state.blocks,
            "look": state.look,
            "history": plain(state.history),
            "counts": base64.b64encode(zlib.compress(halves.tobytes(), 1)).decode(),
        }
        write_files({self._path: json.dumps({**document, "sha256": _hash(document)}) + "\n"})
        end = time.monotonic()
        self._due = end + max(_SECONDS_APART, 20 * (end - start))

    def _read(self) -> dict[str, Any] | None:
        try:
            document: dict[str, Any] = json.loads(self._path.read_bytes())
            if document["kind"] == _KIND and document["format"] > FORMAT:
                raise InputError("a later Faultstream wrote this checkpoint", self._at, _REMEDY)
            if document["kind"] != _KIND or document.pop("sha256") != _hash(document):
                raise ValueError
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(f"cannot read the checkpoint: {error.strerror}", self._at) from None
        except (ValueError, KeyError, TypeError, RecursionError):
            raise InputError("this is damaged, or is not a checkpoint", self._at, _REMEDY) from None
        return document


def _progress(
    samples: int, value: float | str, interval: list[float | str] | None = None
) -> Progress:
    return Progress(
        samples, float(value), (float(interval[0]), float(interval[1])) if interval else None
    )


def _hash(thing: object) -> str:
    return hashlib.sha256(json.dumps(thing, sort_keys=True).encode()).hexdigest()
