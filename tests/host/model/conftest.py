import pytest

from faultstream.formats import read


@pytest.fixture
def load(tmp_path):
    def load(text, name="model.yaml"):
        (tmp_path / name).write_text(text, "utf-8")
        return read([tmp_path / name])

    return load


@pytest.fixture
def single(load):
    """A tree of the one event `e`."""
    return lambda event, before="": load(f"{before}\ntop: e\nevents:\n  e: {event}\n")
