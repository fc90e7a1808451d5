"""Exporting filters as C for a microcontroller, and checking firmware on emulated CPUs."""

from eegdsp._pickles import alias_modules
from eegdsp.firmware._arduino._chip import Chip as Chip
from eegdsp.firmware._arduino._chip import analog_inputs as analog_inputs
from eegdsp.firmware._arduino._chip import simulated_chip as simulated_chip
from eegdsp.firmware._arduino._export_sketch import SKETCH_BOARDS as SKETCH_BOARDS
from eegdsp.firmware._arduino._export_sketch import export_sketch as export_sketch
from eegdsp.firmware._arduino._export_sketch import sketch_files as sketch_files
from eegdsp.firmware._arduino._flash import MODULAREEG_FORMATS as MODULAREEG_FORMATS
from eegdsp.firmware._arduino._flash import export_modulareeg as export_modulareeg
from eegdsp.firmware._arduino._flash import modulareeg_files as modulareeg_files
from eegdsp.firmware._arduino._verify_port import verify_port as verify_port
from eegdsp.firmware._boards import VirtualBoard
from eegdsp.firmware._emulate._targets import TARGETS as TARGETS
from eegdsp.firmware._export._folder import FORMATS as FORMATS
from eegdsp.firmware._export._folder import differences as differences
from eegdsp.firmware._export._folder import export
from eegdsp.firmware._export._folder import export_files as export_files
from eegdsp.firmware._fit import Fit as Fit
from eegdsp.firmware._report import Cost, Difference, LogVerification, Result, Verification
from eegdsp.firmware._user_code._load import EmulatedFilter, load
from eegdsp.firmware._user_code._load import build_config as build_config
from eegdsp.firmware._verify._chain import verify
from eegdsp.firmware._verify._log import NotATable as NotATable
from eegdsp.firmware._verify._log import read_table as read_table
from eegdsp.firmware._verify._log import verify_log
from eegdsp.firmware._verify._source_check import verify_source as verify_source
from eegdsp.firmware._verify._source_report import SourceReport as SourceReport
from eegdsp.firmware._verify._source_report import draw_source as draw_source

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

alias_modules(__name__, _report="_logs._verify_log")
