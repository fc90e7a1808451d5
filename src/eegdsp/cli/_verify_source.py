"""`verify --source`: the user's own filter function."""

import argparse
import math
from pathlib import Path

from eegdsp._checks import warn
from eegdsp._extras import needs_extra
from eegdsp._output import check_writable
from eegdsp.cli._paths import save_picture
from eegdsp.cli._verify_input import Input
from eegdsp.filters import Chain
from eegdsp.firmware import SourceReport, draw_source, recipe_for, verify_source


def add_source_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("your own code").add_argument
    add("--source", type=Path, metavar="FILE", help="C, C++ or an Arduino sketch")
    add("--function", metavar="NAME", help="in it; takes one sample and returns one")
    add("--init", metavar="NAME", help="runs first (default: a sketch's setup; '' for none)")
    add("--plot", metavar="FILE", help="draw its response, and its effect on --input")
    add("--force", action="store_true", default=None, help="replace an existing plot")


def check_source(
    args: argparse.Namespace, chain: Chain | None, given: Input | None
) -> SourceReport:
    recipe = recipe_for(
        args.source, args.function, args.init, args.cc, args.cflags or "", args.timeout
    )
    stated, designed = given.fs if given else args.fs, chain.fs if chain else None
    fs = designed if stated is None else stated
    if stated and designed and not math.isclose(stated, designed, rel_tol=0.01):
        warn(f"the chain is designed for {designed:g} samples/s, and is run at {stated:g}")
    if args.plot:
        if fs is None:
            raise ValueError("--plot needs the sampling rate: give --fs")
        check_writable(args.plot, overwrite=bool(args.force))
        with needs_extra("plot"):
            import matplotlib  # noqa: F401
    data = given.data if given else None
    return verify_source(recipe, chain, targets=args.target, data=data, fs=fs)


def save_plot(args: argparse.Namespace, report: SourceReport, given: Input | None) -> None:
    figure = draw_source(report, given.unit if given else "")
    save_picture(figure, args.plot, dpi=90, overwrite=bool(args.force))
