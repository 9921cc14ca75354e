/* A stream as a capsule that is fed NumPy's arrays. */
#include "cpython/binding.h"

static const char CAPSULE[] = "fftgen.stream";

struct stream_object {
    struct signal_stream stream;
    struct described taps;
    PyObject *keep;
};

/* Another thread may change an array's shape, so a call works on a copy of that. */
static bool read_any(PyObject *object, struct described *own) {
    PyArrayObject *array = (PyArrayObject *)object;
    int type = PyArray_Check(object) && PyArray_ISNOTSWAPPED(array) ? PyArray_TYPE(array) : -1;
    if (type < NPY_BOOL || type > NPY_CDOUBLE || type == NPY_LONGDOUBLE)
        return false;
    for (int axis = 0; axis < PyArray_NDIM(array); axis++)
        own->shape[axis] = PyArray_DIM(array, axis),
        own->strides[axis] = PyArray_STRIDE(array, axis);
    own->array =
        (struct any_array){PyArray_DATA(array),     PyArray_NDIM(array), PyArray_DESCR(array)->kind,
                           PyArray_ITEMSIZE(array), own->shape,          own->strides};
    return true;
}

static void release(struct stream_object *self) {
    fftgen_close_stream(&self->stream);
    Py_XDECREF(self->keep);
    PyMem_RawFree(self);
}

static void release_capsule(PyObject *capsule) {
    release(PyCapsule_GetPointer(capsule, CAPSULE));
}

static bool read_filter(PyObject *args, struct stream_object *self) {
    struct signal_stream *stream = &self->stream;
    PyObject *taps;
    long long block;
    if (!PyArg_ParseTuple(args, "OL:stream_filter", &taps, &block))
        return false;
    const struct any_array *own = &self->taps.array;
    if (block < 1 || !read_any(taps, &self->taps) || !own->rank || is_empty(own))
        return fftgen_raise(MALFORMED);
    stream->block = block, stream->taps = *own;
    stream->least = (struct array){(int)own->rank - 1, 1 + (own->letter == 'c'),
                                   .part = scalar_bytes_of(precision_of(own))};
    memcpy(stream->least.shape, own->shape, (size_t)stream->least.rank * sizeof *own->shape);
    return true;
}

static bool read_analyses(PyObject *args, struct stream_object *self) {
    PyObject *given[2], *work, *arrays;
    int size, padding;
    if (!PyArg_ParseTuple(args, "iiOO:stream_frames", &size, &padding, given, given + 1))
        return false;
    self->stream.least = (struct array){.parts = 1, .part = size == sizeof(float) ? 4 : 8};
    for (int k = 0; k < 2; k++) {
        struct problem problem;
        struct operands operands;
        long long width;
        if (given[k] == Py_None)
            continue;
        if (!PyTuple_Check(given[k]) ||
            !PyArg_ParseTuple(given[k], "OLO", &work, &width, &arrays) ||
            fftgen_parse_work(work, &problem) || problem.task != ANALYSIS ||
            !fftgen_parse_operands(arrays, &operands))
            return !PyErr_Occurred() && fftgen_raise(MALFORMED);
        struct analysis *own = &self->stream.analyses[k];
        own->framing = problem.framing, own->padding = (enum padding)padding, own->width = width;
        memcpy(own->operands, operands.data, sizeof operands.data);
        memcpy(own->operand_bytes, operands.bytes, sizeof operands.bytes);
    }
    return true;
}

static PyObject *new_stream_object(PyObject *args,
                                   bool (*read)(PyObject *args, struct stream_object *self)) {
    if (!fftgen_require_catalogue(SINGLE) || !fftgen_require_catalogue(DOUBLE))
        return NULL;
    struct stream_object *self = PyMem_RawCalloc(1, sizeof *self);
    if (!self)
        return PyErr_NoMemory();
    self->keep = Py_NewRef(args);
    PyObject *capsule = NULL;
    if (read(args, self)) {
        PyThreadState *thread = PyEval_SaveThread();
        enum fault fault = fftgen_prepare_stream(&self->stream);
        PyEval_RestoreThread(thread);
        capsule = fault ? fftgen_raise(fault) : PyCapsule_New(self, CAPSULE, release_capsule);
    }
    if (capsule)
        return Py_BuildValue("NN", capsule, PyLong_FromVoidPtr(&self->stream));
    release(self);
    return NULL;
}

PyObject *fftgen_stream_filter(PyObject *Py_UNUSED(module), PyObject *args) {
    return new_stream_object(args, read_filter);
}

