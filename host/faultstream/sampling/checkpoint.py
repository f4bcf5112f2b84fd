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
    def __init__(self, path: Path, experiment: Experiment[object], seed: int) -> None:
        self._path, self._netlist = path, experiment.netlist
        self._settings = len(experiment.settings)
        memories = [list(setting.parameters) for setting in experiment.settings]
        stream = astuple(self._netlist.stream)
        self._identity = _hash([self._netlist.digest.hex(), stream, seed, memories])
        self._due = 0.0

    def load(self) -> State | None:
        """None if there is no file yet."""
        at = Location(str(self._path))
        try:
            document = json.loads(self._path.read_bytes())
            if document["kind"] != _KIND:
                raise ValueError
            if document["format"] > FORMAT:
                raise InputError(
                    "a later version of Faultstream wrote this checkpoint", at, _REMEDY
                )
            if document.pop("sha256") != _hash(document):
                raise ValueError
            if document["identity"] != self._identity:
                cause = "this checkpoint is of another model, or of another seed or other options"
                raise InputError(cause, at, _REMEDY)
            return self._state(document)
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(f"cannot read the checkpoint: {error.strerror}", at) from None
        except (ValueError, KeyError, TypeError, RecursionError, zlib.error):
            raise InputError("this file is damaged, or is not a checkpoint", at, _REMEDY) from None

    def save_if_due(self, state: State) -> None:
        if time.monotonic() >= self._due:
            self.save(state)

    def save(self, state: State) -> None:
        start = time.monotonic()
        halves = np.stack([tally.halves for tally in state.tallies]).astype("<u8")
        document = {
            "kind": _KIND,
            "format": FORMAT,
            "identity": self._identity,
            "blocks": state.blocks,
            "look": state.look,
            "history": plain(state.history),
            "counts": base64.b64encode(zlib.compress(halves.tobytes(), 1)).decode(),
        }
        write_files({self._path: json.dumps({**document, "sha256": _hash(document)}) + "\n"})
        end = time.monotonic()
        self._due = end + max(_SECONDS_APART, 20 * (end - start))

    def _state(self, document: dict[str, Any]) -> State:
        halves = np.frombuffer(zlib.decompress(base64.b64decode(document["counts"])), "<u8")
        shape = (self._settings, 2, BATCHES, self._netlist.counts)
        length = self._netlist.stream.length
        tallies = [Tally(length, document["blocks"], part) for part in halves.reshape(shape)]
        history = [
            Progress(
                p["samples"], float(p["value"]), (float(p["interval"][0]), float(p["interval"][1]))
            )
            for p in document["history"]
        ]
        return State(tallies, document["look"], history)


def _hash(thing: object) -> str:
    return hashlib.sha256(json.dumps(thing, sort_keys=True).encode()).hexdigest()
