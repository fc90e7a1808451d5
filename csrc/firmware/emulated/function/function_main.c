/* Runs a user's filter function. Each request is a letter:
 *
 *   B  begin: run constructors and the init function, and write the function's types
 *   D  dump the state: a 32-bit size, and that many bytes
 *   L  load a state that D wrote
 *   S  filter samples: a 32-bit count, and the samples
 *   T  the same, timed
 *
 * The state is every static variable and the heap, so a channel can be put aside and taken up again
 * without knowing where the function keeps its memory.
 */
#include "../port.h"
#include "eegdsp_function.h"
#include "function_runtime.h"

enum { DONE, NEEDS };

static bool has_begun;

/* The host finds the stack's depth by what is left of the paint, so the heap must not show. */
static void finish(uint8_t status) {
    const uint8_t *const end = heap_end();
    for (volatile uint8_t *byte = _end; byte < end; byte++) {
        *byte = PAINT;
    }
    port_exit(status);
}

void eegdsp_function_needs(const char *what) {
    port_put(0);
    while (*what) {
        port_put((uint8_t)*what++);
    }
    finish(NEEDS);
}

unsigned long eegdsp_function_clock(const char *what) {
    if (has_begun) {
        eegdsp_function_needs(what);
    }
    return 0;
}

static void begin(void) {
#ifdef __AVR__ /* avr-libc has run the constructors */
    eegdsp_function_init();
    __asm__ volatile("cli");
#else
    extern void (*const __init_array_start[])(void), (*const __init_array_end[])(void);
    for (void (*const *construct)(void) = __init_array_start; construct < __init_array_end;) {
        (*construct++)();
    }
    eegdsp_function_init();
#endif
    has_begun = true;
    port_write(eegdsp_function_types, sizeof eegdsp_function_types);
}

static void filter(uint32_t count, bool timed) {
    uint64_t input, output; /* room for any type */
    for (; count > 0; count--) {
        port_read(&input, eegdsp_function_types[0]);
        if (timed) {
            port_mark();
            eegdsp_function_call(&input, &output);
            port_mark();
        } else {
            eegdsp_function_call(&input, &output);
        }
        port_write(&output, eegdsp_function_types[2]);
    }
}

int main(void) {
    uint8_t request;
    uint32_t size;
    while (port_get(&request)) {
        if (request == 'B') {
            begin();
        } else if (request == 'D') {
            size = (uint32_t)(heap_end() - __data_start);
            port_write(&size, sizeof size);
            port_write(__data_start, (size_t)size);
        } else if (port_read(&size, sizeof size) && request == 'L') {
            port_read(__data_start, (size_t)size);
        } else {
            filter(size, request == 'T');
        }
    }
    finish(DONE);
    return DONE;
}
