"""Descriptions of EEG boards: what each one sends, how fast, and what its numbers mean in µV."""

from eegdsp._pickles import alias_modules
from eegdsp.devices._device import Device
from eegdsp.devices._device import protocol_of as protocol_of
from eegdsp.devices._device import sample_rate as sample_rate
from eegdsp.devices._device import scales_of as scales_of
from eegdsp.devices._families import family_of as family_of
from eegdsp.devices._family import AnalogStage as AnalogStage
from eegdsp.devices._family import Handshake as Handshake
from eegdsp.devices._family import Link as Link
from eegdsp.devices._family import SimulatedBoard as SimulatedBoard
from eegdsp.devices._profiles import amplifier_of as amplifier_of
from eegdsp.devices._profiles import at_every_gain as at_every_gain
from eegdsp.devices._profiles import get, names
from eegdsp.devices._recognition import SAMPLE_BYTES as SAMPLE_BYTES
from eegdsp.devices._recognition import candidates as candidates
from eegdsp.devices._recognition import no_packets_message as no_packets_message
from eegdsp.devices._recognition import recognize as recognize

__all__ = ["Device", "get", "names"]

alias_modules(__name__, _family="_analog")
