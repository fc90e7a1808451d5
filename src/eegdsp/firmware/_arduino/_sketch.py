"""What an exported sketch consists of: its converter, its packets and its files."""

import json
import math
import re
import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eegdsp._checks import integer, positive, warn
from eegdsp._text import plural
from eegdsp.filters import Chain, Units
from eegdsp.firmware._export._c_text import CREDIT, c_type
from eegdsp.firmware._export._folder import chain_files
from eegdsp.firmware._export._summary import ascii_unit
from eegdsp.firmware._signals import integer_range
from eegdsp.firmware._sources import ARDUINO, AVR, PROTOCOLS, with_headers
from eegdsp.protocols import Decoder, Described, described

_USUAL_BITS = 10
_MOST_BITS = 16
_SPARE_COUNTS = 1  # at each rail, where the converter itself has clipped

CHECK_WORDS = 8
CHECK = described(
    json.dumps(
        [
            {"sync": "C3 3C"},
            {"counter": "uint16le"},
            {"samples": "int32le"},
            {"checksum": "crc32", "order": "le"},
        ]
    )
)
# The rates that export chooses from. At 16 MHz an AVR makes the last two exactly.
BAUD_RATES = {"uno": (115_200, 500_000, 1_000_000), "arduino": (115_200, 500_000, 921_600)}

_SETTINGS = """\
/* {credit} device.json states the same: to change anything, export again. */
#ifndef SETTINGS_H
#define SETTINGS_H

#define SAMPLER_CHANNELS {channels}
#define SAMPLER_RATE {fs!r}
#define SAMPLER_BITS {converter.bits}
#define SAMPLER_ZERO {converter.zero} /* the count at 0 microvolts */
#define SAMPLER_MICROVOLTS {converter.scale!r} /* in a count */
{sampler}

typedef {value} link_value;
#define LINK_BAUD {baud}
#define LINK_FINGERPRINT {fingerprint} /* of the chain */
#define LINK_SENDS_COUNTS {with_counts:d}
#define LINK_COUNT_SHIFT {count_shift}
#define LINK_OVERRUNS_OFFSET {overruns_offset}
#define LINK_STREAM_SIZE {stream[size]}
#define LINK_STREAM_LAYOUT {stream_layout}
#define LINK_CHECK_SIZE {check[size]}
#define LINK_CHECK_LAYOUT {check_layout}

#endif
"""
_README = """\
# {name}: {outputs} at {fs:g} samples/s, on {board}

- **Safety.** A board that is wired to a person must be isolated from the mains. Use a USB isolator, or a laptop on its battery with nothing else plugged in.
- **Wiring.** Connect your amplifier's output{s} to {pins}, and its ground to GND. The inputs span {span}, and 0 µV is count {converter.zero} of {top}.
- **Upload.** Open `{name}.ino` in the Arduino IDE, choose the board and its port, and press Upload. With PlatformIO, run `{upload}` here.
- **View.** Close the serial monitor, and run `eegdsp view --device device.json --port PORT` here. `PORT` is the one that you uploaded to.
- **Record.** `eegdsp record --device device.json --port PORT -o capture.bin` also shows overruns: samples that the board was too busy to take.
- **Prove it.** `eegdsp verify CHAIN --port PORT{baud_flag}` compares the chip with Python, bit for bit. `CHAIN` is the file that you exported.
- **No board yet?** `eegdsp simulate --firmware .` runs this sketch on a simulated Uno, and prints its port.
- One count is taken as {converter.scale:g} µV at the electrodes. That depends on your amplifier, so check it with a known signal.
"""  # noqa: E501
_PLATFORMIO = """\
[platformio]
src_dir = .

[env]
framework = arduino
build_src_filter = +<*> -<.git/> -<.pio/>
"""
# PlatformIO's name for each board, and for its platform.
_ENVIRONMENTS = {
    "uno": {"uno": "atmelavr"},
    "arduino": {
        "esp32dev": "espressif32",
        "pico": "raspberrypi",
        "uno_r4_minima": "renesas-ra",
        "teensy40": "teensy",
    },
}


class Converter(NamedTuple):
    bits: int
    zero: int  # The count at 0 µV.
    scale: float  # µV a count


def converter_for(chain: Chain, bits: int | None, scale: float | None) -> Converter:
    """From the options, and from the board that the chain was designed for, if that is like it."""
    stated, zero = (chain.units.count, chain.units.count_zero) if chain.units else (None, 0.0)
    if bits is None:
        middles = {2 ** (n - 1): n for n in range(_USUAL_BITS, _MOST_BITS + 1)}
        bits = middles.get(round(zero), _USUAL_BITS)
    integer("--adc-bits", bits, 8, _MOST_BITS)
    scale = None if scale is None else positive("--scale", scale)
    if stated is not None and 0 < zero < 2**bits - 1 and zero.is_integer():
        if scale is not None and not math.isclose(scale, stated, rel_tol=1e-6):
            raise ValueError(
                f"the chain was designed for {stated:g} µV a count: leave out --scale, or design "
                f"it again with --scale {scale:g}"
            )
        if not 2**bits / 4 < zero < 2**bits * 3 / 4:
            warn(f"the chain takes {zero:.0f} as 0 µV, far from the middle of {bits} bits")
        return Converter(bits, int(zero), stated)
    if scale is None:
        warn(
            f"the chain does not say how many µV a count of this {bits}-bit converter is: "
            "taken as 1; give --scale"
        )
    return Converter(bits, 2 ** (bits - 1), scale or 1.0)


