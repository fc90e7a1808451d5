"""The boards' wire formats: bytes to counts and back, with the C that runs on the boards."""

from eegdsp.protocols._decoder import CommandDecoder, Decoder, DecoderStats
from eegdsp.protocols._encoder import Encoder
from eegdsp.protocols._frames import Frames

__all__ = ["CommandDecoder", "Decoder", "DecoderStats", "Encoder", "Frames"]
