"""The boards' wire formats: bytes to counts and back, with the C that runs on the boards."""

from eegdsp.protocols._decoder import CommandDecoder, Decoder, DecoderStats
from eegdsp.protocols._encoder import Encoder
from eegdsp.protocols._frames import Frames
from eegdsp.protocols._recognition import Trial as Trial
from eegdsp.protocols._recognition import fitting_protocols as fitting_protocols
from eegdsp.protocols._recognition import try_decoding as try_decoding
from eegdsp.protocols._table import Protocol as Protocol
from eegdsp.protocols._table import look_up as look_up

__all__ = ["CommandDecoder", "Decoder", "DecoderStats", "Encoder", "Frames"]