def fed_by(chain: Chain, converter: Converter) -> Chain:
    """The chain with the units that turn these counts into its input. The rule is `process`'s."""
    units = chain.units
    if units is None and chain.dtype.kind != "f":
        raise ValueError(
            f"the chain gives {chain.dtype} and does not say how many µV that is: "
            "make it with `eegdsp design`, or state its units"
        )
    if units is None and chain.input_dtype.kind == "f":
        units = Units(input=1, output=1)
    elif units is None:  # It scales the counts itself.
        units = Units(input=converter.scale, input_zero=converter.zero, output=1)
    units = replace(units, count=converter.scale, count_zero=converter.zero)
    return Chain(chain, fs=chain.fs, units=units)


def warn_of_mismatch(chain: Chain, converter: Converter) -> None:
    """An integer input that was scaled for another board clips these counts, or merges them."""
    if chain.input_dtype.kind == "f" or (units := chain.units) is None:
        return
    scale, offset = units._from_counts()
    least, most = integer_range(chain)
    top = 2**converter.bits - 1
    first, last = math.ceil((least - offset) / scale), math.floor((most - offset) / scale)
    remedy = "design it for this converter, with --device and --scale"
    if first > _SPARE_COUNTS or last < top - _SPARE_COUNTS:
        warn(f"the chain clips counts outside {max(first, 0)} to {min(last, top)}: {remedy}")
    elif scale <= 1 / 2:
        warn(f"one step of the chain's input is {1 / scale:.3g} counts: {remedy}")


def exported_inputs(sketch: Path) -> tuple[Converter, int, float] | None:
    """The converter, channels and rate of a sketch, if `export` wrote it."""
    if not (path := sketch / "src" / "settings.h").is_file():
        return None
    text = path.read_text("utf-8", "replace")
    found = dict(re.findall(r"^#define SAMPLER_(\w+) (\d[\d.e+-]*)", text, re.MULTILINE))
    try:
        converter = Converter(int(found["BITS"]), int(found["ZERO"]), float(found["MICROVOLTS"]))
        return converter, int(found["CHANNELS"]), float(found["RATE"])
    except (KeyError, ValueError):
        return None


def sent_type(chain: Chain) -> np.dtype[Any]:
    """What the stream carries the chain's output as."""
    if chain.dtype.kind == "f":
        return np.dtype("float32")
    return np.dtype("int16" if chain.dtype == np.int16 else "int32")


def stream_parts(chain: Chain) -> list[dict[str, Any]]:
    return [
        {"sync": "A5 5B"},
        {"counter": "uint16le"},
        {"field": "overruns", "type": "uint16le"},
        {"samples": f"{sent_type(chain)}le"},
        {"checksum": "crc16-kermit", "order": "le"},
    ]


def fingerprint(chain: Chain) -> int:
    """31 bits that change with anything that a result depends on."""
    value = 0
    for spec in chain._specs:
        fields = spec.name, spec.input_dtype.name, spec.dtype.name, spec.size, spec.shift
        value = zlib.crc32(" ".join(map(str, [*fields, spec.decimation])).encode(), value)
        for numbers in spec.coefficients:
            value = zlib.crc32(numbers.astype(numbers.dtype.newbyteorder("<")).tobytes(), value)
    return value >> 1


