"""Helpers for the tests on emulated CPUs."""

import numpy as np
import pytest

from eegdsp import Frames
from eegdsp.firmware._emulation._emulate import emulate
from eegdsp.firmware._emulation._targets import TARGETS
from eegdsp.firmware._sources import CORE, EMULATED, PROTOCOLS

ALL_TARGETS = list(TARGETS)
TIMEOUT = 120
INCLUDES = [f"-I{folder}" for folder in (CORE, PROTOCOLS, EMULATED)]

on_every_target = pytest.mark.parametrize("target", ALL_TARGETS)


def supports(target, dtype):
    lacks = {"avr": ["float64"], "msp430": ["float32", "float64"]}
    return np.dtype(dtype).name not in lacks.get(target, [])


def build_c(builder, text):
    source = builder.folder / "test.c"
    source.write_text(f'#include "port.h"\n{text}\n')
    return builder.link([builder.compile(source, *INCLUDES)])


def run_c(builder, text, data=b"", *, timeout=TIMEOUT, timed=False):
    return emulate(build_c(builder, text), data, timeout=timeout, timed=timed)


def decode(decoder, data):
    return Frames.concatenate([decoder.feed(data), decoder.flush()])
