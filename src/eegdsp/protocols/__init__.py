"""The boards' wire formats: bytes to counts and back, with the C that runs on the boards."""

from eegdsp.protocols._decoder import CommandDecoder, Decoder
from eegdsp.protocols._described import DESCRIBED as DESCRIBED
from eegdsp.protocols._described import Described as Described
from eegdsp.protocols._described import described as described
from eegdsp.protocols._encoder import Encoder
from eegdsp.protocols._frames import DecoderStats, Frames
from eegdsp.protocols._lines import usual_labels as usual_labels
from eegdsp.protocols._parts import hex_bytes as hex_bytes
from eegdsp.protocols._protocol import INT24 as INT24
from eegdsp.protocols._protocol import INT32 as INT32
from eegdsp.protocols._protocol import Protocol as Protocol
from eegdsp.protocols._recognition import Trial as Trial
from eegdsp.protocols._recognition import best_trial as best_trial
from eegdsp.protocols._recognition import fitting_protocols as fitting_protocols
from eegdsp.protocols._recognition import try_decoding as try_decoding
from eegdsp.protocols._registry import look_up as look_up

__all__ = ["CommandDecoder", "Decoder", "DecoderStats", "Encoder", "Frames"]
