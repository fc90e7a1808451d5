"""Logs from hardware, made here by plain loops with the mistakes that people make."""

import json

import numpy as np
import pytest
from scipy import signal

from eegdsp import BiquadCascade, Chain
from eegdsp.firmware import verify_log
from support import VECTORS

SOS = signal.butter(2, [1, 40], "bandpass", fs=250, output="sos")


@pytest.fixture
def x(rng):
    return np.round(rng.normal(0, 20, (2, 300)) + np.array([[5000], [-300]]), 2)


def chain(arithmetic="df2t-f64"):
    return Chain(BiquadCascade(SOS, 2, arithmetic=arithmetic))


def printed(values, form):
    return np.array([[float(form % value) for value in row] for row in values.tolist()])


def direct_form_1(x, dtype):
    """Firmware written by hand, in an order of its own."""
    x = x.astype(dtype)
    for b0, b1, b2, _, a1, a2 in SOS.astype(dtype):
        x = np.pad(x, [(0, 0), (2, 0)])
        y = np.zeros_like(x)
        for n in range(2, x.shape[1]):
            forward = b0 * x[:, n] + b1 * x[:, n - 1] + b2 * x[:, n - 2]
            y[:, n] = forward - a1 * y[:, n - 1] - a2 * y[:, n - 2]
        x = y[:, 2:]
    return x


MISTAKES = {
    "32-bit double": lambda x: signal.sosfilt(SOS.astype("f4"), x.astype("f4")),
    "feedback sign": lambda x: signal.sosfilt(SOS * [1, 1, 1, 1, -1, -1], x),
    "shift in time": lambda x: np.pad(signal.sosfilt(SOS, x), [(0, 0), (3, 0)])[:, :-3],
    "primed start": lambda x: primed(chain(), x),
    "channel order": lambda x: signal.sosfilt(SOS, x)[::-1],
    "scale": lambda x: 0.5 * signal.sosfilt(SOS, x),
    "unknown": lambda x: signal.sosfilt(SOS[:1], x),
}


def primed(filters, x):
    filters.prime(x[:, 0])
    return filters.process(x)


@pytest.mark.parametrize("form", ["%.17g", "%.9g", "%.4f"])
@pytest.mark.parametrize("cause", MISTAKES)
def test_each_mistake_is_named(x, cause, form):
    comparison = verify_log(chain(), x, printed(MISTAKES[cause](x), form))
    assert (comparison.status, comparison.cause) == ("different", cause)
    assert not comparison


def test_the_published_routine_with_a_32_bit_double():
    with np.load(VECTORS / "veerg_biquad.npz") as vectors:
        case = {key: vectors[f"veerg_250/{key}"] for key in ("coeffs", "scales", "x", "y_f32")}
        wide = vectors["veerg_250/y_f64"]
    cascade = BiquadCascade.from_firmware(case["coeffs"], case["scales"], 2)
    assert verify_log(cascade, case["x"], wide)
    assert "gives the log" in verify_log(cascade, case["x"], case["y_f32"]).explanation


@pytest.mark.parametrize(
    ("arithmetic", "dtype", "cause"),
    [
        ("df2t-f64", "f4", "32-bit double"),
        ("df2t-f64", "f8", "operation order"),
        ("df2t-f32", "f4", "operation order"),
    ],
)
def test_firmware_in_another_form_is_replayed(x, arithmetic, dtype, cause):
    comparison = verify_log(chain(arithmetic), x, direct_form_1(x, dtype))
    assert comparison.cause == cause
    assert f"direct form I in {np.dtype(dtype)} gives the log" in comparison.explanation


@pytest.mark.parametrize("arithmetic", ["df2t-f64", "df2t-f32", "df2-f32"])
def test_an_error_of_the_size_of_rounding_is_not_blamed_on_anything(x, arithmetic):
    logged = BiquadCascade(SOS[::-1], 2, arithmetic="df2t-f32").process(x)
    comparison = verify_log(chain(arithmetic), x, logged)
    assert comparison.cause == "unknown"
    ruled_out = comparison.explanation.partition("does not give the log")[2]
    assert "fused multiply-add" in ruled_out
    assert ("32-bit double" in ruled_out) == (arithmetic == "df2t-f64")


def test_a_log_that_blows_up_is_not_blamed_on_the_feedback_sign(x):
    assert verify_log(chain(), x, signal.lfilter([1], [1, -1.2], x)).cause == "unknown"


