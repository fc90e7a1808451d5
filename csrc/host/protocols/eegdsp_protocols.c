/* Every protocol. A row can name a protocol's portable functions directly. An eegdsp_*_bulk.h
 * adapts those that have other signatures, and holds the fast path. */
#include "eegdsp_protocol.h"

#include <stdlib.h>
#include <string.h>

#include "eegdsp_ads1299_bulk.h"
#include "eegdsp_cyton_bulk.h"
#include "eegdsp_described_bulk.h"
#include "eegdsp_nctu16_bulk.h"
#include "eegdsp_node_bulk.h"
#include "eegdsp_openeeg_bulk.h"
#include "eegdsp_pcm16_bulk.h"
#include "eegdsp_thinkgear_bulk.h"
#include "eegdsp_veerg_bulk.h"

static const eegdsp_protocol PROTOCOLS[] = {
    {"openeeg-p2", eegdsp_p2_decoder_init, eegdsp_p2_unpack, p2_encode, p2_fields, P2_FIELDS,
     .take_run = p2_run},
    {"openeeg-p3", eegdsp_p3_decoder_init, eegdsp_p3_unpack, p3_encode, p3_fields, P3_FIELDS,
     .take_run = p3_run},
    {"cyton", cyton_init, cyton_unpack, cyton_encode, cyton_fields, CYTON_FIELDS,
     .take_run = cyton_run},
    {"cyton-daisy", daisy_init, .encode = daisy_encode, .field_count = 2 * CYTON_FIELDS,
     .take_run = daisy_run, .start = daisy_start, .copy_state = daisy_copy,
     .read_frame = daisy_frame},
    {"ads1299", eegdsp_ads1299_decoder_init, eegdsp_ads1299_unpack, ads1299_encode, ads1299_fields,
     ADS1299_FIELDS, .take_run = ads1299_run},
    {"thinkgear", thinkgear_init, .encode = thinkgear_encode, .take_run = thinkgear_run,
     .start = thinkgear_start, .read_frame = thinkgear_frame},
    {"nctu16", eegdsp_nctu16_decoder_init, eegdsp_nctu16_unpack, nctu16_encode, nctu16_fields,
     NCTU16_FIELDS, .take_run = nctu16_run},
    {"veerg", veerg_init, veerg_unpack, veerg_encode, veerg_fields, VEERG_FIELDS,
     .take_run = veerg_run, .start = veerg_start},
    {"node", node_init, .start = node_start, .copy_state = node_copy, .read_frame = node_frame,
     .flush = node_flush, .encode_all = node_encode_all},
    {"pcm16", eegdsp_pcm16_decoder_init, eegdsp_pcm16_unpack, pcm16_encode, .take_run = pcm16_run},
    {"described", .start = described_start, .read_frame = described_frame,
     .encode_all = described_encode_all},
};

const eegdsp_protocol *eegdsp_find_protocol(const char *name) {
    for (size_t i = 0; i < sizeof PROTOCOLS / sizeof *PROTOCOLS; i++) {
        if (!strcmp(name, PROTOCOLS[i].name)) {
            return &PROTOCOLS[i];
        }
    }
    return NULL;
}
