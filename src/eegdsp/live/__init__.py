"""Boards on serial ports, real and simulated."""

from eegdsp.live._port import SerialPort as SerialPort
from eegdsp.live._port import ports_found as ports_found
from eegdsp.live._simulator import Board as Board
from eegdsp.live._simulator import Simulator
from eegdsp.live._status import Status as Status
from eegdsp.live._status import hum_rms as hum_rms
from eegdsp.live._stream import Stream
from eegdsp.live._viewer import load_window as load_window
from eegdsp.live._viewer._scope import FileFeed as FileFeed
from eegdsp.live._viewer._scope import LiveFeed as LiveFeed
from eegdsp.live._viewer._scope import Scope as Scope
from eegdsp.live._viewer._scope import standard_switches as standard_switches
from eegdsp.streaming import Block

__all__ = ["Block", "Simulator", "Stream"]
