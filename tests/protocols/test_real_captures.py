"""Other people's captures, against answers worked out without eegdsp."""

import gzip

import numpy as np
import pytest

from eegdsp import Encoder, devices
from eegdsp.devices._recognition import candidates, recognize
from support import assert_same_bits, random_slices
from support.protocols import assert_same_frames, decode

CYTON_FIRST = [1273897, -361216, -6843412, -6548147, 1234021, 2903910, -4851849, 278324]
# File: device, frames, sum of all counts, the first counts, statistics.
CAPTURES = {
    "p2/brainbay_ekg_chn1.arc": ("modulareeg", 19879, 60217052, [518, 512, 505, 498], {"lost": 0}),
    "p2/brainbay_adxl202.arc": ("modulareeg", 11599, 39753473, [], {"skipped_bytes": 287}),
    "p2/olimex_nsr.bin": ("olimex", 6703, 19731365, [], {"repeated": 375}),
    "p3/brainbay_dump.arc": ("modulareeg-p3", 23416, 62908664, [604, 748], {"skipped_bytes": 3}),
    "cyton/txopenbci_stream_with_bad_end.raw": (
        *("cyton", 73, -1038362069, CYTON_FIRST),
        {"skipped_bytes": 93},
    ),
    "thinkgear/akloster_baseline.bytes": (
        *("mindwave", 165093, 11942641, [608, 585, 489, 114]),
        {"packets": 165415},
    ),
    "thinkgear/wrona_thinkgear_test.bin": (
        *("mindwave", 32721, 1210271, []),
        {"packets": 32721 + 64, "skipped_bytes": 8},
    ),
}


@pytest.mark.parametrize("file", CAPTURES)
def test_a_capture_gives_its_known_answers_however_it_is_split(real_data, rng, file):
    name, length, total, first, counted = CAPTURES[file]
    data = (real_data / file).read_bytes()
    device = recognize(data)
    assert device == devices.get(name)

    frames, stats = decode(device.protocol, data)
    assert (len(frames), frames.counts.sum(dtype=np.int64)) == (length, total)
    assert frames.counts.T.ravel()[: len(first)].tolist() == first
    assert {field: getattr(stats, field) for field in counted} == counted

    pieces, split_stats = decode(device.protocol, data, slices=random_slices(rng, len(data), 800))
    assert_same_frames(pieces, frames)
    assert split_stats == stats


def test_the_p3_id_text(real_data):
    frames, _ = decode("openeeg-p3", (real_data / "p3/brainbay_dump.arc").read_bytes())
    assert b"\0mEEGv0.5\0" in frames.aux["id_text"].tobytes()


def test_mindwave_status_comes_once_a_second(real_data):
    aux = decode("thinkgear", (real_data / "thinkgear/akloster_baseline.bytes").read_bytes())[0].aux
    assert (aux["band_powers"].shape, "blink" in aux) == ((8, 322), False)
    assert np.median(np.diff(aux["attention_index"])) == pytest.approx(512, abs=1)


def test_cyton_start_up_text_holds_no_packets(real_data):
    text = gzip.decompress((real_data / "cyton/txopenbci_reset_response.raw.gz").read_bytes())
    assert (decode("cyton", text)[1].packets, candidates(text)) == (0, [])


@pytest.mark.parametrize(
    ("file", "ratio"),
    [("gui_v6_blinks_alpha", 1.58), ("gui_2016_accel", 1.63), ("gui_v5_native_2024", 1.45)],
)
def test_node_compression_of_cyton_recordings(real_data, file, ratio):
    rows = (real_data / "text" / f"{file}.txt").read_text().splitlines()[5:-1]
    counts = devices.get("cyton").to_counts(np.loadtxt(rows, delimiter=",", usecols=range(1, 9)).T)
    data = Encoder("node", channels=8).encode(counts)
    assert_same_bits(decode("node", data, channels=8)[0].counts, counts)
    assert 3 * counts.size / len(data) >= ratio
