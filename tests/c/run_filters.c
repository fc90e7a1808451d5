/* Runs filters from standard input through csrc/host with the kernel set named by argv[1].
 *
 * Each job is a 32-byte name, a `header`, the coefficient arrays and the frames. Its output is
 * written twice: filtered as frames, then as rows of channels on three workers. Every buffer has
 * its exact size, for AddressSanitizer, and the CPU is left in flush-to-zero mode, which the
 * library must overrule.
 */
#include <stdio.h>
#include <stdlib.h>

#include "eegdsp_float_mode.h"
#include "eegdsp_routes.h"

typedef struct {
    uint64_t size, decimation, channels, shift, in_type, out_type, outputs, frames;
    uint64_t coefficient_bytes[2], state_bytes[2];
} header;

static void require(bool condition, const char *what) {
    if (!condition) {
        fprintf(stderr, "failed to %s\n", what);
        exit(1);
    }
}

static char *take(size_t bytes) {
    char *const data = malloc(bytes);
    require(fread(data, 1, bytes, stdin) == bytes, "read a job");
    return data;
}

static eegdsp_view array(size_t channels, size_t frames, size_t bytes, bool as_rows) {
    const eegdsp_view view = {malloc(channels * frames * bytes),
                              (ptrdiff_t)(as_rows ? frames * bytes : bytes),
                              (ptrdiff_t)(as_rows ? bytes : channels * bytes)};
    return view;
}

static void run(eegdsp_host_filter *filter, const eegdsp_kernels *kernels, const header *job,
                const char *input, bool as_rows) {
    const size_t in_bytes = eegdsp_type_bytes(filter->spec.in_type);
    const size_t out_bytes = eegdsp_type_bytes(filter->spec.out_type);
    const size_t outputs = job->frames / job->decimation;
    const eegdsp_view in = array(job->channels, job->frames, in_bytes, as_rows);
    const eegdsp_view out = array(job->outputs, outputs, out_bytes, as_rows);
    for (size_t i = 0; i < job->frames * job->channels; i++) {
        memcpy(eegdsp_at(in, i % job->channels, i / job->channels), input + i * in_bytes, in_bytes);
    }

    char *const steady = malloc(job->outputs * out_bytes);
    eegdsp_host_prime(filter, input, steady);
    eegdsp_host_reset(filter);
    free(steady);

    for (size_t done = 0, chunk = 1; done < job->frames; done += chunk, chunk = 3 * chunk + 1) {
        require(eegdsp_host_process(filter, kernels, eegdsp_from(in, 0, done),
                                    eegdsp_from(out, 0, done / job->decimation),
                                    eegdsp_min(chunk, job->frames - done), as_rows ? 3 : 1),
                "process");
    }
    for (size_t i = 0; i < outputs * job->outputs; i++) {
        fwrite(eegdsp_at(out, i % job->outputs, i / job->outputs), out_bytes, 1, stdout);
    }
    free(in.data);
    free(out.data);
}

int main(int argc, char **argv) {
    const eegdsp_kernels *const kernels = argc == 2 ? eegdsp_kernels_named(argv[1]) : NULL;
    require(kernels != NULL, "find the kernel set");
    eegdsp_set_float_mode(eegdsp_get_float_mode() | EEGDSP_FLUSH_AND_ROUNDING);

    char name[32];
    header job;
    while (fread(name, sizeof name, 1, stdin) == 1 && fread(&job, sizeof job, 1, stdin) == 1) {
        char *const first = take(job.coefficient_bytes[0]);
        char *const second = take(job.coefficient_bytes[1]);
        const eegdsp_spec spec = {{first, second},
                                  {malloc(job.state_bytes[0]), malloc(job.state_bytes[1])},
                                  job.size,
                                  job.decimation,
                                  job.channels,
                                  (unsigned)job.shift,
                                  (eegdsp_type)job.in_type,
                                  (eegdsp_type)job.out_type,
                                  job.outputs};
        char *const input = take(job.frames * job.channels * eegdsp_type_bytes(spec.in_type));
        eegdsp_host_filter filter;
        require(eegdsp_host_init(&filter, name, &spec) == EEGDSP_OK, "initialise");
        run(&filter, kernels, &job, input, false);
        run(&filter, kernels, &job, input, true);
        eegdsp_host_free(&filter);
        free(input);
        free(first);
        free(second);
        free(spec.state[0]);
        free(spec.state[1]);
    }
    return 0;
}
