/* The operands of an element-wise operation: their broadcasting, their casts and their overlaps. */
#ifndef FFTGEN_OPERANDS_H
#define FFTGEN_OPERANDS_H

#include "cpython/fuse/recorder.h"

/* The code of an operand is NumPy's number for its type, or else that of a Python number. */
enum { WEAK_INTEGER = NPY_CDOUBLE + 1, WEAK_REAL, WEAK_COMPLEX, TYPE_CODES };

union scalar {
    long long whole;
    double parts[2];
    char bytes[MAX_ITEM_BYTES];
};

/* An array, or else a value. */
struct operand {
    PyArrayObject *array;
    int code;
    union scalar value;
};

struct extent {
    int rank;
    npy_intp size, shape[GRAPH_RANK];
};

/* A function of so many inputs. The types of those come before that of the result. The pass is -1
 * if there is none. */
struct map {
    enum operation_kind kind;
    int count, pass;
    elementwise_function *general;
    void *context;
    int types[1 + MAX_INPUTS];
};

int fftgen_pass_named(const char *name);

/* NULL unless NumPy does it without a word, and the same way on every processor. */
elementwise_function *fftgen_cast(int from, int to);
bool fftgen_find_cast(int from, int to, struct map *map);

bool fftgen_is_same_view(PyArrayObject *a, PyArrayObject *b);

/* Whether they can be recorded, and are worth it. `out` may be NULL. */
bool fftgen_read_operands(struct queue *queue, PyObject *const *objects, int count, PyObject *out,
                          struct operand *inputs, struct extent *extent);

/* The result is cast to the type of `out`. */
PyObject *fftgen_record_map(struct queue *queue, const struct map *map, struct operand *inputs,
                            const struct extent *extent, PyObject *out);

#endif
