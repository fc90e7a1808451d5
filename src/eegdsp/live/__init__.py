"""Boards on serial ports, real and simulated."""

from eegdsp.io._source import Block
from eegdsp.live._simulator import Simulator
from eegdsp.live._stream import Stream

__all__ = ["Block", "Simulator", "Stream"]
