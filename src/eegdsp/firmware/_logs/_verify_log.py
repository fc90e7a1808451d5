"""Output logged from real hardware, against Python's."""

from dataclasses import asdict, dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from eegdsp.filters import Chain
from eegdsp.firmware._exporting._export import as_chain
from eegdsp.firmware._logs._causes import likely_cause
from eegdsp.firmware._logs._log import Log
from eegdsp.firmware._report import JSON_VERSION, Difference
from eegdsp.firmware._signals import Signal, as_frames, as_input, first_true


@dataclass(frozen=True)
class LogVerification:
    """A log against Python. True only if the status is "equal".

    "incomplete" means that the log agrees as far as it goes, but has too few digits or another
    length. `cause` is a short fixed name, and `explanation` says what to do.
    """

    status: Literal["equal", "different", "incomplete"]
    samples: int  # compared, for each channel
    difference: Difference | None = None
    cause: str | None = None
    explanation: str | None = None

    def __bool__(self) -> bool:
        return self.status == "equal"

    def to_dict(self) -> dict[str, object]:
        """The fields, as `json.dumps` takes them."""
        return {"version": JSON_VERSION, **asdict(self)}

    def __str__(self) -> str:
        first = f"; {self.difference}" if self.difference else ""
        verdict = f"{self.status.upper()}: {self.samples:,} samples compared{first}"
        label = "Likely cause" if self.status == "different" else "Cause"
        return verdict + (f"\n{label}: {self.cause}. {self.explanation}" if self.cause else "")


def verify_log(chain: Chain, signal: ArrayLike, log: ArrayLike) -> LogVerification:
    """Compare a chip's `log` with what the chain makes of `signal`, from zero state.

    Both are (channels, n). If they differ, common mistakes are tried to find one that explains it.
    """
    chain = as_chain(chain)
    samples = as_input(chain, signal)
    logged = Log(as_frames("the log", log, chain.channels), chain.dtype)
    expected = Signal("input", samples).through(chain)
    count = min(expected.shape[1], logged.values.shape[1])

    if (disagrees := ~logged.agrees_with(expected)).any():
        channel, sample = at = first_true(disagrees)
        difference = Difference("the log", sample, channel, str(expected[at]), logged.text(at))
        cause, explanation = likely_cause(chain, samples, expected, logged, at)
        if cause == "unknown":
            explanation += (
                " Check that the chip had this input from zero state, with these coefficients."
                " If you have its source, verify that with --source."
            )
        return LogVerification("different", count, difference, cause, explanation)
    if not logged.equals(expected).all():
        digits = 9 if chain.dtype == np.float32 else 17
        advice = (
            "The log agrees as far as it was written, which cannot prove equal bits: "
            f"print with %a or %.{digits}g, or log the raw {chain.dtype} bytes."
        )
        return LogVerification("incomplete", count, None, "too few digits", advice)
    if expected.shape != logged.values.shape:
        advice = (
            f"Those are equal, but the input gives {expected.shape[1]:,} samples and the log has "
            f"{logged.values.shape[1]:,}: cut the longer one."
        )
        return LogVerification("incomplete", count, None, "length", advice)
    return LogVerification("equal", count)
