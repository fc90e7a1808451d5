"""Signals as streams of blocks, on a true time line. Files and live ports both use these."""

from eegdsp._native.host import BREAK as BREAK
from eegdsp._native.host import FULL as FULL
from eegdsp._native.host import RESTARTED as RESTARTED
from eegdsp.streaming._blocks import Block as Block
from eegdsp.streaming._blocks import Marks as Marks
from eegdsp.streaming._blocks import Signals as Signals
from eegdsp.streaming._blocks import Source as Source
from eegdsp.streaming._blocks import block_length as block_length
from eegdsp.streaming._blocks import collect as collect
from eegdsp.streaming._blocks import from_recording as from_recording
from eegdsp.streaming._blocks import joined as joined
from eegdsp.streaming._blocks import with_marks as with_marks
from eegdsp.streaming._clock_fit import fit_clock as fit_clock
from eegdsp.streaming._engine import BoardEngine as BoardEngine
from eegdsp.streaming._engine import Engine as Engine
from eegdsp.streaming._engine import Losses as Losses
from eegdsp.streaming._engine import filtered as filtered
from eegdsp.streaming._engine import filtering as filtering
from eegdsp.streaming._engine import in_counts as in_counts
from eegdsp.streaming._engine import in_microvolts as in_microvolts
from eegdsp.streaming._engine import placed as placed
from eegdsp.streaming._stages import stages_of as stages_of
