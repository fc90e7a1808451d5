"""Write a chain as C for a microcontroller.

The folder holds NAME.h and NAME.c, the core files they need, and selftest.c, whose main returns 0
only if the build gives Python's bits:

  eegdsp export chain.json -o filter
  cc filter/*.c -o selftest && ./selftest
"""

import argparse

from eegdsp import firmware
from eegdsp.filters import Chain
from eegdsp.firmware import FORMATS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("chain", metavar="CHAIN", help="a file from eegdsp design or Chain.save")
    add("-o", "--output", metavar="DIR", required=True, help="the folder to write into")
    add("--format", choices=FORMATS, default="c", help="cmsis writes only arrays for CMSIS-DSP")
    add("--name", default="chain", help="of the files and functions (default chain)")
    add("--channels", type=int, metavar="N", help="if not as many as the chain was saved with")
    add("--force", action="store_true", help="replace files of the same names")


def run(args: argparse.Namespace) -> int:
    chain = Chain.load(args.chain, channels=args.channels)
    options = {"name": args.name, "format": args.format, "overwrite": args.force}
    print(*firmware.export(chain, args.output, **options), sep="\n")
    return 0
