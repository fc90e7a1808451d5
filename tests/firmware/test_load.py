"""`firmware.load`: users' code on the targets, against models that share nothing with it."""

import math
import shutil
from fractions import Fraction

import numpy as np
import pytest

from eegdsp import firmware
from eegdsp.firmware._emulate._tools import words
from eegdsp.firmware._user_code._source import Source
from support.firmware import ALL_TARGETS

f32 = np.float32
SIXTEEN_BIT = ("avr", "msp430")


@pytest.fixture
def load(tmp_path, monkeypatch, builder_for):
    monkeypatch.chdir(tmp_path)

    def run(files, function, target="cortex-m4f", **options):
        builder_for(target)
        if "cc" in options and not shutil.which(options["cc"]):
            pytest.skip(f"{options['cc']} is missing")
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        return firmware.load(next(iter(files)), function, target=target, **options)

    return run


# b0 b1 b2 a1 a2
SECTIONS = [
    (0.14532388, 0.29064777, 0.14532388, -0.67102909, 0.25232463),
    (0.98238544, -1.96477088, 0.98238544, -1.96446058, 0.96508117),
]
GENERATED = "".join(
    f"{{ static float z1, z2; float w = v - {a1}*z1 - {a2}*z2;"
    f" v = {b0}*w + {b1}*z1 + {b2}*z2; z2 = z1; z1 = w; }}\n"
    for b0, b1, b2, a1, a2 in SECTIONS
)
TEMPLATE = """
#include <math.h>
template <class T> class Section {
    T b0, b1, b2, a1, a2, x1 = 0, x2 = 0, y1 = 0, y2 = 0;
    static float mac(float a, float b, float c) { return fmaf(a, b, c); }
  public:
    Section(T b0, T b1, T b2, T a1, T a2) : b0(b0), b1(b1), b2(b2), a1(-a1), a2(-a2) {}
    T operator()(T x) {
        T y = mac(a2, y2, mac(a1, y1, mac(b2, x2, mac(b1, x1, b0 * x))));
        x2 = x1; x1 = x; y2 = y1; y1 = y;
        return y;
    }
};
"""
SUMS = """
int smooth(int x) {
    static unsigned level;
    level = (level * 200u + (unsigned)x * 56u) >> 8;
    return level;
}
"""
# One build serves every kind: the first sample of a channel chooses.
KINDS = f"""
#include "section.h"
#define GAIN 6.881181354e+00
Section<float> first{SECTIONS[0]}, second{SECTIONS[1]};
static float xv[3], yv[3];

void setup() {{ Serial.begin(115200); pinMode(LED_BUILTIN, OUTPUT); }}
void loop() {{ Serial.println(String("y = ") + chosen(analogRead(A0))); delay(4); }}

float chosen(float x) {{
    static byte kind;
    if (!kind) return kind = x;
    return kind == 1 ? generated(x) : kind == 2 ? second(first(x)) : kind == 3 ? grouped(x)
        : (float)smooth(x);
}}
float generated(float v) {{ {GENERATED} return v; }}
static float grouped(float x) {{
    xv[0] = xv[1]; xv[1] = xv[2]; xv[2] = x / GAIN;
    yv[0] = yv[1]; yv[1] = yv[2];
    yv[2] = (xv[0] + xv[2]) + 2 * xv[1] + (-0.2523246263 * yv[0]) + (0.6710290908 * yv[1]);
    return yv[2];
}}
{SUMS}
"""


def generated_model(x, double):
    y = []
    z = np.zeros((2, 2), double)
    for v in x:
        for (b0, b1, b2, a1, a2), state in zip(np.array(SECTIONS, double), z, strict=True):
            w = double(f32(double(v) - a1 * state[0] - a2 * state[1]))
            v = f32(b0 * w + b1 * state[0] + b2 * state[1])
            state[:] = w, state[0]
        y.append(v)
    return y


