"""What chains cost on one chip, and whether it can keep up with them."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Literal

import numpy as np

from eegdsp._checks import positive
from eegdsp._text import plural, table
from eegdsp.filters import Chain
from eegdsp.firmware._emulate._build import Builder
from eegdsp.firmware._emulate._targets import TARGETS
from eegdsp.firmware._emulate._tools import Unsupported
from eegdsp.firmware._report import Cost
from eegdsp.firmware._verify._chain import TIMED_FRAMES, ChainProgram

_TIMEOUT = 120.0
_SLOWEST_CLOCK = 32_768
_FILTER_SHARE = 0.5  # of a sample period; the rest is for sampling and sending
_CYCLES_AN_INSTRUCTION = 2  # allowed for loads, branches and slow flash, where they are not counted
_NOISE = 20.0  # µV RMS


class Fit:
    """Measures chains on a target, by running their exported C. Builds in `folder`."""

    def __init__(self, target: str, folder: Path, clock: float | None = None) -> None:
        self.target = TARGETS[target]
        self.clock = self.target.clock if clock is None else positive("the clock", clock)
        if self.clock < _SLOWEST_CLOCK:
            raise ValueError(f"give the clock in Hz, such as 48e6; got {self.clock:g}")
        self._builder = Builder(self.target, folder)
        self.costs: dict[str, Cost] = {}
        self.obstacles: dict[str, str] = {}

    def measure(self, name: str, chain: Chain) -> float:
        """The work of the worst frame of EEG-like input; infinite if the chip cannot run it."""
        assert chain.units is not None
        if name not in self.costs and name not in self.obstacles:
            microvolts = np.random.default_rng(0).normal(0, _NOISE, (chain.channels, TIMED_FRAMES))
            x = chain.units._from_microvolts(chain.channels, chain.input_dtype).process(microvolts)
            try:
                self.costs[name] = ChainProgram(self._builder, chain, _TIMEOUT).cost(x)
            except Unsupported as error:
                self.obstacles[name] = str(error)
        return self.costs[name].worst if name in self.costs else math.inf

    def load(self, name: str, fs: float) -> float:
        """The share of a sample period that the worst frame takes, at one cycle an instruction."""
        return self.costs[name].worst * fs / self.clock

    def ample_clock(self, name: str, fs: float) -> float:
        """The clock in Hz that leaves time for sampling and sending."""
        cost = self.costs[name]
        cycles = cost.worst * (_CYCLES_AN_INSTRUCTION if cost.unit == "instructions" else 1)
        return cycles * fs / _FILTER_SHARE

    def keeps_up(self, name: str, fs: float) -> Literal["yes", "doubtful", "no"]:
        if self.load(name, fs) > 1:
            return "no"
        return "yes" if self.ample_clock(name, fs) <= self.clock else "doubtful"

    def to_dict(self, chosen: str, fs: float) -> dict[str, object]:
        costs = {
            name: asdict(cost) | {"clock": self.clock, "load": self.load(name, fs)}
            for name, cost in self.costs.items()
        }
        return {
            "name": self.target.name,
            "keeps_up": self.keeps_up(chosen, fs),
            "ample_clock": self.ample_clock(chosen, fs),
            "costs": costs,
            "unsupported": self.obstacles,
        }

    def text(self, chosen: str, fs: float, channels: int) -> str:
        unit = self.costs[chosen].unit
        bound = ">" if unit == "instructions" else ""
        rows = [["", unit, "load", "flash", "RAM", "stack"]]
        for name, cost in sorted(self.costs.items(), key=lambda item: item[1].worst):
            load = f"{bound}{self.load(name, fs):,.2%}"
            memory = (f"{size:,}" for size in (cost.flash, cost.ram, cost.stack))
            rows.append([f"  {name}", f"{cost.worst:,}", load, *memory])
        unable: dict[str, list[str]] = {}
        for name, why in self.obstacles.items():
            unable.setdefault(why, []).append(name)
        where = f"{self.target.name} at {self.clock / 1e6:g} MHz"
        return "\n".join(
            [
                f"The worst frame of {plural(channels, 'channel')} on {where}",
                table(rows, left=(0,)),
                *(f"  not {', '.join(names)}: {why}" for why, names in unable.items()),
                "",
                self._verdict(chosen, fs, channels),
            ]
        )

    def _verdict(self, chosen: str, fs: float, channels: int) -> str:
        verdict, ample = self.keeps_up(chosen, fs), self.ample_clock(chosen, fs)
        if verdict == "yes":
            return f"{chosen} meets {fs:g} samples/s, with time left for sampling and sending."
        finding = "cannot meet" if verdict == "no" else "may leave too little time at"
        remedies = [f"a clock of {math.ceil(ample / 1e5) / 10:g} MHz"]
        remedies += [f"{math.floor(fs * self.clock / ample):,} samples/s"]
        if fewer := math.floor(channels * self.clock / ample):
            remedies += [f"about {plural(fewer, 'channel')}"]
        return f"{chosen} {finding} {fs:g} samples/s. It would fit with {', or '.join(remedies)}."
