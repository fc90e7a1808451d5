import numpy as np
import pytest
from scipy import optimize, signal

from eegdsp import design, devices, read
from eegdsp.live import Scope, standard_switches
from support import assert_same_bits
from support.design import gain_db, response


def test_the_default_is_one_section_of_scipys():
    assert_same_bits(design.notch(60, fs=250), [np.concatenate(signal.iirnotch(60, 30, fs=250))])


@pytest.mark.parametrize("order", [2, 3, 8])
@pytest.mark.parametrize(("mains", "fs"), [(50, 250), (60, 125), (60, 121), (50, 44_100)])
def test_it_is_the_butterworth_bandstop_of_that_width_with_its_zeros_on_the_mains(mains, fs, order):
    sos = design.notch(mains, fs=fs, width=5, order=order)
    low = optimize.brentq(lambda f: gain_db(sos, f, fs).item() + 10 * np.log10(2), 30, mains - 0.01)
    expected = signal.butter(order, [low, low + 5], "bandstop", fs=fs, output="sos")
    hertz = np.linspace(0, 60.4, 200)
    np.testing.assert_allclose(response(sos, hertz, fs), response(expected, hertz, fs), atol=1e-6)
    assert gain_db(sos, mains, fs) < -150
    assert sos[:, :3].sum(axis=1) == pytest.approx(sos[:, 3:].sum(axis=1))


@pytest.mark.parametrize("fs", [125, 250, 2000])
def test_the_mains_notch_spares_the_pass_band_and_rings_less_long_than_a_plain_one(fs):
    def ringing(sos):
        return np.flatnonzero(abs(signal.sosfilt(sos, np.ones(2 * fs)) - 1) > 1e-3)[-1]

    flat, plain = design.mains_notch(50, fs=fs), design.notch(50, fs=fs)
    assert abs(gain_db(flat, np.arange(41), fs)).max() < 0.02
    assert gain_db(flat, 45, fs) > -0.5
    assert ringing(flat) < ringing(plain)


def hum_left(signals, fs):
    """µV RMS within 1 Hz of 60 Hz on the worst channel, after the first two seconds."""
    hertz, density = signal.welch(signals[:, 2 * fs :], fs, nperseg=4 * fs)
    return np.sqrt(density[:, abs(hertz - 60) <= 1].sum(axis=1).max() / 4)


def by_default_chain(x, device, **options):
    chain = device.default_chain(**options).with_channels(len(x))
    chain.prime(x[:, 0])
    return chain.process(x)


def by_the_viewers_notch(x, fs):
    scope = Scope(tuple(map(str, range(len(x)))), fs, standard_switches(fs, on=False))
    scope.switch("Notch 60 Hz", True)
    scope.add(x)
    return scope.latest(30)


@pytest.mark.parametrize("name", ["cyton", "cyton-daisy"])
def test_hum_that_is_off_its_frequency_is_removed(name):
    device = devices.get(name)
    fs = round(device.fs)
    x = 30_000 + 360 * np.sin(2 * np.pi * np.outer([59.9, 60.1], np.arange(10 * fs) / fs))
    assert hum_left(x, fs) > 250
    assert hum_left(by_the_viewers_notch(x, fs), fs) < 0.1
    for arithmetic in "df2-f64", "df2-f32", "df2t-f32":
        assert hum_left(by_default_chain(x, device, arithmetic=arithmetic), fs) < 0.1


def test_real_hum_is_removed(real_data):
    x = read(real_data / "text" / "gui_v6_blinks_alpha.txt").data
    assert hum_left(x, 250) > 250
    assert hum_left(by_default_chain(x, devices.get("cyton")), 250) < 0.3
    assert hum_left(by_the_viewers_notch(x, 250), 250) < 0.3