def rounded(value, bits, how):
    unit = Fraction(2) ** (math.frexp(value)[1] - bits)
    return how(value / unit) * unit


def fma(a, b, c, product_bits=48):
    product = rounded(Fraction(float(a)) * Fraction(float(b)), product_bits, math.trunc)
    return f32(rounded(product + Fraction(float(c)), 24, round))


def template_model(x, product_bits):
    for b0, b1, b2, a1, a2 in np.array(SECTIONS, f32):
        x, y = [0, 0, *x], [0, 0]
        for n in range(2, len(x)):
            total = b0 * x[n]
            for a, b in (b1, x[n - 1]), (b2, x[n - 2]), (-a1, y[-1]), (-a2, y[-2]):
                total = fma(a, b, total, product_bits)
            y.append(total)
        x = y[2:]
    return x


def grouped_model(x, double):
    v = np.pad(x.astype(double) / double(6.881181354), (2, 0)).astype(f32)
    y = [f32(0), f32(0)]
    for forward in (v[:-2] + v[2:]) + f32(2) * v[1:-1]:
        partial = double(forward) + double(-0.2523246263) * double(y[-2])
        y.append(f32(partial + double(0.6710290908) * double(y[-1])))
    return y[2:]


def smooth_model(x, int_bits):
    y = [0]
    for value in x.astype(int).tolist():
        y.append((y[-1] * 200 + value * 56) % 2**int_bits >> 8)
    return y[1:]


@pytest.fixture
def counts(rng):
    return rng.integers(300, 700, 200).astype(f32)


@pytest.mark.parametrize("target", [name for name in ALL_TARGETS if name != "msp430"])
def test_each_kind_of_filter_equals_its_model(load, counts, target):
    files = {"kinds.ino": KINDS, "section.h": TEMPLATE}
    eeg = load(files, "chosen", target, channels=4, cflags="-ffp-contract=off")
    assert eeg.step([1, 2, 3, 4]).tolist() == [1, 2, 3, 4]
    is_avr = target == "avr"
    double = f32 if is_avr else np.float64
    expected = [
        generated_model(counts, double),
        template_model(counts, 32 if is_avr else 48),  # avr-libc's fma cuts the product short
        grouped_model(counts, double),
        smooth_model(counts, 16 if is_avr else 32),
    ]
    y = eeg.process(np.tile(counts, (4, 1)))
    assert [row.tobytes() for row in y] == [row.tobytes() for row in np.array(expected, f32)]


def test_the_models_tell_the_targets_apart(counts):
    assert generated_model(counts, f32) != generated_model(counts, np.float64)
    assert grouped_model(counts, f32) != grouped_model(counts, np.float64)
    assert smooth_model(counts, 16) != smooth_model(counts, 32)


@pytest.mark.parametrize("target", ["avr", "msp430", "cortex-m0plus"])
def test_int_has_the_size_of_the_target_and_any_split_gives_the_same(load, counts, target):
    bits = 16 if target in SIXTEEN_BIT else 32
    eeg = load({"smooth.c": SUMS}, "smooth", target, channels=2)
    assert eeg.input_dtype == eeg.dtype == f"int{bits}"
    x = np.array([counts, counts[::-1]])
    expected = [smooth_model(row, bits) for row in x]
    assert eeg.process(x).tolist() == expected
    eeg.reset()
    parts = [eeg.process(x[:, :0]), eeg.process(x[:, :9]), eeg.step(x[:, 9])[:, None]]
    for bad in 0.5, 2**31, np.nan:
        with pytest.raises(ValueError, match=f"takes int{bits}"):
            eeg.step([1, bad])
    with pytest.raises(ValueError, match=r"shape \(2, samples\)"):
        eeg.process(x.T)
    assert np.hstack([*parts, eeg.process(x[:, 10:])]).tolist() == expected


