/* The node board with no idle poll, as on a chip that has no time to spare.
 *
 * Input: for each sample, how many bytes arrive before it, those bytes, and its count.
 */
#include "eegdsp_bench.h"
#include "port.h"

static eegdsp_node_board board;
static eegdsp_bench bench;
static uint8_t uart[256], head, tail;

static bool read_byte(void *context, uint8_t *byte) {
    (void)context;
    if (head == tail) {
        return false;
    }
    *byte = uart[head++];
    return true;
}

static void forward(void *listener, uint8_t byte) {
    (void)listener;
    port_put(byte);
}

int main(void) {
    uint8_t arriving;
    int32_t count;
    bench.settings.channels = bench.settings.gain = 1;
    bench.on_byte = forward;
    bench.mark = port_mark;
    if (eegdsp_bench_start_node(&bench, &board) != EEGDSP_OK) {
        return 1;
    }
    bench.hal.read_byte = read_byte;
    while (port_get(&arriving)) {
        for (; arriving > 0; arriving--) {
            port_get(&uart[tail++]);
        }
        port_read(&count, sizeof count);
        eegdsp_bench_sample(&bench, &count);
    }
    eegdsp_bench_finish(&bench);
    return head != tail;
}