@dataclass(frozen=True)
class Sketch:
    """`chain` has a rate, and the units of `converter`."""

    chain: Chain
    board: str
    converter: Converter
    with_counts: bool
    baud: int = 0

    @property
    def fs(self) -> float:
        assert self.chain.fs is not None
        return self.chain.fs

    @property
    def units(self) -> Units:
        assert self.chain.units is not None
        return self.chain.units

    @property
    def packet_size(self) -> int:
        return int(self._stream_layout()["size"])

    def overruns_in(self, stream: bytes) -> int:
        """As the packets of this sketch report them."""
        frames = Decoder(self._protocol, channels=self._values).feed(stream)
        return int(frames.aux["overruns"].max(initial=0))

    def files(self, name: str) -> dict[str, str]:
        sampler = AVR / "avr_sampler.h" if self.board == "uno" else ARDUINO / "arduino_sampler.h"
        target = "avr" if self.board == "uno" else None
        sources = chain_files(self.chain, "chain", target) | {"settings.h": self._settings()}
        link = with_headers(PROTOCOLS / f"eegdsp_{name}.c" for name in ("described", "decoder"))
        link += [ARDUINO / "eegdsp_link.c", ARDUINO / "eegdsp_link.h"]
        sources |= {path.name: path.read_text("utf-8") for path in link}
        boards = _ENVIRONMENTS[self.board].items()
        sections = [f"\n[env:{id}]\nplatform = {kind}\nboard = {id}\n" for id, kind in boards]
        return {
            f"{name}.ino": (ARDUINO / "sketch.ino").read_text("utf-8"),
            "sampler.h": sampler.read_text("utf-8"),
            "device.json": self._device_text(),
            "platformio.ini": "".join([_PLATFORMIO, *sections]),
            "README.md": self._readme(name),
            **{f"src/{file}": text for file, text in sources.items()},
        }

    def device(self) -> dict[str, Any]:
        """The document of device.json. Counts follow the filtered channels, as channels too."""
        pins = [f"A{pin}" for pin in range(self.chain.channels)]
        # A device file has no place for a unit.
        unit = "" if self.chain._unit == "µV" else f" in {ascii_unit(self.chain)}"
        names = [name + unit for name in self.chain._names(pins)]
        scales = [self.units.output] * len(names)
        if self.with_counts:
            scales += [self.converter.scale] * len(pins)
            names += [f"{pin}-raw" for pin in pins]
        if len(set(names)) < len(names):
            raise ValueError("--with-counts takes the names A0-raw and so on: rename the Mix's")
        return {
            "format": "eegdsp-device",
            "version": 1,
            "name": f"{self.board}-sketch",
            "channels": names,
            "fs": self.fs / self.chain.decimation,
            "scale": scales if self.with_counts else scales[0],
            "zero": self.units.output_zero,
            "baud": self.baud,
            "filtered": True,
            "packet": stream_parts(self.chain),
        }

    def _device_text(self) -> str:
        *fields, (_, parts) = self.device().items()
        lines = [f'  "{key}": {json.dumps(value)},' for key, value in fields]
        packet = ",\n".join(f"    {json.dumps(part)}" for part in parts)
        return "\n".join(["{", *lines, '  "packet": [', packet, "  ]", "}", ""])

    @property
    def _protocol(self) -> Described:
        return described(json.dumps(stream_parts(self.chain)))

    @property
    def _values(self) -> int:
        return self.chain.output_channels + (self.chain.channels if self.with_counts else 0)

    def _stream_layout(self) -> dict[str, Any]:
        return self._protocol.layout(self._values)

    def _settings(self) -> str:
        stream, check = self._stream_layout(), CHECK.layout(CHECK_WORDS)
        del stream["checksum"]  # eegdsp_link.c has a quicker way to it.
        places = self._protocol.placed(self._values)
        pins = ", ".join(f"A{pin}" for pin in range(self.chain.channels))
        sampler = (
            "#define SAMPLER_REFERENCE _BV(REFS0) /* the supply; 0 if you drive the AREF pin */"
            if self.board == "uno"
            else f"#define SAMPLER_PINS {pins}\n"
            f"#define SAMPLER_PERIOD {round(2**16 * 1e6 / self.fs)}ULL"
        )
        return _SETTINGS.format(
            credit=CREDIT,
            channels=self.chain.channels,
            fs=self.fs,
            converter=self.converter,
            sampler=sampler,
            value=c_type(sent_type(self.chain)),
            baud=self.baud,
            fingerprint=fingerprint(self.chain),
            with_counts=self.with_counts,
            # A device has one zero for all its channels.
            count_shift=self.converter.zero - round(self.units.output_zero),
            overruns_offset=next(start for start, _, part in places if part.name == "overruns"),
            stream=stream,
            stream_layout=_initializer(stream),
            check=check,
            check_layout=_initializer(check),
        )

    def _readme(self, name: str) -> str:
        channels, is_uno = self.chain.channels, self.board == "uno"
        pins = f"A0 to A{channels - 1}" if channels > 1 else "A0"
        return _README.format(
            name=name,
            outputs=plural(self.chain.output_channels, "filtered channel"),
            s="s" if channels > 1 else "",
            fs=self.fs,
            board="an Uno R3" if is_uno else "any Arduino core",
            pins=pins if is_uno else f"{pins} (`sampler.h` lists the pins; an ESP32's differ)",
            span="0 to 5 V" if is_uno else "0 V to the board's reference, often only 3.3 V",
            converter=self.converter,
            top=2**self.converter.bits - 1,
            upload="pio run -t upload" if is_uno else "pio run -t upload -e BOARD",
            baud_flag="" if self.baud in BAUD_RATES[self.board] else f" --baud {self.baud}",
        )


def _initializer(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f".{key} = {_initializer(v)}" for key, v in value.items()) + "}"
    if isinstance(value, list):
        return "{" + ", ".join(map(_initializer, value)) + "}"
    return f"{value:d}u"
