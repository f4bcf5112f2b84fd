from contextlib import closing

import pytest

from faultstream.hardware.simulated import simulate
from faultstream_hdl.link.device import SIMULATED_HEARTBEAT_CLOCKS, Device
from tests.support.echo_core import EchoCore


@pytest.fixture(scope="session")
def _echo_simulation():
    device = Device(EchoCore(), clock_hz=1000, heartbeat_clocks=SIMULATED_HEARTBEAT_CLOCKS)
    with closing(simulate(device)) as simulation:
        yield simulation


@pytest.fixture
def echo_device(_echo_simulation):
    """The real link in Verilator, around a core that echoes what it is given."""
    while _echo_simulation.read():
        _echo_simulation.reset()
    _echo_simulation.reset()
    return _echo_simulation
