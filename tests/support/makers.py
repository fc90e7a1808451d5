"""Other makers' boards on pseudo-terminals, written from their firmware and drivers."""

import termios
import threading
import time

from eegdsp.live._simulator import Terminal


class Mock:
    """Calls `tick` with what the host has sent, and sends what it returns."""

    def __init__(self, folder):
        self.port, self.received, self.alive = str(folder / "port"), b"", True
        self._terminal, self._closed = Terminal(folder / "port"), threading.Event()
        self._thread = threading.Thread(target=self._run)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closed.set()
        self._thread.join()
        self._terminal.close()

    def _run(self):
        while not self._closed.wait(0.01):
            self.received += (commands := self._terminal.receive())
            self._terminal.send(self.tick(commands, time.monotonic()))


def cyton_packet(number):
    """Sample `number` of a run: zeros at first, then a large offset that counts up."""
    count = number and 1_000_000 + number
    return bytes([0xA0, number % 256]) + count.to_bytes(3, "big") * 8 + bytes(6) + b"\xc0"


class Cyton(Mock):
    """After OpenBCI_32bit_Library.cpp 2.0.1 and 3.1.2. The dongle holds packets for `burst` s."""

    def __init__(self, folder, *, firmware=3, daisy=False, burst=0, dies_after=None):
        super().__init__(folder)
        self._firmware, self._fitted, self._burst = firmware, daisy, burst
        self._dies_after, self._setting = dies_after, None
        self.daisy_on, self.gain_codes, self.began = daisy, {}, None
        self._streaming, self._sent, self._released = False, 0, 0

    def tick(self, commands, now):
        if not self.alive:
            return b"Failure: Communications timeout - Device failed to poll Host$$$" * bool(
                commands
            )
        reply = "".join(self._obey(command, now) for command in commands.decode()).encode()
        if self._streaming and now - self._released >= self._burst:
            taken = int((now - self.began) * 250) + 1
            if self._dies_after is not None and taken >= self._dies_after:
                taken, self.alive = self._dies_after, False
            reply += b"".join(map(cyton_packet, range(self._sent, taken)))
            self._sent, self._released = taken, now
        return reply

    def _obey(self, command, now):
        old = self._firmware == 2
        if self._setting is not None and command == "X":
            setting, self._setting = self._setting, None
            channel = "12345678QWERTYUI".index(setting[0]) + 1
            self.gain_codes[channel] = int(setting[2])
            said = f"Channel set for {channel}"
            return f"{said}\r\n$$$" if old else f"Success: {said}$$$"
        if self._setting is not None:
            self._setting += command
        elif command == "x":
            self._setting = ""
        elif command == "b":
            self._streaming, self._sent, self.began, self._released = True, 0, now, now
        elif command == "s":
            self._streaming = False
        elif command == "c" and self.daisy_on:
            self.daisy_on = False
            return "daisy removed\r\n$$$" if old else "daisy removed$$$"
        elif command == "v":
            self.daisy_on, self.gain_codes = self._fitted, {}
            lines = [
                "OpenBCI V3 8-16 channel",
                "On Board ADS1299 Device ID: 0x3E",
                *["On Daisy ADS1299 Device ID: 0x3E"] * self._fitted,
                "LIS3DH Device ID: 0x33",
                "Firmware: v2.0.1" if old else "Firmware: v3.1.2",
                "$$$",
            ]
            return ("\r\n" if old else "\n").join(lines)
        return ""


def thinkgear(*payload):
    return bytes([0xAA, 0xAA, len(payload), *payload, 255 - sum(payload) % 256])


class MindWaveDongle(Mock):
    """In standby until it is sent C2. At any baud rate but 115200, the host gets noise."""

    def __init__(self, folder):
        super().__init__(folder)
        self._asked = self._connected = None
        self._sent = 0

    def tick(self, commands, now):
        if termios.tcgetattr(self._terminal._board_end)[4] != termios.B115200:
            return b"\x9e\x1e"
        if self._connected is not None and not self.alive:
            self._asked = self._connected = None
            return thinkgear(0xD2, 2, 0x12, 0x34)
        if self._connected is not None:
            sent, self._sent = self._sent, int((now - self._connected) * 512)
            return b"".join(thinkgear(0x80, 2, 0, n % 100) for n in range(sent, self._sent))
        if self._asked is None:
            self._asked = now if b"\xc2" in commands else None
        elif now - self._asked > 0.1:
            if not self.alive:
                self._asked = None
                return thinkgear(0xD1, 0)
            self._connected, self._sent = now, 0
            return thinkgear(0xD0, 2, 0x12, 0x34)
        return thinkgear(0xD4, 1, self._asked is not None)


class Uno(Mock):
    """Opening the port resets it. It is deaf for `boot` seconds, and then runs `loop`."""

    def __init__(self, folder, *, fs, boot):
        super().__init__(folder)
        self._fs, self._boot, self._awake, self._began, self._sent = fs, boot, None, None, 0

    def tick(self, commands, now):
        if self._awake is None and self._terminal.host_present:
            self._awake = now + self._boot
        return self.loop(commands, now) if self._awake and now >= self._awake else b""

    def due(self, now):
        if self._began is None:
            self._began = now - self._sent / self._fs
        sent, self._sent = self._sent, int((now - self._began) * self._fs)
        return range(sent, self._sent)
