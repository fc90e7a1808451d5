"""Board profiles: protocol, rate, scale, channel names, start and stop bytes, default filters."""

from eegdsp.devices._device import Device
from eegdsp.devices._profiles import get, names

__all__ = ["Device", "get", "names"]
