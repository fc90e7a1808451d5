"""The instruments themselves: what they count, and how they fail."""

import numpy as np
import pytest

from eegdsp.firmware._emulate._run import emulate
from eegdsp.firmware._emulate._tools import ToolFailure, Unsupported
from support.firmware import TIMEOUT, build_c, on_every_emulator, on_every_target, run_c

MEASURED = r"""
static uint8_t table[300];
static volatile uint16_t initialised = 0x1234;
__attribute__((noinline)) static void use_stack(void) {
    volatile uint8_t bytes[500];
    for (int i = 0; i < 500; i++) bytes[i] = 0;
}
int main(void) {
    port_mark();
    __asm__ volatile(".rept 25\nnop\n.endr");
    port_mark();
    use_stack();
    uint8_t byte;
    while (port_get(&byte)) port_put((uint8_t)(byte + table[byte]++));
    return initialised == 0x1234 ? 42 : 0;
}
"""


@on_every_target
def test_bytes_time_and_memory_are_those_of_a_known_program(builder_for, target):
    builder = builder_for(target)
    image = build_c(builder, MEASURED)
    run = emulate(image, bytes(range(256)) * 2, timeout=TIMEOUT, timed=True)
    assert (run.status, run.output) == (42, bytes([*range(256), *range(1, 256), 0]))
    assert run.costs.tolist() == [25]
    assert 500 <= run.stack < 620
    assert 302 <= image.ram < 320
    assert 25 < image.flash < 1500


@on_every_emulator
def test_a_hung_program_times_out(builder_for, target):
    with pytest.raises(ToolFailure, match=r"still running after 0\.1 s"):
        run_c(builder_for(target), "int main(void) { for (volatile int i;;) i = 0; }", timeout=0.1)


@on_every_emulator
def test_a_crash_is_reported(builder_for, target):
    jump = "int main(void) { void (*volatile wild)(void) = (void (*)(void))0xFFF0; wild(); }"
    if target in ("avr", "msp430"):  # Their whole address space is memory.
        bad = {"avr": "jmp 0x20000", "msp430": ".word 0"}[target]
        jump = f'int main(void) {{ __asm__ volatile("{bad}"); }}'
    with pytest.raises(ToolFailure, match=r"crashed|failed"):
        run_c(builder_for(target), jump, timeout=10)


def test_the_cortex_m0plus_lacks_the_instructions_of_the_m4(builder_for):
    divide = 'int main(void) { __asm__ volatile(".inst.w 0xFBB0F0F1" ::: "r0"); return 7; }'
    assert run_c(builder_for("cortex-m4f"), divide).status == 7
    with pytest.raises(ToolFailure, match="Invalid instruction"):
        run_c(builder_for("cortex-m0plus"), divide)


@pytest.mark.parametrize("target", ["cortex-m0plus", "mips32"])
def test_an_unaligned_word_faults_as_on_the_chip(builder_for, target):
    program = """static uint32_t words[2];
    int main(void) { uint32_t *volatile at = (uint32_t *)((char *)words + 1); return *at; }"""
    with pytest.raises(ToolFailure, match="crashed"):
        run_c(builder_for(target), program)


def test_a_stack_that_reaches_the_data_is_refused(builder_for):
    program = """int main(void) {
        volatile uint8_t bytes[1000];
        for (int i = 0; i < 1000; i++) bytes[i] = 0;
        return 0;
    }"""
    with pytest.raises(Unsupported, match="1,024 bytes of RAM with its stack"):
        run_c(builder_for("atmega8"), program)


@pytest.mark.parametrize("bits", [16, 32, 64])
def test_the_msp430_helpers_compute_as_python_does(builder_for, rng, bits):
    program = f"""
    typedef int{bits}_t S;
    typedef uint{bits}_t U;
    int main(void) {{
        static volatile U in[2];
        while (port_read((void *)in, sizeof in)) {{
            #define A in[0]
            #define B in[1]
            const U out[] = {{A * B, A / B, A % B, (S)A / (S)B, (S)A % (S)B,
                              A << B % {bits}, A >> B % {bits}, (S)A >> B % {bits}}};
            port_write(out, sizeof out);
        }}
        return 0;
    }}"""
    limit = 2 ** (bits - 1)
    pairs = rng.integers(1 - limit, limit, (60, 2)) >> rng.integers(0, bits - 2, (60, 2))
    pairs[pairs == 0] = 1
    expected = []
    for a, b in pairs.tolist():
        ua, ub, shift = a % 2**bits, b % 2**bits, b % bits
        toward_zero = abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)
        expected += [a * b, ua // ub, ua % ub, toward_zero, a - toward_zero * b]
        expected += [ua << shift, ua >> shift, a >> shift]
    run = run_c(builder_for("msp430"), program, pairs.astype(f"<i{bits // 8}").tobytes())
    assert np.frombuffer(run.output, f"<u{bits // 8}").tolist() == [x % 2**bits for x in expected]
