"""Designing filters, and measuring how well each arithmetic runs a design.

An IIR design is an array of second-order sections in SciPy's layout, for a `BiquadCascade`. An FIR
design is an array of taps, for an `FIR`. All frequencies are in Hz.
"""

from eegdsp.design._chains import Board as Board
from eegdsp.design._distortion import Distortion, distortion
from eegdsp.design._fir import fir, mains_window
from eegdsp.design._iir import DEFAULT_ATTENUATION as DEFAULT_ATTENUATION
from eegdsp.design._iir import DEFAULT_NOTCH_WIDTH as DEFAULT_NOTCH_WIDTH
from eegdsp.design._iir import DEFAULT_ORDER as DEFAULT_ORDER
from eegdsp.design._iir import DEFAULT_RIPPLE as DEFAULT_RIPPLE
from eegdsp.design._iir import FAMILIES as FAMILIES
from eegdsp.design._iir import bandpass, bandstop, exponential, highpass, lowpass, notch
from eegdsp.design._iir import mains_notch as mains_notch
from eegdsp.design._inspect import CHEAPEST_FIRST as CHEAPEST_FIRST
from eegdsp.design._inspect import DEFAULT_INPUT_RANGE as DEFAULT_INPUT_RANGE
from eegdsp.design._inspect import DEFAULT_MAX_ERROR as DEFAULT_MAX_ERROR
from eegdsp.design._inspect import DEFAULT_NOISE as DEFAULT_NOISE
from eegdsp.design._inspect import inspect
from eegdsp.design._matlab import from_matlab
from eegdsp.design._report import Inspection
from eegdsp.design._response import Response
from eegdsp.design._response import chain_factors as chain_factors
from eegdsp.design._response import complex_gains as complex_gains

__all__ = [
    "Distortion",
    "Inspection",
    "Response",
    "bandpass",
    "bandstop",
    "distortion",
    "exponential",
    "fir",
    "from_matlab",
    "highpass",
    "inspect",
    "lowpass",
    "mains_window",
    "notch",
]
