"""Reading ten minutes of a Cyton's signal as the OpenBCI GUI saves it, against pandas."""

from datetime import datetime, timedelta
from functools import partial

import numpy as np
import pytest

from eegdsp import devices, read

FS, CHANNELS = 250, 8
START = datetime(2024, 1, 24, 16, 28, 35)
COLUMNS = [
    "Sample Index",
    *(f"EXG Channel {n}" for n in range(CHANNELS)),
    *(f"Accel Channel {n}" for n in range(3)),
    *["Other"] * 7,
    *(f"Analog Channel {n}" for n in range(3)),
    *("Timestamp", "Other", "Timestamp (Formatted)"),
]
USED = [*range(1 + CHANNELS), 22, 23]  # The counter, the signal, the time stamp and the marker.
HEADER = f"""%OpenBCI Raw EEG Data
%Number of channels = {CHANNELS}
%Sample Rate = {FS} Hz
%Board = OpenBCI_GUI$BoardCytonSerial
{", ".join(COLUMNS)}
"""


def save(path, spell, samples):
    """Returns the signal as Python reads its text."""
    offsets = 300_000 * np.arange(-3, CHANNELS - 3)
    counts = np.random.default_rng(0).integers(-2000, 2000, (samples, CHANNELS)) + offsets
    rows = [list(map(spell, row)) for row in (counts * devices.get("cyton").scale).tolist()]
    with path.open("w") as file:
        file.write(HEADER)
        for n, row in enumerate(rows):
            stamp = (1_706_088_515 + n / FS) / 1e9
            clock = (START + timedelta(seconds=n / FS)).isoformat(" ", "milliseconds")
            others = "-0.096, -0.166, 0.982, 192.0" + ", 0.0" * 9
            file.write(f"{n % 256}.0, {', '.join(row)}, {others}, {stamp}E9, 0.0, {clock}\n")
    return np.array([list(map(float, row)) for row in rows]).T


@pytest.mark.parametrize(
    ("numbers", "spell"), [("17 digits", repr), ("two decimals", "{:.2f}".format)], ids=["17", "2"]
)
def test_gui_text(race, smoke, tmp_path, numbers, spell):
    path = tmp_path / "OpenBCI-RAW.txt"
    theirs = partial(pytest.importorskip("pandas").read_csv, path, skiprows=4)
    signal = save(path, spell, FS * (1 if smoke else 600))
    assert read(path).data.tobytes() == signal.tobytes()
    np.testing.assert_allclose(theirs().iloc[:, 1 : 1 + CHANNELS].T, signal, rtol=1e-12)
    race(
        "text",
        f"`read`, ten minutes of OpenBCI GUI text, {numbers}",
        partial(read, path),
        {"pandas": theirs, "pandas with `usecols`": partial(theirs, usecols=USED)},
        samples=signal.size,
        must={"pandas": 1},
        aim={"pandas": 2},
    )
    path.unlink()
