/* AVR under simavr, started by avr-libc. */
#include "port.h"
#include "port_avr.h"

#define LINK (*(volatile uint8_t *)PORT_REGISTER)

bool port_get(uint8_t *byte) {
    if (!LINK) {
        return false;
    }
    *byte = LINK;
    return true;
}

void port_put(uint8_t byte) {
    LINK = PORT_PUT;
    LINK = byte;
}

__attribute__((noinline)) void port_mark(void) {
    LINK = PORT_MARK;
}

__attribute__((constructor)) static void start(void) {
    port_mark();
    port_mark();
    __asm__ volatile(""); /* or the second call would become a quicker jump */
}

void port_exit(uint8_t status) {
    port_put(status);
    for (;;) {
        LINK = PORT_HALT;
    }
}

__attribute__((used)) void exit(int status) {
    port_exit((uint8_t)status);
    __builtin_unreachable();
}