def test_a_log_that_starts_late_gives_the_lag(x):
    assert "120 sample(s) early" in str(verify_log(chain(), x, chain().process(x)[:, 120:]))


def test_lines_lost_in_mid_log_are_counted(x):
    result = verify_log(chain(), x, np.delete(chain().process(x), [100, 101, 250], axis=1))
    assert (result.cause, result.difference.sample) == ("shift in time", 100)
    assert "lacks 2 sample(s)" in result.explanation


def test_the_feedback_sign_in_fixed_point(x):
    cascade = BiquadCascade(signal.butter(2, 0.4, output="sos"), 2, arithmetic="df1-q31")
    rows = cascade.coefficients * [1, 1, 1, -1, -1]
    wrong = BiquadCascade.from_cmsis(rows, cascade.post_shift, 2, arithmetic="df1-q31")
    counts = x.astype(np.int32)
    assert verify_log(cascade, counts, wrong.process(counts)).cause == "feedback sign"


@pytest.mark.parametrize("arithmetic", ["df2t-f64", "df2t-f32"])
def test_one_last_bit_in_one_sample_is_a_difference(x, arithmetic):
    logged = chain(arithmetic).process(x)
    logged[1, 200] = np.nextafter(logged[1, 200], logged.dtype.type(np.inf))
    comparison = verify_log(chain(arithmetic), x, logged)
    assert comparison.status == "different"
    assert (comparison.difference.channel, comparison.difference.sample) == (1, 200)


def test_a_log_that_is_rounded_or_short_proves_nothing(x):
    y = chain().process(x)
    for logged in (printed(y, "%.2f"), printed(y, "%g"), y.astype(np.float32)):
        comparison = verify_log(chain(), x, logged)
        assert (comparison.status, comparison.cause) == ("incomplete", "too few digits")
    assert verify_log(chain(), x, y[:, :-1]).cause == "length"
    assert verify_log(chain(), x, np.zeros_like(y)).status == "different"
    assert verify_log(chain(), x, np.full_like(y, np.nan)).status == "different"


def lines(values, cell=repr, separator=",", start="", end="\n"):
    return "".join(start + separator.join(map(cell, row)) + end for row in values.T.tolist())


LOGS = {
    "nine-digits.csv": lambda y: lines(y, "{:.9g}".format).encode(),
    "hex.txt": lambda y: lines(y, float.hex, " ").encode(),
    "monitor.txt": lambda y: (
        f"Ready\r\n{lines(y, start='12:00:01.5 -> ', end=', ' + chr(13))}".encode()
    ),
    "excel.csv": lambda y: f"a;b\n{lines(y, separator=';').replace('.', ',')}\n".encode("utf-16"),
    "dump.bin": lambda y: y.T.astype("<f4").tobytes(),
}


@pytest.fixture
def against(cli, tmp_path, x):
    chain("df2-f32").save(tmp_path / "chain.json")
    (tmp_path / "in.csv").write_text(lines(x))

    def run(name, content, *options):
        (tmp_path / name).write_bytes(content)
        files = "--input", tmp_path / "in.csv", "--against", tmp_path / name
        return cli("verify", tmp_path / "chain.json", *files, *options)

    return run


@pytest.mark.parametrize("name", LOGS)
def test_log_formats(against, x, name):
    result = against(name, LOGS[name](chain("df2-f32").process(x)))
    assert result == (0, "EQUAL: 300 samples compared\n", "")


def test_exit_codes_and_json(against, x):
    y = chain("df2-f32").process(x)
    status, out, _ = against("log.csv", lines(y[:, 1:]).encode(), "--json")
    assert (status, json.loads(out)["cause"]) == (1, "shift in time")
    status, out, err = against("log.csv", lines(y, "{:.2f}".format).encode())
    assert status == 2
    assert "%.9g" in out
    assert "too few digits" in err


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("log.csv", b"", "no lines of 2 numbers"),
        ("log.csv", b"1,2,3\n", "3 columns, not 2"),
        ("log.csv", b"1,2\n3,ovf\n4,5\n", "line 2"),
        ("log.csv", b"3,ovf\n4,5\n", "line 1"),
        ("log.bin", b"123", "whole frames"),
        ("log.npy", b"junk", "not a NumPy array"),
    ],
)
def test_bad_logs(against, name, content, message):
    status, _, err = against(name, content)
    assert status == 2
    assert message in err
