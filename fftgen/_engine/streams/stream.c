/* What a stream owns. */
#include "streams/stream.h"

#include <stdlib.h>
#include <string.h>

#include "os/pages.h"
#include "planner/kernels/kernel.h"
#include "fftgen/memory.h"

struct stream *new_stream(size_t bytes, const struct stream_methods *methods,
                          struct samples samples) {
    struct stream *stream = calloc(1, bytes);
    if (stream) {
        stream->methods = methods, stream->samples = samples;
        stream->item = samples.parts * samples.catalogue->size;
    }
    return stream;
}

/* It is written now, so that no later call waits for a page. */
static char *new_piece(struct stream *stream, size_t bytes, size_t alignment) {
    void *piece = stream->fault ? NULL : allocate_aligned(bytes, alignment);
    if (!piece) {
        stream->fault = stream->fault ? stream->fault : NO_MEMORY;
        return NULL;
    }
    return stream->pieces[stream->piece_count++] = memset(piece, 0, bytes);
}

struct rows new_rows(struct stream *stream, int64_t rows, int64_t count, int64_t item) {
    if (count > MAX_BYTES / item / rows) {
        stream->fault = TOO_LARGE;
        return (struct rows){0};
    }
    int64_t pitch = padded(count * item, CACHE_LINE);
    return (struct rows){new_piece(stream, (size_t)(rows * pitch), CACHE_LINE), pitch, count};
}

const struct kernel *new_kernel(struct stream *stream, struct problem *problem) {
    struct kernel *kernel;
    problem->workers = 1, problem->placement = ALIGNED_APART;
    if (stream->fault || (stream->fault = fftgen_plan(stream->samples.catalogue, problem, &kernel)))
        return NULL;
    const struct program *program = fftgen_program(kernel);
    size_t bytes = round_up(program->work_bytes, SCRATCH_ALIGNMENT) + program->local_bytes;
    stream->workspace.bytes = bytes > stream->workspace.bytes ? bytes : stream->workspace.bytes;
    return stream->kernels[stream->kernel_count++] = kernel;
}

struct kernel *new_linked(struct stream *stream, struct chain *chain) {
    struct kernel *kernel;
    if ((stream->fault = finish_chain(chain, &chain)) ||
        (stream->fault = link_chain(chain, (struct program){.workers = 1}, &kernel)))
        return NULL;
    return stream->kernels[stream->kernel_count++] = kernel;
}

enum fault finish_stream(struct stream *stream, struct stream **result) {
    stream->workspace.scratch = new_piece(stream, stream->workspace.bytes + 1, SCRATCH_ALIGNMENT);
    enum fault fault = stream->fault;
    if (fault) {
        close_stream(stream);
    } else {
        stream->methods->rewind(stream);
        *result = stream;
    }
    return fault;
}

void close_stream(struct stream *stream) {
    if (!stream)
        return;
    for (int k = 0; k < stream->piece_count; k++)
        free_aligned(stream->pieces[k]);
    for (int k = 0; k < stream->kernel_count; k++)
        fftgen_release(stream->kernels[k]);
    free(stream);
}
