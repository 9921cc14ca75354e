#include "fused.h"

#include <string.h>

#include "scratch.h"
#include "store.h"

struct phase {
    int64_t words, tiles, threads, calls[];
};

struct fused_call {
    int64_t words, function, loops, pointers, counts[];
};

struct pointer {
    int64_t array, offset, step;
};

struct running {
    const struct phase *phase;
    char *const *arrays;
    size_t private_pitch;
    atomic_int *failed;
};

/* Asked for in one burst, many more lines are on their way at once than a pass would have. */
static void prefetch(char *const *at, const int64_t *strides, int64_t outer, int64_t inner) {
    int64_t size = strides[1] < 0 ? -strides[1] : strides[1], bytes = (inner - 1) * size;
    for (int64_t o = 0; o < outer; o++) {
        const char *row = *at + o * strides[0] - (strides[1] < 0 ? bytes : 0);
        for (int64_t k = 0; k<bytes; k += size> CACHE_LINE ? size : CACHE_LINE)
            __builtin_prefetch(row + k, 0, 2);
        __builtin_prefetch(row + bytes, 0, 2);
    }
}

/* It leaves the pointers as they were. */
static void run_loops(const struct fused_call *call, int64_t loop, const int64_t *strides,
                      char **at) {
    const int64_t *counts = call->counts + loop;
    if (loop == call->loops - 2) {
        loop_function *function = (loop_function *)(uintptr_t)call->function;
        (function ? function : prefetch)(at, strides, counts[0], counts[1]);
        return;
    }
    for (int64_t left = counts[0]; left; left--) {
        run_loops(call, loop + 1, strides + call->pointers, at);
        for (int64_t k = 0; k < call->pointers; k++)
            at[k] += strides[k] * (left > 1 ? 1 : 1 - counts[0]);
    }
}

static void run_tiles(const void *context, int member, int64_t first, int64_t stop) {
    const struct running *running = context;
    const int64_t *end = (const int64_t *)running->phase + running->phase->words;
    char *at[MAX_POINTERS];
    for (int64_t tile = first; tile < stop; tile++)
        for (const int64_t *words = running->phase->calls; words < end; words += *words) {
            const struct fused_call *call = (const void *)words;
            const struct pointer *each = (const void *)(call->counts + call->loops);
            for (int64_t k = 0; k < call->pointers; k++, each++)
                at[k] = (char *)((uintptr_t)running->arrays[each->array] +
                                 (uintptr_t)(each->offset + tile * each->step) +
                                 (each->array == PRIVATE_ARRAY) * member * running->private_pitch);
            if (call->loops)
                run_loops(call, 0, (const int64_t *)each, at);
            else if (fftgen_run((const struct program *)(uintptr_t)call->function, at[1], at[0]))
                atomic_store(running->failed, 1);
        }
}

int fftgen_run_fused(const struct fused *fused, char **arrays) {
    size_t start = round_up(fused->shared_bytes, SCRATCH_ALIGNMENT);
    size_t pitch = round_up(fused->private_bytes, SCRATCH_ALIGNMENT);
    size_t bytes = start + (size_t)fused->threads * pitch;
    struct scratch scratch = {0};
    if (bytes && !(scratch = fftgen_borrow_scratch(bytes)).memory)
        return 1;
    arrays[ANYWHERE_ARRAY] = NULL, arrays[SHARED_ARRAY] = scratch.memory;
    arrays[PRIVATE_ARRAY] = (char *)((uintptr_t)scratch.memory + start);
    atomic_int failed = 0;
    for (const int64_t *words = fused->code; words < fused->end && !failed; words += *words) {
        const struct running running = {(const void *)words, arrays, pitch, &failed};
        if (running.phase->threads == 1 || running.phase->tiles == 1)
            run_tiles(&running, 0, 0, running.phase->tiles);
        else
            fftgen_share(&(struct offer){.run = run_tiles,
                                         .context = &running,
                                         .iterations = running.phase->tiles,
                                         .threads = (int)running.phase->threads});
    }
    if (bytes)
        fftgen_return_scratch(scratch);
    return failed;
}
