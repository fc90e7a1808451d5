"""Every protocol, by name.

A new protocol whose packet has a fixed size and one frame needs no C. Subclass `Described` with its
parts, as `_chords.py` does, and begin at step 3. To add any other:

1. Write its header and source in `csrc/protocols/`. They say what a valid packet is, and
   `eegdsp_decoder.c` does the searching and counting. `csrc/host/protocols/eegdsp_protocol.h` gives
   the signatures.
2. Add a row to the table in `csrc/host/protocols/eegdsp_protocols.c`. A fast path is optional, and
   goes in an `eegdsp_NAME_bulk.h`. State of its own that decoding changes needs `copy_state`.
3. Subclass `Protocol` in a new module of `protocols/`, and list it here. Recognition then tries it,
   so name it in the `protocols` of a board family.
4. Add a packet builder to `tests/support/protocols.py`, and to `BY_HAND` in
   `tests/protocols/test_round_trip.py`. New C also needs a target in `tests/fuzz/` and a case in
   `tests/firmware/protocols_main.c`, whose test lists the protocols that have none.
"""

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
