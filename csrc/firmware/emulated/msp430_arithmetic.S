/* Unsigned multiplication and division for MSP430, by shifting and adding, as a chip without the
 * hardware multiplier must. In C, Clang makes them ten times slower.
 *
 * Operands are r12:r13 and r14:r15, or r8:r11 and r12:r15, low word first. Results start at r12.
 * A function must keep r4 to r10.
 */
.macro function name
    .section .text.\name, "ax"
    .global \name
\name:
.endm

.macro each operation, registers:vararg
    .irp register, \registers
        \operation \register
    .endr
.endm

function __mspabi_mpyi
    mov r13, r14
    clr r15
    br #__mspabi_mpyl

function __mspabi_mpyl
    push r10
    mov r12, r10
    mov r13, r11
    each clr, r12, r13
    tst r15                     /* negating both ends the loop sooner */
    jge 1f
    each inv, r10, r11, r14, r15
    inc r10
    adc r11
    inc r14
    adc r15
1:  clrc
    each rrc, r15, r14
    jnc 2f
    add r10, r12
    addc r11, r13
2:  rla r10
    rlc r11
    tst r14
    jne 1b
    tst r15
    jne 1b
    pop r10
    ret

.macro enter64
    each push, r4, r5, r6, r7, r8, r9, r10
    mov r12, r4
    mov r13, r5
    mov r14, r6
    mov r15, r7
.endm

.macro leave64
    each pop, r10, r9, r8, r7, r6, r5, r4
    ret
.endm

function __mspabi_mpyll
    enter64
    each clr, r12, r13, r14, r15
    tst r7
    jge 1f
    each inv, r4, r5, r6, r7, r8, r9, r10, r11
    inc r4
    each adc, r5, r6, r7
    inc r8
    each adc, r9, r10, r11
1:  clrc
    each rrc, r7, r6, r5, r4
    jnc 2f
    add r8, r12
    addc r9, r13
    addc r10, r14
    addc r11, r15
2:  rla r8
    each rlc, r9, r10, r11
    .irp register, r4, r5, r6, r7
        tst \register
        jne 1b
    .endr
    leave64

function __mspabi_divu
    mov r13, r14
    each clr, r13, r15
    br #__mspabi_divul

/* The quotient shifts in as the dividend shifts out into the remainder, r10:r11. */
function __mspabi_divul
    each push, r9, r10
    each clr, r10, r11
    mov #32, r9
    tst r13
    jne 1f
    mov r12, r13
    clr r12
    mov #16, r9
1:  rla r12
    each rlc, r13, r10, r11
    jc 2f
    cmp r15, r11
    jlo 3f
    jne 2f
    cmp r14, r10
    jlo 3f
2:  sub r14, r10
    subc r15, r11
    inc r12
3:  dec r9
    jne 1b
    each pop, r10, r9
    ret

function __mspabi_divull
    enter64
    mov r8, r12
    mov r9, r13
    mov r10, r14
    mov r11, r15
    mov #64, r8
    push r8
    each clr, r8, r9, r10, r11
1:  rla r12
    each rlc, r13, r14, r15, r8, r9, r10, r11
    jc 2f
    cmp r7, r11
    jlo 3f
    jne 2f
    cmp r6, r10
    jlo 3f
    jne 2f
    cmp r5, r9
    jlo 3f
    jne 2f
    cmp r4, r8
    jlo 3f
2:  sub r4, r8
    subc r5, r9
    subc r6, r10
    subc r7, r11
    inc r12
3:  dec 0(r1)
    jne 1b
    incd r1
    leave64
