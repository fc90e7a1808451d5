"""A board's analog inputs, and how their counts reach a chain."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from eegdsp._checks import integer, positive, warn
from eegdsp.filters import Chain, Units
from eegdsp.firmware._signals import integer_range

_USUAL_BITS = 10
_MOST_BITS = 16
_SPARE_COUNTS = 1  # at each rail, where the converter itself has clipped


class Converter(NamedTuple):
    bits: int
    zero: int  # The count at 0 µV.
    scale: float  # µV a count


def converter_for(chain: Chain, bits: int | None, scale: float | None) -> Converter:
    """From the options, and from the board that the chain was designed for, if that is like it."""
    stated, zero = (chain.units.count, chain.units.count_zero) if chain.units else (None, 0.0)
    if bits is None:
        middles = {2 ** (n - 1): n for n in range(_USUAL_BITS, _MOST_BITS + 1)}
        bits = middles.get(round(zero), _USUAL_BITS)
    integer("--adc-bits", bits, 8, _MOST_BITS)
    scale = None if scale is None else positive("--scale", scale)
    if stated is not None and 0 < zero < 2**bits - 1 and zero.is_integer():
        if scale is not None and not math.isclose(scale, stated, rel_tol=1e-6):
            raise ValueError(
                f"the chain was designed for {stated:g} µV a count: leave out --scale, or design "
                f"it again with --scale {scale:g}"
            )
        if not 2**bits / 4 < zero < 2**bits * 3 / 4:
            warn(f"the chain takes {zero:.0f} as 0 µV, far from the middle of {bits} bits")
        return Converter(bits, int(zero), stated)
    if scale is None:
        warn(
            f"the chain does not say how many µV a count of this {bits}-bit converter is: "
            "taken as 1; give --scale"
        )
    return Converter(bits, 2 ** (bits - 1), scale or 1.0)


def fed_by(chain: Chain, converter: Converter) -> Chain:
    """The chain with the units that turn these counts into its input. The rule is `process`'s."""
    units = chain.units
    if units is None and chain.dtype.kind != "f":
        raise ValueError(
            f"the chain gives {chain.dtype} and does not say how many µV that is: "
            "make it with `eegdsp design`, or state its units"
        )
    if units is None and chain.input_dtype.kind == "f":
        units = Units(input=1, output=1)
    elif units is None:  # It scales the counts itself.
        units = Units(input=converter.scale, input_zero=converter.zero, output=1)
    units = replace(units, count=converter.scale, count_zero=converter.zero)
    return Chain(chain, fs=chain.fs, units=units)


def warn_of_mismatch(chain: Chain, converter: Converter) -> None:
    """An integer input that was scaled for another board clips these counts, or merges them."""
    if chain.input_dtype.kind == "f" or (units := chain.units) is None:
        return
    scale, offset = units._from_counts()
    least, most = integer_range(chain)
    top = 2**converter.bits - 1
    first, last = math.ceil((least - offset) / scale), math.floor((most - offset) / scale)
    remedy = "design it for this converter, with --device and --scale"
    if first > _SPARE_COUNTS or last < top - _SPARE_COUNTS:
        warn(f"the chain clips counts outside {max(first, 0)} to {min(last, top)}: {remedy}")
    elif scale <= 1 / 2:
        warn(f"one step of the chain's input is {1 / scale:.3g} counts: {remedy}")


def exported_inputs(sketch: Path) -> tuple[Converter, int, float] | None:
    """The converter, channels and rate of a sketch, if `export` wrote it."""
    if not (path := sketch / "src" / "settings.h").is_file():
        return None
    text = path.read_text("utf-8", "replace")
    found = dict(re.findall(r"^#define SAMPLER_(\w+) (\d[\d.e+-]*)", text, re.MULTILINE))
    try:
        converter = Converter(int(found["BITS"]), int(found["ZERO"]), float(found["MICROVOLTS"]))
        return converter, int(found["CHANNELS"]), float(found["RATE"])
    except (KeyError, ValueError):
        return None
