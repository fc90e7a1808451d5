#include "eegdsp_described.h"

#include "eegdsp_bytes_impl.h"
#include "eegdsp_decoder_impl.h"

#define FLOAT32_EXPONENT UINT32_C(0x7F800000)

/* With this many bytes of sync, end and checksum, noise seldom passes for a packet. */
enum { RELIABLE_FRAMING_BYTES = 3 };

/* The largest step of the counter that shows the packet before it to have a damaged one. */
enum { SHORT_STEP = 8 };

/* How well the bytes after a packet bear it out. */
typedef enum { ALONE, FOLLOWED, CONFIRMED } support;

/* Where a number's byte lies, counting from the most significant. */
static int place(const eegdsp_number *number, int byte) {
    return (int)number->offset + (number->little_endian ? number->size - 1 - byte : byte);
}

static uint32_t get(const uint8_t *bytes, const eegdsp_number *number) {
    uint32_t value = 0;
    for (int i = 0; i < number->size; i++) {
        value = value << 8 | bytes[place(number, i)];
    }
    return value;
}

static void put(uint8_t *bytes, const eegdsp_number *number, uint32_t value) {
    for (int i = number->size - 1; i >= 0; i--, value >>= 8) {
        bytes[place(number, i)] = (uint8_t)value;
    }
}

static uint32_t low_bits(int count) {
    return UINT32_MAX >> (32 - count);
}

/* A CRC is kept in the top bits of `value`, and a reflected one in the bottom bits. */
static uint32_t with_byte(const eegdsp_checksum *checksum, uint32_t polynomial, uint32_t value,
                          uint8_t byte) {
    switch (checksum->kind) {
    case EEGDSP_CHECKSUM_SUM:
        return value + byte;
    case EEGDSP_CHECKSUM_XOR:
        return value ^ byte;
    case EEGDSP_CHECKSUM_CRC:
        value ^= (uint32_t)byte << 24;
        for (int bit = 0; bit < 8; bit++) {
            value = value << 1 ^ (value >> 31 ? polynomial : 0);
        }
        return value;
    default:
        value ^= byte;
        for (int bit = 0; bit < 8; bit++) {
            value = value >> 1 ^ (value & 1 ? polynomial : 0);
        }
        return value;
    }
}

static uint32_t checksum_of(const uint8_t *packet, const eegdsp_checksum *checksum) {
    const int bits = 8 * checksum->number.size;
    const int shift = checksum->kind == EEGDSP_CHECKSUM_CRC ? 32 - bits : 0;
    const uint32_t polynomial = checksum->polynomial << shift;
    uint32_t value = checksum->initial << shift;
    for (uint16_t i = checksum->first; i < checksum->number.offset; i++) {
        value = with_byte(checksum, polynomial, value, packet[i]);
    }
    return (value >> shift ^ checksum->final_xor) & low_bits(bits);
}

static bool fits(const eegdsp_layout *layout, const eegdsp_number *number, uint16_t count) {
    const uint32_t end = number->offset + (uint32_t)count * number->size;
    return number->size == 0 || (number->size <= 4 && number->offset >= layout->sync_size &&
                                 end + layout->end_size <= layout->size);
}

static bool valid_samples(const eegdsp_layout *layout) {
    const int bits = layout->sample_bits;
    if (!layout->channels || bits < 1 || bits > 8 * layout->sample.size ||
        !fits(layout, &layout->sample, layout->channels)) {
        return false;
    }
    return layout->sample_kind == EEGDSP_SAMPLE_SIGNED ||
           layout->sample_kind == (bits == 32 ? EEGDSP_SAMPLE_FLOAT32 : EEGDSP_SAMPLE_UNSIGNED);
}

static bool valid_checksum(const eegdsp_layout *layout) {
    const eegdsp_checksum *checksum = &layout->checksum;
    return checksum->number.size == 0 ||
           (checksum->kind <= EEGDSP_CHECKSUM_REFLECTED_CRC && fits(layout, &checksum->number, 1) &&
            checksum->first <= layout->sample.offset &&
            layout->sample.offset < checksum->number.offset);
}

eegdsp_status eegdsp_described_check(const eegdsp_layout *layout) {
    if (!layout) {
        return EEGDSP_ERROR_NULL;
    }
    const bool valid =
        layout->size <= EEGDSP_DESCRIBED_MAX_SIZE && layout->sync_size >= 1 &&
        layout->sync_size <= sizeof layout->sync && layout->end_size <= sizeof layout->end &&
        fits(layout, &layout->counter, 1) && valid_samples(layout) && valid_checksum(layout);
    return valid ? EEGDSP_OK : EEGDSP_ERROR_RANGE;
}

