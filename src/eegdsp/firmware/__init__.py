"""Filters as C for a microcontroller, proof that they keep their bits there, and virtual boards."""

from eegdsp.firmware._boards._virtual_board import VirtualBoard
from eegdsp.firmware._emulation._targets import TARGETS as TARGETS
from eegdsp.firmware._exporting._export import FORMATS as FORMATS
from eegdsp.firmware._exporting._export import export
from eegdsp.firmware._fit import Fit as Fit
from eegdsp.firmware._logs._sample_file import NotATable as NotATable
from eegdsp.firmware._logs._sample_file import read_table as read_table
from eegdsp.firmware._logs._verify_log import LogVerification, verify_log
from eegdsp.firmware._mirror._load import EmulatedFilter, load
from eegdsp.firmware._mirror._load import recipe_for as recipe_for
from eegdsp.firmware._mirror._plot import draw_source as draw_source
from eegdsp.firmware._mirror._report import SourceReport as SourceReport
from eegdsp.firmware._mirror._verify_source import verify_source as verify_source
from eegdsp.firmware._report import Cost, Difference, Result, Verification
from eegdsp.firmware._verification._verify import verify

__all__ = [
    "Cost",
    "Difference",
    "EmulatedFilter",
    "LogVerification",
    "Result",
    "Verification",
    "VirtualBoard",
    "export",
    "load",
    "verify",
    "verify_log",
]
