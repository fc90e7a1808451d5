#include "eegdsp_decoder.h"

#include "eegdsp_decoder_impl.h"

/* Past this many packets of damage, the counter says too little about what comes next. */
#define MAX_DAMAGED_PACKETS 8u

/* A 16-bit counter that seems to leap this far has started again. */
#define RESTART_STEP 0x8000u

eegdsp_status eegdsp_decoder_init(eegdsp_decoder *decoder, const eegdsp_framing *framing,
                                  uint16_t packet_size, uint8_t *buffer, size_t buffer_size,
                                  uint16_t needed_size) {
    if (!decoder || !framing || !buffer) {
        return EEGDSP_ERROR_NULL;
    }
    if (buffer_size < needed_size) {
        return EEGDSP_ERROR_RANGE;
    }
    /* Field by field: assigning a whole struct would call memset, which a board may lack. */
    decoder->stats.packets = decoder->stats.lost = decoder->stats.repeated = 0;
    decoder->stats.rejected = decoder->stats.skipped_bytes = decoder->stats.decoded_bytes = 0;
    decoder->index = -1;
    decoder->tag = 0;
    decoder->framing = framing;
    decoder->layout = NULL;
    decoder->buffer = buffer;
    decoder->capacity = needed_size;
    decoder->packet_size = packet_size;
    decoder->start = decoder->end = decoder->tag_offset = decoder->gap = 0;
    decoder->last_skipped = 0;
    decoder->started = decoder->ending = false;
    return EEGDSP_OK;
}

bool eegdsp_decoder_expects(const eegdsp_decoder *decoder, uint32_t counter) {
    const unsigned step = eegdsp_decoder_step(decoder, counter);
    if (!decoder->started || step == 0 || step > MAX_DAMAGED_PACKETS + 1 ||
        decoder->gap > MAX_DAMAGED_PACKETS * decoder->packet_size) {
        return false;
    }
    return step == 1 || decoder->gap > (step - 2) * decoder->packet_size;
}

static void accept(eegdsp_decoder *decoder, const uint8_t *bytes, uint16_t size) {
    const eegdsp_framing *framing = decoder->framing;
    const uint32_t tag = framing->tag ? framing->tag(bytes + decoder->tag_offset) : 0;
    const uint16_t step = framing->counter_mask ? eegdsp_decoder_step(decoder, tag) : 1;

    if (!decoder->started) {
        decoder->index = tag & framing->counter_mask;
    } else if (step == 0 || step >= RESTART_STEP) {
        decoder->stats.repeated += step == 0;
        decoder->index++;
    } else {
        decoder->stats.lost += step - 1u;
        decoder->index += step;
    }
    decoder->stats.packets++;
    decoder->stats.decoded_bytes += size;
    decoder->tag = tag;
    decoder->gap = 0;
    decoder->started = true;
}

static void skip(eegdsp_decoder *decoder, uint8_t byte) {
    decoder->stats.skipped_bytes++;
    decoder->last_skipped = byte;
    if (decoder->gap < UINT16_MAX) {
        decoder->gap++;
    }
}

bool eegdsp_decoder_scan(eegdsp_decoder *decoder, const uint8_t **bytes, size_t *size,
                         eegdsp_packet *packet) {
    for (; *size > 0; ++*bytes, --*size) {
        const uint16_t available = *size < decoder->capacity ? (uint16_t)*size : decoder->capacity;
        const int verdict = decoder->framing->judge(decoder, *bytes, available);
        if (verdict > 0) {
            accept(decoder, *bytes, (uint16_t)verdict);
            packet->bytes = *bytes;
            packet->size = (uint16_t)verdict;
            packet->index = decoder->index;
            *bytes += verdict;
            *size -= (size_t)verdict;
            return true;
        }
        if (verdict == EEGDSP_WAIT && !decoder->ending) {
            break;
        }
        decoder->stats.rejected += verdict == EEGDSP_REJECT;
        skip(decoder, **bytes);
    }
    return false;
}

uint16_t eegdsp_decoder_pending(const eegdsp_decoder *decoder) {
    return (uint16_t)(decoder->end - decoder->start);
}

bool eegdsp_decoder_put(eegdsp_decoder *decoder, uint8_t byte) {
    const uint16_t pending = eegdsp_decoder_pending(decoder);
    if (pending == decoder->capacity) {
        return false;
    }
    if (pending == 0 || decoder->end == decoder->capacity) {
        for (uint16_t i = 0; i < pending; i++) {
            decoder->buffer[i] = decoder->buffer[decoder->start + i];
        }
        decoder->start = 0;
        decoder->end = pending;
    }
    decoder->buffer[decoder->end++] = byte;
    return true;
}

bool eegdsp_decoder_next(eegdsp_decoder *decoder, eegdsp_packet *packet) {
    const uint8_t *bytes = decoder->buffer + decoder->start;
    size_t size = eegdsp_decoder_pending(decoder);
    const bool found = eegdsp_decoder_scan(decoder, &bytes, &size, packet);
    decoder->start = (uint16_t)(decoder->end - size);
    decoder->ending = decoder->ending && found;
    return found;
}

void eegdsp_decoder_flush(eegdsp_decoder *decoder) {
    decoder->ending = true;
}
