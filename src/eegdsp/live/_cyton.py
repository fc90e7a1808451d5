"""The text commands that get an OpenBCI Cyton ready to stream."""

import threading
import time
from collections.abc import Callable

import numpy as np

from eegdsp import devices
from eegdsp.devices import Device

_REPLY_SECONDS = 10
_REPLY_END = b"$$$"
_CHANNEL_LETTERS = "12345678QWERTYUI"
_GAINS_BY_CODE = (1, 2, 4, 6, 8, 12)  # The next code is 24, which a reset sets.


def prepare(
    read: Callable[[], bytes],
    write: Callable[[bytes], None],
    device: Device,
    cancel: threading.Event,
) -> None:
    """Reset the board, check that it is the one in the profile, and give it the profile's gains."""

    def ask(command: bytes, answer: bytes) -> str:
        write(command)
        received, deadline = b"", time.monotonic() + _REPLY_SECONDS
        while not (reply := _reply(received, answer)):
            if cancel.wait(0.005) or time.monotonic() > deadline:
                raise TimeoutError(
                    f"no Cyton answered within {_REPLY_SECONDS} s: check that the board is on, "
                    "and the port, device and baud rate"
                )
            received += read()
        if reply.startswith("Failure"):
            raise OSError(f"the Cyton says {reply!r}: check that the board is on")
        return reply

    # A board that a killed program left streaming is stopped first.
    daisy = "Daisy" in ask(b"sv", b"OpenBCI")
    # The packets do not tell, and would decode either way, into the wrong signal.
    if device.protocol != (fitted := "cyton-daisy" if daisy else "cyton"):
        raise ValueError(f"this Cyton has {'a' if daisy else 'no'} Daisy: use the device {fitted}")
    codes = {devices.get("cyton", gain=gain).scale: n for n, gain in enumerate(_GAINS_BY_CODE)}
    scales = np.broadcast_to(device.scale, device.channels).tolist()
    for letter, scale in zip(_CHANNEL_LETTERS, scales, strict=False):
        if scale in codes:
            # Powered, this gain, and as after a reset: normal input, in the bias, SRB2, no SRB1.
            ask(f"x{letter}0{codes[scale]}0110X".encode(), b"Success")


def _reply(received: bytes, answer: bytes) -> str:
    """A complete reply, or "". Packets that came before it may hold "$$$" by chance."""
    start = max(received.rfind(answer), received.rfind(b"Failure"))
    text, ended, _ = received[start:].partition(_REPLY_END)
    return text.decode("ascii", "replace") if start >= 0 and ended else ""
