import argparse

import numpy as np
import pytest
from scipy import signal

from eegdsp.cli._flags import add_filter_flags, sections_from_flags


def sections(flags):
    parser = argparse.ArgumentParser()
    add_filter_flags(parser)
    return sections_from_flags(parser.parse_args(flags.split()), 250)


def test_no_flags_is_no_filter():
    assert sections("") is None


def test_filters_are_stacked_in_a_fixed_order():
    expected = [
        signal.cheby1(4, 0.5, 1, "highpass", fs=250, output="sos"),
        signal.cheby1(4, 0.5, 45, fs=250, output="sos"),
        signal.cheby1(4, 0.5, [20, 25], "bandstop", fs=250, output="sos"),
        np.concatenate(signal.iirnotch(50, 50, fs=250)),
        np.concatenate(signal.iirnotch(100, 100, fs=250)),
    ]
    actual = sections(
        "--notch 50 --harmonics 3 --notch-width 1 --bandstop 20 25 --lowpass 45 --highpass 1 "
        "--order 4 --family cheby1 --ripple 0.5"
    )
    np.testing.assert_array_equal(actual, np.vstack(expected))


def test_the_notch_has_an_order_of_its_own():
    assert len(sections("--lowpass 45 --order 4 --notch 50 --harmonics 2 --notch-order 3")) == 2 + 6


def test_stop_edge_chooses_the_order_of_its_own_filter():
    assert len(sections("--highpass 4 --highpass-stop 3 --lowpass 45 --order 4")) == 18 + 2


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--notch 50 --order 4", "--order needs --highpass or"),
        ("--highpass 1 --notch-width 2", "--notch-width needs --notch"),
        ("--highpass 1 --notch-order 2", "--notch-order needs --notch"),
        ("--notch 50 --notch-order 0", "notch order must be from 1 to 16"),
        ("--highpass 4 --highpass-stop 3 --order 2", "not both"),
        ("--highpass 45 --lowpass 1", "nothing passes"),
        ("--highpass 0", "must be positive"),
    ],
)
def test_flags_that_make_no_sense_are_refused(flags, message):
    with pytest.raises(ValueError, match=message):
        sections(flags)
