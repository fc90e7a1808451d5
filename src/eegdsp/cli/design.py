"""Design a biquad cascade, or import one from MATLAB, and report its precision.

examples:
  eegdsp design --device cyton --highpass 0.5 --lowpass 45 --notch 50 -o chain.json
  eegdsp design --fs 250 --highpass 0.1 --arithmetic auto --max-error 0.01 --plot filter.png
  eegdsp design --fs 250 --matlab fdacoefs.h --arithmetic df1-q31-ef --counts -o chip.json
  eegdsp design --device cyton --highpass 0.5 --lowpass 45 --target cortex-m4f -o chip.json

The chain goes from µV to µV, for `eegdsp process --chain` and `eegdsp export`. In fixed point
it converts to integers and back, unless --counts is given.

With --target, the chain is for that chip: it takes the board's counts, in the arithmetic that is
quickest there. The exit status is 1 if the chip cannot keep up with the rate.
"""

import argparse
import json
import math
import tempfile
import warnings
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from eegdsp import _checks, design, firmware
from eegdsp._output import check_writable
from eegdsp.cli._flags import (
    add_device_flags,
    add_filter_flags,
    device_from_flags,
    sections_from_flags,
)
from eegdsp.cli._paths import save_picture
from eegdsp.devices import protocol_of
from eegdsp.filters import BiquadCascade, Chain, Floats

_DEFAULT_CHANNELS = 8


