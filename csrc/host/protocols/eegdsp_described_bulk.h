#include "eegdsp_described.h"

/* The fields of a described packet are all its bytes but the samples. */
static size_t after_samples(const eegdsp_layout *layout) {
    return layout->sample.offset + (size_t)layout->channels * layout->sample.size;
}

static bool described_start(eegdsp_bulk *bulk) {
    const eegdsp_layout *layout = &bulk->layout;
    bulk->usual_size = layout->size;
    bulk->field_count = layout->sample.offset + layout->size - after_samples(layout);
    return layout->channels == bulk->channels &&
           !eegdsp_described_decoder_init(&bulk->decoder, bulk->buffer, sizeof bulk->buffer,
                                          layout);
}

static bool described_frame(eegdsp_bulk *bulk) {
    const uint8_t *packet = bulk->packet.bytes;
    const size_t head = bulk->layout.sample.offset;
    eegdsp_described_unpack(packet, &bulk->layout, bulk->counts);
    memcpy(bulk->fields.bytes, packet, head);
    memcpy(bulk->fields.bytes + head, packet + after_samples(&bulk->layout),
           bulk->field_count - head);
    bulk->index = bulk->packet.index;
    return true;
}

static size_t described_encode_all(const eegdsp_encoding *job, uint8_t *out) {
    const eegdsp_layout *layout = job->layout;
    const size_t head = layout->sample.offset, tail = after_samples(layout);
    for (size_t i = 0; i < job->frames; i++, out += layout->size) {
        const uint8_t *fields = job->fields + i * job->field_count;
        memcpy(out, fields, head);
        memcpy(out + tail, fields + head, layout->size - tail);
        eegdsp_described_encode(out, layout, job->counts + i * job->channels,
                                (uint32_t)(job->counter + i));
    }
    return job->frames * layout->size;
}
