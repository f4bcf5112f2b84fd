import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.mark.slow
def test_the_wheel_holds_every_source_file_and_works_outside_the_checkout(tmp_path, examples):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    for folder in ("hdl", "sim", "host"):
        for file in (ROOT / folder).rglob("*"):
            if file.is_file() and "__pycache__" not in file.parts:
                assert (tmp_path / "site" / file.relative_to(ROOT / folder)).exists(), file

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        return subprocess.run(
            [sys.executable, *arguments],
            cwd=tmp_path,
            env=environment,
            check=True,
            capture_output=True,
            text=True,
        ).stdout

    assert python("-c", "import faultstream; print(faultstream.__file__)").startswith(str(tmp_path))
    assert "no_cooling" in python("-m", "faultstream", "run", examples / "pumps.yaml")
    assert "passed" in python(
        "-m", "faultstream", "verify", examples / "pumps.yaml", "--length", "256"
    )
