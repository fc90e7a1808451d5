import cmsisdsp
import numpy as np
import pytest

from eegdsp import BiquadCascade
from support import assert_same_bits
from support.filters import degraded_on_purpose, full_range


def cmsis(arithmetic, coefficients, post_shift, x):
    sections, flat = len(coefficients), coefficients.ravel()
    instance, name, state = {
        "df1-q15": ("arm_biquad_casd_df1_inst_q15", "arm_biquad_cascade_df1_{}q15", np.int16),
        "df1-q31": ("arm_biquad_casd_df1_inst_q31", "arm_biquad_cascade_df1_{}q31", np.int32),
        "df1-q31x64": (
            "arm_biquad_cas_df1_32x64_ins_q31",
            "arm_biquad_cas_df1_32x64_{}q31",
            np.int64,
        ),
    }[arithmetic]
    filter_ = getattr(cmsisdsp, instance)()
    init, run = (getattr(cmsisdsp, name.format(step)) for step in ("init_", ""))
    init(filter_, sections, flat, np.zeros(4 * sections, state), post_shift)
    return run(filter_, x).astype(x.dtype)


def random_sections(rng, bits, post_shift):
    """Stable feedback, and feed-forward of any size that the type holds."""
    sections, one = int(rng.integers(1, 5)), 2 ** (bits - post_shift)
    radius = rng.uniform(0, 0.99 if post_shift else 0.49, sections)
    angle = rng.uniform(0, np.pi, sections)
    feedback = np.trunc(np.column_stack([2 * radius * np.cos(angle), -(radius**2)]) * one)
    feedback[np.abs(feedback[:, 0]) >= one - feedback[:, 1]] = 0
    size = 2 ** int(rng.integers(bits - 4, bits + 1))
    return np.hstack([rng.integers(-size, size, (sections, 3)), feedback]).astype(np.int64)


@pytest.mark.parametrize("arithmetic", ["df1-q15", "df1-q31", "df1-q31x64"])
def test_equals_cmsis_dsp_overflow_included(arithmetic, level, rng):
    dtype, bits = (np.int16, 15) if arithmetic == "df1-q15" else (np.int32, 31)
    for post_shift in [*range(4)] * 6 + [bits - 2, bits - 1]:
        coefficients = random_sections(rng, bits, post_shift).astype(dtype)
        if arithmetic == "df1-q15":
            coefficients = np.insert(coefficients, 1, 0, axis=1)
        x = full_range(rng, dtype, (3, 200)) >> np.array([[0], [3], [9]], dtype)
        with degraded_on_purpose():
            ours = BiquadCascade.from_cmsis(coefficients, post_shift, 3, arithmetic=arithmetic)
        expected = [cmsis(arithmetic, coefficients, post_shift, row) for row in x]
        assert_same_bits(ours.process(x), expected)


def error_feedback(rows, post_shift, x):
    shift, x = 31 - post_shift, x.tolist()
    for b0, b1, b2, a1, a2, k1, k2 in rows:
        x1 = x2 = y1 = y2 = e1 = e2 = 0
        for n, x0 in enumerate(x):
            total = b0 * x0 + b1 * x1 + b2 * x2 + a1 * y1 + a2 * y2 + k1 * e1 + k2 * e2
            rounded = (total + (1 << shift - 1)) >> shift
            x[n] = y = min(max(rounded, -(2**31)), 2**31 - 1)
            e = total - (y << shift) if y == rounded else 0
            x1, x2, y1, y2, e1, e2 = x0, x1, y, y1, e, e1
    return np.array(x, np.int32)


def stored_ef(rows, post_shift, channels):
    settings = {"arithmetic": "df1-q31-ef", "post_shift": post_shift, "coefficients": rows}
    return BiquadCascade._from_settings(channels, settings)


def test_error_feedback_equals_its_definition_and_never_wraps(level, rng):
    for post_shift in [*range(4)] * 6 + [29, 30]:
        sections = random_sections(rng, 31, post_shift)
        sections[:, :3] = sections[:, :3] * 2 // 3 + 1
        rows = np.hstack([sections, rng.integers(-2, 3, (len(sections), 2))]).tolist()
        x = full_range(rng, np.int32, (3, 150)) >> np.array([[0], [3], [12]], np.int32)
        expected = [error_feedback(rows, post_shift, row) for row in x]
        assert_same_bits(stored_ef(rows, post_shift, 3).process(x), expected)


def test_error_feedback_saturates_where_the_accumulator_would_wrap(level, rng):
    rows = [[2**30 - 1, -(2**31), 2**30, -(2**31), -(2**31) + 8, 2, -2]]
    x = full_range(rng, np.int32, 3000)
    assert_same_bits(stored_ef(rows, 1, 1).process(x), error_feedback(rows, 1, x))
    with pytest.raises(ValueError, match="outside what"):
        stored_ef([[2**30, -(2**31), 2**30, 0, 0, 0, 0]], 1, 1)


@pytest.mark.parametrize("arithmetic", ["df1-q15", "df1-q31", "df1-q31x64"])
def test_priming_floors_and_saturates_the_steady_output(arithmetic, rng):
    dtype, bits = (np.int16, 15) if arithmetic == "df1-q15" else (np.int32, 31)
    for _ in range(30):
        row = random_sections(rng, bits, 1)[0].tolist()
        frame = full_range(rng, dtype, 8) >> rng.integers(0, bits, 8).astype(dtype)
        padded = [row[0], 0, *row[1:]] if arithmetic == "df1-q15" else row
        with degraded_on_purpose():
            cascade = BiquadCascade.from_cmsis(padded, 1, 8, arithmetic=arithmetic)
        cascade.prime(frame)
        steady = [x * sum(row[:3]) // (2 ** (bits - 1) - sum(row[3:])) for x in frame.tolist()]
        outputs = cascade.state[0, :, 2] >> (32 if arithmetic == "df1-q31x64" else 0)
        assert outputs.tolist() == [min(max(y, -(2**bits)), 2**bits - 1) for y in steady]


@pytest.mark.parametrize(
    ("coeffs", "post_shift", "arithmetic", "message"),
    [
        ([1600, 3199, 1600, 15447, -5461], 1, "df1-q15", "6 numbers a section"),
        ([1600, 1, 3199, 1600, 15447, -5461], 1, "df1-q15", "padding"),
        ([40000, 0, 0, 0, 0, 0], 1, "df1-q15", "must fit int16, got 40000"),
        ([0.1, 0.2, 0.1, 0.9, -0.3], 1, "df1-q31", "must fit int32, got 0.1"),
        ([1, 0, 0, 0, 0], 31, "df1-q31", "post_shift must be from 0 to 30"),
        ([1, 0, 0, 0, 0], 0, "df2-f64", "df1-f32, df1-q15, df1-q31, df1-q31x64"),
    ],
)
def test_bad_cmsis_arguments_are_refused(coeffs, post_shift, arithmetic, message):
    with pytest.raises(ValueError, match=message):
        BiquadCascade.from_cmsis(coeffs, post_shift, 1, arithmetic=arithmetic)
