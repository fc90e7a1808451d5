/* The CPUs under Unicorn. Input and output are blocks of memory, and the host watches the
 * addresses of port_mark and port_halt.
 */
#include "port.h"

typedef struct {
    uint32_t size;
    uint32_t position;
    uint8_t bytes[];
} block;

#define INPUT ((volatile block *)0x30000000)
#define OUTPUT ((volatile block *)0x38000000)
#define WATCHED __attribute__((noinline, used))

int main(void);

bool port_get(uint8_t *byte) {
    if (INPUT->position == INPUT->size) {
        return false;
    }
    *byte = INPUT->bytes[INPUT->position++];
    return true;
}

void port_put(uint8_t byte) {
    OUTPUT->bytes[OUTPUT->position++] = byte;
}

WATCHED void port_mark(void) {
    __asm__ volatile("" ::: "memory");
}

WATCHED void port_halt(void) {
    for (;;) {
        __asm__ volatile("" ::: "memory");
    }
}

void port_exit(uint8_t status) {
    port_put(status);
    port_halt();
}

void port_start(void) {
    port_mark();
    port_mark();
    port_exit((uint8_t)main());
}
