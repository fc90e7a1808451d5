import json
import warnings

import numpy as np
import pytest

from eegdsp import (
    FIR,
    BiquadCascade,
    Chain,
    CICDecimator,
    Convert,
    MovingAverage,
    design,
    devices,
)
from eegdsp.live import Scope, Simulator, Stream, standard_switches
from eegdsp.streaming import Block, filtering
from support import assert_same_bits, random_slices

FIXED = {"df1-q15": "int16", "df1-q31": "int32", "df1-q31x64": "int32", "df1-q31-ef": "int32"}


def between_floats(*stages):
    first, last = stages[0].input_dtype, stages[-1].dtype
    return Chain(Convert(2, dtype=first), *stages, Convert(2, input_dtype=last))


def watch(chain, signals, rng):
    """The counts and warnings, once the output in random blocks has proved to be the chain's."""
    primed = filtering(chain, 2, 250, None)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        pieces = [(cut.start, signals[:, cut]) for cut in random_slices(rng, signals.shape[1])]
        output = np.hstack(
            [done.data for at, x in pieces for done in primed.refeed(Block(at, x, x))]
        )
    chain.prime(signals[:, 0])
    assert_same_bits(output, chain.process(signals).astype(float))
    return primed.saturated(), [str(warning.message) for warning in caught]


def pulses(height):
    """Five samples of this height on the second channel."""
    signals = np.full((2, 200), 3.0)
    signals[1, 20:120:20] = height
    return signals


@pytest.mark.parametrize(
    ("height", "count"), [(32767.4, 0), (32767.5, 5), (-32768.5, 0), (-4e4, 5)]
)
def test_a_conversion_saturates_only_past_the_rail(height, count, rng):
    chain = Chain(Convert(2, dtype="int16"), Convert(2, input_dtype="int16"))
    counts, messages = watch(chain, pulses(height), rng)
    assert counts == [0, count]
    assert ["stage 1 (Convert)" in message for message in messages] == [True] * bool(count)


@pytest.mark.parametrize("arithmetic", FIXED)
def test_a_section_is_found_out_though_the_next_hides_it(arithmetic, rng):
    one = 2 ** (np.iinfo(FIXED[arithmetic]).bits - 3)
    extra = [0, 0] if arithmetic == "df1-q31-ef" else []
    rows = [[int(gain * one), 0, 0, 0, 0, *extra] for gain in (1, 3, 0.125)]
    settings = {"arithmetic": arithmetic, "post_shift": 2, "coefficients": rows}
    chain = between_floats(BiquadCascade._from_settings(2, settings))
    assert watch(chain, pulses(1.3 * one), rng) == ([0, 0], [])
    counts, (message,) = watch(chain, pulses(1.4 * one), rng)
    assert counts == [0, 5]
    assert "section 2 of stage 2 (BiquadCascade)" in message


@pytest.mark.parametrize("arithmetic", FIXED)
def test_the_overshoot_of_a_real_design_is_counted(arithmetic, rng):
    sos = design.lowpass(30, fs=250, order=6)
    chain = between_floats(BiquadCascade(sos, 2, arithmetic=arithmetic))
    square = np.sign(np.sin(np.arange(1, 500) / 9)) * np.iinfo(FIXED[arithmetic]).max
    counts, _ = watch(chain, square * [[0.6], [0.95]], rng)
    assert counts[0] == 0 < counts[1]


def test_a_fir_saturates(rng):
    chain = between_floats(FIR([0.9, 0.9], 2, dtype="int16"), MovingAverage(3, 2, dtype="int32"))
    signals = rng.integers(-30_000, 30_000, (2, 300)).astype(float)
    signals[:, 0] = 0
    sums = (signals[:, 1:] + signals[:, :-1]) * round(0.9 * 32768) // 32768
    assert watch(chain, signals, rng)[0] == (sums != sums.clip(-32768, 32767)).sum(axis=1).tolist()


def test_a_cic_wraps(rng):
    signals = rng.integers(0, 2**28, (2, 400)).astype(float)
    signals[:, 0] = 0
    taps = np.convolve(np.ones(4), np.ones(4))
    expected = [(np.convolve(x, taps)[3:400:4] >= 2**31).sum() for x in signals]
    assert watch(between_floats(CICDecimator(4, 2, order=2)), signals, rng)[0] == expected
    assert min(expected) > 0


def test_floats_overflow_even_where_a_conversion_hides_it(rng):
    def huge():
        return Convert(2, scale=1e30, input_dtype="float32", dtype="float32")

    assert watch(Chain(huge()), pulses(1e10), rng)[0] == [0, 5]
    hidden = Chain(huge(), Convert(2, scale=1e-30, dtype="int16"), FIR([1], 2, dtype="float32"))
    assert "float32 in stage 1" in watch(hidden, pulses(1e10), rng)[1][0]


def test_a_float64_cascade_stays_overflowed(rng):
    chain = Chain(Convert(2, scale=1e300), BiquadCascade(design.lowpass(30, fs=250), 2))
    assert watch(chain, pulses(1e10), rng)[0] == [0, 180]


def on_counts(*first):
    q15 = BiquadCascade(design.lowpass(45, fs=250), 8, arithmetic="df1-q15")
    return Chain(*first, q15, Convert(8, scale=0.02235, input_dtype="int16", dtype="float32"))


def test_process_refuses_or_reports(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    counts = np.full((8, 100), 1000)
    counts[2, 50] = 40_000
    (tmp_path / "a.bin").write_bytes(devices.get("cyton").encoder().encode(counts))
    on_counts().save("narrow.json")
    on_counts(Convert(8, input_dtype="int32", dtype="int16")).save("tight.json")
    command = ("process", "a.bin", "--device", "cyton", "--chain")
    refused = cli(*command, "narrow.json")
    assert refused.status == 2
    assert "takes int16, and the counts of cyton, -8,388,608 to 8,388,607" in refused.err
    result = cli(*command, "tight.json", "--json")
    saturated = json.loads(result.out)["saturated"]
    assert list(saturated.values()) == [0, 0, 1, 0, 0, 0, 0, 0]
    assert result.err.count("warning: the chain saturates") == 1
    assert f"saturated in it: {list(saturated)[2]} 1\n" in cli(*command, "tight.json").out


def test_a_stream_and_the_viewer_warn():
    chain = on_counts(Convert(8, scale=1e4, input_dtype="int32", dtype="int16"))
    with (
        pytest.warns(UserWarning, match="saturates.*stage 1"),
        Simulator("cyton") as board,
        Stream(board.port, device="cyton", chain=chain) as stream,
    ):
        block = stream.read(timeout=5)
    assert stream.stats["saturated"] > 0
    assert [text for text in stream.warnings if "saturates" in text]
    switches = standard_switches(250, on=False, extra=chain)
    scope = Scope(stream.channel_names, 250, switches, stream.device)
    with pytest.warns(UserWarning, match="saturates.*stage 1"):
        scope.add(block.raw)
