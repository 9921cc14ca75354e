/* What plain calls use. The face for CPython finds it out, and the one for numba reads it too. */
#ifndef FFTGEN_DEFAULTS_H
#define FFTGEN_DEFAULTS_H

#include <stdatomic.h>

#include "catalogue.h"

enum precision { SINGLE, DOUBLE, EXTENDED, PRECISIONS };

/* Catalogues are never freed, so a thread may go on with one that has been replaced. */
extern _Atomic(const struct catalogue *) fftgen_catalogues[PRECISIONS];
extern atomic_int fftgen_cores;

/* The threads for `workers`, which counts back from the cores if it is negative. 0 is a fault. */
static inline int threads_for(int64_t workers, int cores) {
    if (workers < 0)
        return workers < -cores ? 0 : (int)(cores + 1 + workers);
    return workers < INT32_MAX ? (int)workers : INT32_MAX;
}

#endif
