"""What every reader needs: the rate, channel names and units."""

from collections.abc import Iterable, Sequence

from eegdsp._checks import warn
from eegdsp.devices import Device

MAX_CHANNELS = 1024


def choose_rate(stated: float | None, fs: float | None, device: Device | None) -> float:
    """The caller's `fs`, or else what the file says, or else the device's rate."""
    if fs is not None and stated is not None and abs(fs - stated) > 0.01 * stated:
        warn(f"using fs={fs:g} as asked, though the file says {stated:g} samples/s")
    rate = fs or stated or (device and device.fs)
    if not rate:
        raise ValueError("the file does not tell its sample rate: give --fs (fs=) or --device")
    return float(rate)


def distinct(names: Iterable[str]) -> tuple[str, ...]:
    """Channel names with blanks filled in and repeats numbered."""
    taken: dict[str, None] = {}
    for number, name in enumerate(names, 1):
        stem = candidate = name.strip() or f"ch{number}"
        copy = 1
        while candidate in taken:
            copy += 1
            candidate = f"{stem}-{copy}"
        taken[candidate] = None
    return tuple(taken)


def microvolts_per(unit: str) -> float | None:
    """The size of a unit of voltage, or None for any other text."""
    spelling = unit.strip().casefold().replace("μ", "u").removesuffix("s")
    for symbol, prefix, size in [("n", "nano", 1e-3), ("u", "micro", 1.0), ("m", "milli", 1e3)]:
        if spelling in (f"{symbol}v", f"{prefix}volt"):
            return size
    return 1e6 if spelling in ("v", "volt") else None


def listing(names: Sequence[str]) -> str:
    more = f" and {len(names) - 8} more" if len(names) > 8 else ""
    return ", ".join(names[:8]) + more
