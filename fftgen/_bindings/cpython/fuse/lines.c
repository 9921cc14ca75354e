/* Recording what works along lines: transforms, pads and rolls. */
#include "cpython/fuse/recorder.h"

int fftgen_prepare_transform(struct handler *handler) {
    struct signature *own = &handler->signature;
    Py_ssize_t count;
    bool fits =
        PyArg_ParseTuple(handler->payload, "O!O!y#n", &PyTuple_Type, &own->defaults, &PyTuple_Type,
                         &own->names, &own->places, &count, &own->positional) &&
        count == PyTuple_GET_SIZE(own->names) && own->positional <= count &&
        PyTuple_GET_SIZE(own->defaults) >= PLAN &&
        PyTuple_GET_SIZE(own->defaults) <= ORTHOGONALIZE + 1;
    for (Py_ssize_t k = 0; fits && k < count; k++)
        fits = (unsigned char)own->places[k] < PyTuple_GET_SIZE(own->defaults);
    return fits ? 0 : (PyErr_Format(PyExc_TypeError, "a malformed signature"), -1);
}

/* Returns how many arguments the plain call has, or 0. The names are interned. */
static Py_ssize_t bind(const struct signature *signature, PyObject *const *args, Py_ssize_t count,
                       PyObject *keywords, PyObject **bound) {
    PyObject *defaults = signature->defaults, *names = signature->names;
    if (count > signature->positional)
        return 0;
    for (Py_ssize_t k = 0; k < PyTuple_GET_SIZE(defaults); k++)
        bound[k] = PyTuple_GET_ITEM(defaults, k);
    for (Py_ssize_t k = 0; k < count; k++)
        bound[(int)signature->places[k]] = args[k];
    for (Py_ssize_t k = 0; keywords && k < PyTuple_GET_SIZE(keywords); k++) {
        Py_ssize_t j = count;
        while (j < PyTuple_GET_SIZE(names) &&
               PyTuple_GET_ITEM(names, j) != PyTuple_GET_ITEM(keywords, k))
            j++;
        if (j == PyTuple_GET_SIZE(names))
            return 0;
        bound[(int)signature->places[j]] = args[count + k];
    }
    return PyTuple_GET_SIZE(defaults);
}

/* A sweep may need all their results at once, so a graph has few unless they are small. */
enum { FEW_OPERATIONS = 4, LINE_BYTES = 128 << 20 };

/* The caller adds the steps. */
static struct operation *add_lines(struct queue *queue, PyArrayObject *x, int type,
                                   const npy_intp *shape, bool keeps_order, PyObject **result) {
    int rank = PyArray_NDIM(x), order[GRAPH_RANK];
    fftgen_order_axes(x, keeps_order, order);
    if (queue->line_count >= FEW_OPERATIONS && queue->line_bytes > LINE_BYTES &&
        fftgen_flush(queue, "the temporary arrays would take too much memory"))
        return NULL;
    if (!fftgen_begin_recording(queue) ||
        !(*result = fftgen_add_pending(queue, type, rank, shape, order)))
        return NULL;
    queue->line_count++, queue->line_bytes += PyArray_NBYTES((PyArrayObject *)*result);
    struct operation *operation = fftgen_add_operation(queue, LINES, rank, PyArray_DIMS(x));
    fftgen_access_to(queue, (PyArrayObject *)*result, rank, &operation->accesses[0]);
    fftgen_access_to(queue, x, rank, &operation->accesses[1]);
    return operation;
}

static PyObject *record_call(struct queue *queue, PyObject *const *args, Py_ssize_t count) {
    PyArrayObject *x = (PyArrayObject *)args[X];
    struct problem problem;
    bool is_scipy;
    int precision = fftgen_read_plain_call(args, count, &problem, &is_scipy);
    /* SciPy ignores `orthogonalize` for complex data. */
    if (precision < 0 || problem.step_count > GRAPH_RANK || (!is_scipy && args[OUT] != Py_None) ||
        (count > ORTHOGONALIZE && args[ORTHOGONALIZE] != Py_None && problem.input.parts == 2))
        return NULL;
    npy_intp shape[GRAPH_RANK];
    for (int axis = 0; axis < problem.output.rank; axis++)
        shape[axis] = problem.output.shape[axis];
    int type = (problem.output.parts == 2 ? NPY_CFLOAT : NPY_FLOAT) + precision;
    PyObject *result = NULL;
    struct operation *operation = add_lines(queue, x, type, shape, !is_scipy, &result);
    if (!operation)
        return NULL;
    operation->is_complex = problem.input.parts == 2, operation->step_count = problem.step_count;
    for (int k = 0; k < problem.step_count; k++)
        operation->steps[k] = (struct line_step){problem.steps[k], problem.norm, 0, 0};
    queue->graph.workers = (int)most(queue->graph.workers, least(problem.workers, MAX_WORKERS));
    return result;
}

