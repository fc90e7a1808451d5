"""Raw samples, as sound cards give them."""

from eegdsp.protocols._protocol import INT16, Protocol


class Pcm16(Protocol):
    name = "pcm16"
    default_channels, channel_choices = 1, range(1, 1025)
    limits = INT16
    trial_channels = ()  # Any bytes would fit.