size_t eegdsp_described_encode(uint8_t *packet, const eegdsp_layout *layout, const int32_t *counts,
                               uint32_t counter) {
    for (int i = 0; i < layout->sync_size; i++) {
        packet[i] = layout->sync[i];
    }
    put(packet, &layout->counter, counter);
    for (uint16_t c = 0; c < layout->channels; c++) {
        put(packet + c * layout->sample.size, &layout->sample, (uint32_t)counts[c]);
    }
    if (layout->checksum.number.size) {
        put(packet, &layout->checksum.number, checksum_of(packet, &layout->checksum));
    }
    for (uint16_t i = 0; i < layout->end_size; i++) {
        packet[layout->size - layout->end_size + i] = layout->end[i];
    }
    return layout->size;
}

/* The sign bit of a number of that many bits, or 0 if the samples have no sign to extend. */
static uint32_t sign_bit(const eegdsp_layout *layout, int bits) {
    return layout->sample_kind == EEGDSP_SAMPLE_SIGNED ? UINT32_C(1) << (bits - 1) : 0;
}

static uint32_t sample_of(const uint8_t *packet, const eegdsp_layout *layout, uint16_t channel) {
    const uint32_t sign = sign_bit(layout, 8 * layout->sample.size);
    return (get(packet + channel * layout->sample.size, &layout->sample) ^ sign) - sign;
}

void eegdsp_described_unpack(const uint8_t *packet, const eegdsp_layout *layout, int32_t *counts) {
    for (uint16_t c = 0; c < layout->channels; c++) {
        counts[c] = eegdsp_signed32(sample_of(packet, layout, c));
    }
}

static bool in_range(const uint8_t *packet, const eegdsp_layout *layout) {
    const bool floats = layout->sample_kind == EEGDSP_SAMPLE_FLOAT32;
    const int bits = layout->sample_bits;
    for (uint16_t c = 0; c < layout->channels && (floats || bits < 8 * layout->sample.size); c++) {
        const uint32_t sample = sample_of(packet, layout, c);
        if (floats ? (sample & FLOAT32_EXPONENT) == FLOAT32_EXPONENT
                   : sample + sign_bit(layout, bits) > low_bits(bits)) {
            return false;
        }
    }
    return true;
}

/* Whether `bytes` begin with `wanted`, as far as they are available. */
static bool begins(const uint8_t *bytes, int available, const uint8_t *wanted, int size) {
    for (int i = 0; i < size && i < available; i++) {
        if (bytes[i] != wanted[i]) {
            return false;
        }
    }
    return true;
}

static bool opens(const uint8_t *bytes, int available, const eegdsp_layout *layout) {
    return available > 0 && begins(bytes, available, layout->sync, layout->sync_size);
}

static bool well_formed(const uint8_t *bytes, int available, const eegdsp_layout *layout) {
    const eegdsp_checksum *checksum = &layout->checksum;
    const int size = (int)layout->size, end = layout->end_size;
    return available >= size && opens(bytes, size, layout) &&
           begins(bytes + size - end, end, layout->end, end) && in_range(bytes, layout) &&
           (!checksum->number.size ||
            get(bytes, &checksum->number) == checksum_of(bytes, checksum));
}

/* Whether a packet that is well formed needs no other evidence. */
static bool proves_itself(const eegdsp_layout *layout) {
    const eegdsp_checksum *checksum = &layout->checksum;
    return checksum->kind >= EEGDSP_CHECKSUM_CRC && checksum->number.size >= 2 &&
           (!layout->counter.size || (layout->counter.offset >= checksum->first &&
                                      layout->counter.offset < checksum->number.offset));
}

/* Whether another packet might start inside this one, as it does when this one was cut short. */
static bool may_hide_a_start(const uint8_t *packet, const eegdsp_layout *layout) {
    for (int at = 1; at < (int)layout->size; at++) {
        if (opens(packet + at, (int)layout->size - at, layout)) {
            return true;
        }
    }
    return false;
}

static bool counts_on(const uint8_t *packet, const uint8_t *next, const eegdsp_layout *layout) {
    const eegdsp_number *counter = &layout->counter;
    return counter->size &&
           ((get(next, counter) - get(packet, counter)) & low_bits(8 * counter->size)) == 1;
}

static support support_of(const uint8_t *packet, int available, const eegdsp_layout *layout) {
    const uint8_t *next = packet + layout->size;
    const int rest = available - (int)layout->size;
    if (!opens(next, rest, layout)) {
        return rest == 0 ? CONFIRMED : ALONE; /* The stream ends on its last byte. */
    }
    const bool confirmed = well_formed(next, rest, layout) &&
                           (!layout->counter.size || counts_on(packet, next, layout));
    return confirmed ? CONFIRMED : FOLLOWED;
}