class _Default(str):
    """A value that the user did not give."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_device_flags(parser)
    parser.add_argument(
        "--matlab", metavar="FILE", help="a .fcf, .h or .mat export; other filters follow it"
    )
    add_filter_flags(parser)

    add = parser.add_argument_group("precision").add_argument
    add(
        "--arithmetic",
        choices=(*design.CHEAPEST_FIRST, "auto"),
        default=_Default("df2-f64"),
        metavar="NAME",
        help="%(choices)s, which takes the recommended one (default %(default)s, or auto with "
        "--target)",
    )
    for flag, default, meaning in [
        ("--max-error", design.DEFAULT_MAX_ERROR, "RMS error to allow (default %(default)g)"),
        (
            "--input-range",
            None,
            f"largest input (default: the device's, or {design.DEFAULT_INPUT_RANGE:g})",
        ),
        ("--offset", None, "of the test signal (default 50000, less in a smaller range)"),
        ("--noise", design.DEFAULT_NOISE, "RMS of the test signal (default %(default)g)"),
        ("--fixed-scale", None, "µV a fixed-point count (default: what cannot overflow)"),
    ]:
        add(flag, type=float, default=default, metavar="UV", help=meaning)

    add = parser.add_argument_group("chip").add_argument
    add("--target", choices=firmware.TARGETS, metavar="NAME", help="%(choices)s")
    add("--clock", type=float, metavar="HZ", help="of the target, such as 125e6 (default: typical)")

    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", metavar="FILE", help="save the chain as JSON")
    add("--counts", action="store_true", help="save a fixed-point cascade with no conversion")
    add("--plot", metavar="FILE", help="draw response, delay, poles and step (.png, .svg, .pdf)")
    add("--json", action="store_true", help="print the report as JSON")
    add("--force", action="store_true", help="replace existing files")


def run(args: argparse.Namespace) -> int:
    _check_outputs(args)
    if args.clock is not None and args.target is None:
        raise ValueError("--clock needs --target")
    board, input_range = _board(args)
    chain_of = (
        board.alone if args.counts else board.from_counts if args.target else board.in_microvolts
    )
    with ExitStack() as stack:
        fit = None
        if args.target:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="eegdsp-"))
            fit = firmware.Fit(args.target, Path(folder), args.clock)

        def cost(cascade: BiquadCascade, scale: float | None) -> float:
            if fit is None or (args.counts and scale is None):
                return math.inf
            return fit.measure(cascade.arithmetic, chain_of(cascade, scale))

        report = design.inspect(
            _sections(args, board.fs),
            fs=board.fs,
            arithmetic="auto" if fit and isinstance(args.arithmetic, _Default) else args.arithmetic,
            input_range=input_range if args.input_range is None else args.input_range,
            offset=args.offset,
            noise=args.noise,
            fixed_scale=args.fixed_scale,
            max_error=args.max_error,
            _cost=cost if fit else None,
        )
        chosen = report.arithmetic
        if args.counts and report.fixed_scale is None:
            raise ValueError(f"--counts needs a fixed-point --arithmetic, not {chosen}")
        if fit and cost(report.cascade, report.fixed_scale) == math.inf:
            raise ValueError(f"{args.target} cannot run {chosen}: {fit.obstacles[chosen]}")
    chain = chain_of(report.cascade, report.fixed_scale)
    if args.plot:
        save_picture(report.plot(), args.plot, dpi=90, overwrite=args.force)
    if args.output:
        chain.save(args.output, overwrite=args.force)
    if args.json:
        units = {"units": chain.units and vars(chain.units)}
        target = {"target": fit and fit.to_dict(chosen, board.fs)}
        print(json.dumps(report.to_dict() | units | target, indent=2))
    else:
        parts = [
            str(report),
            _units_text(chain),
            fit and fit.text(chosen, board.fs, board.channels),
        ]
        print(*filter(None, parts), sep="\n\n")
    return 1 if fit and fit.keeps_up(chosen, board.fs) == "no" else 0


def _units_text(chain: Chain) -> str:
    """What the chain takes and gives, unless that is simply µV."""
    units = chain.units
    if units is None or (chain.input_dtype.kind == "f" and units.input == units.output == 1):
        return ""
    takes = f"{chain.input_dtype} in units of {units.input:.6g} µV"
    if units.count is not None:
        factor, offset = units._from_counts()
        counts = f"(count - {units.count_zero:g})" if units.count_zero else "count"
        source = "the board's counts" if (factor, offset) == (1, 0) else f"{counts} * {factor:.9g}"
        takes += f": {source}"
    gives = "µV" if units.output == 1 else f"units of {units.output:.6g} µV"
    return f"The chain takes {takes}.\nIt gives {chain.dtype} in {gives}."


def _check_outputs(args: argparse.Namespace) -> None:
    outputs = [path for path in (args.output, args.plot) if path]
    files = [Path(path).resolve() for path in (*outputs, args.matlab) if path]
    if len(set(files)) < len(files):
        raise ValueError("--output, --plot and --matlab must name different files")
    for path in outputs:
        check_writable(path, overwrite=args.force)


def _board(args: argparse.Namespace) -> tuple[design.Board, float]:
    """The board and its input range. Unlike a recording, a design needs no device."""
    if args.device is None and args.gain is None and args.scale is None:
        if args.fs is None:
            raise ValueError("give the sample rate with --fs, or a board with --device")
        channels = len(args.channel_names or ()) or _DEFAULT_CHANNELS
        channels = channels if args.channels is None else args.channels
        return design.Board(_checks.positive("--fs", args.fs), channels), design.DEFAULT_INPUT_RANGE
    device = device_from_flags(args)
    assert device is not None
    rails = device.to_microvolts(device.to_counts(np.tile([-1e30, 1e30], (device.channels, 1))))
    board = design.Board(device.fs, device.channels)
    if isinstance(device.scale, tuple):
        if args.target or args.counts:
            warnings.warn(
                "the channels differ in gain, so the chain cannot say how to scale the board's "
                "counts; bring each channel to the chain's input unit yourself",
                stacklevel=1,
            )
    elif not protocol_of(device).float_counts:
        largest = max(device.rails[1], -1 - device.rails[0])
        board = design.Board(device.fs, device.channels, device.scale, device.zero, largest)
    return board, float(np.abs(rails).max())


def _sections(args: argparse.Namespace, fs: float) -> Floats:
    parts = []
    if args.matlab is not None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "the pass-band gain")  # The report says it too.
            parts.append(design.from_matlab(args.matlab))
        if parts[0].ndim == 1:
            raise ValueError(
                f"{args.matlab} holds an FIR filter and this command takes biquads; in Python, "
                "save Chain(FIR(design.from_matlab(path), channels), fs=fs)"
            )
    if (sos := sections_from_flags(args, fs)) is not None:
        parts.append(sos)
    if not parts:
        raise ValueError("give a filter: --highpass, --lowpass, --bandstop, --notch or --matlab")
    return np.vstack(parts)