PyObject *fftgen_stream_frames(PyObject *Py_UNUSED(module), PyObject *args) {
    return new_stream_object(args, read_analyses);
}

static PyArray_Descr *dtype_of(const struct any_array *array) {
    return fftgen_dtype_of(precision_of(array), 1 + (array->letter == 'c'));
}

/* Each frame is contiguous. */
static PyObject *new_results(const struct any_array *outline, bool has_frames) {
    npy_intp shape[NPY_MAXDIMS], strides[NPY_MAXDIMS], bytes = outline->item_bytes;
    int rank = (int)outline->rank;
    for (int k = rank - 1; k >= 0; k--) {
        int axis = has_frames && k >= rank - 2 ? 2 * rank - 3 - k : k;
        shape[axis] = outline->shape[axis], strides[axis] = bytes;
        if (__builtin_mul_overflow(bytes, shape[axis], &bytes) || bytes > MAX_BYTES)
            return PyErr_NoMemory();
    }
    return fftgen_new_array(dtype_of(outline), rank, shape, strides, (size_t)bytes);
}

static PyObject *first_frames(PyObject *array, long long count) {
    PyObject *slice = PyObject_CallFunction((PyObject *)&PySlice_Type, "L", count);
    PyObject *key = slice ? Py_BuildValue("(ON)", Py_Ellipsis, slice) : NULL;
    PyObject *view = key ? PyObject_GetItem(array, key) : NULL;
    Py_XDECREF(key);
    return view;
}

static struct signal_stream *stream_of(PyObject *capsule) {
    struct stream_object *self = PyCapsule_GetPointer(capsule, CAPSULE);
    return self ? &self->stream : NULL;
}

PyObject *fftgen_feed(PyObject *Py_UNUSED(module), PyObject *const *args, Py_ssize_t count) {
    struct signal_stream *stream = count == 3 ? stream_of(args[0]) : NULL;
    if (!stream)
        return PyErr_Format(PyExc_TypeError, "expected a stream, a chunk and out");
    struct described source, target;
    const struct any_array *chunk = args[1] == Py_Ellipsis ? NULL : &source.array;
    if (chunk && !read_any(args[1], &source))
        Py_RETURN_NONE;
    struct described outline;
    enum fault fault = fftgen_stream_outline(stream, chunk, &outline);
    if (fault)
        return PyLong_FromLong(fault);
    PyObject *out =
        args[2] == Py_None ? new_results(&outline.array, !stream->block) : Py_NewRef(args[2]);
    if (!out)
        return NULL;
    int64_t last = outline.array.rank - 1, results = outline.shape[last];
    if (!read_any(out, &target) || !PyArray_ISWRITEABLE((PyArrayObject *)out)) {
        Py_DECREF(out);
        Py_RETURN_NONE;
    }
    bool is_longer =
        !stream->block && target.array.rank == outline.array.rank && target.shape[last] > results;
    if (is_longer)
        target.shape[last] = results;
    /* A block of sound must not wait for another thread to hand the GIL back. */
    bool is_long = (chunk ? source.shape[chunk->rank - 1] : results) > 4 * TINY_POINTS;
    PyThreadState *thread = is_long ? PyEval_SaveThread() : NULL;
    fault = fftgen_stream_feed(stream, chunk, &target.array);
    if (thread)
        PyEval_RestoreThread(thread);
    if (fault || is_longer)
        Py_SETREF(out, fault ? PyLong_FromLong(fault) : first_frames(out, results));
    return out;
}

PyObject *fftgen_reset(PyObject *Py_UNUSED(module), PyObject *capsule) {
    struct signal_stream *stream = stream_of(capsule);
    if (!stream)
        return NULL;
    enum fault fault = fftgen_stream_reset(stream, NULL, NULL);
    return fault ? fftgen_raise(fault) : Py_NewRef(Py_None);
}

PyObject *fftgen_has_begun(PyObject *Py_UNUSED(module), PyObject *capsule) {
    struct signal_stream *stream = stream_of(capsule);
    return stream ? PyBool_FromLong(stream->has_begun) : NULL;
}

PyObject *fftgen_stream_form(PyObject *Py_UNUSED(module), PyObject *capsule) {
    struct signal_stream *stream = stream_of(capsule);
    struct described outline;
    if (!stream)
        return NULL;
    enum fault fault = fftgen_stream_outline(stream, NULL, &outline);
    return fault ? fftgen_raise(fault)
                 : Py_BuildValue("iO", (int)outline.array.rank, dtype_of(&outline.array));
}
