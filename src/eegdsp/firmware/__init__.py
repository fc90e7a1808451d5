"""Filters as C for a microcontroller, proof that they keep their bits there, and virtual boards."""

from eegdsp.firmware._boards._virtual_board import VirtualBoard
from eegdsp.firmware._emulation._targets import TARGETS as TARGETS
from eegdsp.firmware._exporting._export import FORMATS as FORMATS
from eegdsp.firmware._exporting._export import export
from eegdsp.firmware._fit import Fit as Fit
from eegdsp.firmware._logs._sample_file import NotATable as NotATable
from eegdsp.firmware._logs._sample_file import read_table as read_table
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
