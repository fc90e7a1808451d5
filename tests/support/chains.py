"""Many exported chains in one build and one run: most of a small build is starting the compiler."""

import itertools
import re
import tempfile
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np

from eegdsp import Chain
from eegdsp.firmware._emulate._run import emulate
from eegdsp.firmware._export import _chain_source
from eegdsp.firmware._export._folder import chain_files
from eegdsp.firmware._signals import as_requests
from eegdsp.firmware._sources import EMULATED
from support import ROOT, assert_same_bits
from support.firmware import TIMEOUT, build_all


class CoreOnly(NamedTuple):
    """A chain to be run by the core's public functions, with nothing specialised."""

    chain: Chain


def is_specialised(chain):
    return any(type(stage) in _chain_source.SPECIALISED for stage in chain.stages)


def write_chains(folder, chains):
    """The sources of a program around chains_main.c."""
    files = {}
    for name, chain in chains.items():
        core = isinstance(chain, CoreOnly)
        with mock.patch.dict(_chain_source.SPECIALISED, clear=core):
            files |= chain_files(chain.chain if core else chain, name)
    # One file compiles in a fraction of the time, but then the chains' statics need names apart.
    files["chains.c"] = "".join(_with_own_names(files.pop(f"{n}.c"), n) for n in chains)
    entries = " ".join(f"X({name})" for name in chains)
    files["chains.h"] = "".join(f'#include "{name}.h"\n' for name in chains)
    files["chains.h"] += f"#define CHAINS(X) {entries}\n"
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")
    return [folder / "chains.c", ROOT / "tests/firmware/chains_main.c"]


def _with_own_names(source, prefix):
    shared = r"eegdsp_status|EEGDSP_(OK|ERROR_\w+|NO_ASSEMBLY)"
    own = r"eegdsp_|EEGDSP_|(step_|step_block_|prime_)?stage\d|frame_|df1_"
    return re.sub(rf"\b(?!({shared})\b)(?={own})", f"{prefix}_", source)


def _build(builder, chains):
    folder = Path(tempfile.mkdtemp(dir=builder.folder))
    return build_all(builder, write_chains(folder, chains), f"-I{folder}", f"-I{EMULATED}")


def _in_blocks(signal):
    """As Signal.requests, in blocks of 0 to 11 frames, each followed by a single step."""
    frames, at = signal.data.T, 0
    requests = [as_requests("P", frames[:1]) if signal.primed else b"R"]
    for size in itertools.cycle([1, 11, 0, 4, 2, 7]):
        block, step = frames[at : at + size], frames[at + size : at + size + 1]
        requests += [b"B", bytes([len(block)]), block.tobytes(), as_requests("S", step)]
        if (at := at + size + 1) >= len(frames):
            return b"".join(requests)


def run_chains(builder, jobs):
    """For each (chain, signals), the outputs of its exported C, joined.

    Each chain runs a frame at a time, and then in blocks, which must give the same bits.
    """
    image = _build(builder, named(jobs))
    run = emulate(image, requests_for(jobs), timeout=TIMEOUT)
    assert run.status == 0
    return outputs_of(jobs, run.output)


def named(jobs):
    return {f"C{number}": chain for number, (chain, _) in enumerate(jobs)}


def requests_for(jobs):
    return b"".join(
        b"".join([b"N", *(signal.requests() for signal in signals), *map(_in_blocks, signals)])
        for _, signals in jobs
    )


def outputs_of(jobs, output):
    outputs, start = [], 0
    for chain, signals in jobs:
        chain = chain.chain if isinstance(chain, CoreOnly) else chain
        frames = sum(signal.data.shape[1] // chain.decimation for signal in signals)
        values = np.frombuffer(output, chain.dtype, 2 * frames * chain.output_channels, start)
        by_frames, by_blocks = values.reshape(2, frames, chain.output_channels)
        assert_same_bits(by_blocks, by_frames)
        outputs.append(by_frames.T)
        start += values.nbytes
    assert start == len(output)
    return outputs
