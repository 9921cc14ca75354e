/* The call of a fused function from outside. Nothing is pending when it returns. It has no Python
 * frame, so that the function finds its caller where it would. */
#include "cpython/fuse/recorder.h"

struct boundary {
    PyObject ob_base;
    vectorcallfunc vectorcall;
    PyObject *function;
    int workers;
};

/* A result that is pending goes straight into `out`, and is never stored itself. */
static PyObject *deliver(struct queue *queue, PyObject *self, PyObject *result, PyObject *out) {
    PyArrayObject *array = (PyArrayObject *)result, *target = (PyArrayObject *)out;
    PyObject *delivered = NULL;
    if (PyArray_CheckExact(result) && PyArray_CheckExact(out) && pending_buffer(queue, array) &&
        PyArray_TYPE(array) == PyArray_TYPE(target) && PyArray_SAMESHAPE(array, target))
        delivered = fftgen_record_copy(queue, out, result);
    if (!delivered && !PyErr_Occurred() && !fftgen_flush(queue, NULL))
        delivered = PyObject_CallMethod(self, "_deliver", "OO", result, out);
    Py_DECREF(result);
    return delivered;
}

static PyObject *run(PyObject *self, PyObject *const *args, size_t count, PyObject *keywords,
                     PyObject *out, bool is_nested) {
    const struct boundary *boundary = (struct boundary *)self;
    struct queue *queue = this_queue();
    if (!queue || !boundary->function)
        return queue ? PyErr_Format(PyExc_TypeError, "it has no function") : NULL;
    /* A signal handler or a finalizer may have come in the middle of another call. */
    struct origin outer = queue->now;
    struct site *site = (struct site *)Py_XNewRef(queue->site);
    int workers = queue->workers;
    bool meets_finalizer = queue->meets_finalizer;
    queue->now = (struct origin){.number = outer.number + 1};
    queue->workers = boundary->workers > 1 ? boundary->workers : workers;
    if (!is_nested && !Py_IS_TYPE(self, &fftgen_boundary_type))
        Py_CLEAR(queue->site);
    PyObject *function = Py_NewRef(boundary->function);
    PyObject *result =
        fftgen_call_through(queue, is_nested ? site : NULL, function, args, count, keywords);
    Py_DECREF(function);
    if (result && out)
        result = deliver(queue, self, result, out);
    if (!is_nested || out || queue->workers != workers)
        result = fftgen_flushed(queue, result, NULL);
    outer.number = queue->now.number + 1;
    queue->now = outer, queue->workers = workers;
    if (!is_nested && !Py_IS_TYPE(self, &fftgen_boundary_type))
        queue->meets_finalizer = meets_finalizer;
    Py_XSETREF(queue->site, site);
    return result;
}

/* The keyword `out` is the boundary's own, unless the function takes it. */
PyObject *fftgen_cross(PyObject *self, PyObject *const *args, size_t count, PyObject *keywords,
                       bool is_nested) {
    Py_ssize_t names = keywords ? PyTuple_GET_SIZE(keywords) : 0, place = 0;
    while (place < names &&
           PyUnicode_CompareWithASCIIString(PyTuple_GET_ITEM(keywords, place), "out"))
        place++;
    if (place == names || Py_IS_TYPE(self, &fftgen_boundary_type))
        return run(self, args, count, keywords, NULL, is_nested);
    PyObject *passes = PyObject_GetAttrString(self, "_passes_out"), *result = NULL;
    PyObject *others = passes == Py_False ? PyTuple_New(names - 1) : NULL;
    PyObject **rest = others ? PyMem_Malloc((count + (size_t)names) * sizeof *rest) : NULL;
    if (rest) {
        PyObject *out = args[count + (size_t)place];
        for (Py_ssize_t k = 0; k < names - 1; k++)
            PyTuple_SET_ITEM(others, k, Py_NewRef(PyTuple_GET_ITEM(keywords, k + (k >= place))));
        for (size_t k = 0; k < count + (size_t)names - 1; k++)
            rest[k] = args[k + (k >= count + (size_t)place)];
        result = run(self, rest, count, names > 1 ? others : NULL, out == Py_None ? NULL : out,
                     is_nested);
    } else if (passes && passes != Py_False) {
        result = run(self, args, count, keywords, NULL, is_nested);
    } else if (others) {
        PyErr_NoMemory();
    }
    PyMem_Free(rest);
    Py_XDECREF(passes), Py_XDECREF(others);
    return result;
}

/* Once PyTorch is imported, the call may need a guard against losing its derivatives. */
static PyObject *cross(PyObject *self, PyObject *const *args, size_t count, PyObject *keywords) {
    int has_torch =
        this_queue() ? PyDict_Contains(fftgen_helpers.modules, fftgen_helpers.forward_name) : -1;
    PyObject *end_guard = has_torch > 0 ? PyObject_CallNoArgs(fftgen_helpers.guard_tangents) : NULL;
    if (has_torch && !end_guard)
        return NULL;
    PyObject *result = fftgen_cross(self, args, (size_t)PyVectorcall_NARGS(count), keywords, false);
    if (end_guard && end_guard != Py_None) {
        PyObject *kind, *value, *traceback;
        PyErr_Fetch(&kind, &value, &traceback);
        PyObject *ended = PyObject_CallNoArgs(end_guard);
        if (!ended)
            Py_CLEAR(result);
        Py_XDECREF(ended);
        if (kind)
            PyErr_Restore(kind, value, traceback);
    }
    Py_XDECREF(end_guard);
    return result;
}

static int initialize(PyObject *object, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    struct boundary *self = (struct boundary *)object;
    PyObject *function;
    Py_ssize_t workers;
    if (!PyArg_ParseTuple(args, "On:Boundary", &function, &workers))
        return -1;
    self->vectorcall = cross, self->workers = (int)least(workers, MAX_WORKERS);
    Py_XSETREF(self->function, Py_NewRef(function));
    return 0;
}

static int traverse(PyObject *self, visitproc visit, void *arg) {
    Py_VISIT(((struct boundary *)self)->function);
    return 0;
}

static int clear(PyObject *self) {
    Py_CLEAR(((struct boundary *)self)->function);
    return 0;
}

static void destroy(PyObject *self) {
    PyObject_GC_UnTrack(self);
    clear(self);
    Py_TYPE(self)->tp_free(self);
}

static PyMemberDef members[] = {
    {"_function", T_OBJECT_EX, offsetof(struct boundary, function), READONLY, NULL},
    {0},
};

PyTypeObject fftgen_boundary_type = {
    .ob_base = {PyObject_HEAD_INIT(NULL) 0},
    .tp_name = "fftgen._native.Boundary",
    .tp_doc = "Calls a function through the recorder, with at most so many threads.",
    .tp_basicsize = sizeof(struct boundary),
    .tp_flags =
        Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE | Py_TPFLAGS_HAVE_GC | Py_TPFLAGS_HAVE_VECTORCALL,
    .tp_vectorcall_offset = offsetof(struct boundary, vectorcall),
    .tp_call = PyVectorcall_Call,
    .tp_members = members,
    .tp_new = PyType_GenericNew,
    .tp_init = initialize,
    .tp_traverse = traverse,
    .tp_clear = clear,
    .tp_dealloc = destroy,
};
