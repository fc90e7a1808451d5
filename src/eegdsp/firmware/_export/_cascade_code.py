"""Biquad cascades, specialised to their coefficients.

For one frame, a cascade of up to four sections is written out in full where a section is only a few
instructions. Longer ones stay loops, as do several cascades of one arithmetic, which share their
code. For a block of frames, each channel runs through the block with its state in registers.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from eegdsp.filters import Spec, State
from eegdsp.firmware._export._c_library import definition
from eegdsp.firmware._export._c_text import (
    block,
    c_type,
    comment,
    function,
    is_uniform,
    literal,
    loop,
)
from eegdsp.firmware._export._stage_code import SpecialisedCode, StageCode
from eegdsp.firmware._signals import can_prime

# More would take over a quarter more flash than the core's loop does.
_MOST_UNROLLED, _MOST_FLOAT_PRODUCTS = 4, 16
# The coefficients and state of so many sections fit in an FPU's 32 registers.
_SECTIONS_A_PASS = 3
SYMMETRIC, HEADROOM = "EEGDSP_SYMMETRIC", "EEGDSP_HEADROOM"
# The words of state that a section has in each fast form of eegdsp_df1_fast.h.
_FAST_WORDS = {"df1_q15": 2, "df1_q31": 2, "df1_q31x64": 4, "df1_q31_ef": 4}


def cascade_code(plain: StageCode, same_type: list[Spec]) -> StageCode:
    """The fastest form that is proven for a cascade, and that takes little more flash."""
    variable, spec, channels = plain.variable, plain.spec, plain.channels
    if not can_prime(spec):
        return plain  # The core's _prime knows how to refuse.
    if spec.dtype.kind == "f" and len(same_type) == 1:
        return FloatCascadeCode(variable, spec, channels)
    if section_flags(spec):
        alike = (other for other in same_type if other.channels == spec.channels)
        sharing = (other for other in alike if section_flags(other) and can_prime(other))
        return FixedCascadeCode(variable, spec, channels, tuple(sharing))
    return plain


def joined(first: Spec, second: Spec) -> Spec | None:
    """Two cascades in series as one, if they have one floating-point arithmetic."""
    if first.name != second.name or first.dtype.kind != "f":
        return None
    rows = np.vstack([first.coefficients[0], second.coefficients[0]])
    state = State(first.state[0].rows + second.state[0].rows, first.dtype)
    return replace(first, arguments={"coefficients": rows, "sections": len(rows), "state": state})


def section_flags(spec: Spec) -> list[set[str]]:
    """The compile-time flags of every row, or none if any row has no fast form."""
    if spec.name not in _FAST_WORDS:
        return []
    flags = [row_flags(spec.name, _shift(spec), row) for row in spec.coefficients[0].tolist()]
    return [] if None in flags else [row or set() for row in flags]


def row_flags(name: str, shift: int, row: list[int]) -> set[str] | None:
    """What a row proves, in the terms of eegdsp_df1_fast.h; None if it is unfit for that."""
    fit, headroom = _limits(name, shift, row)
    proven = {SYMMETRIC: row[0] == row[2], HEADROOM: headroom}
    return {flag for flag, holds in proven.items() if holds} if fit else None


def _limits(name: str, shift: int, row: list[int]) -> tuple[bool, bool]:
    """Whether the fast section may run this row, and whether it then has headroom."""
    b0, b1, b2, a1, a2 = map(abs, row[:5])
    forward, back = b0 + b1 + b2, a1 + a2
    if name == "df1_q15":
        return shift >= 2 and max(b0 + b2, back) < 2**16, forward < 2**16
    if name != "df1_q31_ef":
        return True, False
    half = 2 ** (shift - 1)
    terms = [max(-k * half, k * (half - 1)) for k in row[5:]]  # for errors in [-half, half)
    fit = shift >= 4 and max(forward, back) <= 2**32 - 16 and max(terms) < 2**31
    largest_sum = (forward + back) * 2**31 + 5 * half
    return fit, sum(terms) + half < 2**31 and largest_sum < 2**64 - 2 ** (31 + shift)


def _shift(spec: Spec) -> int:
    return 8 * spec.dtype.itemsize - 1 - spec.shift


def _if_native(kind: str, native: list[str], otherwise: list[str]) -> list[str]:
    """Where a section is a few instructions, a loop is much of the work; elsewhere, little."""
    return [f"#if EEGDSP_NATIVE_{kind.upper()}", *native, "#else", *otherwise, "#endif"]


def _plus(pointer: str, offset: int) -> str:
    return f"{pointer} + {offset}" if offset else pointer


class _CascadeCode(SpecialisedCode):
    has_block_form = True

    @property
    def _word(self) -> str:
        return c_type(self.spec.dtype)

    @property
    def _width(self) -> int:
        return len(self.spec.coefficients[0][0])

    @property
    def _rows(self) -> str:
        return f"{self.variable}_coefficients"

    def _each_row(self, rows: str, count: int | str, step: int = 1) -> str:
        end = self._width * count if isinstance(count, int) else f"{self._width} * {count}"
        return f"const {self._word} *c = {rows}; c != {rows} + {end}; c += {self._width * step}"


class FloatCascadeCode(_CascadeCode):
    """The core's section function, on the core's layout of the state."""

    def definitions(self) -> Iterator[str]:
        names = re.search(r"enum \{ (.*) \}", definition(f"eegdsp_{self.spec.name}_section") or "")
        storage = "\n".join(self._storage())
        yield storage.replace("{", f"{{ /* a row is {names[1]} */", 1) if names else storage
        yield self._function("step", [self._each_sample(self._sections())])
        yield self._function("step_block", [self._each_channel(self._passes())], "size_t frames")
        row = f"{self._rows} + {self._width} * n"
        settle = f"x = eegdsp_{self.spec.name}_settle({row}, state, {self.channels}, x);"
        sections = loop(
            f"size_t n = 0; n < {self.spec.size}; n++, state += {self._stride}", [settle]
        )
        yield self._function("prime", [self._each_sample([sections])])

    def inlined(self) -> list[str]:
        return [f"eegdsp_{self.spec.name}_section"]

    def step_block(self, source: str, result: str, frames: str) -> str:
        return f"step_block_{self.variable}({source}, {result}, {frames});"

    @property
    def _section_words(self) -> int:
        return self.spec.state[0].rows // self.spec.size

    @property
    def _stride(self) -> int:
        """From one section's state to the next."""
        return self._section_words * self.spec.channels

    def _section(self, row: str, state: str, stride: str) -> str:
        return f"x = eegdsp_{self.spec.name}_section({row}, {state}, {stride}, x);"

    def _each_sample(self, sections: list[str]) -> str:
        start = f"{self._word} *state = {self.variable}_state + channel, x = in[channel];"
        return self._each_channel([start, *sections, "out[channel] = x;"])

    def _sections(self) -> list[str]:
        spec = self.spec
        row = f"const {self._word} row[] = {{{', '.join(self._columns(0))}}};"
        section = self._section("row", "state", self.channels)
        looped = [
            loop(self._each_row(self._rows, spec.size), [row, section, f"state += {self._stride};"])
        ]
        products = sum(len(set(values) - {0}) for values in spec.coefficients[0].tolist())
        if spec.size > _MOST_UNROLLED or products > _MOST_FLOAT_PRODUCTS:
            return looped
        unrolled = [
            self._section(
                _plus(self._rows, n * self._width), _plus("state", n * self._stride), self.channels
            )
            for n in range(spec.size)
        ]
        return _if_native(self._word, unrolled, looped)

    def _columns(self, start: int) -> Iterator[str]:
        """The row at c + start, showing what all rows share: then equal products are made once."""
        columns = self.spec.coefficients[0].T
        keys = [column.tobytes() for column in columns]
        for column, key in zip(columns, keys, strict=True):
            yield literal(column[0]) if is_uniform(column) else f"c[{start + keys.index(key)}]"

    def _passes(self) -> list[str]:
        """One channel of a block, through a few sections at a time."""
        size, word = self.spec.size, self._word
        start = f"{word} *state = {self.variable}_state + channel;"
        if size <= _MOST_UNROLLED:
            return [start, *self._pass(self._rows, size, "in")]
        rest = size % _SECTIONS_A_PASS or _SECTIONS_A_PASS
        starts = range(0, _SECTIONS_A_PASS * self._width, self._width)
        local = (
            block(f"const {word} rows[] =", [f"{', '.join(self._columns(n))}," for n in starts])
            + ";"
        )
        advance = ["from = out;", f"state += {_SECTIONS_A_PASS * self._stride};"]
        control = self._each_row(self._rows, size - rest, _SECTIONS_A_PASS)
        return [
            start,
            f"const {word} *from = in;",
            loop(control, [local, *self._pass("rows", _SECTIONS_A_PASS, "from"), *advance]),
            f"const {word} *const last = {self._rows} + {(size - rest) * self._width};",
            *self._pass("last", rest, "from"),
        ]

    def _pass(self, rows: str, count: int, source: str) -> list[str]:
        words = self._section_words
        stored = [f"state[{n * self.spec.channels}]" for n in range(count * words)]
        sections = [
            self._section(_plus(rows, n * self._width), _plus("z", n * words), "1")
            for n in range(count)
        ]
        frame = [f"{self._word} x = {source}[i];", *sections, "out[i] = x;"]
        control = f"size_t i = channel; i < frames * {self.channels}; i += {self.channels}"
        return [
            f"{self._word} z[] = {{{_listed(stored)}}};",
            block(f"EEGDSP_UNROLL for ({control})", frame),
            *_stores(stored, 4),
        ]


