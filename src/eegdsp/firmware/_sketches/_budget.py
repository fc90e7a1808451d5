"""Whether a sketch fits its board: in the serial link, and on an Uno in time and memory too."""

import math
import tempfile
from pathlib import Path
from typing import NamedTuple, NoReturn

import numpy as np

from eegdsp._checks import integer
from eegdsp.firmware._chips._arduino import UNO, UNO_PROGRAM_SIZE, build_sketch
from eegdsp.firmware._chips._chip import TOP_COUNT, Chip, Crashed
from eegdsp.firmware._emulate._tools import Unsupported
from eegdsp.firmware._exporting._export import write_all
from eegdsp.firmware._sketches._packets import BAUD_RATES, sent_type
from eegdsp.firmware._sketches._sketch import Sketch

MOST_LOAD = 0.95  # of the link, and of the CPU
_BITS_A_BYTE = 10
_LARGEST_BAUD_ERROR = 0.04
_CONVERSION_SECONDS = 15 * 128 / UNO.clock  # 13 of the converter's clocks, and the interrupt
_SPARE_RAM = 128  # for the check mode's stack, and an interrupt at the deepest moment
_FIXED_RAM, _RAM_A_CHANNEL = 700, 40  # about what the sketch takes beside its chain
_FIXED_CYCLES = 3000  # about what a frame costs whatever its channels
_TIMED_PACKETS = 32
_LONGEST_WAIT = 5.0  # seconds of chip time, beyond what the packets should take


class Usage(NamedTuple):
    cycles: float  # a frame: sampling, filtering and sending
    flash: int
    ram: int
    overruns: int

    def load(self, fs: float) -> float:
        return self.cycles * fs / UNO.clock


def bits_a_second(sketch: Sketch) -> float:
    return _BITS_A_BYTE * sketch.packet_size * sketch.fs / sketch.chain.decimation


def chosen_baud(sketch: Sketch, wanted: int | None) -> int:
    """`wanted`, or else the slowest usual rate that carries the stream."""
    usual, needed = BAUD_RATES[sketch.board], bits_a_second(sketch) / MOST_LOAD
    enough = next((baud for baud in usual if baud >= needed), None)
    baud = (enough or usual[-1]) if wanted is None else integer("--baud", wanted, 2400, 4_000_000)
    if sketch.board == "uno":
        made = UNO.clock / 8 / max(round(UNO.clock / 8 / baud), 1)
        if abs(made / baud - 1) > _LARGEST_BAUD_ERROR:
            raise ValueError(
                f"an Uno cannot make {baud:,} baud, only {made:,.0f}; "
                f"it can make {', '.join(map(str, usual))}"
            )
    if baud < needed:
        share, width = baud / needed, sent_type(sketch.chain).itemsize * (1 + sketch.with_counts)
        channels = sketch.chain.channels - math.ceil(sketch.packet_size * (1 - share) / width)
        _refuse(
            f"packets of {sketch.packet_size} bytes need {math.ceil(needed):,} baud, "
            f"and the link has {baud:,}",
            [*([f"--baud {enough}"] if enough else []), *_less(sketch, share, channels)],
        )
    return baud


def check_converter(sketch: Sketch) -> None:
    channels = sketch.chain.channels
    if (share := 1 / (sketch.fs * channels * _CONVERSION_SECONDS)) < 1:
        _refuse(
            f"an Uno converts {1 / _CONVERSION_SECONDS:,.0f} samples a second over all its inputs, "
            f"and this needs {channels * sketch.fs:,.0f}",
            _less(sketch, share, math.floor(channels * share)),
        )


