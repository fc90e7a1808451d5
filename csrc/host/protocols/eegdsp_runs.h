/* The fast path: runs of packets that the portable decoder is certain to accept, one after another
 * with no loss. A run is checked first, then unpacked a channel at a time while it is in cache.
 */
#ifndef EEGDSP_RUNS_H
#define EEGDSP_RUNS_H

#include "eegdsp_bulk.h"

/* Bytes past a run's last packet that may be read. */
#define EEGDSP_RUN_LOOKAHEAD 4

typedef struct {
    uint16_t after[8][256]; /* the CRC of a byte with 0 to 7 zero bytes after it */
} eegdsp_crc_tables;

void eegdsp_crc_tables_init(eegdsp_crc_tables *tables);

typedef struct {
    eegdsp_protocol protocol;
    uint16_t channels;
    const uint8_t *bytes;
    size_t packet_size;
    size_t packets;
} eegdsp_run;

/* Shortens the run to its certain packets. `tag` is that of the packet before them. */
void eegdsp_run_check(eegdsp_run *run, uint32_t tag, const eegdsp_crc_tables *tables);

/* Writes channel c to rows + c * stride. A Daisy run holds whole pairs. */
void eegdsp_run_unpack(const eegdsp_run *run, int32_t *rows, size_t stride);

#endif
