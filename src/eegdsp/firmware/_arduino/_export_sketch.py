"""A chain as a folder that the Arduino IDE opens, if it fits the board's link, time and memory."""

import math
import re
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import numpy as np

from eegdsp._checks import integer, warn
from eegdsp._output import StrPath, check_writable
from eegdsp.filters import Chain
from eegdsp.firmware._arduino._chip import ANALOG_PINS, TOP_COUNT, Chip, Crashed
from eegdsp.firmware._arduino._flash import UNO, UNO_PROGRAM_SIZE, build_sketch
from eegdsp.firmware._arduino._sketch import (
    BAUD_RATES,
    Sketch,
    converter_for,
    fed_by,
    sent_type,
    warn_of_mismatch,
)
from eegdsp.firmware._emulate._tools import MissingTool, Unsupported
from eegdsp.firmware._export._folder import warn_of_stale, write_all

SKETCH_BOARDS = tuple(BAUD_RATES)
_MOST_CHANNELS = {"uno": ANALOG_PINS, "arduino": 16}
_SLOWEST_RATE = 1

_MOST_LOAD = 0.95  # of the link, and of the CPU
_BITS_A_BYTE = 10
_LARGEST_BAUD_ERROR = 0.04
_CONVERSION_SECONDS = 15 * 128 / UNO.clock  # 13 of the converter's clocks, and the interrupt
_SPARE_RAM = 128  # for the check mode's stack, and an interrupt at the deepest moment
_FIXED_RAM, _RAM_A_CHANNEL = 700, 40  # about what the sketch takes beside its chain
_FIXED_CYCLES = 3000  # about what a frame costs whatever its channels
_TIMED_PACKETS = 32
_LONGEST_WAIT = 5.0  # seconds of chip time, beyond what the packets should take


def export_sketch(
    chain: Chain, folder: StrPath, *, overwrite: bool = False, **options: Any
) -> tuple[list[Path], str]:
    """Write the sketch if it fits. Returns the files, and a report of what it takes."""
    folder = Path(folder)
    name, sketch = _sketch_name(folder), _planned(chain, **options)
    texts = sketch.files(name)
    for path in filter(Path.exists, (folder / file for file in texts)):
        check_writable(path, overwrite=overwrite)
    report = _report(sketch)
    paths = write_all(texts, folder, overwrite)
    warn_of_stale(folder / "src", paths)
    return paths, report


def sketch_files(chain: Chain, folder: Path, **options: Any) -> dict[str, str]:
    """The text of each file that `export_sketch` writes."""
    return _planned(chain, **options).files(_sketch_name(folder))


def _planned(
    chain: Chain,
    *,
    board: str,
    scale: float | None = None,
    adc_bits: int | None = None,
    baud: int | None = None,
    with_counts: bool = False,
) -> Sketch:
    """Refuses what the board's converter or link cannot do."""
    _check_chain(chain, board, with_counts)
    if board == "uno" and adc_bits not in (None, 10):
        raise ValueError(f"an Uno's converter has 10 bits, not {adc_bits}")
    converter = converter_for(chain, 10 if board == "uno" else adc_bits, scale)
    sketch = Sketch(fed_by(chain, converter), board, converter, with_counts)
    warn_of_mismatch(sketch.chain, converter)
    if chain._unit != "µV":
        warn(
            f"the chain gives {chain._unit}, but eegdsp labels what any board sends as µV; "
            "device.json puts the unit in the channels' names"
        )
    if with_counts and not sketch.units.output_zero.is_integer():
        raise ValueError("--with-counts needs a chain whose output_zero is a whole number")
    if board == "uno":
        _check_converter(sketch)
    return replace(sketch, baud=_chosen_baud(sketch, baud))


def _sketch_name(folder: Path) -> str:
    """The IDE wants the main file named after its folder, and joins every other .ino to it."""
    name = folder.resolve().name
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,62}", name) or name.endswith("."):
        raise ValueError(
            "a sketch takes its folder's name, which for the Arduino IDE must be up to 63 letters, "
            f"digits, dashes, dots and underscores; got {name!r}"
        )
    for other in folder.glob("*.ino"):
        if other.name != f"{name}.ino":
            raise FileExistsError(f"{folder} holds another sketch, {other.name}; give a new folder")
    return name


def _check_chain(chain: Chain, board: str, with_counts: bool) -> None:
    if chain.fs is None or chain.fs < _SLOWEST_RATE:
        raise ValueError(
            f"a sketch samples at its chain's rate, so the chain needs an fs of {_SLOWEST_RATE} or "
            "more: save it as Chain(..., fs=250)"
        )
    if board == "uno" and "float64" in chain._dtype_names:
        raise ValueError(
            "the chain uses float64, which an Uno lacks: make it with `eegdsp design --target avr`"
        )
    if chain.channels > (most := _MOST_CHANNELS[board]):
        _refuse(
            f"--board {board} samples up to {most} inputs, and the chain has {chain.channels} "
            "channels",
            _fewer(chain, most),
        )
    if with_counts and chain.decimation > 1:
        raise ValueError(
            f"--with-counts would send only one count in {chain.decimation}, as the chain decimates"
        )


