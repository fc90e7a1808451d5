"""A chain as a stream runs it: from µV to µV in float64, and watched for overflow."""

from typing import NamedTuple

import numpy as np

from eegdsp._native.host import Kernel
from eegdsp.devices import Device, scales_of
from eegdsp.filters import Chain, Convert, Spec, Stage


class Stages(NamedTuple):
    kernels: tuple[Kernel, ...] = ()
    watched: tuple[tuple[Stage, str] | None, ...] = ()  # For each, what a warning calls it.
    specs: tuple[Spec, ...] = ()
    decimation: int = 1
    warning: str | None = None

    def overflow_warning(self, kernel: int, section: int) -> str:
        watched = self.watched[kernel]
        assert watched is not None
        stage, place = watched
        place = f"section {section} of {place}" if section else place
        return (
            f"the chain saturates: the signal does not fit {stage.dtype} in {place}, so the "
            "filtered signal is wrong; scale it down before there, or use a wider number type"
        )


def stages_of(chain: Chain | None, channels: int, fs: float, device: Device | None) -> Stages:
    """A fresh copy of the chain, between whatever conversions it needs."""
    if chain is None:
        return Stages()
    if chain.fs is not None and abs(chain.fs - fs) > 1e-6 * fs:
        raise ValueError(
            f"the chain was designed for {chain.fs:g} samples/s, and the signal has {fs:g}"
        )
    chain = chain.with_channels(channels)
    outputs = chain.output_channels
    entry, units, own = _from_microvolts(chain, device), chain.units, [*chain.stages]
    if units and ((units.output, units.output_zero) != (1, 0)):
        own.append(units._to_microvolts(outputs, chain.dtype))

    # Infinity and NaN reach the end of a floating-point chain, but a conversion can hide them.
    names = {own[-1]: "its output"}
    if any(stage.dtype.kind != "f" for stage in [entry or own[0], *own]):
        names = {stage: f"stage {n} ({type(stage).__name__})" for n, stage in enumerate(own, 1)}
        names |= {entry: "the counts that it takes"} if entry else {}

    stages = [entry, *own] if entry else own
    # Adding minus zero changes no value.
    if (takes := stages[0].input_dtype) != np.float64:
        stages.insert(0, Convert(channels, offset=-0.0, dtype=takes))
    if (gives := stages[-1].dtype) != np.float64:
        stages.append(Convert(outputs, offset=-0.0, input_dtype=gives))
    whole = Chain(*stages)
    whole.prime(np.zeros(channels))  # One that cannot be primed is refused now.
    watched = tuple((s, names[s]) if s in names else None for s in whole._with_casts)
    return Stages(
        whole._kernels, watched, whole._specs, chain.decimation, _other_scale(chain, device)
    )


def _from_microvolts(chain: Chain, device: Device | None) -> Convert | None:
    """The conversion, if any, that lets a chain take µV."""
    takes, gives, channels = chain.input_dtype, chain.dtype, chain.channels
    if units := chain.units:
        return None if _takes_microvolts(chain) else units._from_microvolts(channels, takes)
    if takes.kind == gives.kind == "f":
        return None
    if gives.kind == "f" and device is not None:  # Like firmware, it scales the counts itself.
        (low, high), limits = device.rails, np.iinfo(takes)
        if low < limits.min or high > limits.max:
            raise ValueError(
                f"the chain takes {takes}, and the counts of {device.name}, {low:,.0f} to "
                f"{high:,.0f}, do not fit that: begin it with a Convert stage that scales them"
            )
        per_microvolt = 1 / scales_of(device, channels)
        return Convert(channels, scale=per_microvolt, offset=device.zero, dtype=takes)
    raise ValueError(
        f"the chain takes {takes} and gives {gives}, but signals are in µV: "
        "state its units, or begin and end it with a Convert stage"
    )


def _takes_microvolts(chain: Chain) -> bool:
    units = chain.units
    return chain.input_dtype.kind == "f" and (
        not units or (units.input, units.input_zero) == (1, 0)
    )


def _other_scale(chain: Chain, device: Device | None) -> str | None:
    count = chain.units and chain.units.count
    if not count or not device or _takes_microvolts(chain):
        return None
    if np.allclose(device.scale, count, 1e-6, 0):
        return None
    return (
        f"the chain was made for a board with {count:g} µV a count, and this "
        f"{device.name} has another scale; a chip would misread its counts"
    )
