"""Captures and recordings in, CSV, NPZ, EDF+ and BDF+ out."""

from eegdsp.io._capture import CaptureWriter as CaptureWriter
from eegdsp.io._capture import journal_candidates as journal_candidates
from eegdsp.io._capture import journal_path as journal_path
from eegdsp.io._csv import stream_csv as stream_csv
from eegdsp.io._files import check_output as check_output
from eegdsp.io._files import open_source as open_source
from eegdsp.io._files import read, write
from eegdsp.io._files import read_with as read_with
from eegdsp.io._files import write_source as write_source
from eegdsp.io._options import SECONDS_PER as SECONDS_PER
from eegdsp.io._options import UNITS as UNITS
from eegdsp.io._options import Options as Options
from eegdsp.io._options import checked_options as checked_options

__all__ = ["read", "write"]
