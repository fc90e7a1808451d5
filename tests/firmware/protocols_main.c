/* Every decoder and encoder in one program, for the emulated CPUs.
 *
 * Input: the protocol, the channel count, whether to echo, for a described packet the
 * numbers of its layout, then the stream. Output: each frame as
 * its index and counts, then the statistics; or, to echo, each packet encoded anew.
 */
#include "eegdsp_ads1299.h"
#include "eegdsp_command.h"
#include "eegdsp_cyton.h"
#include "eegdsp_described.h"
#include "eegdsp_nctu16.h"
#include "eegdsp_node_merger.h"
#include "eegdsp_p2.h"
#include "eegdsp_p3.h"
#include "eegdsp_pcm16.h"
#include "eegdsp_thinkgear.h"
#include "eegdsp_veerg.h"
#include "port.h"

enum { P2, P3, CYTON, DAISY, ADS1299, THINKGEAR, NCTU16, VEERG, NODE, PCM16, DESCRIBED, COMMANDS };
enum { MAX_NODES = 2, WINDOW = 256 };

static uint8_t protocol, channels, echo, buffer[256], encoded[256];
static eegdsp_decoder decoder;
static eegdsp_layout layout;
static uint32_t counter;
static eegdsp_daisy daisy;
static eegdsp_node_merger merger;
static eegdsp_node_track tracks[MAX_NODES];
static eegdsp_node_cell cells[MAX_NODES * WINDOW];
static union {
    int32_t counts[EEGDSP_NODE_MAX_SAMPLES];
    float microvolts[EEGDSP_VEERG_CHANNELS];
} frame;

static uint32_t next_word(void) {
    uint32_t word = 0;
    uint8_t byte;
    for (int i = 0; i < 4 && port_get(&byte); i++) {
        word = word << 8 | byte;
    }
    return word;
}

static void read_layout(void) {
    eegdsp_number *const numbers[] = {&layout.counter, &layout.sample, &layout.checksum.number};
    for (int i = 0; i < 3; i++) {
        numbers[i]->offset = (uint16_t)next_word();
        numbers[i]->size = (uint8_t)next_word();
        numbers[i]->little_endian = next_word();
    }
    for (int i = 0; i < 8; i++) {
        (i < 4 ? layout.sync : layout.end)[i % 4] = (uint8_t)next_word();
    }
    layout.channels = channels;
    layout.size = (uint16_t)next_word();
    layout.sync_size = (uint8_t)next_word();
    layout.end_size = (uint8_t)next_word();
    layout.sample_kind = (uint8_t)next_word();
    layout.sample_bits = (uint8_t)next_word();
    layout.checksum.kind = (uint8_t)next_word();
    layout.checksum.polynomial = next_word();
    layout.checksum.initial = next_word();
    layout.checksum.final_xor = next_word();
}

static eegdsp_status start(void) {
    switch (protocol) {
    case DESCRIBED:
        read_layout();
        return eegdsp_described_decoder_init(&decoder, buffer, sizeof buffer, &layout);
    case P2:
        return eegdsp_p2_decoder_init(&decoder, buffer, sizeof buffer, channels);
    case P3:
        return eegdsp_p3_decoder_init(&decoder, buffer, sizeof buffer, channels);
    case CYTON:
    case DAISY:
        eegdsp_daisy_init(&daisy);
        return eegdsp_cyton_decoder_init(&decoder, buffer, sizeof buffer);
    case ADS1299:
        return eegdsp_ads1299_decoder_init(&decoder, buffer, sizeof buffer, channels);
    case THINKGEAR:
        return eegdsp_thinkgear_decoder_init(&decoder, buffer, sizeof buffer);
    case NCTU16:
        return eegdsp_nctu16_decoder_init(&decoder, buffer, sizeof buffer, channels);
    case VEERG:
        return eegdsp_veerg_decoder_init(&decoder, buffer, sizeof buffer);
    case NODE:
        eegdsp_node_merger_init(&merger, WINDOW, tracks, cells, channels);
        return eegdsp_node_decoder_init(&decoder, buffer, sizeof buffer);
    default:
        return eegdsp_pcm16_decoder_init(&decoder, buffer, sizeof buffer, channels);
    }
}