def test_gcc_fuses_as_it_does_on_the_board(load, counts, monkeypatch):
    source = {"rc.c": "static float rc(float x) { static float y; return y = 0.9f * y + x; }"}
    plain = load(source, "rc", cc="arm-none-eabi-gcc", cflags="-ffp-contract=off")
    fused = load(source, "rc")
    assert "arm-none-eabi-gcc" in fused.compiler
    assert plain.flags.endswith("-O2 -ffp-contract=off")
    once, twice = [f32(0)], [f32(0)]
    for x in counts:
        once.append(fma(f32(0.9), once[-1], x))
        twice.append(f32(0.9) * twice[-1] + x)
    assert fused.process(counts).tolist() == once[1:] != twice[1:] == plain.process(counts).tolist()
    monkeypatch.setenv("PATH", "")
    with pytest.warns(UserWarning, match="GCC may fuse .* install arm-none-eabi-gcc"):
        assert load(source, "rc").process(counts).tolist() == twice[1:]


SKETCH = {
    "Delay/Delay.ino": """
        #include <Delay.h>
        Delay *lines[1];
        void setup() { while (!Serial) {} lines[0] = new Delay(taps() + millis()); }
        void loop() {}
    """,
    "Delay/more.ino": "int taps() { return constrain(map(2, 0, 2, 0, 9), 1, 3); }",
    "my lib/Delay.h": """
        #include <stdint.h>
        struct Delay {
            explicit Delay(int size);
            virtual long push(const int16_t &x);
            void push(int16_t *block, int count);
            int16_t *ring; int size, at;
        };
    """,
    "my lib/Delay.cpp": """
        #include "Delay.h"
        Delay::Delay(int size) : ring(new int16_t[size]()), size(size), at(0) {}
        long Delay::push(const int16_t &x) {
            long old = ring[at]; ring[at] = x; at = (at + 1) % size; return old;
        }
    """,
}


@pytest.mark.parametrize("target", ["avr", "msp430", "cortex-m4f"])
def test_a_sketch_with_tabs_a_library_and_a_heap(load, target):
    eeg = load(SKETCH, "lines[0]->push", target, channels=2, cflags="-I 'my lib'")
    assert (eeg.input_dtype, eeg.dtype) == ("int16", "int32")
    assert not eeg.process([[1, 2], [-1, -2]]).any()
    assert eeg.process([[3, 4, 5], [0, 0, 0]]).tolist() == [[0, 1, 2], [0, -1, -2]]


def test_the_math_library_and_an_init_function(load):
    source = """
        #include <math.h>
        static double k;
        void design(double a) { k = tan(a) + pow(a, 1.5) + atan(a) + sinh(a); }
        double scale(unsigned char x) { return k * sqrt(x); }
        int main(void) { for (;;) {} }
    """
    eeg = load({"scale.c": source}, "scale", init="design(0.3)", cflags="-O0")
    k = math.tan(0.3) + 0.3**1.5 + math.atan(0.3) + math.sinh(0.3)
    assert eeg.input_dtype == "uint8"
    np.testing.assert_allclose(eeg.process([4, 255]), k * np.sqrt([4, 255]), rtol=1e-15)


BOARD = """
#include <Display.h>
Display screen(128, 64);
int shown(int x) { return x + screen.width(); }
int shown(long x) { return x; }
int uses_screen(int x) { return shown(x); }
int twice(int x) { return 2 * x; }
void setup() { screen.begin(); }
"""


def test_what_needs_a_missing_library_is_left_out_unless_the_filter_needs_it(load):
    with pytest.warns(UserWarning, match="setup|Display.h") as caught:
        assert load({"board.ino": BOARD}, "twice", "avr").step(4) == 8
    assert "setup() was not run" in str(caught[0].message)
    with pytest.raises(ValueError, match=r"board.ino:3: .*Display.*not found: Display.h"):
        load({"board.ino": BOARD}, "uses_screen", "avr", init="")


