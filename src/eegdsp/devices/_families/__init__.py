"""One module for each family of boards.

A board of a known family is one more entry in the `profiles` of that family's module. For a new
family, subclass `Family` in a new module, and list it here. Override only what differs: the default
chain, the start-up dialogue, recognition, or the frames that are not signal. If users change the
board's channels or rate, list those fields in the profile's `assumed`, and settle them in `fitted`.
A new protocol also needs the next version of the capture journal, in `since_journal`, so that an
older release says to upgrade. Add the board's name to `tests/protocols/test_devices.py`.
"""

from eegdsp.devices._device import Device
from eegdsp.devices._families._ads1299 import ADS1299
from eegdsp.devices._families._chords import Chords
from eegdsp.devices._families._cyton import Cyton
from eegdsp.devices._families._homemade import HomeMade, Printing
from eegdsp.devices._families._nctu16 import NCTU16
from eegdsp.devices._families._neurosky import NeuroSky
from eegdsp.devices._families._node import Node
from eegdsp.devices._families._openeeg import OpenEEG
from eegdsp.devices._families._soundcard import SoundCard
from eegdsp.devices._families._veerg import VeeRg
from eegdsp.devices._family import Family

FAMILIES = (
    OpenEEG(),
    Cyton(),
    ADS1299(),
    NeuroSky(),
    NCTU16(),
    VeeRg(),
    Node(),
    SoundCard(),
    Chords(),
    Printing(),
    HomeMade(),
)

BY_PROTOCOL = {protocol: family for family in FAMILIES for protocol in family.protocols}


def family_of(device: Device) -> Family:
    return BY_PROTOCOL[device.protocol]
