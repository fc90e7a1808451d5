"""Captures and recordings in, CSV, NPZ, EDF+ and BDF+ out."""

from eegdsp.io._files import read, write

__all__ = ["read", "write"]