/* Integers become doubles first. */
static PyObject *as_floating(struct queue *queue, PyArrayObject *x) {
    int order[GRAPH_RANK];
    if (PyArray_TYPE(x) >= NPY_FLOAT)
        return Py_NewRef(x);
    fftgen_order_axes(x, true, order);
    PyObject *copy =
        fftgen_begin_recording(queue)
            ? fftgen_add_pending(queue, NPY_DOUBLE, PyArray_NDIM(x), PyArray_DIMS(x), order)
            : NULL;
    PyObject *result = copy ? fftgen_record_copy(queue, copy, (PyObject *)x) : NULL;
    Py_XDECREF(copy);
    return result;
}

PyObject *fftgen_record_transform(struct queue *queue, struct handler *handler,
                                  PyObject *const *args, Py_ssize_t count, PyObject *keywords) {
    PyObject *bound[ORTHOGONALIZE + 1], *result = NULL;
    Py_ssize_t length = bind(&handler->signature, args, count, keywords, bound);
    note_use(queue);
    if (!length || !is_recordable(bound[X]))
        return NULL;
    for (Py_ssize_t k = OUT; k < length && has_pending(queue); k++)
        if (bound[k] != Py_None && fftgen_look_at(queue, bound[k]) & (SEES_PENDING | SEES_FOREIGN))
            return NULL;
    PyArrayObject *x = (PyArrayObject *)bound[X];
    if (size_of(x) < FEW_ELEMENTS && !pending_buffer(queue, x)) {
        bool is_usual = bound[OUT] == Py_None || bound[OUT] == Py_False;
        if (is_usual && (length <= ORTHOGONALIZE || bound[ORTHOGONALIZE] == Py_None) &&
            (result = fftgen_attempt(NULL, bound, length)) == Py_None)
            Py_CLEAR(result);
    } else if ((bound[X] = as_floating(queue, x))) {
        result = record_call(queue, bound, length);
        Py_DECREF(bound[X]);
    }
    return result;
}

/* Each move is an axis of its own, the length of the result, a shift and a period. */
PyObject *fftgen_record_moves(struct queue *queue, PyObject *x, PyObject *moves, bool keeps_order) {
    if (!is_recordable(x) || !PyTuple_GET_SIZE(moves))
        return NULL;
    PyArrayObject *array = (PyArrayObject *)x;
    struct line_step steps[GRAPH_RANK];
    npy_intp shape[GRAPH_RANK];
    int count = 0;
    for (int axis = 0; axis < PyArray_NDIM(array); axis++)
        shape[axis] = PyArray_DIM(array, axis);
    for (unsigned seen = 0; count < PyTuple_GET_SIZE(moves); count++) {
        int axis;
        Py_ssize_t length, shift, period;
        if (!PyTuple_Check(PyTuple_GET_ITEM(moves, count)) ||
            !PyArg_ParseTuple(PyTuple_GET_ITEM(moves, count), "innn", &axis, &length, &shift,
                              &period) ||
            axis < 0 || axis >= PyArray_NDIM(array) || seen >> axis & 1 || length < 1 ||
            length > period || shape[axis] > period || period > MAX_POINTS || shift < 0 ||
            shift >= period)
            return NULL;
        seen |= 1u << axis, shape[axis] = length;
        steps[count] =
            (struct line_step){{{.family = IDENTITY, .type = 1}, axis, length}, 0, shift, period};
    }
    PyObject *result = NULL;
    struct operation *operation =
        add_lines(queue, array, PyArray_TYPE(array), shape, keeps_order, &result);
    if (operation)
        memcpy(operation->steps, steps, (size_t)(operation->step_count = count) * sizeof *steps);
    return result;
}
