/* How a program on an emulated CPU talks to the host. There is one port_*.c for each emulator.
 *
 * A port calls `int main(void)` and writes its result as the last byte of output.
 */
#ifndef PORT_H
#define PORT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* False at the end of the input. */
bool port_get(uint8_t *byte);
void port_put(uint8_t byte);

/* The emulator notes the time. Marks come in pairs, and the port starts with an empty pair, which
 * tells the host what a pair costs.
 */
void port_mark(void);

/* Ends the program as a return from main does. */
void port_exit(uint8_t status);

/* Every emulated CPU is little-endian, so numbers travel as they lie in memory. */
static inline bool port_read(void *data, size_t size) {
    for (size_t i = 0; i < size; i++) {
        if (!port_get((uint8_t *)data + i)) {
            return false;
        }
    }
    return true;
}

static inline void port_write(const void *data, size_t size) {
    for (size_t i = 0; i < size; i++) {
        port_put(((const uint8_t *)data)[i]);
    }
}

#endif
