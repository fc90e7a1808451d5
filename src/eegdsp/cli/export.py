"""Write a chain as C for a microcontroller.

The folder holds NAME.h, NAME.c and selftest.c, whose main returns 0 only if the build gives
Python's bits:

  eegdsp export chain.json -o filter
  cc filter/*.c -o selftest && ./selftest

With --board, it is a whole Arduino sketch that samples, filters and sends, and a device.json to
read it with. A ModularEEG takes no chain, and gets a .hex file for avrdude:

  eegdsp export chain.json --board uno -o my_eeg
  eegdsp export --board modulareeg -o firmware
"""

import argparse
from pathlib import Path

from eegdsp import firmware
from eegdsp.filters import Chain
from eegdsp.firmware import FORMATS, MODULAREEG_FORMATS, SKETCH_BOARDS

_FOR_SKETCHES = ("scale", "adc_bits", "baud", "with_counts")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("chain", metavar="CHAIN", nargs="?", help="a file from eegdsp design or Chain.save")
    add("-o", "--output", metavar="DIR", required=True, help="the folder to write into")
    add("--format", choices=FORMATS, default="c", help="cmsis writes only arrays for CMSIS-DSP")
    add("--name", default="chain", help="of the files and functions (default chain)")
    add("--channels", type=int, metavar="N", help="if not as many as the chain was saved with")
    add(
        "--target",
        choices=firmware.TARGETS,
        metavar="NAME",
        help="leave out the assembly for other CPUs than this one: %(choices)s",
    )
    add("--force", action="store_true", help="replace files of the same names")
    add("--check", action="store_true", help="write nothing, and exit 1 if the folder differs")

    add = parser.add_argument_group("firmware for a board").add_argument
    add("--board", choices=(*SKETCH_BOARDS, *MODULAREEG_FORMATS), help="arduino is for any core")
    add("--scale", type=float, metavar="UV", help="µV in a count, if the chain does not say")
    add("--adc-bits", type=int, metavar="N", help="of analogRead (default: the chain's, or 10)")
    add("--baud", type=int, metavar="N", help="(default 115200, or more if that is too slow)")
    add("--with-counts", action="store_true", default=None, help="send the raw counts too")


def run(args: argparse.Namespace) -> int:
    given = {name: value for name in _FOR_SKETCHES if (value := getattr(args, name)) is not None}
    if given and args.board not in SKETCH_BOARDS:
        flag = next(iter(given)).replace("_", "-")
        raise ValueError(f"--{flag} needs --board {' or '.join(SKETCH_BOARDS)}")
    if args.board and (args.format, args.name) != ("c", "chain"):
        raise ValueError("--board writes whole firmware, so it takes no --format or --name")
    if args.board and args.target:
        raise ValueError("--board implies the CPU, so it takes no --target")
    if args.check and args.force:
        raise ValueError("--check writes nothing, so it takes no --force")
    folder = Path(args.output)
    if args.board in MODULAREEG_FORMATS:
        if args.chain is not None:
            raise ValueError(f"{args.board} sends its counts unfiltered, so it takes no chain")
        if args.check:
            return _check(firmware.modulareeg_files(args.board, channels=args.channels), folder)
        options = {"channels": args.channels, "overwrite": args.force}
        print(*firmware.export_modulareeg(args.board, folder, **options), sep="\n")
        return 0
    if args.chain is None:
        raise ValueError("give the CHAIN to export (see eegdsp export --help)")
    chain = Chain.load(args.chain, channels=args.channels)
    if args.board:
        options = {"board": args.board, **given}
        if args.check:
            return _check(firmware.sketch_files(chain, folder, **options), folder)
        paths, report = firmware.export_sketch(chain, folder, overwrite=args.force, **options)
        print(f"sketch  {paths[0]}\n{report}")
        return 0
    options = {"name": args.name, "format": args.format, "target": args.target}
    if args.check:
        return _check(firmware.export_files(chain, **options), folder)
    print(*firmware.export(chain, folder, overwrite=args.force, **options), sep="\n")
    return 0


def _check(texts: dict[str, str], folder: Path) -> int:
    if differences := firmware.differences(texts, folder):
        print(*differences, "To renew the folder, give --force in place of --check.", sep="\n")
        return 1
    print(f"{folder} is up to date")
    return 0
