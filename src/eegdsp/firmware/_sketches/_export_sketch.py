"""A chain as a folder that the Arduino IDE opens."""

import re
from dataclasses import replace
from pathlib import Path

from eegdsp._checks import warn
from eegdsp._output import StrPath, check_writable
from eegdsp.filters import Chain
from eegdsp.firmware._chips._arduino import UNO, UNO_PROGRAM_SIZE
from eegdsp.firmware._chips._chip import ANALOG_PINS
from eegdsp.firmware._emulate._tools import MissingTool
from eegdsp.firmware._exporting._export import warn_of_stale, write_all
from eegdsp.firmware._sketches import _budget
from eegdsp.firmware._sketches._converter import converter_for, fed_by, warn_of_mismatch
from eegdsp.firmware._sketches._packets import BAUD_RATES
from eegdsp.firmware._sketches._sketch import Sketch

SKETCH_BOARDS = tuple(BAUD_RATES)
_MOST_CHANNELS = {"uno": ANALOG_PINS, "arduino": 16}
_SLOWEST_RATE = 1


def export_sketch(
    chain: Chain,
    folder: StrPath,
    *,
    board: str,
    scale: float | None = None,
    adc_bits: int | None = None,
    baud: int | None = None,
    with_counts: bool = False,
    overwrite: bool = False,
) -> tuple[list[Path], str]:
    """Write the sketch if it fits. Returns the files, and a report of what it takes."""
    folder, name = Path(folder), _sketch_name(Path(folder))
    _check_chain(chain, board, with_counts)
    if board == "uno" and adc_bits not in (None, 10):
        raise ValueError(f"an Uno's converter has 10 bits, not {adc_bits}")
    converter = converter_for(chain, 10 if board == "uno" else adc_bits, scale)
    sketch = Sketch(fed_by(chain, converter), board, converter, with_counts)
    warn_of_mismatch(sketch.chain, converter)
    if with_counts and not sketch.units.output_zero.is_integer():
        raise ValueError("--with-counts needs a chain whose output_zero is a whole number")
    if board == "uno":
        _budget.check_converter(sketch)
    sketch = replace(sketch, baud=_budget.chosen_baud(sketch, baud))
    is_usual = sketch.baud in BAUD_RATES[board]
    texts = sketch.files(name, baud_flag="" if is_usual else f" --baud {sketch.baud}")
    for path in filter(Path.exists, (folder / file for file in texts)):
        check_writable(path, overwrite=overwrite)
    report = _report(sketch)
    paths = write_all(texts, folder, overwrite)
    warn_of_stale(folder / "src", paths)
    return paths, report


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
    dtypes = {dtype.name for spec in chain._specs for dtype in (spec.input_dtype, spec.dtype)}
    if board == "uno" and "float64" in dtypes:
        raise ValueError(
            "the chain uses float64, which an Uno lacks: make it with `eegdsp design --target avr`"
        )
    if chain.channels > (most := _MOST_CHANNELS[board]):
        raise ValueError(
            f"--board {board} samples up to {most} inputs, and the chain has {chain.channels} "
            f"channels. It would fit with --channels {most}"
        )
    if with_counts and chain.decimation > 1:
        raise ValueError(
            f"--with-counts would send only one count in {chain.decimation}, as the chain decimates"
        )


def _report(sketch: Sketch) -> str:
    converter, link = sketch.converter, _budget.bits_a_second(sketch) / sketch.baud
    lines = {
        "inputs": f"{sketch.chain.channels} × {sketch.fs:g} samples/s, {converter.bits} bits, "
        f"{converter.scale:g} µV a count around {converter.zero}",
        "link": f"{link:.0%} of {sketch.baud} baud, in packets of {sketch.packet_size} bytes",
        "time": "not known: `eegdsp verify --port` times the filter, and `record` shows overruns",
    }
    try:
        if sketch.board == "uno":
            usage = _budget.check_uno(sketch)
            lines["time"] = (
                f"{usage.load(sketch.fs):.0%} of a sample period: "
                f"{1e6 * usage.cycles / UNO.clock:,.0f} µs to sample, filter and send a frame"
            )
            lines["flash"] = f"{usage.flash:,} of {UNO_PROGRAM_SIZE:,} bytes"
            lines["RAM"] = f"{usage.ram:,} of {len(UNO.ram):,} bytes, with the stack"
    except MissingTool as error:
        warn(f"time and memory were not checked, because {error}")
    return "\n".join(f"{name:<7} {text}" for name, text in lines.items())
