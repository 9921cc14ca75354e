/* Serves the usual plain calls with no Python in between, from their first time on.
 *
 * Whatever has to be converted, refused or warned of is left to _api/plain.py.
 */
#include "cpython/binding.h"

struct reading {
    struct call call;
    int64_t axes[NPY_MAXDIMS], lengths[NPY_MAXDIMS];
};

static inline bool read_text(PyObject *object, const char **text, size_t *length) {
    if (!PyUnicode_CheckExact(object) || !PyUnicode_IS_COMPACT_ASCII(object))
        return false;
    *text = PyUnicode_DATA(object), *length = (size_t)PyUnicode_GET_LENGTH(object);
    return true;
}

#define IS(text, length, word) ((length) == sizeof word - 1 && !memcmp(text, word, sizeof word - 1))

static inline bool read_integer(PyObject *object, int64_t *number) {
    if (!PyLong_CheckExact(object) &&
        !(PyArray_CheckAnyScalarExact(object) && PyArray_IsScalar(object, Integer)) &&
        !(PyArray_CheckExact(object) && PyArray_ISINTEGER((PyArrayObject *)object)))
        return false;
    int overflow;
    *number = PyLong_AsLongLongAndOverflow(object, &overflow);
    if (*number == -1 && PyErr_Occurred())
        return PyErr_Clear(), false;
    return !overflow && *number != DEFAULT_LENGTH;
}

int fftgen_read_integers(PyObject *object, bool may_be_one, int64_t *numbers) {
    bool is_vector = PyArray_CheckExact(object) && PyArray_NDIM((PyArrayObject *)object) == 1;
    if (!PyTuple_CheckExact(object) && !PyList_CheckExact(object) && !PyRange_Check(object) &&
        !is_vector)
        return may_be_one && !PyArray_Check(object) && read_integer(object, numbers);
    Py_ssize_t count = PyObject_Length(object);
    /* A copy of a list, which another thread may change. */
    PyObject *items = 0 < count && count <= NPY_MAXDIMS ? PySequence_Tuple(object) : NULL;
    bool fits = items && PyTuple_GET_SIZE(items) == count;
    for (Py_ssize_t k = 0; fits && k < count; k++)
        fits = read_integer(PyTuple_GET_ITEM(items, k), &numbers[k]);
    if (!items)
        PyErr_Clear();
    Py_XDECREF(items);
    return fits ? (int)count : 0;
}

/* A name such as "irfftn" or "scipy.dct". */
static inline bool read_name(PyObject *object, struct reading *reading) {
    const char *name;
    size_t length;
    if (!read_text(object, &name, &length) || !length)
        return false;
    reading->call.is_scipy = length > 6 && !memcmp(name, "scipy.", 6);
    name += 6 * reading->call.is_scipy, length -= 6 * reading->call.is_scipy;
    reading->call.several = name[length - 1] == 'n';
    return fftgen_read_kind(name, length - reading->call.several, &reading->call.kind);
}

static bool read_several_axes(PyObject *sizes, PyObject *axes, int rank, struct reading *reading) {
    int lengths = sizes == Py_None
                      ? 0
                      : fftgen_read_integers(sizes, reading->call.is_scipy, reading->lengths);
    int count = axes != Py_None ? fftgen_read_integers(axes, reading->call.is_scipy, reading->axes)
                : lengths       ? lengths
                                : rank;
    /* NumPy warns of sizes without axes. */
    if (sizes != Py_None &&
        (lengths != count || !lengths || (axes == Py_None && !reading->call.is_scipy)))
        return false;
    uint64_t seen = 0;
    for (int k = 0; k < count; k++) {
        if (axes == Py_None)
            reading->axes[k] = k - count;
        if (!lengths)
            reading->lengths[k] = DEFAULT_LENGTH;
        uint64_t bit = (uint64_t)1 << ((reading->axes[k] + (reading->axes[k] < 0) * rank) & 63);
        if (reading->call.is_scipy && seen & bit)
            return false;
        seen |= bit;
    }
    return (reading->call.count = count) > 0;
}

static inline bool read_axes(PyObject *size, PyObject *axis, int rank, struct reading *reading) {
    reading->call.axes = reading->axes, reading->call.lengths = reading->lengths;
    if (reading->call.several)
        return read_several_axes(size, axis, rank, reading);
    reading->call.count = 1, reading->lengths[0] = DEFAULT_LENGTH;
    return read_integer(axis, reading->axes) &&
           (size == Py_None || read_integer(size, reading->lengths));
}

static inline bool read_norm(PyObject *object, enum norm *norm) {
    const char *text;
    size_t length;
    *norm = BACKWARD;
    if (object == Py_None)
        return true;
    if (!read_text(object, &text, &length))
        return false;
    *norm = IS(text, length, "ortho") ? ORTHO : IS(text, length, "forward") ? FORWARD : BACKWARD;
    return *norm != BACKWARD || IS(text, length, "backward");
}

