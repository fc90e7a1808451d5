"""Exported sketches, and serial ports on which time is the chip's."""

from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from eegdsp import BiquadCascade, Chain, Convert, Units, design, devices
from eegdsp.firmware import simulated_chip, verify_port
from eegdsp.firmware._arduino import _verify_port
from support import require_tool

PER_COUNT = 2**20  # of the fixed-point chain's numbers


def require_arduino():
    require_tool("arduino-builder", apt="arduino-builder arduino-core-avr")
    if not Path("/usr/include/simavr").is_dir():
        pytest.skip("libsimavr is missing: sudo apt install libsimavr-dev")


def eeg_chain(channels=6, fs=250, lowpass=40):
    """From counts of 0.5 µV around 512: a high-pass, a low-pass and a notch in df1-q31-ef."""
    sos = [design.highpass(0.5, fs=fs), design.lowpass(lowpass, fs=fs), design.notch(50, fs=fs)]
    types = {"input_dtype": "int16", "dtype": "int32"}
    return Chain(
        Convert(channels, scale=PER_COUNT, offset=-512 * PER_COUNT, **types),
        BiquadCascade(np.vstack(sos), channels, arithmetic="df1-q31-ef"),
        fs=fs,
        units=Units(input=0.5, input_zero=512, output=0.5 / PER_COUNT, count=0.5, count_zero=512),
    )


@contextmanager
def uno_running(sketch, fs=250):
    with simulated_chip(sketch, devices.get(sketch / "device.json"), fs) as chip:
        yield chip


class ChipPort:
    """Each read lets 4 ms pass on the chip. `damage` is applied to the bytes of both directions."""

    seconds_a_read = 0.004

    def __init__(self, chip, damage=lambda data: data):
        self.chip, self.damage, self.seconds = chip, damage, 0.0

    def write(self, data):
        self.chip.send(self.damage(data))

    def read(self):
        self.seconds += self.seconds_a_read
        return self.damage(self.chip.sample(np.full((6, 1), 512)))

    def set_baud(self, baud):
        pass

    def monotonic(self):
        return self.seconds

    def sleep(self, seconds):
        pass

    def verify(self, chain, **options):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(_verify_port, "time", self)
            return verify_port(chain, self, "board", **options)
