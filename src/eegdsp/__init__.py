"""EEG filters and packet decoders with the same bits on a microcontroller and in Python."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from eegdsp._version import __version__ as __version__

if TYPE_CHECKING:
    from eegdsp import analysis, design, devices, firmware, live, simulation
    from eegdsp._window import Window
    from eegdsp.devices import Device
    from eegdsp.filters import (
        FIR,
        BiquadCascade,
        Chain,
        CICDecimator,
        CombNotch,
        Convert,
        Downsample,
        Mix,
        MovingAverage,
        Pointwise,
        PrecisionWarning,
        RCHighpass,
        Standardize,
        Units,
        simd_level,
        sosfilt,
        sosfiltfilt,
    )
    from eegdsp.io import read, write
    from eegdsp.protocols import CommandDecoder, Decoder, DecoderStats, Encoder, Frames
    from eegdsp.recording import Event, Gap, Recording

__all__ = [
    "FIR",
    "BiquadCascade",
    "CICDecimator",
    "Chain",
    "CombNotch",
    "CommandDecoder",
    "Convert",
    "Decoder",
    "DecoderStats",
    "Device",
    "Downsample",
    "Encoder",
    "Event",
    "Frames",
    "Gap",
    "Mix",
    "MovingAverage",
    "Pointwise",
    "PrecisionWarning",
    "RCHighpass",
    "Recording",
    "Standardize",
    "Units",
    "Window",
    "analysis",
    "design",
    "devices",
    "firmware",
    "live",
    "read",
    "simd_level",
    "simulation",
    "sosfilt",
    "sosfiltfilt",
    "write",
]

_SUBPACKAGES = {"analysis", "design", "devices", "firmware", "live", "simulation"}
_HOMES = {
    "CommandDecoder": "protocols",
    "Decoder": "protocols",
    "DecoderStats": "protocols",
    "Device": "devices",
    "Encoder": "protocols",
    "Event": "recording",
    "Frames": "protocols",
    "Gap": "recording",
    "Recording": "recording",
    "Window": "_window",
    "read": "io",
    "write": "io",
}


def _load(name: str) -> object:
    """Import a public name on its first use, so that a program pays only for what it calls."""
    if name not in __all__:
        raise AttributeError(f"module 'eegdsp' has no attribute {name!r}")
    if name in _SUBPACKAGES:
        return _import_module(f"eegdsp.{name}")
    globals()[name] = getattr(_import_module(f"eegdsp.{_HOMES.get(name, 'filters')}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:  # or a type checker would accept any misspelt name
    __getattr__ = _load
