/* What an exported sketch says over its serial port: the stream, and the check mode. */
#ifndef EEGDSP_LINK_H
#define EEGDSP_LINK_H

#include "chain.h"
#include "settings.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The sketch defines these two. */
void link_write(const uint8_t *bytes, size_t size);
uint32_t link_micros(void);

eegdsp_status link_init(void);

/* Begins the stream's counter, and its count of overruns, at zero. */
void link_restart(void);

/* Counts samples that were not taken. The host sees a gap of that length. */
void link_missed(uint16_t samples);

/* Sends a packet as device.json describes it. */
void link_send(const chain_output *out, const uint16_t *counts);

/* Takes a byte from the host. Returns true if that began a check, which uses the chain's state. */
bool link_receive(uint8_t byte);

/* A check lasts until the host ends it, or falls silent. */
bool link_is_checking(void);

#ifdef __cplusplus
}
#endif

#endif
