"""Biquad cascades, specialised to their coefficients.

A cascade of up to four sections is written out in full where a section is only a few instructions.
Longer ones stay loops, as do several cascades of one arithmetic in a chain, which share their code.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from eegdsp.filters import Spec
from eegdsp.firmware._export._c_text import block, c_type, is_uniform, literal, loop
from eegdsp.firmware._export._stage_code import SpecialisedCode

# More would take over a quarter more flash than the core's loop does.
_MOST_UNROLLED, _MOST_FLOAT_PRODUCTS = 4, 16
SYMMETRIC, HEADROOM = "EEGDSP_SYMMETRIC", "EEGDSP_HEADROOM"
_HIDE_STATE = "EEGDSP_HIDE(state);"


def _unrolled_if_native(kind: str, unrolled: list[str], looped: list[str]) -> list[str]:
    """Where a section is a few instructions, a loop is much of the work; elsewhere, little."""
    return [f"#if EEGDSP_NATIVE_{kind.upper()}", *unrolled, "#else", *looped, "#endif"]


def _shift(spec: Spec) -> int:
    return 8 * spec.dtype.itemsize - 1 - spec.shift


def section_facts(spec: Spec) -> list[set[str]]:
    """The facts of every row, or none if any row is unfit."""
    facts = [row_facts(spec.name, _shift(spec), row) for row in spec.coefficients[0].tolist()]
    return [] if None in facts else [row or set() for row in facts]


def row_facts(name: str, shift: int, row: list[int]) -> set[str] | None:
    """What a row proves, in the terms of eegdsp_df1_fast_impl.h; None if it is unfit for that."""
    fit, headroom = _limits(name, shift, row)
    return {*[SYMMETRIC] * (row[0] == row[2]), *[HEADROOM] * headroom} if fit else None


def _limits(name: str, shift: int, row: list[int]) -> tuple[bool, bool]:
    """Whether the fast section may run this row, and whether it then has headroom."""
    b0, b1, b2, a1, a2 = map(abs, row[:5])
    forward, back, weights = b0 + b1 + b2, a1 + a2, row[5:]
    if name == "df1_q15":
        return shift >= 2 and max(b0 + b2, back) < 2**16, forward < 2**16
    if name != "df1_q31_ef":
        return name in ("df1_q31", "df1_q31x64"), False
    half = 2 ** (shift - 1)
    terms = [max(-k * half, k * (half - 1)) for k in weights]  # for errors in [-half, half)
    fit = shift >= 4 and max(forward, back) <= 2**32 - 16 and max(terms) < 2**31
    largest_sum = (forward + back) * 2**31 + 5 * half
    return fit, sum(terms) + half < 2**31 and largest_sum < 2**64 - 2 ** (31 + shift)


@dataclass(frozen=True)
class FixedCascadeCode(SpecialisedCode):
    """`kin` are all the chain's cascades in this arithmetic. They share one loop, to save flash."""

    kin: tuple[Spec, ...]

    def headers(self) -> list[str]:
        return ["eegdsp_df1_fast_impl.h"]

    def definitions(self) -> Iterator[str]:
        yield from self._storage()
        if self.spec is self.kin[0]:
            yield self._cascade_function()
        settle = f"x = eegdsp_{self.spec.name}_fast_settle(c, {_shift(self.spec)}, state, x);"
        sections = self._each_section(f"{self.variable}_coefficients", self.spec.size, settle)
        frame = self._each_sample(self._word, [sections], "x")
        yield self._function("prime", [f"{self._word} *state = {self.variable}_state;", frame])

    def step(self, source: str, result: str) -> str:
        own = [self.spec.size, _shift(self.spec)] * (len(self.kin) > 1)
        arguments = f"{self.variable}_coefficients", *own, f"{self.variable}_state", source, result
        return f"{self.spec.name}_cascade({', '.join(map(str, arguments))});"

    def prime(self, source: str, result: str) -> str:
        return f"prime_{self.variable}({source}, {result});"

    @property
    def _word(self) -> str:
        return c_type(self.spec.dtype)

    @property
    def _width(self) -> int:
        return len(self.spec.coefficients[0][0])

    @property
    def _section_words(self) -> int:
        return 2 if self.spec.name in ("df1_q15", "df1_q31") else 4

    def _states(self) -> dict[str, tuple[str, int]]:
        words = self._section_words * self.spec.size + 2
        return {f"{self.variable}_state": (self._word, words * self.stage.channels)}

    def _cascade_function(self) -> str:
        facts = [row for spec in self.kin for row in section_facts(spec)]
        alone = len(self.kin) == 1
        word, shift = self._word, _shift(self.spec) if alone else "shift"

        def section(number: int, proven: set[str], visible: str) -> str:
            start, known = number * self._width, " | ".join(sorted(proven)) or "0"
            weights = f"{visible} + {start + 5}, " * (self._width > 5)
            state = f"state + {number * self._section_words}"
            arguments = f"c + {start}, {weights}{shift}, {known}, {state}, x"
            return f"x = eegdsp_{self.spec.name}_fast({arguments.replace(' + 0,', ',')});"

        common = ["EEGDSP_HIDE(c);", _HIDE_STATE, section(0, set.intersection(*facts), "c")]
        body = [self._each_section("rows", self.spec.size if alone else "sections", *common)]
        if alone and len(facts) <= _MOST_UNROLLED:
            # A 16-bit constant is as quick to build as to load.
            hide = ["EEGDSP_HIDE(c);"] * (word == "int32_t")
            unrolled = [
                f"const {word} *c = rows;",
                *hide,
                _HIDE_STATE,
                *(section(n, proven, "rows") for n, proven in enumerate(facts)),
                f"state += {len(facts) * self._section_words};",
            ]
            body = _unrolled_if_native(self._unrolling_needs(facts), unrolled, body)
        own = "" if alone else "size_t sections, unsigned shift, "
        head = (
            f"{'EEGDSP_INLINE' if alone else 'static'} void {self.spec.name}_cascade"
            f"(const {word} *rows, {own}{word} *state, const {word} *in, {word} *out)"
        )
        frame = self._each_sample("int" if word == "int16_t" else word, body, "state[0]")
        return f"\n{block(head, [frame])}"

    def _unrolling_needs(self, facts: list[set[str]]) -> str:
        """The longer the code, the more the CPU must do in one instruction."""
        if self._word == "int16_t":
            return "int16" if all(HEADROOM in proven for proven in facts) else "int32"
        return "mac" if len(facts) == _MOST_UNROLLED else "int32"

    def _each_section(self, rows: str, count: object, *statements: str) -> str:
        end = f"{rows} + {self._width} * {count}"
        control = f"const {self._word} *c = {rows}; c != {end}; c += {self._width}"
        return loop(control, [*statements, f"state += {self._section_words};"])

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


