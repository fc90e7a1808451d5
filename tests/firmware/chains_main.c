/* Many exported chains in one program.
 *
 * The requests are those of chain_main.c, and N, which moves on to the next chain.
 */
#include "chains.h" /* includes each header, and lists the names as CHAINS(X) */
#include "port.h"

typedef struct {
    eegdsp_status (*init)(void);
    bool (*step)(const void *in, void *out);
    eegdsp_status (*prime)(const void *in);
    void (*reset)(void);
    size_t in_size, out_size;
} chain;

#define ENTRY(name)                                                                                \
    {name##_init,                                                                                  \
     (bool (*)(const void *, void *))name##_step,                                                  \
     (eegdsp_status (*)(const void *))name##_prime,                                                \
     name##_reset,                                                                                 \
     name##_CHANNELS * sizeof(name##_input),                                                       \
     name##_CHANNELS * sizeof(name##_output)},
static const chain chains[] = {CHAINS(ENTRY)};

#define FRAME(name) uint64_t name[name##_CHANNELS];
static union {
    CHAINS(FRAME)
} in, out;

int main(void) {
    const chain *next = chains, *now = chains;
    uint8_t request;
    while (port_get(&request)) {
        if (request == 'N') {
            now = next++;
            if (now->init() != EEGDSP_OK) {
                return 1;
            }
        } else if (request == 'R') {
            now->reset();
        } else if (!port_read(&in, now->in_size)) {
            return 2;
        } else if (request == 'P') {
            if (now->prime(&in) != EEGDSP_OK) {
                return 3;
            }
        } else if (now->step(&in, &out)) {
            port_write(&out, now->out_size);
        }
    }
    return 0;
}
