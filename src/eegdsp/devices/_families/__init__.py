"""One module for each family of boards."""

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
