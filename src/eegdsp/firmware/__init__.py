"""Filters as C for a microcontroller, proof that they keep their bits there, and virtual boards."""

from eegdsp.firmware._compare import Comparison, compare
from eegdsp.firmware._export import export
from eegdsp.firmware._report import Report
from eegdsp.firmware._verify import verify
from eegdsp.firmware._virtual_board import VirtualBoard

__all__ = ["Comparison", "Report", "VirtualBoard", "compare", "export", "verify"]
