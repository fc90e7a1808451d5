"""Studies to run on recordings. Nothing here is a medical device.

Every result prints as a table, and has `to_dict()` for JSON and `plot()` for a picture.
"""

from eegdsp.analysis._agreement import Comparison
from eegdsp.analysis._calibrate import Calibration, calibrate
from eegdsp.analysis._compare import compare
from eegdsp.analysis._erp import ERP, erp
from eegdsp.analysis._preference import Preference, preference
from eegdsp.analysis._pulse import Pulse, pulse
from eegdsp.analysis._quality import Quality, quality
from eegdsp.analysis._spectrum import Spectrum, spectrum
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
