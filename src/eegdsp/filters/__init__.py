"""Stateful multichannel filters, each computed by the C that runs on the microcontroller."""

from eegdsp._native.host import simd_level
from eegdsp.filters._arithmetics import ARITHMETICS as ARITHMETICS
from eegdsp.filters._average import MovingAverage
from eegdsp.filters._base import Filter as Filter
from eegdsp.filters._base import Stage as Stage
from eegdsp.filters._base import stage_classes as stage_classes
from eegdsp.filters._base import stage_examples as stage_examples
from eegdsp.filters._biquad import BiquadCascade
from eegdsp.filters._biquad import single_sections as single_sections
from eegdsp.filters._chain import Chain
from eegdsp.filters._cic import CICDecimator
from eegdsp.filters._comb import CombNotch
from eegdsp.filters._convert import Convert
from eegdsp.filters._fir import FIR
from eegdsp.filters._precision import PrecisionWarning
from eegdsp.filters._rc import RCHighpass
from eegdsp.filters._sections import Floats as Floats
from eegdsp.filters._sections import response as response
from eegdsp.filters._sections import response_error as response_error
from eegdsp.filters._sections import roots as roots
from eegdsp.filters._sections import stability_margins as stability_margins
from eegdsp.filters._sections import telling_angles as telling_angles
from eegdsp.filters._sosfilt import sosfilt, sosfiltfilt
from eegdsp.filters._spec import Spec as Spec
from eegdsp.filters._spec import State as State
from eegdsp.filters._spec import runner as runner
from eegdsp.filters._units import Units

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
    "Units",
    "simd_level",
    "sosfilt",
    "sosfiltfilt",
]
