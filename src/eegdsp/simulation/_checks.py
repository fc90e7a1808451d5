"""Argument checks for the models, where zero is a valid amount."""

from eegdsp._checks import integer, positive, real

MAX_VALUES = 250_000_000  # 2 GB of float64


def between(name: str, value: object, low: float, high: float) -> float:
    number = real(name, value)
    if not low <= number <= high:
        raise ValueError(f"{name} must be from {low:g} to {high:g}, got {value}")
    return number


def valid_seed(seed: object) -> int:
    return integer("seed", seed, 0, 2**64 - 1)


def samples_in(duration: float, fs: float, channels: int) -> int:
    """The length of `duration` seconds, refused if it would not fit in memory."""
    longest = MAX_VALUES / (fs * channels)
    if positive("duration", duration) > longest:
        raise ValueError(
            f"duration must be at most {longest:,.0f} s for {channels} channels at {fs:g} Hz, "
            f"got {duration:g}"
        )
    return round(duration * fs)
