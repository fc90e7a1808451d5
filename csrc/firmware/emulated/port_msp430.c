/* MSP430 under mspdebug's simulator.
 *
 * Its tracer logs each write to a peripheral address with the cycle count. A breakpoint on
 * port_wait lets the host refill the mailbox, which lies in the MSP430F1611's gap between RAM and
 * flash.
 */
#include "port.h"

typedef struct {
    uint16_t size; /* zero at the end of the input */
    uint16_t position;
    uint8_t bytes[];
} mailbox;

#define INPUT ((volatile mailbox *)0x3900)
#define OUTPUT (*(volatile uint8_t *)0xF0)
#define MARK (*(volatile uint8_t *)0xF1)
#define HALT (*(volatile uint8_t *)0xF2)

int main(void);

__attribute__((noinline, used)) void port_wait(void) {
    __asm__ volatile("" ::: "memory");
}

bool port_get(uint8_t *byte) {
    if (INPUT->position == INPUT->size) {
        port_wait();
    }
    if (INPUT->size == 0) {
        return false;
    }
    *byte = INPUT->bytes[INPUT->position++];
    return true;
}

void port_put(uint8_t byte) {
    OUTPUT = byte;
}

__attribute__((noinline)) void port_mark(void) {
    MARK = 0;
}

void port_exit(uint8_t status) {
    port_put(status);
    HALT = 0;
    for (;;) {
        port_wait();
    }
}

void port_start(void) {
    port_mark();
    port_mark();
    port_exit((uint8_t)main());
}
