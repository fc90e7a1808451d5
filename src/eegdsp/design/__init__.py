"""Filter design. IIR designs are SciPy's second-order sections; frequencies are in Hz."""

from eegdsp.design._iir import bandpass, bandstop, highpass, lowpass, notch

__all__ = ["bandpass", "bandstop", "highpass", "lowpass", "notch"]
