import re

import numpy as np
import pytest

from eegdsp import Encoder, devices
from eegdsp.devices._recognition import candidates, no_packets_message, recognize
from support import protocols as wire


def capture(rng, device, frames=400):
    """Noise on electrode offsets that span the converter's range."""
    low, high = device.rails
    offsets = rng.uniform(0.8 * low + 0.2 * high, 0.2 * low + 0.8 * high, (device.channels, 1))
    microvolts = (offsets - device.zero) * device.scale + rng.normal(0, 10, (1, frames))
    return device.encoder().encode(device.to_counts(microvolts))


@pytest.mark.parametrize(
    "device",
    [
        *(
            devices.get(name)
            for name in devices.names()
            if name not in ("olimex", "soundcard", "arduino")
        ),
        *(
            devices.get(name, channels=n)
            for name in ("modulareeg", "modulareeg-p3")
            for n in (2, 4)
        ),
        devices.get("nctu16", channels=4),
        devices.get("node", channels=5),
    ],
    ids=lambda device: f"{device.name}-{device.channels}",
)
def test_a_board_is_recognised_through_damage(rng, device):
    data = bytearray(b"log opened\r\n" + capture(rng, device)[5:])
    for at in rng.integers(0, len(data), len(data) // 1000):
        del data[at % len(data)]
    assert recognize(data) == device


@pytest.mark.parametrize("channels", [4, 6, 8])
def test_bare_ads1299_frames(rng, channels):
    found = recognize(capture(rng, devices.get("cyton", protocol="ads1299", channels=channels)))
    assert (found.protocol, found.channels, found.start_command) == ("ads1299", channels, b"")


def test_an_olimex_is_told_by_its_switches():
    assert recognize(b"".join(wire.p2(n, switches=1 + (n == 3)) for n in range(9))).name == "olimex"


def test_a_node_tells_its_id_and_rate():
    assert recognize(b"".join(wire.node(9, n, [0]) for n in range(3000))).channels == 10
    assert recognize(Encoder("node").encode(range(200), rate=500)).fs == 500


def test_a_flat_cyton_is_ambiguous_until_its_start_up_text_says():
    data = b"".join(map(wire.cyton, range(100)))
    with pytest.raises(ValueError, match=r"could be cyton .* or cyton-daisy .*--device"):
        recognize(data)
    board = b"On Board ADS1299 Device ID: 0x3E\n"
    assert recognize(board + data).name == "cyton"
    assert recognize(board + b"On Daisy ADS1299 Device ID: 0x3E\n" + data).name == "cyton-daisy"


def test_two_protocols_in_one_file_are_ambiguous():
    data = b"".join([*map(wire.p2, range(100)), *map(wire.veerg, range(50))])
    assert [device.name for device in candidates(data)] == ["veerg", "modulareeg"]


def test_other_bytes_are_no_board(rng):
    sound = (3000 * np.sin(np.arange(20000) / 9)).astype("<i2").tobytes()
    russian = "привет мир ".encode("cp1251") * 500
    floats = rng.normal(-20, 1, 9000).astype("<f4").tobytes()
    fills = [bytes([byte]) * 3000 for byte in (0x00, 0xAA, 0xC0, 0xFF)]
    for data in b"", rng.bytes(65536), sound, b"1.5,2.5\n" * 900, russian, floats, *fills:
        with pytest.raises(ValueError, match="no valid packets of any known protocol"):
            recognize(data)


def test_the_message_for_a_wrong_device_or_baud_rate(rng):
    cyton = devices.get("cyton")
    message = no_packets_message(capture(rng, devices.get("mindwave")), cyton)
    assert message.startswith("No valid packets for cyton")
    assert "look like mindwave (thinkgear" in message
    assert "115200 baud" in no_packets_message(rng.bytes(5000), cyton)
    assert "no bytes" in no_packets_message(b"", cyton)


@pytest.mark.parametrize("lines", [b"a=512 b=3\r\n", b"a:512\nb:3\n"])
def test_text_of_the_wrong_form_is_quoted_and_not_blamed_on_the_baud_rate(lines):
    message = no_packets_message(lines * 50, devices.get("arduino"))
    assert re.search("prints text, such as .*a[=:]512 b[=:]3.*Fp1:512 Fp2:498", message)