def _report(sketch: Sketch) -> str:
    converter, link = sketch.converter, _bits_a_second(sketch) / sketch.baud
    lines = {
        "inputs": f"{sketch.chain.channels} × {sketch.fs:g} samples/s, {converter.bits} bits, "
        f"{converter.scale:g} µV a count around {converter.zero}",
        "link": f"{link:.0%} of {sketch.baud} baud, in packets of {sketch.packet_size} bytes",
        "time": "not known: `eegdsp verify --port` times the filter, and `record` shows overruns",
    }
    try:
        if sketch.board == "uno":
            usage = _check_uno(sketch)
            lines["time"] = (
                f"{usage.load(sketch.fs):.0%} of a sample period: "
                f"{1e6 * usage.cycles / UNO.clock:,.0f} µs to sample, filter and send a frame"
            )
            lines["flash"] = f"{usage.flash:,} of {UNO_PROGRAM_SIZE:,} bytes"
            lines["RAM"] = f"{usage.ram:,} of {len(UNO.ram):,} bytes, with the stack"
    except MissingTool as error:
        warn(f"time and memory were not checked, because {error}")
    return "\n".join(f"{name:<7} {text}" for name, text in lines.items())


class _Usage(NamedTuple):
    cycles: float  # a frame: sampling, filtering and sending
    flash: int
    ram: int
    overruns: int

    def load(self, fs: float) -> float:
        return self.cycles * fs / UNO.clock


def _bits_a_second(sketch: Sketch) -> float:
    return _BITS_A_BYTE * sketch.packet_size * sketch.fs / sketch.chain.decimation


def _chosen_baud(sketch: Sketch, wanted: int | None) -> int:
    """`wanted`, or else the slowest usual rate that carries the stream."""
    usual, needed = BAUD_RATES[sketch.board], _bits_a_second(sketch) / _MOST_LOAD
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


def _check_converter(sketch: Sketch) -> None:
    channels = sketch.chain.channels
    if (share := 1 / (sketch.fs * channels * _CONVERSION_SECONDS)) < 1:
        _refuse(
            f"an Uno converts {1 / _CONVERSION_SECONDS:,.0f} samples a second over all its inputs, "
            f"and this needs {channels * sketch.fs:,.0f}",
            _less(sketch, share, math.floor(channels * share)),
        )


def _check_uno(sketch: Sketch) -> _Usage:
    """Builds the sketch, and runs it on a simulated Uno."""
    channels = sketch.chain.channels
    try:
        usage = _measure(sketch)
    except (Unsupported, Crashed):
        _refuse_for_memory(sketch)
    if usage.ram + _SPARE_RAM > len(UNO.ram):
        _refuse_for_memory(sketch)
    if (load := usage.load(sketch.fs)) > _MOST_LOAD:
        available = _MOST_LOAD * UNO.clock / sketch.fs - _FIXED_CYCLES
        fewer = math.floor(channels * available / max(usage.cycles - _FIXED_CYCLES, 1))
        _refuse(
            f"an Uno takes {1e6 * usage.cycles / UNO.clock:,.0f} µs to sample, filter and send a "
            f"frame, which is {load:.0%} of the sample period, and {_MOST_LOAD:.0%} is the most",
            _less(sketch, _MOST_LOAD * _MOST_LOAD / load, min(fewer, channels - 1)),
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


def _measure(sketch: Sketch) -> _Usage:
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
    return _Usage(awake / frames, len(flash), ram, sketch.overruns_in(start + timed))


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
    state = sum(s.channels * rows * dtype.itemsize for s in specs for rows, dtype in s.state)
    constants = sum(numbers.nbytes for spec in specs for numbers in spec.coefficients)
    room = len(UNO.ram) - _SPARE_RAM - _FIXED_RAM - constants
    fewer = room // (state // channels + _RAM_A_CHANNEL)
    _refuse(
        f"the sketch needs more than an Uno's {len(UNO.ram):,} bytes of RAM or "
        f"{UNO_PROGRAM_SIZE:,} of flash: the chain alone keeps {state + constants:,} "
        "bytes in RAM",
        _fewer(sketch.chain, fewer) if fewer < channels else [],
        ["a shorter filter", "a larger board (--board arduino)"],
    )


def _fewer(chain: Chain, channels: int) -> list[str]:
    """A matrix fits only its own number."""
    return [f"--channels {channels}"] if channels > 0 and not chain._mixes_channels else []


def _less(sketch: Sketch, share: float, channels: int) -> list[str]:
    """Ways to do with that share of the work."""
    rate = math.floor(sketch.fs * share)
    remedies = _fewer(sketch.chain, channels)
    if rate > 0:
        remedies.append(f"a chain designed for {rate:,} samples/s")
    return remedies


def _refuse(fault: str, remedies: list[str], perhaps: list[str] | None = None) -> NoReturn:
    advice = [f"It would fit with {', or '.join(remedies)}"] if remedies else []
    advice += [f"{'Or try' if remedies else 'Try'} {' or '.join(perhaps)}"] if perhaps else []
    raise ValueError(". ".join([fault, *advice]))
