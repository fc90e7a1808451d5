"""The samples that `verify --input` names."""

import argparse
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegdsp.cli._flags import device_from_flags, read_input, reading_flags
from eegdsp.devices import protocol_of
from eegdsp.filters import Chain
from eegdsp.firmware import NotATable, read_table
from eegdsp.io import read
from eegdsp.recording import Recording


class Input(NamedTuple):
    data: NDArray[Any]
    fs: float | None
    unit: str


def read_samples(args: argparse.Namespace, chain: Chain | None) -> Input:
    if args.device is None and not reading_flags(args):
        try:
            channels = chain.channels if chain else args.channels or 1
            return Input(read_table(args.input, channels), args.fs, "")
        except NotATable as not_a_table:
            try:
                recording = read(args.input, fs=args.fs)
            except ValueError as error:
                raise ValueError(f"{not_a_table}; read as a recording: {error}") from None
            return _in_units(recording, chain)
    if args.counts and chain and chain.units:
        raise ValueError("the chain states the units of its input, so it takes no --counts")
    device = device_from_flags(args)
    recording = read_input(args.input, args)
    takes_counts = chain and not chain.units and chain.input_dtype.kind != "f"
    if device is None or not (args.counts or takes_counts):
        return _in_units(recording, chain)
    if protocol_of(device).float_counts:
        takes = f", and the chain takes {chain.input_dtype}" if chain and not args.counts else ""
        raise ValueError(f"{device.protocol} sends microvolts, not counts{takes}")
    if args.picks and isinstance(device.scale, tuple):
        raise ValueError("with --picks, give one --gain or --scale for all channels")
    return Input(device.to_counts(recording.data), recording.fs, "counts")


def _in_units(recording: Recording, chain: Chain | None) -> Input:
    microvolts = recording.data
    if chain is None or chain.units is None:
        return Input(microvolts, recording.fs, "µV")
    if not np.isfinite(microvolts).all():  # As an integer it would pass for a zero.
        raise ValueError("the recording holds a NaN or an infinity, which proves nothing")
    convert = chain.units._from_microvolts(len(microvolts), chain.input_dtype)
    return Input(convert.process(microvolts), recording.fs, "")