static inline bool read_rest(PyObject *const *args, Py_ssize_t count, enum norm norm,
                             struct kind *kind) {
    if (!is_trigonometric(*kind))
        return count == PLAN || args[PLAN] == Py_None;
    int64_t type;
    if (count <= ORTHOGONALIZE || !read_integer(args[TYPE], &type) || type < 1 || type > 4)
        return false;
    PyObject *wish = args[ORTHOGONALIZE];
    kind->type = (uint8_t)type,
    kind->orthogonal = wish == Py_None ? norm == ORTHO : wish == Py_True;
    return wish == Py_None || PyBool_Check(wish);
}

/* Whether NumPy casts the result to it without a word. */
static inline bool suits(PyObject *out, const struct array *output) {
    PyArrayObject *array = (PyArrayObject *)out;
    return PyArray_CheckExact(out) && PyArray_ISWRITEABLE(array) && has_shape(array, output) &&
           (PyArray_ISCOMPLEX(array) || (output->parts == 1 && PyArray_ISFLOAT(array)));
}

/* In place, lines that each fit into L2 cost half of the traffic beyond it. A single long line
 * would only need scratch in place of the result. */
static inline bool gains_in_place(PyArrayObject *x, const struct problem *problem) {
    int64_t l2 = fftgen_caches().l2;
    if (PyArray_NBYTES(x) <= l2 / 2 || !PyArray_ISCARRAY(x) || !has_shape(x, &problem->output) ||
        problem->input.parts != problem->output.parts)
        return false;
    for (int k = 0; k < problem->step_count; k++)
        if (problem->steps[k].length * PyArray_ITEMSIZE(x) > l2 / 4)
            return false;
    return true;
}

/* Returns the precision, or -1 for an unusual call or with an exception set. */
__attribute__((always_inline)) static inline int read_call(PyObject *const *args, Py_ssize_t count,
                                                           struct problem *problem,
                                                           const struct catalogue **catalogue,
                                                           bool *is_scipy) {
    PyArrayObject *x = (PyArrayObject *)args[X];
    struct reading reading;
    int64_t workers = 1;
    int precision = PyArray_CheckExact(args[X]) ? fftgen_read_array(x, &problem->input) : -1;
    if (precision < 0 || !points_of(&problem->input) || !read_name(args[NAME], &reading) ||
        !read_axes(args[SIZES], args[AXES], problem->input.rank, &reading) ||
        !read_norm(args[NORM], &problem->norm) ||
        !read_rest(args, count, problem->norm, &reading.call.kind) ||
        (args[WORKERS] != Py_None && !read_integer(args[WORKERS], &workers)))
        return -1;
    *catalogue = fftgen_require_catalogue((enum precision)precision),
    *is_scipy = reading.call.is_scipy;
    int cores = *catalogue && workers < 0 ? fftgen_count_cores() : 1;
    /* Counting them may have run Python code, so the array is read again. */
    if (!*catalogue || !cores ||
        (workers < 0 && fftgen_read_array(x, &problem->input) != precision) ||
        !(problem->workers = threads_for(workers, cores)) ||
        fftgen_read_call(&reading.call, problem) ||
        (gives_half(reading.call.kind) && problem->input.parts == 2))
        return -1;
    return precision;
}

int fftgen_read_plain_call(PyObject *const *args, Py_ssize_t count, struct problem *problem,
                           bool *is_scipy) {
    return read_call(args, count, problem, &(const struct catalogue *){NULL}, is_scipy);
}

PyObject *fftgen_attempt(PyObject *Py_UNUSED(module), PyObject *const *args, Py_ssize_t count) {
    if (count < PLAN)
        return PyErr_Format(PyExc_TypeError,
                            "expected (x, out, name, n, axis, norm, workers, ...)");
    PyArrayObject *x = (PyArrayObject *)args[X];
    struct problem problem;
    const struct catalogue *catalogue;
    bool is_scipy;
    int precision = read_call(args, count, &problem, &catalogue, &is_scipy);
    if (precision < 0)
        return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
    PyObject *out = args[OUT];
    if (is_scipy)
        out = out == Py_True && gains_in_place(x, &problem) ? args[X] : Py_None;
    else if (out != Py_None && !suits(out, &problem.output))
        Py_RETURN_NONE;
    return fftgen_transform(&problem, catalogue, (enum precision)precision, x, out, !is_scipy);
}

PyObject *fftgen_dispatch(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    PyObject *result = fftgen_attempt(module, args, count);
    if (result != Py_None || !fftgen_in_general)
        return result;
    Py_DECREF(result);
    return PyObject_Vectorcall(fftgen_in_general, args, (size_t)count, NULL);
}
