"""Ports on each system. The systems' listings, errors and calls are mocked."""

import fcntl
import struct
from pathlib import Path

import pytest
import serial
from serial.tools.list_ports_common import ListPortInfo

from eegdsp.live import _port
from eegdsp.live._simulator import Terminal


def on(system, monkeypatch):
    monkeypatch.setattr(_port, "sys", type("sys", (), {"platform": system}))


@pytest.mark.parametrize("command", [["record"], ["record", "--device", "cyton"], ["view"]])
def test_with_no_port_the_ports_are_listed(command, cli, listed_ports):
    assert "no serial port was found" in cli(*command).err
    for name, description in ("COM10", "USB Serial Port (COM10)"), ("COM3", "n/a"):
        listed_ports.append(ListPortInfo(name, skip_link_detection=True))
        listed_ports[-1].description = description
    result = cli(*command)
    assert result.status == 2
    assert result.err.endswith("--port; this computer has COM3, COM10 (USB Serial Port)\n")


def windows_error(inner):
    return serial.SerialException(f"could not open port 'COM3': {inner}")


@pytest.mark.parametrize(
    ("system", "error", "remedy"),
    [
        (
            "win32",
            windows_error(
                "FileNotFoundError(2, 'Das System kann die Datei nicht finden.', None, 2)"
            ),
            "there is no such port; no serial port was found",
        ),
        (
            "win32",
            windows_error("PermissionError(13, 'Access is denied.', None, 5)"),
            "another program is using it",
        ),
        (
            "win32",
            windows_error("OSError(22, 'The semaphore timeout period has expired.', None, 121)"),
            "semaphore timeout",
        ),
        ("linux", serial.SerialException(13, "could not open port"), "usermod -aG uucp"),
        ("darwin", serial.SerialException(13, "could not open port"), "ls -lL COM3"),
        ("darwin", serial.SerialException(16, "could not open port"), "another program"),
    ],
)
def test_a_port_that_does_not_open_gets_the_remedy_of_its_system(
    system, error, remedy, monkeypatch
):
    def refuse(*_, **__):
        raise error

    on(system, monkeypatch)
    monkeypatch.setattr(serial, "serial_for_url", refuse)
    monkeypatch.setattr(Path, "group", lambda _: "uucp")
    with pytest.raises(OSError, match=f"cannot open COM3: .*{remedy}"):
        _port.SerialPort("COM3", 115_200)


@pytest.mark.parametrize(
    ("system", "name", "remedy"),
    [
        ("linux", "ttyUSB1", "tee /sys/bus/usb-serial/devices/ttyUSB1/latency_timer"),
        ("win32", "COM3", "Device Manager, open COM3"),
        ("darwin", "cu.usbserial", "Info.plist"),
        ("linux", "rfc2217://board", "at the other end"),
    ],
)
def test_the_remedy_for_bursts_fits_the_system(system, name, remedy, monkeypatch):
    on(system, monkeypatch)
    assert remedy in _port.latency_remedy(name)


@pytest.mark.parametrize("system", ["linux", "darwin"])
def test_low_latency_is_asked_for(system, tmp_path, monkeypatch):
    requests, ioctl = {}, fcntl.ioctl

    def driver(descriptor, request, argument, *rest):
        if request in (0x541E, 0x541F, 0x80085400):  # TIOCGSERIAL, TIOCSSERIAL, IOSSDATALAT
            requests[request] = bytes(argument)
            return 0
        return ioctl(descriptor, request, argument, *rest)

    on(system, monkeypatch)
    monkeypatch.setattr(fcntl, "ioctl", driver)
    terminal = Terminal(tmp_path / "port")
    _port.SerialPort(str(tmp_path / "port"), 115_200).close()
    terminal.close()
    if system == "linux":
        assert struct.unpack_from("5i", requests[0x541F])[4] == 1 << 13  # ASYNC_LOW_LATENCY
    else:
        assert requests == {0x80085400: struct.pack("L", 1000)}
