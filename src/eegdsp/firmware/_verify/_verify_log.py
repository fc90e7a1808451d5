"""Output logged from real hardware, against Python's."""

from dataclasses import asdict, dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from eegdsp.filters import Chain
from eegdsp.firmware._export._folder import as_chain
from eegdsp.firmware._report import JSON_VERSION, Difference
from eegdsp.firmware._signals import Signal, as_frames, as_input, first_true
from eegdsp.firmware._verify._causes import likely_cause
from eegdsp.firmware._verify._log import Log


@dataclass(frozen=True)
class LogVerification:
    """What `verify_log` found. It is true only if `status` is "equal". Print it for a report.

    Attributes
    ----------
    status : {"equal", "different", "incomplete"}
        The verdict. "incomplete" means that the log agrees as far as it goes, but has too few
        digits or another length.
    samples : int
        The number of samples of each channel that were compared.
    difference : Difference or None
        The first output that differs, if any does.
    cause : str or None
        A short fixed name for why it is not equal, such as "feedback sign" or "unknown".
    explanation : str or None
        The cause in sentences, with what to do about it.
    """

    status: Literal["equal", "different", "incomplete"]
    samples: int  # compared, for each channel
    difference: Difference | None = None
    cause: str | None = None
    explanation: str | None = None

    def __bool__(self) -> bool:
        return self.status == "equal"

    def to_dict(self) -> dict[str, object]:
        """Give the result as plain data, which ``json.dumps`` takes.

        Returns
        -------
        dict
            The attributes, and the "version" of this layout.
        """
        return {"version": JSON_VERSION, **asdict(self)}

    def __str__(self) -> str:
        first = f"; {self.difference}" if self.difference else ""
        verdict = f"{self.status.upper()}: {self.samples:,} samples compared{first}"
        label = "Likely cause" if self.status == "different" else "Cause"
        return verdict + (f"\n{label}: {self.cause}. {self.explanation}" if self.cause else "")


def verify_log(chain: Chain, signal: ArrayLike, log: ArrayLike) -> LogVerification:
    """Compare the output that a real chip logged with what the chain gives in Python.

    If they differ, common mistakes are tried in turn, to find one that gives the log.

    Parameters
    ----------
    chain : Chain or filter
        What the chip is meant to compute. Its state is neither used nor changed.
    signal : array_like, shape (channels, samples)
        The input that the chip was given, starting from zero state.
    log : array_like, shape (channels, samples)
        The output that it gave.

    Returns
    -------
    LogVerification
        The verdict, and the cause of a difference if one was found.

    Raises
    ------
    ValueError
        If an array has the wrong shape, or `signal` does not suit the chain or would prove nothing.

    Examples
    --------
    >>> from eegdsp import MovingAverage, firmware
    >>> average = MovingAverage(2, 1, dtype="int32")
    >>> firmware.verify_log(average, [2, 4, 6], [1, 3, 5]).status
    'equal'
    >>> print(firmware.verify_log(average, [2, 4, 6], [1, 3, 6]).difference)
    first at sample 2, channel 0 of the log: expected 5, got 6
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
