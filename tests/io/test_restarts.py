"""Frames that are not signal, and restarts: tables, captures and any split of a stream agree."""

import json

import numpy as np
import pytest

from eegdsp import Chain, CICDecimator, Convert, Encoder, Gap, Recording, devices, read, write
from eegdsp.live import Scope, standard_switches
from eegdsp.streaming import BoardEngine, joined
from support import assert_same_bits
from support.files import guessing, gui_lines, rows, sines
from support.live import offline

CYTON, DAISY = devices.get("cyton"), devices.get("cyton-daisy")


def two_runs(device, *, blank):
    """The counters and µV of 100 stale frames, and of a new run with another electrode offset."""
    step, channels = device.channels // 8, device.channels
    stale, new = sines(channels, 100, offset=30_000), sines(channels, 650, offset=-9000)
    signals = device.to_microvolts(device.to_counts(np.hstack([stale, new])))
    signals[:, 100] *= 0 if blank else 0.5
    return np.r_[10:110, :650] * step % 256, signals


def as_packets(device, counter, signals):
    step, counts = device.channels // 8, device.to_counts(signals)
    encoders = (Encoder(device.protocol, counter=int(n) // step) for n in counter)
    return [encoder.encode(frame) for encoder, frame in zip(encoders, counts.T, strict=True)]


def save(kind, device, counter, signals, path):
    if kind == "capture":
        path.write_bytes(b"".join(as_packets(device, counter, signals)))
    elif kind == "GUI":
        path.write_text("\n".join(gui_lines(counter, signals, device.fs)))
    else:
        cells = ([f"{count % 2**24:06X}" for count in row] for row in device.to_counts(signals))
        path.write_text("\n".join(rows((f"{n:02X}" for n in counter), *cells)))


KINDS = [(kind, CYTON) for kind in ("capture", "GUI", "SD")] + [("capture", DAISY), ("GUI", DAISY)]


@pytest.mark.parametrize("start", [0, 100])
@pytest.mark.parametrize(("kind", "device"), KINDS)
def test_an_invalid_first_frame_is_a_gap_and_makes_no_spike(kind, device, start, cli, tmp_path):
    counter, signals = (x[..., start:] for x in two_runs(device, blank=device is CYTON))
    save(kind, device, counter, signals, tmp_path / "in")
    result = cli("process", tmp_path / "in", "--device", device.name, "-o", tmp_path / "a.npz")
    raw, filtered = read(tmp_path / "in", device=device), read(tmp_path / "a.npz")
    assert (result.status, result.err) == (0, "")
    assert raw.gaps == filtered.gaps == (((0, 1),) if start else ((100, 0), (100, 1)))
    signals[:, 100 - start] = signals[:, 1 if start else 99]
    assert_same_bits(raw.data, signals)
    assert_same_bits(filtered.data, offline(raw, device.default_chain()))
    assert np.abs(filtered.data).max() < 60


@pytest.mark.parametrize("start", [0, 100])
@pytest.mark.parametrize("device", [CYTON, DAISY])
def test_a_stream_fed_a_packet_at_a_time_gives_the_same(device, start):
    packets = as_packets(device, *two_runs(device, blank=True))[start:]
    results = []
    for pieces in packets, [b"".join(packets)]:
        engine = BoardEngine(device, device.default_chain())
        blocks = [block for piece in pieces for block in engine.feed(piece)]
        results.append(joined([*blocks, *engine.finish()]))
    assert_same_bits(results[0].data, results[1].data)
    assert results[0].gaps == results[1].gaps != ()


@pytest.mark.parametrize("device", [CYTON, DAISY, devices.get("olimex"), devices.get("veerg")])
def test_stopping_and_starting_a_board_loses_no_samples(device, cli, tmp_path):
    counts = device.to_counts(sines(device.channels, 40))
    (tmp_path / "a.bin").write_bytes(device.encoder().encode(counts) * 2)
    report = json.loads(cli("process", tmp_path / "a.bin", "--device", device.name, "--json").out)
    assert (report["samples"], report["breaks"], report["lost"]) == (80, 1, 0)


def test_a_few_packets_lost_at_the_counters_wrap_are_no_restart(tmp_path):
    kept = np.r_[1:250, 256:300]
    save("capture", CYTON, kept % 256, sines(8, len(kept)), tmp_path / "a")
    assert read(tmp_path / "a", device=CYTON).gaps == ((249, 6),)


def test_a_board_with_every_channel_off_does_not_restart_at_each_wrap(tmp_path):
    save("capture", CYTON, np.arange(600) % 256, np.zeros((8, 600)), tmp_path / "a")
    assert read(tmp_path / "a", device=CYTON).gaps == ((0, 1),)


@guessing
def test_a_row_of_zeros_opens_any_table_with_offsets_but_not_a_sine(read_text):
    signals = sines(4, 300, offset=5000)
    signals[:, 0] = 0
    assert read_text(rows(*signals), fs=250).gaps == ((0, 1),)
    assert read_text(rows(*sines(1, 300).repeat(4, axis=0)), fs=250).gaps == ()


def test_a_decimating_chain_keeps_its_pace_across_a_break(cli, tmp_path):
    levels = np.repeat([100.0, -300], [42, 58])
    write(Recording(levels, 100, gaps=[(42, 0)]), tmp_path / "in.npz")
    back = Convert(1, input_dtype="int32", dtype="float64")
    chain = Chain(Convert(1, input_dtype="float64", dtype="int32"), CICDecimator(4, 1), back)
    chain.save(tmp_path / "c.json")
    cli("process", tmp_path / "in.npz", "--chain", tmp_path / "c.json", "-o", tmp_path / "a.npz")
    data = read(tmp_path / "a.npz").data[0]
    assert (data / data[0]).tolist() == [1] * 10 + [-3] * 15


def test_the_viewer_starts_its_filters_again_after_a_break():
    scope = Scope(("a",), 250, standard_switches(250, on=True))
    scope.add(sines(1, 500, offset=30_000))
    scope.add(sines(1, 500, offset=-9000), gaps=[Gap(500, 0)])
    assert np.abs(scope.latest(4)).max() < 60
    scope.switch("Low-pass 45 Hz", False)
    assert np.abs(scope.latest(4)).max() < 60
