import json
import os
import subprocess
import sys

import numpy as np
import pytest

from eegdsp import analysis, simulation
from eegdsp.io import write
from eegdsp.recording import Recording
from support.analysis import ecg, eeg, oddball, pieces, sine, with_gaps

pytestmark = pytest.mark.filterwarnings("ignore:the epochs are too few")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("analyze")

    def save(recording, name):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        write(recording, root / name)

    scalp = eeg(25, hum=20)
    save(Recording(scalp.data, 250, ["$\\bad$", "O2"]), "eeg.csv")
    save(Recording(scalp.data[:, 500:], 250, ["$\\bad$", "O2"]), "late.edf")
    save(oddball(50), "oddball.csv")
    save(
        Recording(sine(10, 6, amplitude=50) + eeg(6, 1, background=0.1, alpha=0).data, 250),
        "sine.npz",
    )
    save(Recording(ecg(np.arange(0.5, 10, 0.75), 10) + eeg(10, 1).data, 250), "ecg.npz")
    (root / "cyton.bin").write_bytes(simulation.capture("cyton", 5))
    for seed, (label, alpha) in enumerate({"attention": 1, "meditation": 20}.items()):
        for n, trial in enumerate(pieces(eeg(20, seed=seed, alpha=alpha), 5)):
            save(trial, f"s1/{label}/{n}.npz")
        for n, trial in enumerate(pieces(eeg(20, seed=seed + 2, alpha=alpha), 5)):
            save(trial, f"s2/trial{n}_{label}.npz")
    (root / "s2" / "notes.md").write_text("not a recording")
    (root / "s2" / ".hidden").write_text("nor this")
    return root


@pytest.fixture
def analyze(cli, folder, monkeypatch):
    monkeypatch.chdir(folder)
    return lambda line, *more: cli("analyze", *line.split(), *more)


@pytest.mark.parametrize(
    ("line", "text", "key", "value"),
    [
        ("spectrum a=eeg.csv late.edf --bands mu=8-12", "late: O2", "bands", {"mu": [8, 12]}),
        ("quality eeg.csv cyton.bin --passband 2 40", "50.00", "passband", [2, 40]),
        (
            "erp oddball.csv --epoch -0.2 0.6 --raw",
            "'target' minus",
            "epochs",
            {"standard": 40, "target": 10},
        ),
        ("compare eeg.csv late.edf", "lag -2.000 s", "lag", pytest.approx(-2, abs=1e-3)),
        ("compare sine.npz --sine 10", "pass", "passed", [True]),
        (
            "preference s2 --method welch",
            "Cross-validated",
            "epochs",
            {"attention": 5, "meditation": 5},
        ),
        ("state s1 s2", "subject left out", "windows", [40, 40]),
        ("calibrate sine.npz --test sine --frequency 10 --amplitude 200", "0.500", "cmrr", [None]),
        ("pulse ecg.npz", "80.0", "rate", pytest.approx(80, abs=0.05)),
    ],
)
def test_table_json_and_picture(analyze, tmp_path, line, text, key, value):
    status, out, _ = analyze(line, "--plot", tmp_path / "picture.png")
    assert status == 0
    assert text in out
    assert "nan" not in out
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads(analyze(line, "--json").out, parse_constant=pytest.fail)[key] == value


@pytest.mark.parametrize(
    "files",
    [
        "s1",
        "s1/attention s1/meditation",
        "attention=s1/attention meditation=s1/meditation",
        " ".join(f"s2/trial{n}_{name}.npz" for name in ("attention", "meditation") for n in (0, 1)),
        "x/attention=eeg.csv x/meditation=late.edf",
    ],
)
def test_ways_to_label_files(analyze, files):
    result = json.loads(analyze(f"state {files} --json").out)
    assert result["labels"] == ["attention", "meditation"]
    assert len(result["subjects"]) == 1


