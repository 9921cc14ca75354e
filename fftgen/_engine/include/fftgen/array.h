/* Arrays of any type of number and any layout, copies between them, and their padding. */
#ifndef FFTGEN_ARRAY_H
#define FFTGEN_ARRAY_H

#include "fftgen/problem.h"

/* Every field takes eight bytes. `letter` is the `kind` of a NumPy dtype. */
struct any_array {
    char *data;
    int64_t rank, letter, item_bytes;
    const int64_t *shape, *strides;
};

/* One that has its shape and its strides with it, so that they may be changed. */
struct described {
    struct any_array array;
    int64_t shape[MAX_RANK + 1], strides[MAX_RANK + 1];
};

/* An array of no axes that holds a zero. */
#define ZERO_ARRAY (&(struct any_array){.data = "", .letter = 'b', .item_bytes = 1})

/* The one in which its numbers are transformed. */
static inline enum precision precision_of(const struct any_array *x) {
    return x->item_bytes == (x->letter == 'f' ? 4 : x->letter == 'c' ? 8 : 0) ? SINGLE : DOUBLE;
}

static inline bool is_empty(const struct any_array *array) {
    for (int axis = 0; axis < array->rank; axis++)
        if (!array->shape[axis])
            return true;
    return false;
}

/* Fills `to`, which has floating-point numbers and is not empty. `from` may be longer, and its axes
 * of one are repeated. It may lack leading axes, as in NumPy. */
void fftgen_copy_array(const struct any_array *from, const struct any_array *to);

/* What stands before and after a signal. These are modes of numpy.pad. */
enum padding { NO_PADDING, PAD_ZEROS, PAD_EDGE, PAD_REFLECT, PAD_SYMMETRIC, PADDINGS };

/* Writes a `margin` of samples beyond the one at the `end` of a dense signal of `count` samples.
 * The step is the bytes of a sample, and negative to go on before the signal. */
void fftgen_pad(enum padding padding, char *end, int64_t step, int64_t count, int64_t margin);

/* Lays the array out in C order in new memory, which the caller gives to `fftgen_free`. The data is
 * null if there is none. */
struct any_array fftgen_allocate_array(struct array *array);

#endif
