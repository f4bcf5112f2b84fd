import pytest

import faultstream


@pytest.fixture
def load(tmp_path):
    """A model from texts. The suffix of each file follows from its text, unless it is named."""

    def load(*texts, **named):
        suffixes = {"<": "xml", "{": "JSInp"}
        paths = []
        for stem, text in ({f"m{n or ''}": t for n, t in enumerate(texts)} | named).items():
            paths.append(tmp_path / f"{stem}.{suffixes.get(text[0], 'yaml')}")
            paths[-1].write_text(text)
        return faultstream.load(*paths)

    return load


@pytest.fixture
def values():
    def values(result, kind="sequence"):
        return {(e.initiator, e.name): e.value for e in result.results if e.kind == kind}

    return values


@pytest.fixture
def farm(examples):
    return faultstream.load(examples / "tank-farm.yaml")
