"""From a model to its circuit, and from a result to its counts."""

from faultstream.analysis import methods
from faultstream.analysis.prepare import prepare
from faultstream.core.options import Options
from faultstream.sampling.pilot import Pilot
from faultstream_hdl.stream import Stream


def circuit(model, **options):
    """The experiment that `run` would sample, by default without importance sampling."""
    chosen = Options(**{"rare": "off", **options})
    return methods.lower(prepare(model, chosen), Pilot(chosen, chosen.stream(Stream())))


def counts_of(result):
    """All that a result says of its samples: its counts, and what is worked out from them."""
    document = result.to_dict()
    assert any(any(entry["counts"]) for entry in document["results"])
    return document["samples"], document["results"]
