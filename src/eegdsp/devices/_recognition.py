"""Tells from its bytes which board a capture came from."""

import re

from eegdsp.devices._device import Device
from eegdsp.devices._families import BY_PROTOCOL, family_of
from eegdsp.protocols import fitting_protocols, usual_labels

SAMPLE_BYTES = 65536
_TEXT_LINES = re.compile(rb"(?:\n[\t -~]{3,200}\r?){8}")  # More than noise would hold.


def candidates(data: bytes) -> list[Device]:
    """The boards that the first SAMPLE_BYTES fit, best first. More than one means ambiguous."""
    sample = bytes(data[:SAMPLE_BYTES])
    return [
        device
        for trial in fitting_protocols(sample)
        for device in BY_PROTOCOL[trial.protocol].recognise(trial, sample)
    ]


def recognize(data: bytes) -> Device:
    """The one board that these bytes fit."""
    found = candidates(data)
    if len(found) == 1:
        return found[0]
    if found:
        raise ValueError(f"these bytes could be {_either(found)}; choose one with --device")
    advice = _why_stuck(data) or (
        "check the baud rate, or name the board with --device (see eegdsp devices), or describe "
        "its packet in a device file"
    )
    raise ValueError(f"no valid packets of any known protocol; {advice}")


def _why_stuck(data: bytes) -> str | None:
    if set(data[:SAMPLE_BYTES]) not in ({0}, {0xFF}):
        return None
    return (
        f"every byte is {data[0]:02X}, as from a blank file, or a data line that is not connected"
    )


def no_packets_message(data: bytes, device: Device) -> str:
    """Why `device` decodes nothing from these bytes, and what they do look like."""
    start = f"No valid packets for {device.name} ({device.protocol}, {device.channels} channels)"
    if not data:
        return f"{start}: there are no bytes"
    if why := _why_stuck(data):
        return f"{start}: {why}"
    found = [
        other
        for other in candidates(data)
        if (other.protocol, other.channels) != (device.protocol, device.channels)
    ]
    if found:
        return f"{start}: these bytes look like {_either(found)}"
    decoder = device.decoder()
    frames = decoder.feed(data[:SAMPLE_BYTES])
    if not len(frames) and decoder.stats.decoded_bytes > len(data[:SAMPLE_BYTES]) / 2:
        return (
            f"{decoder.stats.packets:,} valid packets of {device.name} hold no raw samples: "
            "set the board to send its raw signal"
        )
    # Noise holds a single sync byte once in 256, and that speaks for a wrong baud rate.
    if device.packet and decoder.stats.rejected > 2 + len(data[:SAMPLE_BYTES]) / 128:
        return (
            f"{start}: its sync bytes come {decoder.stats.rejected:,} times, so check the number "
            "of channels, their bits, the checksum and the end bytes"
        )
    if usual_labels(data[:SAMPLE_BYTES]) and not family_of(device).prints_counts:
        return f"{start}: these bytes look like printed numbers, which the device arduino reads"
    if lines := _TEXT_LINES.search(data[:SAMPLE_BYTES]):
        return (
            f"{start}: the board prints text, such as {' '.join(lines[0].decode().split())!r:.80}; "
            "the device arduino takes a whole sample on each line, as 512,498 or Fp1:512 Fp2:498"
        )
    advice = f"is the port at {device.baud} baud, and is" if device.baud else "is"
    return f"{start}, nor of any other known protocol: {advice} this the right board?"


def _either(found: list[Device]) -> str:
    return " or ".join(f"{d.name} ({d.protocol}, {d.channels} channels)" for d in found)
