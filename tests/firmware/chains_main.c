/* Many exported chains in one program.
 *
 * The requests are those of chain_main.c; N, which moves on to the next chain; and B, which is
 * followed by a byte that counts the frames of a block, and by those frames.
 */
#include "chains.h" /* includes each header, and lists the names as CHAINS(X) */
#include "port.h"

#define LONGEST_BLOCK 11

/* Where the types agree and frames get no wider, a block of an odd length is filtered in place. */
#define RUN(name)                                                                                  \
    static bool run_##name(uint8_t request, size_t frames, void *in, void *out) {                  \
        const bool in_place = sizeof(name##_input) == sizeof(name##_output) &&                     \
                              (name##_input)0.5 == (name##_output)0.5 && frames % 2 == 1 &&        \
                              name##_OUTPUT_CHANNELS <= name##_CHANNELS;                           \
        if (!port_read(in, frames * name##_CHANNELS * sizeof(name##_input))) {                     \
            return false;                                                                          \
        }                                                                                          \
        if (request == 'N') {                                                                      \
            return name##_init() == EEGDSP_OK;                                                     \
        }                                                                                          \
        if (request == 'P') {                                                                      \
            return name##_prime(in) == EEGDSP_OK;                                                  \
        }                                                                                          \
        if (request == 'R') {                                                                      \
            name##_reset();                                                                        \
            return true;                                                                           \
        }                                                                                          \
        out = in_place && request == 'B' ? in : out;                                               \
        frames = request == 'B' ? name##_step_block(in, out, frames) : name##_step(in, out);       \
        port_write(out, frames * name##_OUTPUT_CHANNELS * sizeof(name##_output));                  \
        return true;                                                                               \
    }
CHAINS(RUN)

typedef bool runner(uint8_t request, size_t frames, void *in, void *out);
#define ENTRY(name) run_##name,
static runner *const runners[] = {CHAINS(ENTRY)};

#define BLOCK(name) uint64_t name[LONGEST_BLOCK * (name##_CHANNELS + name##_OUTPUT_CHANNELS)];
static union {
    CHAINS(BLOCK)
} in, out;

int main(void) {
    size_t started = 0;
    for (uint8_t request; port_get(&request);) {
        uint8_t frames = request == 'P' || request == 'S';
        started += request == 'N';
        if ((request == 'B' && !port_get(&frames)) ||
            !runners[started - 1](request, frames, &in, &out)) {
            return 1;
        }
    }
    return 0;
}