@pytest.mark.parametrize("piped", [False, True])
def test_a_spectrum_that_takes_a_second_reading(analyze, tmp_path, piped):
    recording, path = with_gaps(eeg(8), [(600, 50), (1300, 50)]), tmp_path / "short.npz"
    write(recording, path)
    with pytest.warns(UserWarning, match="using windows of 2.6 s"):
        expected = analysis.spectrum(recording).psd
    if piped:
        reading, writing = os.pipe()
        with os.fdopen(writing, "wb") as pipe:  # It holds the whole file.
            pipe.write(path.read_bytes())
        path = f"/dev/fd/{reading}"
    status, out, err = analyze("spectrum --json", path)
    if piped:
        os.close(reading)
    assert (status, err.count("using windows")) == (0, 1)
    np.testing.assert_allclose(json.loads(out)["psd"], expected, rtol=1e-9)


def test_a_folder_of_runs(analyze, tmp_path):
    for seed in range(2):
        write(oddball(50, seed=seed), tmp_path / f"run{seed}.npz")
    assert json.loads(analyze("erp --json", tmp_path).out)["epochs"]["target"] == 20


@pytest.mark.parametrize("training", ["s1", "s1 --calibration both.npz", "--picks ch2"])
def test_live_prediction(analyze, folder, tmp_path, monkeypatch, training):
    reading = eeg(5, 8, seed=8, alpha=1).data + sine(23, 5, amplitude=20 * ("s1" not in training))
    signal = Recording(np.hstack([reading, eeg(5, 8, seed=9, alpha=20).data]), 250)
    write(signal, folder / "both.npz", overwrite=True)
    (tmp_path / "wire").write_bytes(simulation.capture("cyton", 10, signal=signal))
    with (tmp_path / "wire").open() as wire:
        monkeypatch.setattr(sys, "stdin", wire)
        status, out, _ = analyze(f"state {training} --device cyton --port - --json")
    lines = [json.loads(line) for line in out.splitlines()]
    assert status == 0
    assert [line["time"] for line in lines] == list(range(1, 11))
    labels = np.array([line["label"] for line in lines])
    assert (labels == np.repeat(["attention", "meditation"], 5)).sum() >= 9


def test_a_failed_sine_test_exits_with_1(analyze):
    status, out, _ = analyze("compare sine.npz --sine 12")
    assert status == 1
    assert "FAIL" in out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required: NAME"),
        ("spectrum missing.csv", "missing.csv: No such file"),
        ("spectrum eeg.csv --plot eeg.csv", "is the input"),
        ("spectrum eeg.csv --plot late.edf", "--force"),
        ("spectrum eeg.csv --plot out.txt", ".png, .svg, .pdf"),
        ("spectrum eeg.csv --bands a=1", "NAME=LOW-HIGH"),
        ("spectrum eeg.csv --window nan", "window must be positive"),
        ("quality eeg.csv eeg.csv", "same name"),
        ("erp oddball.csv ./oddball.csv", "given twice"),
        ("state a=eeg.csv b=eeg.csv", "given twice"),
        ("preference s1/attention", "expected two labels, found 1"),
        ("compare eeg.csv eeg.csv eeg.csv", "one file or two"),
        ("state", "give files to score, or --port"),
        ("state s1 --port -", "--port needs --device"),
        ("state s1 --calibration eeg.csv", "--calibration needs --port"),
        ("state s1 --port - --device mindwave", "no channel 'ch1'"),
        ("pulse eeg.csv", "no regular heartbeat"),
    ],
)
def test_bad_input_gets_one_line(analyze, line, message):
    status, out, err = analyze(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_a_missing_extra_is_named(analyze, monkeypatch):
    monkeypatch.setitem(sys.modules, "pywt", None)
    assert "'analysis' extra" in analyze("state s1").err


def test_the_import_needs_no_extra():
    heavy = "{'matplotlib', 'pywt', 'scipy.signal', 'sklearn', 'statsmodels'}"
    code = f"import sys, eegdsp.analysis; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize("name", ["spectrum", "quality", "erp", "compare", "calibrate", "pulse"])
def test_an_array_is_refused_with_advice(name):
    with pytest.raises(TypeError, match=r"Recording\(data, fs\)"):
        getattr(analysis, name)(np.zeros((2, 1000)))
