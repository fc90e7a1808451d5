"""Synthetic EEG, and models of what lies between the scalp and the serial port."""

from eegdsp.simulation._capture import Signal as Signal
from eegdsp.simulation._capture import capture
from eegdsp.simulation._capture import offset_for as offset_for
from eegdsp.simulation._capture import signal_reader as signal_reader
from eegdsp.simulation._common_mode import CommonMode
from eegdsp.simulation._eeg import SyntheticEEG
from eegdsp.simulation._front_end import FrontEnd
from eegdsp.simulation._link import LinkFaults

__all__ = ["CommonMode", "FrontEnd", "LinkFaults", "SyntheticEEG", "capture"]
