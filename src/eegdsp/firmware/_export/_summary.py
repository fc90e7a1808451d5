"""What a chain does, in words, for the head of its export.

It is all found from the stored coefficients, and made of numbers and fixed words alone.
"""

import warnings
from collections.abc import Iterator

import numpy as np

from eegdsp import design
from eegdsp._text import plural
from eegdsp.filters import FIR, BiquadCascade, Chain, Convert, Floats, roots

# Frequencies are fractions of the input's sample rate.
_GRID = np.union1d(np.linspace(0, 0.5, 8193), np.geomspace(1e-7, 0.5, 4096))
_HALF_POWER = 0.5**0.5
# A notch is 20 dB below both its shoulders, which lie within 10 % of it, and above -30 dB.
_NOTCH_DEPTH, _SHOULDER_WIDTH, _LOWEST_SHOULDER = 0.1, 0.1, 0.03
_MOST_LISTED = 6
_MOST_SECTIONS = 128
_MOST_TERMS = 16_384  # of a transfer function; more would take seconds


def title(chain: Chain) -> str:
    text = f"A filter for {plural(chain.channels, 'channel')}"
    if chain.fs is not None:
        text += f" at {chain.fs:g} samples/s"
    deeds = [f"mixes them into {chain.output_channels}"] if chain._mixes_channels else []
    deeds += [f"gives one frame in {chain.decimation}"] if chain.decimation > 1 else []
    return f"{text}, which {' and '.join(deeds)}." if deeds else f"{text}."


def ascii_unit(chain: Chain) -> str:
    return chain._unit.replace("µ", "u")


def measured(chain: Chain) -> list[str]:
    """The pass bands and the notches, up to half the rate of the output."""
    if (spectrum := _spectrum(chain)) is None:
        return list(_by_stage(chain))
    frequencies, gains = spectrum
    rate, unit = (1.0, "of the sample rate") if chain.fs is None else (chain.fs, "Hz")

    def number(frequency: float) -> str:
        return np.format_float_positional(frequency * rate, 3, fractional=False, trim="-")

    def listed(items: list[str]) -> str:
        more = f", and {len(items) - _MOST_LISTED} more" if len(items) > _MOST_LISTED else ""
        return f"{', '.join(items[:_MOST_LISTED])} {unit}{more}"

    notches = _notches(frequencies, gains)
    bands = [
        f"{number(low)} to {number(high)}" for low, high in _bands(frequencies, gains, notches)
    ]
    lines = [f"Pass band (-3 dB): {listed(bands)}"]
    if notches:
        lines.append(f"Notches: {listed([number(notch) for notch in notches])}")
    return lines


def _by_stage(chain: Chain) -> Iterator[str]:
    """For a chain with no response of its own."""
    if not all(stage._is_linear for stage in chain.stages):
        yield f"Not linear, so it has no pass band. Its output stands for {ascii_unit(chain)}"
    if (fs := chain.fs) and len(chain.stages) > 1:
        for number, stage in enumerate(chain.stages, 1):
            if isinstance(stage, BiquadCascade | FIR):
                yield from (f"stage{number}: {line}" for line in measured(Chain(stage, fs=fs)))
            fs /= stage.decimation


def _spectrum(chain: Chain) -> tuple[Floats, Floats] | None:
    """Frequencies, and the gains there as fractions of the peak, if the chain has a response."""
    # A conversion at either end, such as a calibration, may differ from channel to channel.
    filters = [n for n, stage in enumerate(chain.stages) if not isinstance(stage, Convert)]
    stages = chain.stages[filters[0] : filters[-1] + 1] if filters else ()
    try:
        factors = design.chain_factors(Chain(*stages)) if stages else []
    except ValueError:
        return None
    if sum(len(factor.numerator) for factor in factors) > _MOST_TERMS:
        return None
    zeros = [
        np.abs(np.angle(roots(numerator[None] / numerator[0]))).ravel() / (2 * np.pi * stride)
        for numerator, _, stride in factors
        if len(numerator) == 3 and numerator[0]
    ]
    frequencies = np.unique(np.concatenate([_GRID / chain.decimation, *zeros]))
    frequencies = frequencies[frequencies <= 0.5 / chain.decimation]
    with np.errstate(all="ignore"):
        gains = np.abs(design.complex_gains(factors, 2 * np.pi * frequencies))
        gains /= gains.max()
    return (frequencies, gains) if np.isfinite(gains).all() else None


