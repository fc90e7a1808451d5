"""The ModularEEG's .hex file, on a whole simulated ATmega8."""

import json

import numpy as np
import pytest

from eegdsp import devices
from eegdsp.firmware import export_modulareeg, simulated_chip
from support.sketches import require_arduino


@pytest.fixture(scope="module")
def p2_hex(tmp_path_factory):
    require_arduino()
    return export_modulareeg("modulareeg", tmp_path_factory.mktemp("p2"))[0]


def test_p2_comes_at_its_rate_beside_the_calibration_wave(p2_hex, cli, tmp_path):
    levels = np.array([0, 1023, 512, 1, 700, 333])
    with simulated_chip(p2_hex, devices.get("modulareeg"), 1) as chip:
        data = chip.sample(np.tile(levels[:, None], 5))  # five seconds
    assert chip.baud == 57_600
    assert chip.report.rises_of_pb1 == pytest.approx(5 * 14, abs=1)
    values = b"".join(int(level).to_bytes(2, "big") for level in levels)
    assert data[:34] == b"".join(b"\xa5\x5a\x02" + n + values + b"\x0f" for n in (b"\1", b"\2"))

    (tmp_path / "p2.bin").write_bytes(data)
    report = json.loads(cli("process", tmp_path / "p2.bin", "--json").out)
    assert (report["device"], report["lost"], report["rejected"]) == ("modulareeg", 0, 0)
    assert report["samples"] + 1 == 5 * report["fs"]  # The first period is a wait.


def test_p3_through_the_commands(cli, tmp_path):
    require_arduino()
    assert cli("export", "--board", "modulareeg-p3", "--channels", 2, "-o", tmp_path).status == 0
    board = ["--firmware", tmp_path / "modulareeg-p3.hex", "--device", "modulareeg-p3"]
    result = cli("simulate", *board, "--channels", 2, "--duration", 1, "-o", tmp_path / "p3.bin")
    assert (result.status, result.err) == (0, "")
    report = json.loads(cli("process", tmp_path / "p3.bin", "--json").out)
    assert (report["packets"], report["lost"], len(report["channel_names"])) == (255, 0, 2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.replace(":10", ":11", 1), "line 1 is damaged"),
        (lambda text: text[: text.rindex(":")], "cut short"),
        (lambda text: ":020000040001F9\n" + text, "does not fit"),
        (lambda _: ":04000000F894889553\n:00000001FF\n", "halted"),  # cli, sleep
    ],
)
def test_a_bad_hex_file_is_named(p2_hex, cli, tmp_path, change, message):
    (tmp_path / "bad.hex").write_text(change(p2_hex.read_text()))
    board = ["--firmware", tmp_path / "bad.hex", "--device", "modulareeg"]
    result = cli("simulate", *board, "--duration", 1, "-o", tmp_path / "out.bin")
    assert result.status == 2
    assert message in result.err