def _listed(items: list[str]) -> str:
    return ",\n             ".join(", ".join(items[at : at + 6]) for at in range(0, len(items), 6))


def _stores(targets: list[str], a_line: int) -> list[str]:
    """The local copy of the state, z, back to where it came from."""
    each = [f"{target} = z[{n}]" for n, target in enumerate(targets)]
    return [f"{', '.join(each[at : at + a_line])};" for at in range(0, len(each), a_line)]


@dataclass(frozen=True)
class FixedCascadeCode(_CascadeCode):
    """`same_type` are the chain's cascades in this arithmetic. They share code, to save flash."""

    same_type: tuple[Spec, ...]

    def definitions(self) -> Iterator[str]:
        spec, own = self.spec, ", then 2 words of its own" if self._section_words > 2 else ""
        integers = ", then k1 k2" if self._width > 5 else ""
        legend = (
            f"/* Each row is a section: b0 b1 b2 -a1 -a2, times 2^{_shift(spec)}{integers}.\n"
            f" * A channel's state is x1 x2 for each section{own}, and y1 y2 of the last.\n"
            " * The y1 y2 of any other section are the next one's x1 x2.\n */"
        )
        yield "\n".join([legend, *self._storage()])
        if spec is self.same_type[0]:
            yield self._step_function()
            yield self._block_function()
        settle = f"x = eegdsp_{spec.name}_fast_settle(c, {_shift(spec)}, state, x);"
        sections = self._each_section(self._rows, spec.size, settle)
        frame = self._each_sample(self._word, [sections], "x")
        yield self._function("prime", [f"{self._word} *state = {self.variable}_state;", frame])

    def step(self, source: str, result: str, if_no_output: str) -> str:
        return self._shared_call("cascade", source, result)

    def step_block(self, source: str, result: str, frames: str) -> str:
        return self._shared_call("block", source, result, frames)

    @property
    def _section_words(self) -> int:
        return _FAST_WORDS[self.spec.name]

    @property
    def _is_alone(self) -> bool:
        return len(self.same_type) == 1

    @property
    def _flags(self) -> list[set[str]]:
        return [row for spec in self.same_type for row in section_flags(spec)]

    def _states(self) -> dict[str, State]:
        words = self._section_words * self.spec.size + 2
        return {f"{self.variable}_state": State(words, self.spec.dtype)}

    def _shared_name(self, name: str) -> str:
        """Each number of channels that a mix leads to has functions of its own."""
        return f"{self.spec.name}_{name}" + (f"_{self.channels}" if self.channels.isdigit() else "")

    def _shared_call(self, name: str, *frames: str) -> str:
        own = [] if self._is_alone else [str(self.spec.size), str(_shift(self.spec))]
        arguments = self._rows, *own, f"{self.variable}_state", *frames
        return f"{self._shared_name(name)}({', '.join(arguments)});"

    def _shared_function(self, name: str, statements: list[str], *parameters: str) -> str:
        word, own = self._word, [] if self._is_alone else ["size_t sections", "unsigned shift"]
        return function(
            f"{'EEGDSP_INLINE' if self._is_alone else 'static'} void {self._shared_name(name)}",
            [
                f"const {word} *rows",
                *own,
                f"{word} *state",
                f"const {word} *in",
                f"{word} *out",
                *parameters,
            ],
            statements,
        )

    def _section(self, row: str, visible_row: str, flags: set[str], state: str, x: str) -> str:
        integers = [f"{visible_row} + 5"] if self._width > 5 else []
        shift = str(_shift(self.spec)) if self._is_alone else "shift"
        arguments = row, *integers, shift, " | ".join(sorted(flags)) or "0", state, x
        return f"eegdsp_{self.spec.name}_fast({', '.join(arguments)})"

    def _step_function(self) -> str:
        flags, word, words = self._flags, self._word, self._section_words
        hide = ["EEGDSP_OPAQUE_ON_THUMB(c);", "EEGDSP_OPAQUE_ON_THUMB(state);"]
        section = f"x = {self._section('c', 'c', set.intersection(*flags), 'state', 'x')};"
        count = self.spec.size if self._is_alone else "sections"
        body = [self._each_section("rows", count, *hide, section)]
        if self._is_alone and len(flags) <= _MOST_UNROLLED:
            # A 16-bit constant is as quick to build as to load.
            unrolled = [f"const {word} *c = rows;", *(hide if word == "int32_t" else hide[1:])]
            for n, proven in enumerate(flags):
                rows = _plus("c", n * self._width), _plus("rows", n * self._width)
                unrolled.append(
                    f"x = {self._section(*rows, proven, _plus('state', n * words), 'x')};"
                )
            unrolled.append(f"state += {len(flags) * words};")
            body = _if_native(self._unrolling_needs(), unrolled, body)
        return self._shared_function("cascade", [self._each_sample(self._sample, body, "state[0]")])

    def _block_function(self) -> str:
        word, words, width = self._word, self._section_words, self._width
        stored = [f"state[{n}]" for n in range(words + 2)]
        count = self.spec.size if self._is_alone else "sections"
        y = self._section("row", "row", set.intersection(*self._flags), "z", "from[i]")
        frame = [
            f"const {self._sample} y = {y};",
            f"z[{words + 1}] = z[{words}], to[i] = z[{words}] = ({word})y;",
        ]
        channels = self.channels
        four = f"4 * {channels}"
        unrolled = block(f"EEGDSP_UNROLL for (size_t i = 0; i < {four}; i += {channels})", frame)
        *own, outputs = _stores(stored, 2)
        section = [
            "EEGDSP_OPAQUE(c);",
            f"const {word} row[] = {{{', '.join(f'c[{n}]' for n in range(width))}}};",
            f"{word} z[] = {{{_listed(stored)}}};",
            f"const {word} *from = (c == rows ? in : out) + channel;",
            f"{word} *to = out + channel;",
            loop(
                "size_t left = frames / 4; left > 0; left--",
                [unrolled, f"from += {four}, to += {four};"],
            ),
            *own,
            block(
                f"if (c == rows + {width} * ({count} - 1))",
                [f"{outputs} /* of the last section */"],
            ),
        ]
        channel = [self._each_section("rows", count, *section), "state += 2;"]
        arguments = ["rows", *([] if self._is_alone else ["sections", "shift"]), "first_state"]
        rest = f"{self._shared_name('cascade')}({', '.join(arguments)}, in + i, out + i);"
        statements = [
            f"{word} *const first_state = state;",
            "size_t done = 0;",
            block(
                "if (EEGDSP_NATIVE_INT32 && frames >= 4)",
                [self._each_channel(channel), "done = frames / 4 * 4;"],
            ),
            loop(
                f"size_t i = done * {channels}; i < frames * {channels}; i += {channels}",
                [rest],
            ),
        ]
        purpose = comment(
            [
                "A section at a time, with its coefficients and state in registers, four frames",
                "a turn. The rest go one by one, as all do on a CPU with few or narrow registers.",
            ]
        )
        return f"{purpose}\n{self._shared_function('block', statements, 'size_t frames')}"

    @property
    def _sample(self) -> str:
        """As the fast section returns it."""
        return "int" if self._word == "int16_t" else self._word

    def _unrolling_needs(self) -> str:
        """The longer the code, the more the CPU must do in one instruction."""
        if self._word == "int16_t":
            return "int16" if all(HEADROOM in proven for proven in self._flags) else "int32"
        return "mac" if len(self._flags) == _MOST_UNROLLED else "int32"

    def _each_section(self, rows: str, count: int | str, *statements: str) -> str:
        return loop(self._each_row(rows, count), [*statements, f"state += {self._section_words};"])

    def _each_sample(self, kind: str, sections: list[str], older_output: str) -> str:
        return self._each_channel(
            [
                f"{kind} x = in[channel];",
                *sections,
                f"state[1] = {older_output};",
                f"out[channel] = state[0] = ({self._word})x;",
                "state += 2;",
            ]
        )
