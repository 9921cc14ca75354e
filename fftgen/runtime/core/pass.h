/* What the executor and a built-in pass know of each other. executor.h gives the meanings. */
#ifndef FFTGEN_PASS_H
#define FFTGEN_PASS_H

#include <stdint.h>

struct cursor {
    int64_t base, offset, steps[3], leg, part;
};

/* `at` has the address of each cursor. */
typedef void pass_function(const uintptr_t *at, const struct cursor *cursors, int64_t lines,
                           int64_t outer, int64_t inner, uintptr_t ahead);

/* A standalone kernel. */
typedef void whole_function(const void *in, void *out, void *work);

#endif
