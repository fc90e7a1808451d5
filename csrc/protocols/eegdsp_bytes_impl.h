/* Byte order and checksums for the protocols, with no unaligned access and no signed overflow. */
#ifndef EEGDSP_BYTES_IMPL_H
#define EEGDSP_BYTES_IMPL_H

#include <stddef.h>
#include <stdint.h>

#define EEGDSP_INT24_MAX INT32_C(8388607)
#define EEGDSP_INT24_MIN (-EEGDSP_INT24_MAX - 1)

static inline uint16_t eegdsp_get_be16(const uint8_t *bytes) {
    return (uint16_t)((unsigned)bytes[0] << 8 | bytes[1]);
}

static inline uint32_t eegdsp_get_be24(const uint8_t *bytes) {
    return (uint32_t)bytes[0] << 16 | eegdsp_get_be16(bytes + 1);
}

static inline uint32_t eegdsp_get_be32(const uint8_t *bytes) {
    return (uint32_t)bytes[0] << 24 | (uint32_t)bytes[1] << 16 | (uint32_t)bytes[2] << 8 | bytes[3];
}

static inline void eegdsp_put_be16(uint8_t *bytes, uint16_t value) {
    bytes[0] = (uint8_t)(value >> 8);
    bytes[1] = (uint8_t)value;
}

static inline void eegdsp_put_be24(uint8_t *bytes, uint32_t value) {
    bytes[0] = (uint8_t)(value >> 16);
    eegdsp_put_be16(bytes + 1, (uint16_t)value);
}

/* The low 16, 24 or 32 bits as a two's-complement number. */
static inline int32_t eegdsp_signed16(uint16_t bits) {
    return (int32_t)(bits ^ 0x8000u) - INT32_C(0x8000);
}

static inline int32_t eegdsp_signed24(uint32_t bits) {
    return (int32_t)((bits & UINT32_C(0xFFFFFF)) ^ UINT32_C(0x800000)) - INT32_C(0x800000);
}

static inline int32_t eegdsp_signed32(uint32_t bits) {
    return bits >> 31 ? -(int32_t)~bits - 1 : (int32_t)bits;
}

/* CRC-16/CCITT-FALSE: polynomial 1021, most significant bit first. "123456789" gives 29B1. */
#define EEGDSP_CRC16_START 0xFFFFu

static inline uint16_t eegdsp_crc16(uint16_t crc, const uint8_t *bytes, size_t size) {
    for (size_t i = 0; i < size; i++) {
        unsigned top = (unsigned)(crc >> 8) ^ bytes[i];
        top ^= top >> 4;
        crc = (uint16_t)((unsigned)crc << 8 ^ top << 12 ^ top << 5 ^ top);
    }
    return crc;
}

#endif
