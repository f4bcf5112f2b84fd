"""Which generator a run gets by default."""

import pytest

from faultstream.core.options import Options
from faultstream.sampling.generators import with_default_stream
from faultstream.sampling.pilot import Pilot
from faultstream_hdl.stream import Stream
from tests.support.circuits import circuit

COPIES = Stream(1 << 16, "copies")


def chosen(model, pilot=None, **options):
    experiment = circuit(model, **options)
    pilot = Pilot(Options(**options), experiment.netlist.stream, **pilot or {})
    return with_default_stream(experiment, pilot).netlist.stream


@pytest.mark.parametrize(
    ("options", "stream"),
    [
        ({}, Stream()),
        ({"samples": 1e7}, Stream()),
        ({"samples": 1e11}, COPIES),
        ({"rel_error": 1e-5}, COPIES),
        ({"rel_error": 1e-5, "max_samples": 1e7}, Stream()),
        ({"samples": 1e11, "generator": "permutation"}, Stream()),
        ({"samples": 1e11, "length": 1024}, Stream(1024)),
        ({"samples": 10, "generator": "copies"}, COPIES),
    ],
)
def test_a_long_run_gets_copies_unless_told_otherwise(examples, options, stream):
    assert chosen(examples / "pumps.yaml", **options) == stream


@pytest.mark.parametrize("pilot", [{"released": True}, {"holds": bool}])
def test_an_old_checkpoint_and_a_board_keep_theirs(examples, pilot):
    assert chosen(examples / "pumps.yaml", pilot, samples=1e11) == Stream()


def test_an_event_too_rare_for_a_ring_rules_copies_out(examples, tmp_path):
    model = tmp_path / "rare.yaml"
    model.write_text((examples / "pumps.yaml").read_text().replace("1e-4", "1e-6"))
    assert chosen(model, samples=1e11) == Stream()
