"""Fixed-point cascades, moving averages and FIRs on 16 channels."""

from functools import partial

import numpy as np
import pytest
from scipy import signal

from benchmarks import peers
from eegdsp import FIR, BiquadCascade, MovingAverage


@pytest.fixture
def x(smoke):
    return peers.noise(16, 300 if smoke else 15_000)


def cmsis_cascade(cascade, counts):
    cmsisdsp = pytest.importorskip("cmsisdsp")
    wide = cascade.arithmetic == "df1-q31x64"
    name = "arm_biquad_cas_df1_32x64_{}q31" if wide else "arm_biquad_cascade_df1_{}q31"
    instance = "arm_biquad_cas_df1_32x64_ins_q31" if wide else "arm_biquad_casd_df1_inst_q31"
    init, run = (getattr(cmsisdsp, name.format(verb)) for verb in ("init_", ""))
    filters = [getattr(cmsisdsp, instance)() for _ in counts]
    rows = cascade.coefficients
    for filter_ in filters:
        state = np.zeros(4 * len(rows), np.int64 if wide else np.int32)
        init(filter_, len(rows), rows.ravel(), state, cascade.post_shift)

    def call():
        return [run(filter_, row) for filter_, row in zip(filters, counts, strict=True)]

    np.testing.assert_array_equal(call(), cascade.with_channels(len(counts)).process(counts))
    return call


@pytest.mark.parametrize("arithmetic", ["df1-q31", "df1-q31x64", "df1-q31-ef"])
def test_q31(race, x, arithmetic):
    """CMSIS has no error feedback; its answer to the same need is the 32x64 cascade."""
    sos, counts = peers.bandpass(4), (x * 2**20).astype(np.int32)
    cascade = BiquadCascade(sos, 16, arithmetic=arithmetic)
    mirrored = BiquadCascade(sos, 16, arithmetic=arithmetic.replace("-ef", "x64"))
    call = partial(cascade.process, counts, out=np.empty_like(counts))
    np.testing.assert_allclose(call() / 2**20, signal.sosfilt(sos, x), atol=0.01)
    race(
        "other",
        f"`{arithmetic}`, 4 sections, 16 × {x.shape[1]:,}",
        call,
        {"cmsisdsp": cmsis_cascade(mirrored, counts)},
        samples=x.size,
        must={"cmsisdsp": 2},
        aim={"cmsisdsp": 4},
    )


@pytest.mark.parametrize("axis", [1, 0], ids=["channel-major", "sample-major"])
@pytest.mark.parametrize(
    ("work", "make"),
    [
        ("`df1-q15`, 4 sections", partial(BiquadCascade, peers.bandpass(4), arithmetic="df1-q15")),
        ("int32 average of 25", partial(MovingAverage, 25, dtype="int32")),
        ("uint16 average of 25", partial(MovingAverage, 25, dtype="uint16")),
    ],
    ids=["q15", "int32", "uint16"],
)
@pytest.mark.filterwarnings("ignore::eegdsp.PrecisionWarning")
def test_integers_against_the_core(race, x, work, make, axis):
    filter_ = make(16)
    counts = (20 * x + 5000).astype(filter_.dtype).swapaxes(1, axis).copy()
    out = np.empty_like(counts)
    call = partial(filter_.process, counts, axis=axis, out=out)
    scalar = peers.with_kernel_set("scalar", call) or call
    expected = call().copy()
    filter_.reset()
    scalar()
    np.testing.assert_array_equal(out, expected)
    race(
        "other",
        f"{work}, 16 × {x.shape[1]:,}, {'channel' if axis else 'sample'}-major",
        call,
        {"scalar": scalar},
        samples=x.size,
        must={"scalar": 4},
        aim={"scalar": 8},
    )


@pytest.mark.parametrize("window", [5, 250])
def test_moving_average(race, x, window):
    peer = partial(pytest.importorskip("bottleneck").move_mean, x, window)
    call = partial(MovingAverage(window, 16).process, x, out=np.empty_like(x))
    np.testing.assert_allclose(call()[:, window:], peer()[:, window:], atol=1e-9)
    race(
        "other",
        f"moving average of {window}, 16 × {x.shape[1]:,}",
        call,
        {"bottleneck": peer},
        samples=x.size,
        must={"bottleneck": 1},
        aim={"bottleneck": 1.5},
    )


@pytest.mark.parametrize("length", [255, 2047])
def test_fir(race, x, length):
    taps = signal.firwin(length, 45, fs=peers.FS)
    call = partial(FIR(taps, 16).process, x, out=np.empty_like(x))
    contestants = {
        "lfilter": partial(signal.lfilter, taps, 1, x),
        "oaconvolve": partial(signal.oaconvolve, x, taps[None], axes=1),
    }
    y = call()
    for peer in contestants.values():
        np.testing.assert_allclose(y, peer()[:, : x.shape[1]], atol=1e-9)
    race(
        "other",
        f"FIR, {length} taps, 16 × {x.shape[1]:,}",
        call,
        contestants,
        samples=x.size,
        must=dict.fromkeys(contestants, 2) if length == 255 else {},
        aim=dict.fromkeys(contestants, 3) if length == 255 else {},
    )
