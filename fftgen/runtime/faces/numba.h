/* The face of the native core towards numba. It needs neither Python nor the GIL.
 *
 * Code that numba has cached on disk calls these by name, so their arguments keep their meanings.
 */
#ifndef FFTGEN_NUMBA_H
#define FFTGEN_NUMBA_H

#include <stdint.h>

/* Every field takes eight bytes. */
struct numba_array {
    void *data;
    int64_t rank, parts;
    const int64_t *shape, *strides;
};

/* `name` is that of the kind, such as "irfft" or "dct2", and ends in a zero. `norm` is 0 for
 * "backward", 1 for "ortho" and 2 for "forward". `several`, `count`, `axes` and `lengths` are as in
 * calls.h, where INT64_MIN stands for a length that was not given. */
struct numba_call {
    const char *name;
    int64_t orthogonal, norm, workers, scalar_bytes, several, count;
    const int64_t *axes, *lengths;
};

enum numba_fault {
    NUMBA_DONE,
    NUMBA_NO_MEMORY,
    NUMBA_BAD_AXIS,
    NUMBA_BAD_LENGTH, /* below 1, or below 2 for a cosine transform of type 1 */
    NUMBA_TOO_LARGE,
    NUMBA_BAD_WORKERS,
    NUMBA_BAD_OUTPUT,   /* it has not the result's shape */
    NUMBA_NEEDS_A_COPY, /* one of the arrays is not aligned, or the output's elements overlap */
    NUMBA_BAD_CALL,
};

/* Writes the shape of the result. */
int fftgen_numba_shape(const struct numba_call *call, const struct numba_array *x, int64_t *shape);

/* The arrays may overlap, and may be empty. Nothing is written unless it succeeds. */
int fftgen_numba_transform(const struct numba_call *call, const struct numba_array *x,
                           const struct numba_array *out);

#endif
