"""What releases wrote, and programs written against them, keep working."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from numpy._core._multiarray_umath import __cpu_dispatch__

from tests.release.pinned import CHECKPOINTS, FORMAT_2, HERE, RESULTS, STORED, answer

REFUSED = "dynamic-tilted"
# A format-1 hash covers the last bits of NumPy's exp and log, which differ under AVX-512.
AS_WHEN_PINNED = {
    "NPY_DISABLE_CPU_FEATURES": " ".join(f for f in __cpu_dispatch__ if "512" in f or "V4" in f)
}


def keys(thing, path=""):
    """Every key, as a path. The items of a list share theirs."""
    if isinstance(thing, dict):
        return {p for k, v in thing.items() for p in {f"{path}/{k}", *keys(v, f"{path}/{k}")}}
    return {p for item in thing for p in keys(item, path)} if isinstance(thing, list) else set()


def assert_holds(new, old, path=""):
    """All of `old` is in `new`, which may have more keys."""
    if isinstance(old, dict):
        for key in old.keys() - {"version"}:
            assert_holds(new[key], old[key], f"{path}/{key}")
    elif isinstance(old, list):
        for new_item, old_item in zip(new, old, strict=True):
            assert_holds(new_item, old_item, path)
    else:
        assert new == (pytest.approx(old, rel=1e-7) if isinstance(old, float) else old), path


@pytest.mark.slow
@pytest.mark.parametrize("name", RESULTS)
def test_result(name):
    old, new = json.loads((STORED / f"{name}.json").read_text()), answer(RESULTS[name])
    assert keys(old) <= keys(new)
    assert new["format"] == 1
    if old.get("method") != "stochastic":
        assert_holds(new, old | {"warnings": new["warnings"]})
        return
    for now, then in zip(new["results"], old["results"], strict=True):
        assert_holds(now, {key: then[key] for key in ("name", "measure", "time")})
        widths = [entry["interval"][1] - entry["interval"][0] for entry in (now, then)]
        assert abs(now["value"] - then["value"]) <= sum(widths)


def resume(name, folder, format_="format-1"):
    checkpoint = shutil.copy(HERE / format_ / f"{name}.checkpoint", folder)
    verb, model, *flags = CHECKPOINTS[name].split()
    words = [verb, HERE / "models" / model, *flags, "--json", "--checkpoint", checkpoint]
    return subprocess.run(
        [sys.executable, "-m", "faultstream", *words],
        capture_output=True,
        text=True,
        env=os.environ | AS_WHEN_PINNED,
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("format_", "name"),
    [("format-1", name) for name in CHECKPOINTS if name != REFUSED]
    + [("format-2", name) for name in FORMAT_2],
)
def test_checkpoint_resumes_to_the_released_counts(format_, name, tmp_path):
    expected = json.loads((HERE / format_ / f"{name}.counts.json").read_text())
    done = resume(name, tmp_path, format_)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert found["samples"] == expected["samples"]
    assert [entry["counts"] for entry in found["results"]] == expected["counts"]


def test_a_checkpoint_whose_answer_was_wrong_is_refused_and_kept(tmp_path):
    done, name = resume(REFUSED, tmp_path), f"{REFUSED}.checkpoint"
    assert done.returncode == 2
    assert "has since been corrected" in done.stderr
    assert (tmp_path / name).read_bytes() == (STORED / name).read_bytes()


@pytest.mark.slow
def test_users_script(tmp_path):
    command = [sys.executable, HERE / "user_script.py", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stdout == "the script ran\n", done.stderr
