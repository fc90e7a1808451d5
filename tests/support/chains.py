"""Many exported chains in one build and one run: most of a small build is starting the compiler."""

import re
import tempfile
from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np

from eegdsp import Chain
from eegdsp.firmware._emulate._run import emulate
from eegdsp.firmware._export import _chain_code
from eegdsp.firmware._export._folder import chain_files
from eegdsp.firmware._export._stage_code import StageCode
from eegdsp.firmware._sources import EMULATED
from support import ROOT
from support.firmware import TIMEOUT, build_all


class CoreOnly(NamedTuple):
    """A chain to be run by the core's public functions, with nothing specialised."""

    chain: Chain


class _CoreConvert(StageCode):
    def _arrays(self):
        names = f"{self.variable}_scales", f"{self.variable}_offsets"
        return dict(zip(names, self.spec.coefficients, strict=True))

    def _init_arguments(self):
        types = [f"EEGDSP_{t.name.upper()}" for t in (self.stage.input_dtype, self.stage.dtype)]
        return [*self._arrays(), *[self.spec.shift] * (self.spec.name == "convert_fixed"), *types]

    def prime(self, source, result):
        return self.step(source, result)

    def reset(self):
        return []


def _core_code(chain, index, channels):
    stage = chain.stages[index]
    kind = _CoreConvert if stage._spec.name.startswith("convert") else StageCode
    return kind(f"stage{index + 1}", stage, channels)


def is_specialised(chain):
    return any(
        type(_chain_code._code(chain, n, "")) is not StageCode for n in range(len(chain.stages))
    )


def _with_own_statics(source, prefix):
    names = re.findall(r"^(?:static|EEGDSP_INLINE)[^(\[=;\n]*\b(\w+) ?[(\[=;]", source, re.M)
    return re.sub(rf"\b({'|'.join(names)})\b", rf"{prefix}_\1", source)


def _build(builder, chains):
    files, sources = {}, []
    for name, chain in chains.items():
        core = isinstance(chain, CoreOnly)
        with mock.patch.object(_chain_code, "_code", _core_code) if core else nullcontext():
            files |= chain_files(chain.chain if core else chain, name)
        sources.append(_with_own_statics(files.pop(f"{name}.c"), name))
    files["chains.c"] = "".join(sources)
    entries = " ".join(f"X({name})" for name in chains)
    files["chains.h"] = "".join(f'#include "{name}.h"\n' for name in chains)
    files["chains.h"] += f"#define CHAINS(X) {entries}\n"

    folder = Path(tempfile.mkdtemp(dir=builder.folder))
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")
    main = ROOT / "tests/firmware/chains_main.c"
    return build_all(builder, [*folder.glob("*.c"), main], f"-I{folder}", f"-I{EMULATED}")


def run_chains(builder, jobs):
    """For each (chain, signals), the outputs of its exported C, joined."""
    image = _build(builder, {f"C{number}": chain for number, (chain, _) in enumerate(jobs)})
    requests = [b"N" + b"".join(signal.requests() for signal in signals) for _, signals in jobs]
    run = emulate(image, b"".join(requests), timeout=TIMEOUT)
    assert run.status == 0
    outputs, start = [], 0
    for chain, signals in jobs:
        chain = chain.chain if isinstance(chain, CoreOnly) else chain
        frames = sum(signal.data.shape[1] // chain.decimation for signal in signals)
        values = np.frombuffer(run.output, chain.dtype, frames * chain.channels, start)
        outputs.append(values.reshape(frames, chain.channels).T)
        start += values.nbytes
    assert start == len(run.output)
    return outputs
