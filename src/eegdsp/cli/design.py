"""Design a biquad cascade, or import one from MATLAB, and report its precision.

examples:
  eegdsp design --device cyton --highpass 0.5 --lowpass 45 --notch 50 -o chain.json
  eegdsp design --fs 250 --highpass 0.1 --arithmetic auto --max-error 0.01 --plot filter.png
  eegdsp design --fs 250 --matlab fdacoefs.h --arithmetic df1-q31-ef --counts -o chip.json

The chain goes from µV to µV, for `eegdsp process --chain` and `eegdsp export`. In fixed point
it converts to counts and back, unless --counts is given.
"""

import argparse
import json
import warnings
from pathlib import Path

import numpy as np

from eegdsp import _checks, design
from eegdsp._output import check_writable, replacing
from eegdsp.cli._filter_flags import add_filter_flags, sections_from_flags
from eegdsp.cli._source_flags import add_device_flags, device_from_flags
from eegdsp.filters import Chain, Floats

_DEFAULT_CHANNELS = 8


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
        default="df2-f64",
        metavar="NAME",
        help="%(choices)s, which takes the recommended one (default %(default)s)",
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

    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", metavar="FILE", help="save the chain as JSON")
    add("--counts", action="store_true", help="save a fixed-point chain from counts to counts")
    add("--plot", metavar="FILE", help="draw response, delay, poles and step (.png, .svg, .pdf)")
    add("--json", action="store_true", help="print the report as JSON")
    add("--force", action="store_true", help="replace existing files")


def run(args: argparse.Namespace) -> int:
    _check_outputs(args)
    fs, channels, input_range = _board(args)
    report = design.inspect(
        _sections(args, fs),
        fs=fs,
        arithmetic=args.arithmetic,
        input_range=input_range if args.input_range is None else args.input_range,
        offset=args.offset,
        noise=args.noise,
        fixed_scale=args.fixed_scale,
        max_error=args.max_error,
    )
    if not args.counts:
        chain = report.chain(channels)
    elif report.fixed_scale is not None:
        chain = Chain(report.cascade.with_channels(channels), fs=fs)
    else:
        raise ValueError(f"--counts needs a fixed-point --arithmetic, not {report.arithmetic}")
    if args.plot:
        with replacing(args.plot, overwrite=args.force) as partial:
            report.plot().savefig(partial, dpi=90, format=partial.suffix[1:] or "png")
    if args.output:
        chain.save(args.output, overwrite=args.force)
    print(json.dumps(report.to_dict(), indent=2) if args.json else report)
    return 0


def _check_outputs(args: argparse.Namespace) -> None:
    outputs = [path for path in (args.output, args.plot) if path]
    files = [Path(path).resolve() for path in (*outputs, args.matlab) if path]
    if len(set(files)) < len(files):
        raise ValueError("--output, --plot and --matlab must name different files")
    for path in outputs:
        check_writable(path, overwrite=args.force)


def _board(args: argparse.Namespace) -> tuple[float, int, float]:
    """Rate, channels and input range. Unlike a recording, a design needs no device."""
    if args.device is None and args.gain is None and args.scale is None:
        if args.fs is None:
            raise ValueError("give the sample rate with --fs, or a board with --device")
        channels = len(args.channel_names or ()) or _DEFAULT_CHANNELS
        channels = channels if args.channels is None else args.channels
        return _checks.positive("--fs", args.fs), channels, design.DEFAULT_INPUT_RANGE
    device = device_from_flags(args)
    assert device is not None
    rails = device.to_microvolts(device.to_counts(np.tile([-1e30, 1e30], (device.channels, 1))))
    return device.fs, device.channels, float(np.abs(rails).max())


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
