/* What an instruction set provides. Each lane of a vector is a channel, but in the FIR and the mix,
 * where it is a moment in time, and in a wavefront, where it is a section.
 */
#ifndef EEGDSP_KERNELS_H
#define EEGDSP_KERNELS_H

#include "eegdsp_host.h"

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define EEGDSP_X86_64 1
#elif defined(__aarch64__) || defined(_M_ARM64)
#define EEGDSP_AARCH64 1
#endif

#define EEGDSP_MAX_VECTOR_BYTES 64
#define EEGDSP_WAVEFRONT_CHANNELS 2
#define EEGDSP_SWEEP_VECTORS 2

/* Integer averages over more than this go to the core. */
#define EEGDSP_MAX_LANES_WINDOW ((size_t)1 << 19)

/* The most frames that a kernel or a tile copy is given at once. */
#define EEGDSP_MAX_STRETCH 512

/* An FIR kernel rounds its output count up to this many vectors, and reads input to match. */
#define EEGDSP_FIR_VECTORS 8

/* The vectors of frames that a mix takes at once. */
#define EEGDSP_MIX_TILES 8

/* A walk over memory that will be needed soon, a step each frame, so that prefetching it overlaps
 * the arithmetic. It may run past the array: a prefetch cannot fault.
 */
typedef struct {
    uintptr_t address, step;
} eegdsp_prefetch;

/* One vector of channels, or for a sweep several, over a stretch of time. Whole vectors are read
 * and written, however few lanes hold a channel.
 */
typedef struct {
    const eegdsp_spec *spec;
    size_t channel, lanes;
    size_t position, frames;
    uint64_t time; /* the filter's, at the first frame */
    eegdsp_view in, out;
    eegdsp_prefetch next_in, next_out;
} eegdsp_lane_job;

typedef void eegdsp_lane_kernel(const eegdsp_lane_job *job);

/* Copies between any view and a tile, which is one vector a frame. */
typedef void eegdsp_tile_copy(eegdsp_view view, char *tile, size_t lanes, size_t frames);

/* out[n] = sum of taps[k] in[n + length - 1 - k], in the order of k. */
typedef void eegdsp_fir_kernel(const void *taps, size_t length, const void *in, void *out,
                               size_t frames);

/* Of `count` adjacent samples. `out` may be `in`. */
typedef void eegdsp_pointwise_kernel(size_t function, const void *in, void *out, size_t count);

/* `scratch` holds the tiles. There may be up to EEGDSP_MAX_STRETCH outputs. */
typedef void eegdsp_mix_kernel(const eegdsp_spec *spec, eegdsp_view in, eegdsp_view out,
                               size_t frames, char *scratch);

typedef enum {
    EEGDSP_LANES_DF2,
    EEGDSP_LANES_DF2T,
    EEGDSP_LANES_DF2T_CMSIS,
    EEGDSP_LANES_DF1,
    EEGDSP_FLOAT_CASCADES, /* those above */
    EEGDSP_LANES_AVERAGE = EEGDSP_FLOAT_CASCADES,
    EEGDSP_LANES_INTEGER_AVERAGE,
    EEGDSP_LANES_Q15,
    EEGDSP_LANES_Q31,
    EEGDSP_LANES_Q31X64,
    EEGDSP_LANES_Q31_EF,
    EEGDSP_LANES_STANDARDIZE,
    EEGDSP_LANE_KERNELS,
    EEGDSP_ROUTE_FIR,
    EEGDSP_ROUTE_CORE,
    EEGDSP_ROUTE_MEMORYLESS, /* those below */
    EEGDSP_ROUTE_POINTWISE = EEGDSP_ROUTE_MEMORYLESS,
    EEGDSP_ROUTE_DOWNSAMPLE,
    EEGDSP_ROUTE_MIX
} eegdsp_route;

typedef struct {
    eegdsp_lane_kernel *lanes[EEGDSP_LANE_KERNELS];
    /* For views whose channels are rows of adjacent samples, with no tile; may be null. */
    eegdsp_lane_kernel *rows[EEGDSP_LANE_KERNELS];
    /* For up to EEGDSP_WAVEFRONT_CHANNELS, in any view, with sections as lanes; may be null. */
    eegdsp_lane_kernel *wavefront[EEGDSP_LANE_KERNELS];
    /* For whole frames of adjacent samples, any multiple of EEGDSP_SWEEP_VECTORS wide; may be null.
     */
    eegdsp_lane_kernel *sweep[EEGDSP_LANE_KERNELS];
    eegdsp_fir_kernel *fir;
    eegdsp_pointwise_kernel *pointwise;
    eegdsp_mix_kernel *mix;
    eegdsp_tile_copy *gather, *scatter;
} eegdsp_sized_kernels;

struct eegdsp_kernels {
    size_t vector_bytes;            /* 0: there are no kernels, and the core does all the work */
    const eegdsp_kernels *narrower; /* for the last few channels; may be null */
    eegdsp_sized_kernels bits64, bits32, bits16;
    eegdsp_pointwise_kernel *abs_i32;
};

extern const eegdsp_kernels eegdsp_sse2, eegdsp_avx2, eegdsp_avx512, eegdsp_neon;

static inline const eegdsp_sized_kernels *eegdsp_sized(const eegdsp_kernels *kernels,
                                                       size_t bytes) {
    return bytes == 8 ? &kernels->bits64 : bytes == 4 ? &kernels->bits32 : &kernels->bits16;
}

/* The rows of state that one section of a floating-point cascade has. */
#define EEGDSP_MAX_STATE_ROWS EEGDSP_DF1_F32_STATE(1, 1)

static inline size_t eegdsp_state_rows(eegdsp_route form) {
    return form == EEGDSP_LANES_DF1 ? EEGDSP_DF1_F32_STATE(1, 1) : EEGDSP_BIQUAD_STATE(1, 1);
}

static inline size_t eegdsp_min(size_t a, size_t b) {
    return a < b ? a : b;
}

static inline char *eegdsp_at(eegdsp_view view, size_t channel, size_t frame) {
    return view.data + (ptrdiff_t)channel * view.channel_stride +
           (ptrdiff_t)frame * view.frame_stride;
}

static inline eegdsp_view eegdsp_from(eegdsp_view view, size_t channel, size_t frame) {
    view.data = eegdsp_at(view, channel, frame);
    return view;
}

static inline eegdsp_view eegdsp_transposed(eegdsp_view view) {
    return (eegdsp_view){view.data, view.frame_stride, view.channel_stride};
}

/* Odd, so that the tiles share no cache set. */
static inline size_t eegdsp_mix_tile_vectors(const eegdsp_spec *spec) {
    return (spec->channels + spec->outputs) | 1;
}

#endif
