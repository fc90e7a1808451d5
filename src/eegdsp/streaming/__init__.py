"""Signals as streams of blocks, on a true time line. Files and live ports both use these."""

from eegdsp.streaming._blocks import Block as Block
from eegdsp.streaming._blocks import Marks as Marks
from eegdsp.streaming._blocks import Signals as Signals
from eegdsp.streaming._blocks import Source as Source
from eegdsp.streaming._blocks import block_length as block_length
from eegdsp.streaming._blocks import collect as collect
from eegdsp.streaming._blocks import from_recording as from_recording
from eegdsp.streaming._blocks import joined as joined
from eegdsp.streaming._blocks import with_marks as with_marks
from eegdsp.streaming._clipping import RailCounter as RailCounter
from eegdsp.streaming._clock_fit import fit_clock as fit_clock
from eegdsp.streaming._filtering import PrimedChain as PrimedChain
from eegdsp.streaming._filtering import filtered as filtered
from eegdsp.streaming._pipeline import Pipeline as Pipeline
from eegdsp.streaming._restarts import Restarts as Restarts
from eegdsp.streaming._timeline import BREAK as BREAK
from eegdsp.streaming._timeline import Timeline as Timeline
