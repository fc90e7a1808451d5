"""`firmware.load`: the CPU time for an hour of one channel at 250 samples/s."""

import os

import numpy as np
import pytest
from scipy import signal

from eegdsp import firmware

HOUR = 3600 * 250
FLOAT_TARGETS = [name for name in firmware.TARGETS if name != "msp430"]


def four_sections(suffix):
    sections = "".join(
        f"{{ static float p, q; float w = x - {a1}{suffix} * p - {a2}{suffix} * q;"
        f" x = {b0}{suffix} * w + {b1}{suffix} * p + {b2}{suffix} * q; q = p; p = w; }}\n"
        for b0, b1, b2, _, a1, a2 in signal.butter(4, [0.5, 30], "bandpass", fs=250, output="sos")
    )
    return f"float filter(float x) {{ {sections} return x; }}"


@pytest.mark.parametrize(
    ("target", "suffix"), [*((name, "f") for name in FLOAT_TARGETS), ("cortex-m4f", "")]
)
@pytest.mark.filterwarnings("ignore:your board's GCC may fuse")
def test_an_hour_of_one_channel(benchmark, smoke, tmp_path, target, suffix):
    pytest.importorskip("unicorn")
    (tmp_path / "filter.c").write_text(four_sections(suffix))
    try:
        eeg = firmware.load(tmp_path / "filter.c", "filter", target=target)
    except FileNotFoundError as missing_tool:
        pytest.skip(str(missing_tool))
    samples = 100 if smoke else HOUR if target == "cortex-m4f" else HOUR // 60
    x = np.random.default_rng(0).integers(400, 600, samples)
    benchmark.group = "own code"
    start = sum(os.times()[:4])  # with the emulators that are processes of their own
    benchmark.pedantic(eeg.process, (x,), rounds=1)
    benchmark.extra_info.update(
        case=f"an hour on {target}, {'float' if suffix else 'double'} constants",
        seconds=(sum(os.times()[:4]) - start) * HOUR / samples,
        limits={"seconds": 30} if target == "cortex-m4f" else {},
    )