/* Whether a packet that starts inside this one is better borne out. */
static bool has_a_rival(const uint8_t *packet, int available, const eegdsp_layout *layout,
                        support own) {
    for (int at = 1; at < (int)layout->size; at++) {
        const uint8_t *rival = packet + at;
        if (well_formed(rival, available - at, layout) &&
            (support_of(rival, available - at, layout) == CONFIRMED ||
             (own == ALONE && counts_on(packet, rival, layout)))) {
            return true;
        }
    }
    return false;
}

/* A damaged counter would pass for a whole turn of lost packets; the next one exposes it. */
static bool counter_is_exposed(const eegdsp_decoder *decoder, const uint8_t *packet,
                               int available) {
    const eegdsp_layout *layout = decoder->layout;
    const uint8_t *next = packet + layout->size;
    if (!decoder->started || !well_formed(next, available - (int)layout->size, layout)) {
        return false;
    }
    const uint16_t step = eegdsp_decoder_step(decoder, get(packet, &layout->counter));
    const uint16_t next_step = eegdsp_decoder_step(decoder, get(next, &layout->counter));
    return next_step == 2 ? step != 1
                          : next_step > 0 && next_step < step && next_step <= SHORT_STEP;
}

static int judge(const eegdsp_decoder *decoder, const uint8_t *bytes, uint16_t bytes_available) {
    const eegdsp_layout *layout = decoder->layout;
    const int size = (int)layout->size, available = (int)bytes_available;
    if (!opens(bytes, available, layout)) {
        return EEGDSP_SKIP;
    }
    if (available < size) {
        return EEGDSP_WAIT;
    }
    if (!well_formed(bytes, available, layout)) {
        return EEGDSP_REJECT;
    }
    if (proves_itself(layout)) {
        return size;
    }

    const bool locked = decoder->started && decoder->gap == 0;
    const bool well_framed = layout->sync_size + layout->end_size + layout->checksum.number.size >=
                             RELIABLE_FRAMING_BYTES;
    const bool expected = decoder->started && layout->counter.size
                              ? eegdsp_decoder_expects(decoder, get(bytes, &layout->counter))
                              : locked || well_framed;
    const bool plain = !may_hide_a_start(bytes, layout);
    if (expected && plain) {
        return size;
    }
    if (eegdsp_decoder_awaits(decoder, bytes_available, 2u * layout->size)) {
        return EEGDSP_WAIT;
    }
    const support own = support_of(bytes, available, layout);
    if (own == CONFIRMED) {
        return size;
    }
    if (!plain && eegdsp_decoder_awaits(decoder, bytes_available, decoder->capacity)) {
        return EEGDSP_WAIT;
    }
    if (counter_is_exposed(decoder, bytes, available) ||
        (!plain && has_a_rival(bytes, available, layout, own))) {
        return EEGDSP_REJECT;
    }
    return expected || locked || well_framed || own == FOLLOWED ? size : EEGDSP_SKIP;
}

static uint32_t tag8(const uint8_t *counter) {
    return counter[0];
}

static uint32_t big_tag16(const uint8_t *counter) {
    return eegdsp_get_be16(counter);
}

static uint32_t little_tag16(const uint8_t *counter) {
    return (uint32_t)counter[1] << 8 | counter[0];
}

eegdsp_status eegdsp_described_decoder_init(eegdsp_decoder *decoder, uint8_t *buffer,
                                            size_t buffer_size, const eegdsp_layout *layout) {
    static const eegdsp_framing framings[] = {{judge, NULL, 0},
                                              {judge, tag8, 0xFF},
                                              {judge, big_tag16, 0xFFFF},
                                              {judge, little_tag16, 0xFFFF}};
    eegdsp_status status = eegdsp_described_check(layout);
    if (status != EEGDSP_OK) {
        return status;
    }
    const eegdsp_number *counter = &layout->counter;
    const bool wide = counter->size >= 2;
    status = eegdsp_decoder_init(
        decoder, &framings[wide ? 2 + counter->little_endian : counter->size], layout->size, buffer,
        buffer_size, (uint16_t)EEGDSP_DESCRIBED_BUFFER_SIZE(layout->size));
    if (status == EEGDSP_OK) {
        decoder->layout = layout;
        decoder->tag_offset =
            (uint16_t)(counter->offset +
                       (wide && !counter->little_endian ? counter->size - 2u : 0u));
    }
    return status;
}
