import json
import sys

import pytest

from eegdsp import firmware
from eegdsp.cli import demo


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(demo, "_RATES", (2000,))


def test_it_reports_and_draws_over_an_earlier_picture_only_on_request(cli, tmp_path):
    picture = tmp_path / "eegdsp-demo.png"
    picture.write_bytes(b"earlier")
    unforced = cli("demo")
    assert (unforced.status, picture.read_bytes()) == (0, b"earlier")
    assert "--force" in unforced.err
    assert cli("demo", "--plot", "absent/a.png").status == 2
    result = cli("demo", "--force")
    assert result.status == 0
    for part in "50 Hz hum", "alpha peak", "lost", "equal to Python's", "2000/s":
        assert part in result.out
    assert picture.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("mains", [50, 60])
def test_it_measures_what_was_simulated_even_without_matplotlib(mains, cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    result = cli("demo", "--json", "--mains", mains)
    found = json.loads(result.out)
    assert result.status == 0
    assert "'plot' extra" in result.err
    assert not list(tmp_path.iterdir())
    assert found["packets"] + found["lost"] == 60 * 250
    assert found["lost"] >= found["link_faults"] > 0
    assert found["hum_before"] == pytest.approx(40, rel=0.02)
    assert found["hum_after"] < 0.1
    assert found["offset_after"] < 1 < 10_000 < found["offset_before"]
    assert found["alpha_peak"] == 10
    assert found["chip"]["status"] == "equal"
    assert 0 < found["live"][0]["delay"] < 10


def test_without_the_firmware_extra_it_says_how_to_get_the_emulator(cli, monkeypatch):
    for module in "unicorn", "ziglang":
        monkeypatch.setitem(sys.modules, module, None)
    result = cli("demo")
    assert result.status == 0
    assert 'pip install ".[firmware]"' in result.out
    assert "equal" not in result.out


def test_its_verdicts_can_fail(cli, monkeypatch):
    wrong = firmware.Result("cortex-m4f", "chain", "different", reason="a flipped bit")
    verdict = firmware.Verification((wrong,), "different")
    monkeypatch.setattr(firmware, "verify", lambda *_, **__: verdict)
    monkeypatch.setattr(demo, "_MOST_DELAY", 0)
    result = cli("demo")
    assert result.status == 1
    assert "different" in result.out
    assert "DOES NOT KEEP UP" in result.out