def _notches(frequencies: Floats, gains: Floats) -> list[float]:
    found: list[float] = []
    for at in 1 + np.flatnonzero((gains[1:-1] <= gains[:-2]) & (gains[1:-1] < gains[2:])):
        centre = float(frequencies[at])
        low, high = np.searchsorted(frequencies, centre * (1 + _SHOULDER_WIDTH * np.array([-1, 1])))
        shoulder = min(gains[low : at + 1].max(), gains[at:high].max(initial=0))
        is_notch = shoulder > _LOWEST_SHOULDER and gains[at] < _NOTCH_DEPTH * shoulder
        if is_notch and not (
            found and centre < 1.002 * found[-1]
        ):  # Rounding splits a double zero.
            found.append(centre)
    return found


def _bands(frequencies: Floats, gains: Floats, notches: list[float]) -> list[tuple[float, float]]:
    """Where the gain is within 3 dB of its peak. A notch does not end a band."""
    passes = gains >= _HALF_POWER
    at = np.flatnonzero(passes[:-1] != passes[1:])
    share = (_HALF_POWER - gains[at]) / (gains[at + 1] - gains[at])
    edges = (frequencies[at] + share * (frequencies[at + 1] - frequencies[at])).tolist()
    edges = [*frequencies[:1][passes[:1]], *edges, *frequencies[-1:][passes[-1:]]]
    bands: list[tuple[float, float]] = []
    for low, high in zip(edges[::2], edges[1::2], strict=True):
        gap = bands[-1][1] if bands else low
        if any(gap < notch < low < gap + 2 * _SHOULDER_WIDTH * notch for notch in notches):
            low = bands.pop()[0]
        bands.append((low, high))
    return bands


def design_command(chain: Chain) -> str | None:
    """A command that gives the coefficients of the chain's one cascade, if one can be found.

    A chain file does not record how it was made. So the options of Butterworth filters and of plain
    notches are read off the sections, and count only if designing them gives the same coefficients.
    """
    filters = [stage for stage in chain.stages if not isinstance(stage, Convert)]
    if len(filters) != 1 or not isinstance(cascade := filters[0], BiquadCascade):
        return None
    if chain.fs is None or len(cascade.sos) > _MOST_SECTIONS:
        return None
    for digits in range(2, 7):
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore")
                flags, parts = zip(*_guesses(cascade.sos, chain.fs, digits), strict=True)
                again = BiquadCascade(np.vstack(parts), 1, arithmetic=cascade.arithmetic).sos
        except ValueError:
            continue
        # Computers differ in the last bits of a design.
        if again.shape == cascade.sos.shape and np.allclose(again, cascade.sos, 1e-12, 0):
            options = " ".join(flags)
            return f"eegdsp design --fs {chain.fs:.15g} {options} --arithmetic {cascade.arithmetic}"
    return None


def _guesses(sos: Floats, fs: float, digits: int) -> Iterator[tuple[str, Floats]]:
    """The flags that the sections suggest, to so many digits, with the sections that they give."""

    def hertz(tangent: float) -> float:
        return float(f"{np.arctan(tangent) * fs / np.pi:.{digits}g}")

    at_dc, at_nyquist = (np.abs(sos[:, :3] @ [1, sign, 1]) for sign in (1, -1))
    is_highpass, is_lowpass = at_dc < 1e-4 * at_nyquist, at_nyquist < 1e-4 * at_dc
    order, flag = None, ""
    for band, rows in [(design.highpass, sos[is_highpass]), (design.lowpass, sos[is_lowpass])]:
        if len(rows):
            if order is None:  # The command has one order for both.
                order = len(rows) + np.count_nonzero(rows[:, 5])
                flag = "" if order == design.DEFAULT_ORDER else f"--order {order} "
            a1, a2 = rows[-1, 4:]
            cutoff = hertz(((1 + a1 + a2) / (1 - a1 + a2)) ** (0.5 if a2 else 1))
            yield f"{flag}--{band.__name__} {cutoff:g}", band(cutoff, fs=fs, order=int(order))
            flag = ""
    if len(notches := sos[~is_highpass & ~is_lowpass]):
        b0, b1, b2, _, _, a2 = notches[0]
        centre = hertz(np.sqrt((b0 + b1 + b2) / (b0 - b1 + b2)))
        width = hertz((1 - a2) / (1 + a2))
        flags = f"--notch {centre:g}"
        flags += "" if width == design.DEFAULT_NOTCH_WIDTH else f" --notch-width {width:g}"
        flags += "" if len(notches) == 1 else f" --harmonics {len(notches)}"
        yield flags, design.notch(centre, fs=fs, width=width, harmonics=len(notches))
