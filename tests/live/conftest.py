import threading

import pytest
from serial.tools import list_ports

from eegdsp.devices import _cyton
from eegdsp.live import _listening, _session, _stream
from support.live import PATIENCE


@pytest.fixture
def patient(monkeypatch):
    """A busy machine must not pass for a dead board."""
    monkeypatch.setattr(_stream, "_SILENCE_SECONDS", PATIENCE)
    monkeypatch.setattr(_session, "_STALL_SECONDS", PATIENCE)
    monkeypatch.setattr(_stream, "_START_SECONDS", PATIENCE)
    monkeypatch.setattr(_listening, "_PATIENCE_SECONDS", PATIENCE)
    monkeypatch.setattr(_stream, "_LAST_EVENT_SECONDS", PATIENCE)
    monkeypatch.setattr(_cyton, "_REPLY_SECONDS", PATIENCE)
    before = set(threading.enumerate())
    yield
    assert not [t for t in set(threading.enumerate()) - before if t.name.startswith("eegdsp")]


@pytest.fixture(autouse=True)
def listed_ports(monkeypatch):
    """What the system lists, in place of this machine's ports."""
    ports = []
    monkeypatch.setattr(list_ports, "comports", lambda: ports)
    return ports
