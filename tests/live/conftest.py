import pytest
from serial.tools import list_ports


@pytest.fixture(autouse=True)
def listed_ports(monkeypatch):
    """What the system lists, in place of this machine's ports."""
    ports = []
    monkeypatch.setattr(list_ports, "comports", lambda: ports)
    return ports
