import json
import signal
import subprocess
import sys
import time

import pytest

from faultstream.cli import main
from faultstream.core import files


@pytest.fixture
def cli(capsys):
    def call(*arguments):
        status = main(list(map(str, arguments)))
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def pumps(examples):
    return examples / "pumps.yaml"


def test_the_json_result(cli, pumps):
    status, out, err = cli("run", pumps, "--json", "--samples", "1e6", "--gates", "--compare")
    document = json.loads(out)
    assert (status, err) == (0, "")
    expected = {
        "format": 1,
        "method": "stochastic",
        "seed": 0,
        "samples": 1007616,
        "converged": True,
    }
    assert expected.items() <= document.items()
    assert document["circuit"]["length"] == 8192
    names = [entry["name"] for entry in document["results"]]
    assert names == ["no_cooling", "too_few_pumps", "train_1", "train_2", "train_3"]
    top = document["results"][0]
    assert (top["measure"], top["time"]) == ("probability", None)
    assert top["value"] == top["counts"][0] / document["samples"]
    assert top["exact"] == pytest.approx(0.00548794, abs=5e-9)


def test_an_exact_result_has_no_interval_and_no_counts(cli, pumps):
    (entry,) = json.loads(cli("exact", pumps, "--json")[1])["results"]
    assert entry["interval"] is None
    assert "counts" not in entry


def test_the_table(cli, pumps):
    assert "no_cooling  probability  0.0054879422" in cli("exact", pumps)[1]


def test_check(cli, examples):
    tree = json.loads(cli("check", examples / "pumps.yaml", "--json")[1])
    assert (tree["events"], tree["tops"]) == (6, ["no_cooling"])
    assert "components    200" in cli("check", examples / "waterworks.yaml")[1]


def test_the_schema(cli):
    assert "gates" in cli("schema")[1]


TREE = "gates:\n  top: {or: [a, g]}\n  g: %s\nevents:\n  a: 0.1\n  b: %s\n"
BAD = {
    "cycle": (TREE % ("{and: [top, b]}", 0.2), ":3:", "cycle"),
    "undefined": (TREE % ("{and: [b, c]}", 0.2), ":3:", "'c'"),
    "repeated": (TREE % ("{not: b}", "0.2\n  g: 0.5"), ":3:", "'g'"),
    "unknown key": (TREE % ("{not: b}", "{probabilty: 0.2}"), ":6:", "probabilty"),
    "above one": (TREE % ("{not: b}", 1.5), ":6:", "[0, 1]"),
    "nan": (TREE % ("{not: b}", ".nan"), ":6:", "nan"),
    "impossible k": (TREE % ("{atleast: 3, of: [a, b]}", 0.2), ":3:", "3 of 2"),
    "empty": ("", ":", "empty"),
    "truncated": ("gates:\n  top: {or: [a,", ":2:", ""),
}


@pytest.mark.parametrize("command", ["run", "exact", "check", "export"])
@pytest.mark.parametrize("name", BAD)
def test_a_bad_model_gets_status_2_with_file_line_and_cause(cli, tmp_path, command, name):
    text, line, cause = BAD[name]
    (tmp_path / "bad.yaml").write_text(text)
    status, out, err = cli(command, tmp_path / "bad.yaml", "--json")
    assert (status, out) == (2, "")
    assert f"bad.yaml{line}" in err
    assert cause in err.lower()


@pytest.mark.parametrize(
    "flags", [["--samples", "many"], ["--time", "5:1"], ["--sample", "5"], ["--alphas", ""]]
)
def test_bad_arguments_get_status_2(cli, pumps, flags):
    status, out, err = cli("run", pumps, *flags)
    assert (status, out) == (2, "")
    assert err.startswith("error: ")


def test_names_stay_text_in_the_terminal(cli, tmp_path):
    name = "\x1b[2J[bold]泵\nfake"
    document = {"name": name, "gates": {name: {"or": ["a"]}}, "events": {"a": 0.1, name + "2": 0.1}}
    (tmp_path / "m.json").write_text(json.dumps(document))
    for command in ("run", "exact", "check"):
        status, out, err = cli(command, tmp_path / "m.json")
        assert status == 0
        assert "\x1b" not in out + err
        assert r"\x1b[2J[bold]泵\nfake" in out


def test_an_output_never_replaces_the_model(cli, tmp_path, pumps):
    model = tmp_path / "m.yaml"
    model.write_text(pumps.read_text())
    assert cli("exact", model, "--csv", model)[0] == 2
    assert model.read_text() == pumps.read_text()


@pytest.mark.slow
@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_files(cli, tmp_path, monkeypatch, pumps, failure):
    def fail_on_the_second(_):
        if synced:
            raise failure
        synced.append(True)

    synced, report, table = [], tmp_path / "old.html", tmp_path / "new.csv"
    report.write_text("old")
    monkeypatch.setattr(files.os, "fsync", fail_on_the_second)
    assert cli("exact", pumps, "--report", report, "--csv", table)[0] in (1, 130)
    assert list(tmp_path.iterdir()) == [report]
    assert report.read_text() == "old"


@pytest.mark.slow
def test_ctrl_c_prints_the_estimate_so_far(tmp_path, pumps):
    started = tmp_path / "checkpoint"
    command = [sys.executable, "-m", "faultstream", "run", pumps, "--json", "--samples", "1e14"]
    with subprocess.Popen(
        [*command, "--checkpoint", started],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        while not started.exists() and child.poll() is None:
            time.sleep(0.01)
        child.send_signal(signal.SIGINT)
        out, err = child.communicate(timeout=60)
    document = json.loads(out)
    assert (child.returncode, document["converged"]) == (130, False)
    assert document["results"][0]["value"] == pytest.approx(0.00548794, rel=0.1)
    assert "Traceback" not in err


@pytest.mark.slow
def test_a_plain_run_loads_no_heavy_library(pumps):
    code = (
        f"import sys; from faultstream.cli import main; main(['run', {str(pumps)!r}]);"
        "sys.exit(' '.join({'amaranth', 'matplotlib', 'scipy.stats'} & {*sys.modules}) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