class FloatCascadeCode(SpecialisedCode):
    """The core's section function, and its layout of the state."""

    def headers(self) -> list[str]:
        return ["eegdsp_biquad_section_impl.h"]

    def definitions(self) -> Iterator[str]:
        spec, word = self.spec, c_type(self.spec.dtype)
        rows, state = f"{self.variable}_coefficients", f"{self.variable}_state"
        yield from self._storage()
        yield self._core_filter(coefficients=rows, state=state, sections=spec.size)

        width = len(spec.coefficients[0][0])
        stride = spec.state[0][0] // spec.size * spec.channels

        def section(row: str, words: str) -> str:
            return f"x = eegdsp_{spec.name}_section({row}, {words}, {self.channels}, x);"

        control = f"const {word} *c = {rows}; c != {rows} + {width * spec.size}; c += {width}"
        row = f"const {word} row[] = {{{', '.join(self._columns())}}};"
        body = [loop(control, [row, section("row", "state"), f"state += {stride};"])]
        products = sum(len(set(values) - {0}) for values in spec.coefficients[0].tolist())
        if spec.size <= _MOST_UNROLLED and products <= _MOST_FLOAT_PRODUCTS:
            unrolled = [
                section(f"{rows} + {n * width}", f"state + {n * stride}") for n in range(spec.size)
            ]
            body = _unrolled_if_native(word, unrolled, body)
        start = [f"{word} *state = {state} + channel;", f"{word} x = in[channel];"]
        frame = self._each_channel([*start, *body, "out[channel] = x;"])
        yield self._function("step", [frame], "EEGDSP_INLINE_CALLS static")

    def _columns(self) -> Iterator[str]:
        """A row at c, written to show what all rows share: then equal products are made once."""
        columns = self.spec.coefficients[0].T
        keys = [column.tobytes() for column in columns]
        for column, key in zip(columns, keys, strict=True):
            yield literal(column[0]) if is_uniform(column) else f"c[{keys.index(key)}]"
