import pytest

from faultstream.core.errors import InputError
from faultstream.formats import read


@pytest.fixture
def write(tmp_path):
    def write(content, name="model.yaml"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def load(write):
    return lambda content, name="model.yaml": read([write(content, name)])


@pytest.fixture
def refusal(write):
    """The error of a file, which must name that file."""

    def refusal(content, name="model.yaml"):
        path = write(content, name)
        with pytest.raises(InputError) as caught:
            read([path])
        assert caught.value.at.file == str(path)
        return caught.value

    return refusal
