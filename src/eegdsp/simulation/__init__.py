"""Synthetic EEG, and models of what lies between the scalp and the serial port."""

from eegdsp._pickles import alias_modules
from eegdsp.simulation._capture import FrontEnd, LinkFaults, capture
from eegdsp.simulation._capture import Signal as Signal
from eegdsp.simulation._capture import offset_for as offset_for
from eegdsp.simulation._capture import signal_reader as signal_reader
from eegdsp.simulation._common_mode import CommonMode
from eegdsp.simulation._eeg import SyntheticEEG

__all__ = ["CommonMode", "FrontEnd", "LinkFaults", "SyntheticEEG", "capture"]

alias_modules(__name__, _capture="_front_end _link")
