"""Channel names in a header that allows 16 ASCII characters.

Other programs see the nearest such label. The name itself goes in the transducer field, which we
have no other use for, as a JSON string in UTF-7.
"""

import json
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress

from eegdsp._checks import warn
from eegdsp._names import some
from eegdsp.io._edf._header import SIGNAL_FIELDS, Fields
from eegdsp.io._reading import distinct

_LENGTH = SIGNAL_FIELDS["label"]
_PREFIX = "name "
# Those who type on a Cyrillic keyboard spell C3 and P4 with the letters that look the same.
_LOOK_ALIKE = str.maketrans("АВЕКМНОРСТХаеорсх", "ABEKMHOPCTXaeopcx")  # noqa: RUF001
_SOUNDS = "a b v g d e zh z i j k l m n o p r s t u f h c ch sh shch  y  e yu ya"
_CYRILLIC = dict(enumerate(_SOUNDS.split(" "), ord("\N{CYRILLIC SMALL LETTER A}")))


def name_fields(names: Sequence[str]) -> list[Fields]:
    """The label and the transducer field of each channel."""
    plain = [_plain(name) for name in names]
    labels = distinct(plain)
    if max(map(len, labels)) > _LENGTH:
        labels = distinct(name[: _LENGTH - len(f"-{len(names)}")] for name in plain)
    fields: list[Fields] = []
    changed, lost = [], []
    for name, label in zip(names, labels, strict=True):
        whole = ""
        if name != label:
            changed.append(f"{name!r} as {label!r}")
            whole = _PREFIX + json.dumps(name, ensure_ascii=False).encode("utf-7").decode()
        if len(whole) > SIGNAL_FIELDS["transducer"]:
            whole = ""
            lost.append(label)
        fields.append({"label": label, "transducer": whole})
    if changed:
        warn(f"a label has {_LENGTH} ASCII characters at most: other programs see {some(changed)}")
    if lost:
        warn(f"the header has no room for the whole names of {some(lost)}; NPZ and CSV keep them")
    return fields


def name_in(fields: Fields) -> str:
    """A channel's name in a file of ours, unless someone has changed the label since."""
    label, whole = fields["label"], fields["transducer"]
    with suppress(ValueError):
        if whole.startswith(f'{_PREFIX}"'):
            name: str = json.loads(whole.removeprefix(_PREFIX).encode().decode("utf-7"))
            if label.startswith(_plain(name)[: _LENGTH - len("-9999")].strip()):
                return name
    return label


def _plain(name: str) -> str:
    """Empty if no letter of the name has a Latin spelling."""
    text = unicodedata.normalize("NFKD", name.replace("µ", "u"))
    alike = text.translate(_LOOK_ALIKE)
    text = alike if alike.isascii() else "".join(map(_in_latin, text))
    text = re.sub(r"[^ -~]", "", text)[:_LENGTH].strip()
    if any(map(str.isalpha, name)) and not any(map(str.isalpha, text)):
        return ""
    return re.sub(r"(?i)^([EB]DF) (Annotations)$", r"\1_\2", text)


def _in_latin(letter: str) -> str:
    greek = re.fullmatch(r"GREEK \w+ LETTER (\w+)", unicodedata.name(letter, ""))
    spelt = greek[1].lower() if greek else letter.lower().translate(_CYRILLIC)
    return spelt.capitalize() if letter.isupper() else spelt
