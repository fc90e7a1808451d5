"""Studies to run on recordings. Nothing here is a medical device.

Every result prints as a table, and has `to_dict()` for JSON and `plot()` for a picture.
"""

from eegdsp._pickles import alias_modules
from eegdsp.analysis._calibrate import TESTS as TESTS
from eegdsp.analysis._calibrate import Calibration, calibrate
from eegdsp.analysis._compare import Comparison, compare
from eegdsp.analysis._erp import ERP, erp
from eegdsp.analysis._preference import Preference, preference
from eegdsp.analysis._psd import BAND_SETS as BAND_SETS
from eegdsp.analysis._psd import METHODS as METHODS
from eegdsp.analysis._psd import BandChoice as BandChoice
from eegdsp.analysis._pulse import Pulse, pulse
from eegdsp.analysis._quality import Quality, quality
from eegdsp.analysis._result import Result as Result
from eegdsp.analysis._spectrum import Opener as Opener
from eegdsp.analysis._spectrum import Spectrum, spectrum
from eegdsp.analysis._spectrum import opener as opener
from eegdsp.analysis._spectrum import streamed_spectrum as streamed_spectrum
from eegdsp.analysis._state import States, state
from eegdsp.analysis._streaming import BandPowerMeter, StatePredictor

__all__ = [
    "ERP",
    "BandPowerMeter",
    "Calibration",
    "Comparison",
    "Preference",
    "Pulse",
    "Quality",
    "Spectrum",
    "StatePredictor",
    "States",
    "calibrate",
    "compare",
    "erp",
    "preference",
    "pulse",
    "quality",
    "spectrum",
    "state",
]

_STUDIES = "_calibrate _compare _erp _preference _pulse _quality _spectrum _state"
alias_modules(__name__, **{study: f"_results.{study}" for study in _STUDIES.split()})
