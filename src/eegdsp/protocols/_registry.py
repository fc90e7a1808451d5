"""Every protocol, by name."""

from eegdsp._checks import integer, one_of
from eegdsp.protocols import (
    _ads1299,
    _chords,
    _cyton,
    _lines,
    _nctu16,
    _node,
    _p2,
    _p3,
    _pcm16,
    _thinkgear,
    _veerg,
)
from eegdsp.protocols._protocol import Protocol

_ALL = (
    _p2.P2(),
    _p3.P3(),
    _cyton.Cyton(),
    _cyton.Daisy(),
    _ads1299.Ads1299(),
    _thinkgear.ThinkGear(),
    _nctu16.Nctu16(),
    _veerg.VeeRg(),
    _node.Node(),
    _pcm16.Pcm16(),
    _chords.Chords(),
    _lines.Lines(),
)
PROTOCOLS = {protocol.name: protocol for protocol in _ALL}


def look_up(protocol: str | Protocol, channels: int | None) -> tuple[Protocol, int]:
    """The protocol of that name, and a channel count that it can carry."""
    found = (
        protocol
        if isinstance(protocol, Protocol)
        else PROTOCOLS[one_of("protocol", protocol, PROTOCOLS)]
    )
    if channels is None:
        return found, found.default_channels
    name, choices = f"channels of {found.name}", found.channel_choices
    if not isinstance(choices, range):
        one_of(name, channels, choices)
    return found, integer(name, channels, choices[0], choices[-1])
