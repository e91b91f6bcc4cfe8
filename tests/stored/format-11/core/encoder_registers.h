/* The AXI4-Lite registers of ldpc_protograph_3x6_n42_min_sum_433740_encoder, as offsets in bytes from the core's base address. */

#ifndef LDPC_PROTOGRAPH_3X6_N42_MIN_SUM_433740_ENCODER_REGISTERS_H
#define LDPC_PROTOGRAPH_3X6_N42_MIN_SUM_433740_ENCODER_REGISTERS_H

#include <stdint.h>

#define LDPC_PROTOGRAPH_3X6_N42_MIN_SUM_433740_ENCODER_REG_STATUS 0x00u /* Read. Bit 0: the core is idle. */
#define LDPC_PROTOGRAPH_3X6_N42_MIN_SUM_433740_ENCODER_REG_CLEAR 0x04u /* Write 1 to set every counter to 0. */
#define LDPC_PROTOGRAPH_3X6_N42_MIN_SUM_433740_ENCODER_REG_FRAMES 0x20u /* Frames that have left */

/* While this bit of a setting's register is set, the rest takes the place of the port. */
#define LDPC_PROTOGRAPH_3X6_N42_MIN_SUM_433740_ENCODER_OVERRIDE 0x80000000u

static inline int ldpc_protograph_3x6_n42_min_sum_433740_encoder_is_idle(const volatile uint32_t *base) {
    return (int)(base[LDPC_PROTOGRAPH_3X6_N42_MIN_SUM_433740_ENCODER_REG_STATUS / 4] & 1u);
}

/* It holds from the next frame's first beat. */
static inline void ldpc_protograph_3x6_n42_min_sum_433740_encoder_override(volatile uint32_t *base, unsigned setting, uint32_t value) {
    base[setting / 4] = LDPC_PROTOGRAPH_3X6_N42_MIN_SUM_433740_ENCODER_OVERRIDE | value;
}

static inline void ldpc_protograph_3x6_n42_min_sum_433740_encoder_follow_port(volatile uint32_t *base, unsigned setting) {
    base[setting / 4] = 0;
}

/* A counter has 48 bits, and wraps. Reading its low word holds its high word for the next read. */
static inline uint64_t ldpc_protograph_3x6_n42_min_sum_433740_encoder_count(const volatile uint32_t *base, unsigned counter) {
    const uint32_t low = base[counter / 4];
    return (uint64_t)base[counter / 4 + 1] << 32 | low;
}

static inline void ldpc_protograph_3x6_n42_min_sum_433740_encoder_clear_counters(volatile uint32_t *base) {
    base[LDPC_PROTOGRAPH_3X6_N42_MIN_SUM_433740_ENCODER_REG_CLEAR / 4] = 1;
}

#endif
