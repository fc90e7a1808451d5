"""What the words in a table's titles and header mean."""

import re

from eegdsp.io._reading import microvolts_per

TIME = re.compile(
    r"(?:.* )?(?:time ?stamps?|times?|date ?time|clock|elapsed)(?: .*)?"
    r"|t|ts|s|ms|secs?|seconds?|milli(?:s|seconds?)|micro(?:s|seconds?)|unix.*|zeit|temps|tiempo"
)
COUNTER = re.compile(
    r"(?:(?:sample|packet|package|frame|row|seq|sequence) ?)?"
    r"(?:s|index|idx|id|n|no|nr|num|number|count|counter|cnt)?|unnamed 0|i"
)
MARKER = re.compile(
    r"(?:markers?|events?|triggers?|stim|stimulus|sti|labels?|annotations?|class|condition|elements"
    r"|tag|target|button)"
    r"(?: ?(?:channel|code|id|value ?(?:int)?|hardware|\d+))?"
)
NOT_EEG = re.compile(
    r"(?:acc|accel|accelerometer|gyro|gyroscope|mag|ppg|battery|temp|temperature|other|not used"
    r"|date|epoch|hsi|headbandon|interpolated|drlref|cq|rawcq|event length"
    r"|trial|subject|participant|session|sampl(?:e|ing) ?(?:rate|frequency)"
    r"|(?:analog|digital) channel)(?: ?[xyz\d]+| .*)?"
    r"|(?:delta|theta|alpha|beta|gamma) (?:tp9|af7|af8|tp10)"
)
CHANNEL = re.compile(
    r"(?:ch|chan|channel|e[ecmox]g)\b.*|(?:ch|chan|channel|e[ecmox]g)\d+"
    r"|(?:raw )?[a-z]{1,2}[\dz]\d?|(?:.* )?aux(?: .*|\d*)"
)
_UNIT = re.compile(r"(.+?)(?:\s*[(\[\uff08]\s*(\w+)\s*[)\]\uff09]|(?:_| in |\s*/\s*| )([^\W_]+))")
_SECONDS_PER = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "millis", "millisecond", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "μs", "usec", "micros", "microsecond", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nanoseconds"], 1e-9),
}
_RATE = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|sampling|fs|sfreq|srate|time(?=:\d+hz,epoch))"
    r"(?:[ _(\[]*hz)?[^\w\n]*(?:eeg_)?"
    r"(\d+(?:[.,]\d+)?(?:e\+?\d+)?) *(\w*)",
    re.IGNORECASE,
)
_SENSOR = re.compile(r"acc|gyro|imu|motion|ppg")
NEUROSKY_READING = re.compile(r"(?:e ?sense |eeg ?)?(?:attention|meditation|poor ?signal).*")
NEUROSKY_RAW = re.compile(r"(?:eeg ?)?raw ?(?:value|val|data|eeg|wave|signal)?|eeg")


def key_of(name: str) -> str:
    """A name in lower case, with single spaces for its punctuation."""
    key = " ".join(re.findall(r"[^\W_]+", name.casefold()))
    bare = key.removeprefix("eeg ")  # Emotiv writes EEG.Counter beside EEG.AF3.
    return (
        bare
        if len(bare) > 3 and any(x.fullmatch(bare) for x in (COUNTER, MARKER, NOT_EEG))
        else key
    )


def name_and_unit(title: str) -> tuple[str, str]:
    found = _UNIT.fullmatch(title)
    if not found or title.endswith((" V", " v")):  # In "lead V" the V is part of the name.
        return title, ""
    unit = found[2] or found[3]
    known = microvolts_per(unit) or unit.casefold() in _SECONDS_PER
    return (found[1], unit) if known else (title, "")


def voltage_unit(title: str) -> str | None:
    unit = name_and_unit(title)[1]
    return unit if microvolts_per(unit) else None


def stated_time_unit(title: str) -> float | None:
    name, unit = name_and_unit(title)
    if re.search(r"\bmin(?:s|utes?)?\b", key_of(title)):
        return 60.0
    return _SECONDS_PER.get(unit.casefold()) or _SECONDS_PER.get(key_of(name))


def stated_rate(preamble: str) -> float | None:
    """The first rate that a header gives, but not another sensor's, or a number of other things."""
    for found in _RATE.finditer(preamble):
        rate, unit = float(found[1].replace(",", ".")), found[2].casefold()
        whose = key_of(preamble[: found.start()].rpartition("\n")[2]).rpartition(" ")[2]
        if unit in _SECONDS_PER or unit.startswith(("bit", "ch")) or _SENSOR.match(whose):
            continue
        thousands = unit.startswith("k") or re.fullmatch(r"1?\d,\d{3}", found[1])
        return rate * (1000 if thousands else 1) or None
    return None
