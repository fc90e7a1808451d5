"""Filter design, and what a design becomes in each arithmetic.

IIR designs are SciPy's second-order sections, FIR designs are taps, frequencies are in Hz.
"""

from eegdsp.design._distortion import Distortion, distortion
from eegdsp.design._fir import fir, mains_window
from eegdsp.design._iir import bandpass, bandstop, highpass, lowpass, notch
from eegdsp.design._inspect import inspect
from eegdsp.design._matlab import from_matlab
from eegdsp.design._report import Inspection

__all__ = [
    "Distortion",
    "Inspection",
    "bandpass",
    "bandstop",
    "distortion",
    "fir",
    "from_matlab",
    "highpass",
    "inspect",
    "lowpass",
    "mains_window",
    "notch",
]
