#include "eegdsp_chain.h"

#include <stdlib.h>

#include "eegdsp_routes.h"

/* Of a scratch array. Both then stay in the second-level cache. */
#define CHUNK_SAMPLES 16384

eegdsp_chain *eegdsp_chain_new(const eegdsp_stage *stages, size_t count,
                               const eegdsp_kernels *kernels) {
    size_t channels = stages[0].filter->spec.channels; /* the most at any stage */
    for (size_t i = 0; i < count; i++) {
        const size_t outputs = stages[i].filter->spec.outputs;
        channels = outputs > channels ? outputs : channels;
    }
    const size_t chunk = (CHUNK_SAMPLES + channels - 1) / channels;
    const size_t scratch_bytes = chunk * channels * sizeof(double);
    eegdsp_chain *const chain = malloc(sizeof *chain + count * sizeof *stages);
    char *const scratch = calloc(2 * scratch_bytes + count * channels * sizeof(uint64_t), 1);
    if (!chain || !scratch) {
        free(chain);
        free(scratch);
        return NULL;
    }
    *chain = (eegdsp_chain){kernels, 1, chunk, {scratch, scratch + scratch_bytes}, count};
    for (size_t i = 0; i < count; i++) {
        uint64_t *const counts = (uint64_t *)(void *)(scratch + 2 * scratch_bytes) + i * channels;
        chain->stages[i] =
            (eegdsp_stage){stages[i].filter, stages[i].is_watched, {.counts = counts}};
        chain->decimation *= stages[i].filter->spec.decimation;
    }
    return chain;
}

void eegdsp_chain_free(eegdsp_chain *chain) {
    if (chain) {
        for (size_t i = 0; i < chain->count; i++) {
            eegdsp_overflows_forget(&chain->stages[i].overflows);
        }
        free(chain->scratch[0]);
        free(chain);
    }
}

bool eegdsp_chain_prime(eegdsp_chain *chain, eegdsp_view in, uint64_t position) {
    eegdsp_copy_strided(chain->scratch[0], sizeof(double), in.data, in.channel_stride,
                        chain->stages[0].filter->spec.channels, sizeof(double));
    for (size_t i = 0; i < chain->count; i++) {
        eegdsp_host_prime(chain->stages[i].filter, chain->scratch[i % 2],
                          chain->scratch[1 - i % 2]);
        eegdsp_overflows_forget(&chain->stages[i].overflows);
    }
    in.frame_stride = 0;
    return eegdsp_chain_run(chain, in, (size_t)(position % chain->decimation), NULL, NULL);
}

static bool run_chunk(eegdsp_chain *chain, eegdsp_view x, size_t frames, const eegdsp_view *out,
                      size_t *outputs) {
    for (size_t i = 0; i < chain->count; i++) {
        eegdsp_stage *const stage = &chain->stages[i];
        const size_t bytes = eegdsp_type_bytes(stage->filter->spec.out_type);
        const size_t results = eegdsp_host_output_frames(stage->filter, frames);
        eegdsp_view y = {chain->scratch[i % 2], (ptrdiff_t)bytes,
                         (ptrdiff_t)(bytes * stage->filter->spec.outputs)};
        if (out && i + 1 == chain->count) {
            y = eegdsp_from(*out, 0, *outputs);
            *outputs += results;
        }
        if (!(stage->is_watched
                  ? eegdsp_host_process_counting(stage->filter, chain->kernels, x, y, frames,
                                                 &stage->overflows)
                  : eegdsp_host_process(stage->filter, chain->kernels, x, y, frames, 1))) {
            return false;
        }
        x = y, frames = results;
    }
    return true;
}

bool eegdsp_chain_run(eegdsp_chain *chain, eegdsp_view in, size_t frames, const eegdsp_view *out,
                      size_t *outputs) {
    for (size_t done = 0; done < frames; done += chain->chunk) {
        if (!run_chunk(chain, eegdsp_from(in, 0, done), eegdsp_min(chain->chunk, frames - done),
                       out, outputs)) {
            return false;
        }
    }
    return true;
}
