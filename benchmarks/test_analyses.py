"""`eegdsp analyze` against MNE's spectrum, each as a whole command, on 4 h of 16 × 250 in EDF."""

import sys

import pytest

from benchmarks.test_recordings import CHANNELS, FS, ROUNDS, run, save

# The same estimate, except that MNE takes only the mean off each window, and not a line.
MNE = """
import sys, mne
raw = mne.io.read_raw_edf(sys.argv[1], preload=True, verbose="error")
raw.compute_psd("welch", n_fft=1000, n_overlap=500, window="hann", verbose="error")
"""
TARGETS = {
    "spectrum": {"must": {"MNE": 1.5}, "aim": {"MNE": 3}, "limits": {"megabytes": 300}},
    # MNE has no counterpart, so its spectrum is only a yardstick. Release 0.1 ran at 0.24.
    "quality": {"must": {"MNE": 0.7}},
}


@pytest.mark.parametrize("study", TARGETS)
def test_analysis_of_a_long_recording(benchmark, smoke, tmp_path, study):
    pytest.importorskip("mne")
    minutes, rounds = (1, 1) if smoke else (240, ROUNDS)
    source, our_runs, their_runs = tmp_path / "in.edf", [], []
    save(source, minutes)
    benchmark.group = "analyses"
    benchmark.pedantic(
        lambda: our_runs.append(run([sys.executable, "-m", "eegdsp", "analyze", study, source])),
        setup=lambda: their_runs.append(run([sys.executable, "-c", MNE, source])),
        rounds=rounds,
    )
    source.unlink()
    benchmark.extra_info.update(
        TARGETS[study],
        case=f"`eegdsp analyze {study}`, 4 h of 16 × 250 in EDF",
        samples=60 * minutes * FS * CHANNELS,
        seconds=min(cost.seconds for cost in our_runs),
        peers={"MNE": min(cost.seconds for cost in their_runs)},
        megabytes=max(cost.megabytes for cost in our_runs),
        costs={"eegdsp": our_runs, "MNE": their_runs},
    )
