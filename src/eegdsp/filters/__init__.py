"""Stateful multichannel filters, each computed by the C that runs on the microcontroller."""

from eegdsp._native.host import simd_level
from eegdsp._pickles import alias_modules
from eegdsp.filters._base import Filter as Filter
from eegdsp.filters._base import Spec as Spec
from eegdsp.filters._base import Stage as Stage
from eegdsp.filters._base import State as State
from eegdsp.filters._base import runner as runner
from eegdsp.filters._base import stage_classes as stage_classes
from eegdsp.filters._base import stage_examples as stage_examples
from eegdsp.filters._biquad import BiquadCascade
from eegdsp.filters._chain import Chain
from eegdsp.filters._convert import Convert, Units
from eegdsp.filters._features import Downsample, Mix, Pointwise, Standardize
from eegdsp.filters._quantise import ARITHMETICS as ARITHMETICS
from eegdsp.filters._quantise import ArithmeticName as ArithmeticName
from eegdsp.filters._quantise import PrecisionWarning
from eegdsp.filters._scipy_forms import factorised as factorised
from eegdsp.filters._sections import Factor as Factor
from eegdsp.filters._sections import Floats as Floats
from eegdsp.filters._sections import factors_of as factors_of
from eegdsp.filters._sections import frequency_grid as frequency_grid
from eegdsp.filters._sections import response as response
from eegdsp.filters._sections import response_error as response_error
from eegdsp.filters._sections import roots as roots
from eegdsp.filters._sections import stability_margins as stability_margins
from eegdsp.filters._sosfilt import sosfilt, sosfiltfilt
from eegdsp.filters._stages import FIR, CICDecimator, CombNotch, MovingAverage, RCHighpass

__all__ = [
    "FIR",
    "BiquadCascade",
    "CICDecimator",
    "Chain",
    "CombNotch",
    "Convert",
    "Downsample",
    "Mix",
    "MovingAverage",
    "Pointwise",
    "PrecisionWarning",
    "RCHighpass",
    "Standardize",
    "Units",
    "simd_level",
    "sosfilt",
    "sosfiltfilt",
]

alias_modules(
    __name__, _convert="_units", _quantise="_precision", _stages="_average _cic _comb _fir _rc"
)
