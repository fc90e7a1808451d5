"""Filters as C for a microcontroller, proof that they keep their bits there, and virtual boards."""

from eegdsp.firmware._boards._virtual_board import VirtualBoard
from eegdsp.firmware._exporting._export import export
from eegdsp.firmware._logs._verify_log import LogVerification, verify_log
from eegdsp.firmware._report import Cost, Difference, Result, Verification
from eegdsp.firmware._verification._verify import verify

__all__ = [
    "Cost",
    "Difference",
    "LogVerification",
    "Result",
    "Verification",
    "VirtualBoard",
    "export",
    "verify",
    "verify_log",
]
