import subprocess
import sys
import time
from pathlib import Path

import pytest

import faultstream
from faultstream.sampling import checkpoint


@pytest.fixture
def pumps(examples):
    return examples / "pumps.yaml"


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{"rel_error": 0.002}, {"samples": 3e8}, {"rare": "on", "rel_error": 0.001}]
)
def test_every_saved_state_resumes_to_the_same_counts(tmp_path, monkeypatch, pumps, options):
    monkeypatch.setattr(checkpoint.Checkpoint, "save_if_due", checkpoint.Checkpoint.save)
    path, saved = tmp_path / "run.json", []
    whole = faultstream.run(
        pumps, checkpoint=path, progress=lambda *_: saved.append(path.read_bytes()), **options
    )
    assert whole.results == faultstream.run(pumps, **options).results
    assert len(saved) > 1
    for content in saved:
        path.write_bytes(content)
        resumed = faultstream.run(pumps, checkpoint=path, **options)
        assert (resumed.samples, resumed.results) == (whole.samples, whole.results)


@pytest.mark.slow
def test_a_killed_process_resumes(tmp_path, pumps):
    path = tmp_path / "run.json"
    flags = ["--samples", "2e10", "--threads", "1", "--checkpoint", path]
    with subprocess.Popen([sys.executable, "-m", "faultstream", "run", pumps, *flags]) as child:
        while not path.exists() and child.poll() is None:
            time.sleep(0.01)
        child.kill()
    done = []
    resumed = faultstream.run(
        pumps, samples=2e10, checkpoint=path, progress=lambda n, _: done.append(n)
    )
    assert done, "the kill came too late to test anything"
    assert resumed.results == faultstream.run(pumps, samples=2e10).results


def test_a_finished_run_is_extended_without_starting_again(tmp_path, pumps):
    path, done = tmp_path / "run.json", []
    first = faultstream.run(pumps, checkpoint=path)
    finer = faultstream.run(
        pumps, checkpoint=path, rel_error=0.002, progress=lambda n, _: done.append(n)
    )
    assert min(done) > first.samples
    assert finer.results == faultstream.run(pumps, samples=finer.samples).results


def test_an_extension_keeps_the_sampling_that_the_checkpoint_began_with(tmp_path, pumps):
    # A fresh run to this error would turn importance sampling on.
    path = tmp_path / "run.json"
    faultstream.run(pumps, checkpoint=path)
    finer = faultstream.run(pumps, checkpoint=path, rel_error=1e-5, max_samples=1e8)
    assert faultstream.run(pumps, rel_error=1e-5, max_samples=1e8).circuit["rare"]
    assert not finer.circuit["rare"]
    assert finer.results == faultstream.run(pumps, samples=finer.samples).results


def refused(path, message, model, **options):
    before = path.read_bytes()
    with pytest.raises(faultstream.InputError, match=message):
        faultstream.run(model, checkpoint=path, **options)
    assert path.read_bytes() == before


def test_another_runs_checkpoint_is_refused(tmp_path, pumps):
    path = tmp_path / "run.json"
    faultstream.run(pumps, checkpoint=path)
    refused(path, "another model", faultstream.load(pumps).with_values({"bus_a": 0.011}))
    refused(path, "another model", pumps, top="train_1")
    refused(path, "another seed", pumps, seed=1)
    refused(path, "other options", pumps, generator="lfsr")
    refused(path, "more samples", pumps, samples=1000)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data.replace(b'"blocks": ', b'"blocks": 1'),
        lambda data: data.replace(b'"counts": "e', b'"counts": "f'),
        lambda data: b"[1, 2]",
        lambda data: b"\xff\xfe\x00",
    ],
)
def test_a_damaged_checkpoint_is_refused(tmp_path, pumps, damage):
    path = tmp_path / "run.json"
    faultstream.run(pumps, checkpoint=path)
    path.write_bytes(damage(path.read_bytes()))
    refused(path, "damaged", pumps)


def test_a_checkpoint_of_format_1_still_opens(tmp_path, pumps):
    path, done = tmp_path / "run.json", []
    path.write_bytes((Path(__file__).parent / "pumps-format-1.checkpoint").read_bytes())
    result = faultstream.run(
        pumps, samples=2e6, checkpoint=path, progress=lambda n, _: done.append(n)
    )
    assert min(done) > 1e6
    assert result.results == faultstream.run(pumps, samples=2e6, simplify="off").results
