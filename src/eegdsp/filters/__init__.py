"""Stateful multichannel filters, each computed by the C that runs on the microcontroller."""

from eegdsp._native.filters import simd_level
from eegdsp.filters._average import MovingAverage
from eegdsp.filters._biquad import BiquadCascade
from eegdsp.filters._chain import Chain
from eegdsp.filters._cic import CICDecimator
from eegdsp.filters._comb import CombNotch
from eegdsp.filters._convert import Convert
from eegdsp.filters._fir import FIR
from eegdsp.filters._precision import PrecisionWarning
from eegdsp.filters._rc import RCHighpass
from eegdsp.filters._sosfilt import sosfilt, sosfiltfilt

__all__ = [
    "FIR",
    "BiquadCascade",
    "CICDecimator",
    "Chain",
    "CombNotch",
    "Convert",
    "MovingAverage",
    "PrecisionWarning",
    "RCHighpass",
    "simd_level",
    "sosfilt",
    "sosfiltfilt",
]
