"""The boards' wire formats: bytes to counts and back, with the C that runs on the boards."""

from eegdsp._pickles import alias_modules
from eegdsp.protocols._builtin import look_up as look_up
from eegdsp.protocols._codec import CommandDecoder, Decoder, Encoder
from eegdsp.protocols._codec import Trial as Trial
from eegdsp.protocols._codec import best_trial as best_trial
from eegdsp.protocols._codec import fitting_protocols as fitting_protocols
from eegdsp.protocols._codec import try_decoding as try_decoding
from eegdsp.protocols._described import DESCRIBED as DESCRIBED
from eegdsp.protocols._described import Described as Described
from eegdsp.protocols._described import described as described
from eegdsp.protocols._described import hex_bytes as hex_bytes
from eegdsp.protocols._frames import DecoderStats, Frames
from eegdsp.protocols._lines import split_fields as split_fields
from eegdsp.protocols._lines import usual_labels as usual_labels
from eegdsp.protocols._lines import whole_numbers as whole_numbers
from eegdsp.protocols._protocol import INT24 as INT24
from eegdsp.protocols._protocol import INT32 as INT32
from eegdsp.protocols._protocol import Protocol as Protocol

__all__ = ["CommandDecoder", "Decoder", "DecoderStats", "Encoder", "Frames"]

alias_modules(
    __name__,
    _builtin="_ads1299 _chords _cyton _nctu16 _node _p2 _p3 _pcm16 _thinkgear _veerg",
    _codec="_decoder _encoder",
    _described="_checksums _parts",
)
