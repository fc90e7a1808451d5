"""`verify --port`: a board that runs an exported sketch."""

import argparse
from contextlib import closing

from numpy.typing import ArrayLike

from eegdsp._checks import integer
from eegdsp.filters import Chain
from eegdsp.firmware import Verification, verify_port
from eegdsp.live import SerialPort


def check_port(args: argparse.Namespace, chain: Chain, signal: ArrayLike | None) -> Verification:
    for option in ("target", "cc", "cflags", "against", "source"):
        if getattr(args, option) is not None:
            raise ValueError(f"--port checks the sketch on a board, so it takes no --{option}")
    baud = None if args.port_baud is None else integer("--baud", args.port_baud, 1, 2**31 - 1)
    with closing(SerialPort(args.port, baud or 115_200)) as port:
        return verify_port(
            chain, port, args.port, signal=signal, baud=baud, timeout=args.timeout, progress=True
        )
