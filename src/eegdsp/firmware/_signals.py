"""Test inputs for a chain, its expected outputs, and the checks on a user's own input."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp.filters import Chain, Convert, Spec, runner

_SEED = 2019
_OUTPUT_FRAMES = 48
_PRIMED_FRAMES = 64
_BLOCKS, _BLOCK_FRAMES = 3, 7  # A prime, so that an unrolled loop has a remainder.
_BUILT_IN_SAMPLES = 1 << 18
_MOST_SAMPLES = 1 << 23


@dataclass(frozen=True)
class Signal:
    """Input, (channels, n), for a chain that starts from zero or primed with the first frame."""

    name: str
    data: NDArray[Any]
    primed: bool = False
    block: int = 1  # frames in a call

    def through(self, chain: Chain) -> NDArray[Any]:
        fresh = runner(*chain._specs)
        if self.primed:
            fresh.prime(self.data[:, 0])
        with np.errstate(all="ignore"):
            return fresh.process(self.data)

    def requests(self) -> bytes:
        """As chain_main.c reads them."""
        start = as_requests("P", self.data.T[:1]) if self.primed else b"R"
        return start + as_requests("S", self.data.T.reshape(-1, self.block * len(self.data)))

    def in_blocks(self, decimation: int) -> "Signal":
        """The start of the signal, as whole blocks for `chain_step_block`."""
        length = self.data.shape[1]
        blocks = min(_BLOCKS * decimation, -(-length // _BLOCK_FRAMES))
        frames = np.arange(blocks * _BLOCK_FRAMES) % length
        return Signal(f"{self.name} in blocks", self.data[:, frames], block=_BLOCK_FRAMES)


def can_prime(*specs: Spec) -> bool:
    """An integrator has no steady state, so its checks all start from zero."""
    try:
        runner(*specs).prime(np.zeros(specs[0].channels, specs[0].input_dtype))
    except ValueError:
        return False
    return True


def as_requests(letter: str, frames: NDArray[Any]) -> bytes:
    """For an emulated program: each row, little-endian, after the letter."""
    rows = np.ascontiguousarray(frames, frames.dtype.newbyteorder("<")).view(np.uint8)
    return np.insert(rows, 0, ord(letter), axis=1).tobytes()


def signal_length(chain: Chain) -> int:
    """Enough frames to wrap every delay line twice, up to a limit on the total."""
    check_size(chain.channels, chain.decimation)
    wanted = _OUTPUT_FRAMES + 2 * sum(stage._spec.size for stage in chain.stages)
    affordable = _BUILT_IN_SAMPLES // (
        max(chain.channels, chain.output_channels) * chain.decimation
    )
    return max(1, min(wanted, affordable)) * chain.decimation


def check_size(channels: int, frames: int) -> None:
    if channels * frames > _MOST_SAMPLES:
        raise ValueError(
            f"a check takes up to {_MOST_SAMPLES:,} values, and this one needs "
            f"{frames:,} samples of {channels:,} channel(s)"
        )


def integer_range(chain: Chain) -> tuple[int, int]:
    """The least and greatest input that an integer chain takes."""
    if limit := chain.stages[0]._spec.input_limit:
        return -limit, limit
    return np.iinfo(chain.input_dtype).min, np.iinfo(chain.input_dtype).max


def unclipped_input(chain: Chain) -> int:
    """The greatest integer input that a conversion at the start hands on without saturating."""
    high, first = integer_range(chain)[1], chain.stages[0]
    if isinstance(first, Convert) and first.dtype.kind != "f" and len(chain.stages) > 1:
        gain = max(1.0, float(np.abs(first.scale).max()))
        return max(1, min(high, int(np.iinfo(first.dtype).max / gain)))
    return high


def built_in(chain: Chain) -> list[Signal]:
    rng = np.random.default_rng(_SEED)
    dtype, shape = chain.input_dtype, (chain.channels, signal_length(chain))
    noise: NDArray[Any]
    if dtype.kind == "f":
        limits = np.finfo(dtype)
        noise = rng.normal(0, 20, shape)
        # The offset ends half way: it holds a chain for a small range at its rails.
        noise[:, : shape[1] // 2] += rng.uniform(-50_000, 50_000, (chain.channels, 1))
        extremes = rng.choice([0.0, -0.0, 1, -1, limits.eps, 1e30, -1e30, limits.tiny], shape)
        # These stay in a recursive filter, so they come last.
        extremes[:, -8:] = rng.choice([limits.max, limits.min], (chain.channels, 8))
        extremes[:, -3:] = rng.choice([np.inf, -np.inf, np.nan], (chain.channels, 3))
        tail = rng.normal(0, 1, shape) * float(limits.tiny) * 2.0 ** (1 - np.arange(shape[1]))
        tail_name = "subnormal tail"
    else:
        low, high = integer_range(chain)
        largest = max(1, unclipped_input(chain) // 4)
        noise = rng.integers(-largest if low else 0, largest, shape, endpoint=True)
        extremes = rng.choice([low, high, low + 1, high - 1, 0, 1], shape)
        extremes[:, : shape[1] // 2] = np.where(np.arange(shape[1] // 2) < shape[1] // 4, high, low)
        tail, tail_name = noise * (np.arange(shape[1]) < 4 * chain.decimation), "impulse tail"
    return [
        Signal("noise", noise.astype(dtype)),
        *_primed(chain, "primed noise", noise.astype(dtype)),
        Signal("extremes", extremes.astype(dtype)),
        Signal(tail_name, tail.astype(dtype)),
    ]


def unequal(actual: NDArray[Any], expected: NDArray[Any]) -> NDArray[np.bool_]:
    """Where the bits differ. Any NaN equals any other: payloads are not promised."""
    bits = f"u{expected.itemsize}"
    differs: NDArray[np.bool_] = actual.view(bits) != expected.view(bits)
    differs &= ~(np.isnan(actual) & np.isnan(expected))
    return differs


def first_true(mask: NDArray[np.bool_]) -> tuple[int, int]:
    """The channel and sample of the earliest true element."""
    sample = int(mask.any(axis=0).argmax())
    return int(mask[:, sample].argmax()), sample


def as_input(chain: Chain, data: object) -> NDArray[Any]:
    """The user's samples as (channels, n) in the chain's input type, if they can prove equality."""
    array = as_frames("the input", data, chain.channels)
    dtype = chain.input_dtype
    check_size(*array.shape)
    if dtype.kind != "f" and not is_within(array, dtype):
        raise ValueError(
            f"the chain takes {dtype}, but the input has fractions or values out of that range; "
            "for a recording in µV, give --device to turn it into counts"
        )
    if array.shape[1] < chain.decimation:
        raise ValueError(f"the input needs at least {chain.decimation} samples to give an output")
    with np.errstate(over="ignore"):
        samples = array.astype(dtype)
    if not (finite := np.isfinite(samples)).all():
        channel, sample = first_true(~finite)
        raise ValueError(
            f"the input is not a finite {dtype} at sample {sample}, channel {channel}; "
            "a filter's output is NaN from there on, which proves nothing"
        )
    if not Signal("input", samples).through(chain).any():
        raise ValueError("the chain makes only zeros of this input, which proves nothing")
    return samples


def as_frames(what: str, data: object, channels: int) -> NDArray[Any]:
    array = np.atleast_2d(np.asarray(data))
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{what} must hold real numbers, not {array.dtype}")
    if array.ndim != 2 or len(array) != channels or array.size == 0:
        raise ValueError(
            f"{what} must have the chain's {channels} channel(s) and at least one sample; "
            f"its shape as (channels, samples) is {array.shape}"
        )
    return array


def is_within(array: NDArray[Any], dtype: np.dtype[Any]) -> bool:
    limits = np.iinfo(dtype)
    whole = bool((np.floor(array) == array).all())
    return whole and limits.min <= array.min().item() and array.max().item() <= limits.max


def signals_for(chain: Chain, data: ArrayLike | None) -> list[Signal]:
    if data is None:
        return built_in(chain)
    samples = as_input(chain, data)
    start = samples[:, : _PRIMED_FRAMES * chain.decimation]
    return [Signal("input", samples), *_primed(chain, "primed input", start)]


def _primed(chain: Chain, name: str, data: NDArray[Any]) -> list[Signal]:
    return [Signal(name, data, primed=True)] if can_prime(*chain._specs) else []
