/* Runs a board program on the bench. Define BOARD as its type and START as its start function.
 *
 * The input is the bench's settings, then requests: B and a byte for the board, or S and a frame of
 * counts. The output is the size of the board's state, then what the board sends.
 */
#include "eegdsp_bench.h"
#include "port.h"

static BOARD board;
static eegdsp_bench bench;
static int32_t counts[EEGDSP_BENCH_MAX_CHANNELS];

static void forward(void *listener, uint8_t byte) {
    (void)listener;
    port_put(byte);
}

int main(void) {
    const uint32_t state_size = sizeof board;
    uint8_t request, byte;
    port_write(&state_size, sizeof state_size);
    bench.on_byte = forward;
    bench.mark = port_mark;
    if (!port_read(&bench.settings, sizeof bench.settings) || START(&bench, &board) != EEGDSP_OK) {
        return 1;
    }
    while (port_get(&request)) {
        if (request == 'B' && port_get(&byte)) {
            eegdsp_bench_send(&bench, byte);
        } else if (port_read(counts, (size_t)bench.settings.channels * sizeof *counts)) {
            eegdsp_bench_sample(&bench, counts);
        } else {
            return 2;
        }
    }
    eegdsp_bench_finish(&bench);
    return 0;
}
