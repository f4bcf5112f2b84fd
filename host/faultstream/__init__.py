"""Fault trees and multi-state systems as stochastic circuits."""

from faultstream.api import Interrupted, exact, load, run
from faultstream.errors import FaultstreamError, InputError, TooLargeError
from faultstream.model.base import Model
from faultstream.results import Entry, Result
from faultstream.single_sequences import Sequences, sequences
from faultstream.version import __version__

__all__ = [
    "Entry",
    "FaultstreamError",
    "InputError",
    "Interrupted",
    "Model",
    "Result",
    "Sequences",
    "TooLargeError",
    "__version__",
    "exact",
    "load",
    "run",
    "sequences",
]
