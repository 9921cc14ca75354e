#include "numba.h"

#include <string.h>

#include "calls.h"
#include "defaults.h"
#include "planner.h"

static bool read_layout(const struct numba_array *given, int64_t size, struct array *array) {
    bool is_aligned = (uintptr_t)given->data % (uintptr_t)size == 0;
    array->rank = (int)given->rank, array->parts = (int)given->parts, array->part = size;
    for (int axis = 0; axis < array->rank; axis++) {
        array->shape[axis] = given->shape[axis];
        array->strides[axis] = given->shape[axis] > 1 ? given->strides[axis] : 0;
        is_aligned &= !(array->strides[axis] & (size - 1));
    }
    return is_aligned;
}

static enum numba_fault read_problem(const struct numba_call *given, const struct numba_array *x,
                                     struct problem *problem, bool *is_aligned) {
    struct call call = {.several = given->several,
                        .count = (int)given->count,
                        .axes = given->axes,
                        .lengths = given->lengths};
    if (x->rank < 1 || x->rank >= MAX_RANK || given->count < 1 || given->count > MAX_STEPS ||
        (uint64_t)given->norm > FORWARD || !read_kind(given->name, strlen(given->name), &call.kind))
        return NUMBA_BAD_CALL;
    call.kind.orthogonal = given->orthogonal;
    *is_aligned = read_layout(x, given->scalar_bytes, &problem->input);
    problem->norm = (enum norm)given->norm;
    if (!(problem->workers = threads_for(given->workers, atomic_load(&fftgen_cores))))
        return NUMBA_BAD_WORKERS;
    static const enum numba_fault faults[] = {[CALL_IS_READ] = NUMBA_DONE,
                                              [BAD_AXIS] = NUMBA_BAD_AXIS,
                                              [TOO_SHORT] = NUMBA_BAD_LENGTH,
                                              [TOO_LONG] = NUMBA_TOO_LARGE};
    return faults[read_call(&call, problem)];
}

int fftgen_numba_shape(const struct numba_call *call, const struct numba_array *x, int64_t *shape) {
    struct problem problem;
    bool is_aligned;
    enum numba_fault fault = read_problem(call, x, &problem, &is_aligned);
    for (int axis = 0; !fault && axis < x->rank; axis++)
        shape[axis] = problem.output.shape[axis];
    return fault;
}

/* The transform of nothing but padding. */
static void clear(const struct array *array, char *data, int axis, size_t item) {
    for (int64_t k = 0; k < array->shape[axis]; k++, data += array->strides[axis])
        axis + 1 < array->rank ? clear(array, data, axis + 1, item) : (void)memset(data, 0, item);
}

int fftgen_numba_transform(const struct numba_call *call, const struct numba_array *x,
                           const struct numba_array *out) {
    struct problem problem;
    bool is_aligned;
    int64_t size = call->scalar_bytes;
    enum numba_fault refusal = read_problem(call, x, &problem, &is_aligned);
    if (refusal)
        return refusal;
    if (out->rank != x->rank || out->parts != problem.output.parts ||
        memcmp(out->shape, problem.output.shape, (size_t)x->rank * sizeof(int64_t)))
        return NUMBA_BAD_OUTPUT;
    is_aligned &= read_layout(out, size, &problem.output);
    if (!points_of(&problem.input)) {
        clear(&problem.output, out->data, 0, (size_t)(out->parts * size));
        return NUMBA_DONE;
    }
    if (!is_aligned || !has_own_elements(&problem.output, size))
        return NUMBA_NEEDS_A_COPY;
    problem.placement = placement_of(&problem, size, x->data, out->data);
    const struct catalogue *catalogue =
        atomic_load(&fftgen_catalogues[size == sizeof(float) ? SINGLE : DOUBLE]);
    struct kernel *kernel = fftgen_find_kernel(catalogue, &problem);
    enum fault fault = kernel ? NO_FAULT : fftgen_cache_kernel(catalogue, &problem, &kernel);
    if (!fault) {
        fault = fftgen_execute(kernel, x->data, out->data, NULL);
        fftgen_give_back(kernel);
    }
    return !fault               ? NUMBA_DONE
           : fault == NO_MEMORY ? NUMBA_NO_MEMORY
           : fault == TOO_LARGE ? NUMBA_TOO_LARGE
                                : NUMBA_BAD_CALL;
}