/* Fills `frame` and `encoded`, and returns the size of the latter. */
static size_t transcode(const uint8_t *in, size_t size) {
    int32_t *const counts = frame.counts;
    eegdsp_ads1299_status leads;
    eegdsp_veerg_status status;
    eegdsp_node_header header;
    switch (protocol) {
    case DESCRIBED:
        eegdsp_described_unpack(in, &layout, counts);
        return eegdsp_described_encode(encoded, &layout, counts, counter++);
    case P2:
        eegdsp_p2_unpack(in, channels, counts);
        return eegdsp_p2_encode(encoded, counts, channels, in[3], in[size - 1]);
    case P3:
        eegdsp_p3_unpack(in, channels, counts);
        return eegdsp_p3_encode(encoded, counts, channels, in[0] >> 1, eegdsp_p3_aux(in));
    case CYTON:
    case DAISY:
        eegdsp_cyton_unpack(in, counts);
        return eegdsp_cyton_encode(encoded, counts, in[1], in + EEGDSP_CYTON_AUX_OFFSET, in[32]);
    case ADS1299:
        eegdsp_ads1299_read_status(in, &leads);
        eegdsp_ads1299_unpack(in, channels, counts);
        return eegdsp_ads1299_encode(encoded, counts, channels, &leads);
    case THINKGEAR:
        return eegdsp_thinkgear_encode(encoded, in + 3, in[2]);
    case NCTU16:
        eegdsp_nctu16_unpack(in, channels, counts);
        return eegdsp_nctu16_encode(encoded, counts, channels, in[1] >> 4);
    case VEERG:
        eegdsp_veerg_read_status(in, &status);
        eegdsp_veerg_unpack(in, frame.microvolts);
        return eegdsp_veerg_encode(encoded, frame.microvolts, &status);
    case NODE:
        eegdsp_node_unpack(in, &header, counts);
        return eegdsp_node_encode(encoded, counts, &header);
    default:
        eegdsp_pcm16_unpack(in, channels, counts);
        return eegdsp_pcm16_encode(encoded, counts, channels);
    }
}

static void write_frame(int64_t index, const int32_t *counts) {
    port_write(&index, sizeof index);
    port_write(counts, channels * sizeof *counts);
}

static void write_merged_frames(void) {
    int32_t status[MAX_NODES];
    int64_t index;
    while (eegdsp_node_merger_next(&merger, frame.counts, status, &index)) {
        write_frame(index, frame.counts);
    }
}

static void write_raw_samples(const uint8_t *packet) {
    static int64_t index;
    eegdsp_thinkgear_row row;
    for (uint8_t position = 0; eegdsp_thinkgear_next_row(packet, &position, &row);) {
        if (eegdsp_thinkgear_raw_sample(&row, frame.counts)) {
            write_frame(index++, frame.counts);
        }
    }
}

static void drain(void) {
    eegdsp_packet packet;
    while (eegdsp_decoder_next(&decoder, &packet)) {
        const size_t size = transcode(packet.bytes, packet.size);
        if (echo) {
            port_write(encoded, size);
        } else if (protocol == NODE) {
            eegdsp_node_merger_put(&merger, packet.bytes, &decoder.stats);
            write_merged_frames();
        } else if (protocol == THINKGEAR) {
            write_raw_samples(packet.bytes);
        } else if (protocol != DAISY) {
            write_frame(packet.index, frame.counts);
        } else if (eegdsp_daisy_join(&daisy, &packet)) {
            write_frame(daisy.index, daisy.counts);
        }
    }
}

static int run_commands(void) {
    eegdsp_command_decoder machine;
    eegdsp_command order;
    uint8_t byte;
    eegdsp_command_decoder_init(&machine, eegdsp_veerg_commands);
    while (port_get(&byte)) {
        if (eegdsp_command_decoder_put(&machine, byte, &order)) {
            port_write(&order, sizeof order);
        }
    }
    return 0;
}

int main(void) {
    uint8_t byte;
    if (!port_get(&protocol) || !port_get(&channels) || !port_get(&echo)) {
        return 1;
    }
    if (protocol == COMMANDS) {
        return run_commands();
    }
    if (start() != EEGDSP_OK) {
        return 2;
    }
    while (port_get(&byte)) {
        eegdsp_decoder_put(&decoder, byte);
        drain();
    }
    eegdsp_decoder_flush(&decoder);
    drain();
    if (!echo) {
        if (protocol == NODE) {
            eegdsp_node_merger_flush(&merger);
            write_merged_frames();
        }
        port_write(&decoder.stats, sizeof decoder.stats);
    }
    return 0;
}
