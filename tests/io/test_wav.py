"""WAV files in every layout, and those whose recorder was interrupted."""

import json
import struct

import numpy as np
import pytest
from scipy.io import wavfile

from eegdsp import devices, read
from support import assert_same_bits
from support.files import guessing

pytestmark = guessing

COUNTS = np.random.default_rng(0).integers(-3000, 3000, (2, 2000))
MICROVOLTS = devices.get("soundcard", channels=2).to_microvolts(COUNTS)
GUID = bytes.fromhex("01000000 0000 1000 800000aa00389b71")


def content(*, kind=b"RIFF", width=2, code=1, size=None, riff=None, before=b"", after=b""):
    order, sign = ("big", ">") if kind == b"RIFX" else ("little", "<")
    numbers = (int(n) << 8 * (width - 2) for n in COUNTS.T.ravel())
    data = b"".join(n.to_bytes(width, order, signed=True) for n in numbers)
    form = struct.pack(f"{sign}HHIIHH", code, 2, 8000, 16000 * width, 2 * width, 8 * width)
    form += struct.pack("<HHI", 22, 8 * width, 3) + GUID if code == 0xFFFE else b""
    body = b"fmt " + len(form).to_bytes(4, order) + form + before + b"data"
    body += (len(data) if size is None else size).to_bytes(4, order) + data + after
    if kind == b"RF64":
        body = b"ds64" + struct.pack("<IQQQI", 28, len(body) + 40, len(data), 2000, 0) + body
    return kind + (len(body) + 4 if riff is None else riff).to_bytes(4, order) + b"WAVE" + body


@pytest.mark.parametrize(
    "layout",
    [
        {"width": 3},
        {"width": 3, "code": 0xFFFE},
        {"width": 3, "kind": b"RIFX"},
        {"width": 8},
        {"kind": b"RIFX"},
        {"kind": b"RF64", "size": 2**32 - 1, "riff": 2**32 - 1},
        {"before": b"JUNK\3\0\0\0abc\0", "after": b"LIST\4\0\0\0INFO"},
        {"after": b"JUNK\4\0\0\0abcd"},
    ],
)
def test_every_layout_has_the_same_values(layout, tmp_path):
    (path := tmp_path / "a.wav").write_bytes(content(**layout))
    assert wavfile.read(path)[1].shape == (2000, 2)  # So the file is sound.
    assert_same_bits(read(path).data, MICROVOLTS)


@pytest.mark.parametrize(
    ("sizes", "cut", "samples"),
    [
        ({"size": 0, "riff": 36}, None, 2000),
        ({"size": 0, "riff": 0}, None, 2000),
        ({"size": 4000, "riff": 4036}, None, 2000),
        ({"size": 2**32 - 1, "riff": 2**32 - 1}, None, 2000),
        ({}, -3, 1999),
    ],
)
def test_an_interrupted_file_gives_what_it_holds(sizes, cut, samples, tmp_path):
    (tmp_path / "a.wav").write_bytes(content(**sizes)[:cut])
    with pytest.warns(UserWarning, match=f"interrupted: read the {samples:,} samples"):
        assert_same_bits(read(tmp_path / "a.wav").data, MICROVOLTS[:, :samples])


@pytest.mark.parametrize(
    ("code", "cut", "message"),
    [(1, 44, "no samples"), (1, 30, "'fmt' chunk"), (1, 38, "no 'data'"), (6, None, "as PCM")],
)
def test_a_refusal_names_the_cause(code, cut, message, tmp_path):
    (tmp_path / "a.wav").write_bytes(content(code=code)[:cut])
    with pytest.raises(ValueError, match=message):
        read(tmp_path / "a.wav")


def test_a_damaged_rate_is_asked_for(tmp_path):
    (path := tmp_path / "a.wav").write_bytes(content().replace(b"\x40\x1f\0\0", b"\xff" * 4, 1))
    with pytest.raises(ValueError, match="give --fs"):
        read(path)
    assert read(path, fs=500).fs == 500


def test_picks_and_units(cli, tmp_path):
    (path := tmp_path / "a.wav").write_bytes(content())
    assert_same_bits(read(path, picks="ch2").data, MICROVOLTS[1:])
    columns = json.loads(cli("process", path, "--picks", 2, "--json").out)["columns"]
    assert (columns["channels"], columns["left_out"]) == (["ch2"], ["ch1"])
    assert_same_bits(read(path, unit="mV").data, COUNTS * 1000.0)
    assert_same_bits(read(path, unit="counts").data, MICROVOLTS)
    board = devices.get("cyton")
    assert_same_bits(read(path, device=board, unit="counts").data, COUNTS * board.scale)
    with pytest.raises(ValueError, match=r"not from cyton.*--unit counts"):
        read(path, device=board)


def test_a_broadcast_wav_states_its_start_time(tmp_path):
    chunk = b"bext" + struct.pack("<I", 602) + (bytes(320) + b"2024-01-2416:28:32").ljust(602)
    (path := tmp_path / "a.wav").write_bytes(content(before=chunk))
    assert str(read(path).start_time) == "2024-01-24 16:28:32"