def check_uno(sketch: Sketch) -> Usage:
    """Builds the sketch, and runs it on a simulated Uno."""
    channels = sketch.chain.channels
    try:
        usage = _measure(sketch)
    except (Unsupported, Crashed):
        _refuse_for_memory(sketch)
    if usage.ram + _SPARE_RAM > len(UNO.ram):
        _refuse_for_memory(sketch)
    if (load := usage.load(sketch.fs)) > MOST_LOAD:
        available = MOST_LOAD * UNO.clock / sketch.fs - _FIXED_CYCLES
        fewer = math.floor(channels * available / max(usage.cycles - _FIXED_CYCLES, 1))
        _refuse(
            f"an Uno takes {1e6 * usage.cycles / UNO.clock:,.0f} µs to sample, filter and send a "
            f"frame, which is {load:.0%} of the sample period, and {MOST_LOAD:.0%} is the most",
            _less(sketch, MOST_LOAD * MOST_LOAD / load, min(fewer, channels - 1)),
            ["fewer sections", "a quicker arithmetic (`eegdsp design --target avr` finds it)"],
        )
    if usage.overruns:  # The mean hides the long frames of a chain that decimates.
        _refuse(
            f"an Uno misses samples: its mean load is {load:.0%}, but some frames take more "
            "sample periods than the sampler's queue holds",
            [],
            ["fewer channels", "a lower rate", "less work after the decimator"],
        )
    return usage


def _measure(sketch: Sketch) -> Usage:
    with tempfile.TemporaryDirectory(prefix="eegdsp-") as name:
        folder = Path(name)
        write_all(sketch.files("sketch"), folder / "sketch", overwrite=False)
        flash = build_sketch(folder / "sketch/sketch.ino", folder)
        with Chip(UNO, flash, sketch.fs, folder) as chip:
            start = _run_for(chip, sketch, 2)  # Past the priming.
            before = chip.report
            timed = _run_for(chip, sketch, math.ceil(_TIMED_PACKETS / sketch.chain.decimation))
            after = chip.report
    awake = (after.cycles - after.asleep) - (before.cycles - before.asleep)
    frames = len(timed) / sketch.packet_size * sketch.chain.decimation
    ram = len(UNO.ram) - after.untouched_ram
    return Usage(awake / frames, len(flash), ram, sketch.overruns_in(start + timed))


def _run_for(chip: Chip, sketch: Sketch, packets: int) -> bytes:
    """Feeds the chip noise until it has sent that many packets, and returns what it sent."""
    chain, sent = sketch.chain, b""
    rng = np.random.default_rng(packets)
    for _ in range(packets * chain.decimation + math.ceil(_LONGEST_WAIT * sketch.fs)):
        sent += chip.sample(rng.integers(0, TOP_COUNT + 1, (chain.channels, 1)))
        if len(sent) >= packets * sketch.packet_size:
            return sent
    if chip.report.untouched_ram < _SPARE_RAM or not sent:
        raise Crashed("the sketch sent nothing")
    return sent


def _refuse_for_memory(sketch: Sketch) -> NoReturn:
    specs, channels = sketch.chain._specs, sketch.chain.channels
    each = sum(rows * dtype.itemsize for spec in specs for rows, dtype in spec.state)
    constants = sum(numbers.nbytes for spec in specs for numbers in spec.coefficients)
    room = len(UNO.ram) - _SPARE_RAM - _FIXED_RAM - constants
    fewer = room // (each + _RAM_A_CHANNEL)
    _refuse(
        f"the sketch needs more than an Uno's {len(UNO.ram):,} bytes of RAM or "
        f"{UNO_PROGRAM_SIZE:,} of flash: the chain alone keeps {each * channels + constants:,} "
        "bytes in RAM",
        [f"--channels {fewer}"] * (0 < fewer < channels),
        ["a shorter filter", "a larger board (--board arduino)"],
    )


def _less(sketch: Sketch, share: float, channels: int) -> list[str]:
    """Ways to do with that share of the work."""
    rate = math.floor(sketch.fs * share)
    return [f"--channels {channels}"] * (channels > 0) + [
        f"a chain designed for {rate:,} samples/s"
    ] * (rate > 0)


def _refuse(fault: str, remedies: list[str], perhaps: list[str] | None = None) -> NoReturn:
    advice = [f"It would fit with {', or '.join(remedies)}"] * bool(remedies)
    advice += [f"{'Or try' if remedies else 'Try'} {' or '.join(perhaps)}"] if perhaps else []
    raise ValueError(". ".join([fault, *advice]))