FAULTS = """
#include <Arduino.h>
volatile int forever = 1;
int faulty(int x) {
    static int calls;
    if (x == 1) while (forever) {}
    if (x == 2) *(volatile int *)(x * 0x7000) = 1;
    if (x == 3) return analogRead(A0);
    if (x == 4) return micros();
    return ++calls;
}
"""


@pytest.mark.parametrize("target", ["avr", "msp430", "cortex-m4f"])
def test_a_fault_is_named_and_leaves_the_state(load, target):
    eeg = load({"faults.cpp": FAULTS}, "faulty", target, timeout=1.5)
    messages = "endless loop", "wild pointer", r"needs analogRead\(\)", r"needs micros\(\)"
    for fault, message in enumerate(messages, 1):
        with pytest.raises(OSError, match=f"faulty .*{message}"):
            eeg.process([0, fault])
    assert eeg.step(0) == 1


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.ino", "void loop() {\n  int x = 1 }\nint f(int x) { return x; }", "a.ino:2: expected"),
        ("a.ino", "int f(int x) { return g(x); }\n\nint g(int x) { return y; }", "a.ino:3: .*'y'"),
        ("a.c", "int g(void) { return y; }\nint f(int x) { return x; }", "a.c:1: .*'y'"),
        ("a.c", "int g(int); int f(int x) { return g(x); }", "needs g, which no file defines"),
        ("a.c", "void f(int *x) {}\nint g(int x) { return x; }", "not one function.*: g$"),
        ("a.cpp", "int f(int x, int y) { return x; }", "not one function"),
        ("a.c", "int g(int x) { return x; } // f\nlong h(long x) {}", "no function 'f'.*: g, h$"),
        ("a.py", "", "must be a .ino"),
    ],
)
def test_code_that_cannot_be_used_is_refused(load, name, text, message):
    with pytest.raises(ValueError, match=message):
        load({name: text}, "f", "avr")


def test_a_function_named_like_the_start_of_its_type_gets_a_prototype(tmp_path):
    (tmp_path / "a.ino").write_text("void loop() { f(1); }\nfloat f(float x) { return x; }")
    assert "float f(float x); void loop()" in Source(tmp_path / "a.ino").text([])


def test_a_name_is_never_code(load):
    with pytest.raises(ValueError, match="no function"):
        load({"smooth.c": SUMS}, "smooth); int x = (level")
    with pytest.raises(ValueError, match="to run as init"):
        load({"smooth.c": SUMS}, "smooth", init="smooth(1); smooth(2)")


def test_floating_point_is_refused_where_there_is_none(load):
    with pytest.raises(ValueError, match="msp430 has no floating point"):
        load({"a.c": "int f(int x) { return x * 0.3; }"}, "f", "msp430")


def test_candidates_are_found_among_braces_in_text_and_classes(tmp_path):
    (tmp_path / "a.ino").write_text("""
        const char *text = "} float no(float x) {"; char brace = '{'; /* int no(int x) { */
        namespace dsp { template <class T> T clip(T x, T most = 5) { return x; } }
        struct Notch { float run(float x) { return x; } } bank[2];
        auto band = design(1, 40); float out;
        void loop() { screen.show(1); out = band(1) / float(n); y = bank[i].run(read(A0)); }
        extern "C" { static inline int16_t __attribute__((hot)) last(const int16_t x) { } }
    """)
    assert Source(tmp_path / "a.ino").candidates() == ["dsp::clip", "last", "band", "bank[0].run"]


def test_options_keep_windows_backslashes():
    text = r"""-IC:\Users\me\inc "-IC:\Program Files\x" \\host\share -Imy\ lib -DA=\"b\" """
    expected = [
        r"-IC:\Users\me\inc",
        r"-IC:\Program Files\x",
        r"\\host\share",
        "-Imy lib",
        '-DA="b"',
    ]
    assert words(text) == expected
