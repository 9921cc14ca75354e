/* The type Kernel: a program, callable on arrays of one layout. */
#include "cpython/binding.h"

/* It is whole from its making on and never changes, so threads need no guard. */
struct kernel_object {
    PyObject ob_base;
    vectorcallfunc vectorcall;
    struct definition definition;
};

static inline const struct definition *definition_of(PyObject *self) {
    return &((struct kernel_object *)self)->definition;
}

static PyObject *new_result(const struct layout *layout) {
    if (!layout->dense)
        return PyErr_Format(PyExc_ValueError,
                            "this kernel writes a strided array, so it needs out");
    return fftgen_new_array(layout->dtype, layout->ndim, layout->shape, layout->strides,
                            layout->span.bytes);
}

/* The result; or NULL, with no exception set if the only fault is that the arrays do not fit. */
static inline PyObject *try_kernel(const struct definition *definition, PyObject *x,
                                   PyObject *out) {
    if (!has_layout(x, &definition->input))
        return NULL;
    const void *source = PyArray_DATA((PyArrayObject *)x);
    if (out == Py_None)
        out = new_result(&definition->output);
    else if (has_layout(out, &definition->output) && PyArray_ISWRITEABLE((PyArrayObject *)out))
        Py_INCREF(out);
    else
        return NULL;
    if (!out)
        return NULL;

    void *target = PyArray_DATA((PyArrayObject *)out);
    PyThreadState *thread = definition->releases_gil ? PyEval_SaveThread() : NULL;
    int failed = fftgen_run(&definition->program, source, target);
    if (thread)
        PyEval_RestoreThread(thread);
    if (failed) {
        Py_DECREF(out);
        return fftgen_raise(NO_MEMORY);
    }
    return out;
}

static PyObject *refuse(const char *name, PyObject *object, const struct layout *layout) {
    bool right_type = PyArray_CheckExact(object) &&
                      PyArray_EquivTypes(PyArray_DESCR((PyArrayObject *)object), layout->dtype);
    PyObject *shape = PyArray_IntTupleFromIntp(layout->ndim, layout->shape);
    PyObject *strides = shape ? PyArray_IntTupleFromIntp(layout->ndim, layout->strides) : NULL;
    if (strides)
        PyErr_Format(right_type ? PyExc_ValueError : PyExc_TypeError,
                     "%s ndarray of dtype %S, shape %S and strides %S", name, layout->dtype, shape,
                     strides);
    Py_XDECREF(shape);
    Py_XDECREF(strides);
    return NULL;
}

static PyObject *adapt(PyObject *self, PyObject *x, PyObject *out) {
    const struct definition *definition = definition_of(self);
    if (PyObject_HasAttrString((PyObject *)Py_TYPE(self), "_adapt"))
        return PyObject_CallMethod(self, "_adapt", "OO", x, out);
    if (!has_layout(x, &definition->input))
        return refuse("x must be an aligned", x, &definition->input);
    return refuse("out must be a writeable, aligned", out, &definition->output);
}

/* Inlined, this takes a few instructions, and a tiny transform would notice any more. */
static inline bool is_named(PyObject *name, const char *text) {
    return PyUnicode_Check(name) && PyUnicode_IS_ASCII(name) &&
           (size_t)PyUnicode_GET_LENGTH(name) == strlen(text) &&
           memcmp(PyUnicode_DATA(name), text, strlen(text)) == 0;
}

static PyObject *kernel_call(PyObject *self, PyObject *const *args, size_t flags, PyObject *names) {
    Py_ssize_t count = PyVectorcall_NARGS(flags);
    PyObject *x = count > 0 ? args[0] : NULL, *out = count > 1 ? args[1] : NULL;
    for (Py_ssize_t i = 0; names && i < PyTuple_GET_SIZE(names); i++) {
        PyObject *name = PyTuple_GET_ITEM(names, i);
        if (!out && is_named(name, "out"))
            out = args[count + i];
        else if (!x && is_named(name, "x"))
            x = args[count + i];
        else
            return PyErr_Format(PyExc_TypeError, "unexpected argument %R; expected (x, out=None)",
                                name);
    }
    if (!x || count > 2)
        return PyErr_Format(PyExc_TypeError, "expected the arguments (x, out=None)");
    out = out ? out : Py_None;
    PyObject *result = try_kernel(definition_of(self), x, out);
    return result || PyErr_Occurred() ? result : adapt(self, x, out);
}

PyObject *fftgen_new_kernel(PyTypeObject *type, const struct definition *definition) {
#if PY_VERSION_HEX < 0x030C0000
    /* Classes written in Python inherit this flag only from 3.12 on. */
    if (type->tp_call == fftgen_kernel_type.tp_call)
        type->tp_flags |= Py_TPFLAGS_HAVE_VECTORCALL;
#endif
    struct kernel_object *self = (struct kernel_object *)type->tp_alloc(type, 0);
    if (self)
        self->vectorcall = kernel_call, self->definition = *definition;
    else
        Py_DECREF(definition->keep);
    return (PyObject *)self;
}

static bool is_plain(PyArrayObject *array, int type) {
    return PyArray_ISCARRAY_RO(array) && PyArray_EquivTypenums(PyArray_TYPE(array), type);
}

static bool same_layout(const struct layout *a, const struct layout *b) {
    if (a->dtype != b->dtype || a->ndim != b->ndim)
        return false;
    for (int axis = 0; axis < a->ndim; axis++)
        if (a->shape[axis] != b->shape[axis] ||
            (a->shape[axis] != 1 && a->strides[axis] != b->strides[axis]))
            return false;
    return true;
}

static size_t bytes_of(const struct layout *layout) {
    return (size_t)layout->size * (size_t)PyDataType_ELSIZE(layout->dtype);
}

static int fail(PyObject *type, const char *message) {
    PyErr_SetString(type, message);
    return -1;
}

PyObject *fftgen_words_of(PyObject *list) {
    PyObject *items = PyList_AsTuple(list);
    if (!items)
        return NULL;
    npy_intp size = PyTuple_GET_SIZE(items);
    PyObject *words = PyArray_SimpleNew(1, &size, NPY_INT64);
    for (npy_intp i = 0; words && i < size; i++) {
        int64_t word = PyLong_AsLongLong(PyTuple_GET_ITEM(items, i));
        ((int64_t *)PyArray_DATA((PyArrayObject *)words))[i] = word;
        if (word == -1 && PyErr_Occurred())
            Py_CLEAR(words);
    }
    Py_DECREF(items);
    return words;
}

static int define(struct definition *definition, PyObject *args, PyObject *keywords) {
    static char *names[] = {"code",    "owner",    "work_bytes",     "local_bytes",
                            "workers", "in_place", "input",          "output",
                            "tables",  "lookups",  "work_in_output", NULL};
    PyArrayObject *tables = NULL, *lookups = NULL;
    PyObject *code, *owner, *input, *output;
    Py_ssize_t work_bytes, local_bytes, workers, work_in_output = 0;
    int in_place;
    if (!PyArg_ParseTupleAndKeywords(args, keywords, "O!OnnnpOO|O!O!n:Kernel", names, &PyList_Type,
                                     &code, &owner, &work_bytes, &local_bytes, &workers, &in_place,
                                     &input, &output, &PyArray_Type, &tables, &PyArray_Type,
                                     &lookups, &work_in_output) ||
        fftgen_parse_layout(input, &definition->input) ||
        fftgen_parse_layout(output, &definition->output))
        return -1;
    if ((lookups && !is_plain(lookups, NPY_INT32)) || (tables && !PyArray_ISCARRAY_RO(tables)))
        return fail(PyExc_TypeError, "tables and lookups (int32) must be contiguous");
    if (work_bytes < 0 || local_bytes < 0 || workers < 1)
        return fail(PyExc_ValueError, "scratch sizes cannot be negative, nor workers below 1");
    if (work_bytes > MAX_BYTES || local_bytes > MAX_BYTES)
        return fail(PyExc_MemoryError, "the kernel needs more scratch than any machine has");
    if (work_in_output < 0 || (work_in_output & (work_in_output - 1)))
        return fail(PyExc_ValueError, "work_in_output must be 0 or a power of two");
    if (work_in_output &&
        (!definition->output.dense || (size_t)work_bytes > definition->output.span.bytes))
        return fail(PyExc_ValueError, "work_in_output needs a dense output that holds work_bytes");

    PyObject *copy = fftgen_words_of(code);
    if (!copy)
        return -1;
    const int64_t *words = PyArray_DATA((PyArrayObject *)copy);
    size_t input_bytes = bytes_of(&definition->input), output_bytes = bytes_of(&definition->output);
    definition->program = (struct program){
        .code = words,
        .end = words + PyArray_SIZE((PyArrayObject *)copy),
        .tables = tables ? PyArray_DATA(tables) : NULL,
        .lookups = lookups ? PyArray_DATA(lookups) : NULL,
        .work_bytes = (size_t)work_bytes,
        .local_bytes = (size_t)local_bytes,
        .work_in_output = (size_t)work_in_output,
        .data_bytes = input_bytes > output_bytes ? input_bytes : output_bytes,
        .workers = workers < MAX_WORKERS ? (int)workers : MAX_WORKERS,
        .in_place = in_place && same_layout(&definition->input, &definition->output),
        .input = definition->input.span,
        .output = definition->output.span,
    };
    definition->nbytes = PyArray_NBYTES((PyArrayObject *)copy) +
                         (tables ? PyArray_NBYTES(tables) : 0) +
                         (lookups ? PyArray_NBYTES(lookups) : 0);
    definition->releases_gil =
        definition->input.size > TINY_POINTS || definition->output.size > TINY_POINTS;
    const char *fault = fftgen_prepare(&definition->program);
    definition->keep = fault ? PyErr_Format(PyExc_ValueError, "malformed code: %s", fault)
                             : PyTuple_Pack(4, copy, tables ? (PyObject *)tables : Py_None,
                                            lookups ? (PyObject *)lookups : Py_None, owner);
    Py_DECREF(copy);
    return definition->keep ? 0 : -1;
}

static PyObject *kernel_new(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    struct definition definition;
    if (PyTuple_GET_SIZE(args) == 1 && (!keywords || PyDict_GET_SIZE(keywords) == 0)) {
        PyObject *other = PyTuple_GET_ITEM(args, 0);
        if (!PyObject_TypeCheck(other, &fftgen_kernel_type))
            return PyErr_Format(PyExc_TypeError, "a single argument must be another Kernel");
        definition = *definition_of(other);
        Py_INCREF(definition.keep);
    } else if (define(&definition, args, keywords)) {
        return NULL;
    }
    return fftgen_new_kernel(type, &definition);
}

/* As with a tuple, a cycle through a kernel also has an object that changes, and is broken there.
 */
static int kernel_traverse(PyObject *self, visitproc visit, void *arg) {
    Py_VISIT(definition_of(self)->keep);
    return 0;
}

static void kernel_dealloc(PyObject *self) {
    PyObject_GC_UnTrack(self);
    Py_DECREF(definition_of(self)->keep);
    Py_TYPE(self)->tp_free(self);
}

/* The closure of a layout's getter is NULL for the input. */
static const struct layout *layout_of(PyObject *self, void *is_output) {
    return is_output ? &definition_of(self)->output : &definition_of(self)->input;
}

static PyObject *get_shape(PyObject *self, void *is_output) {
    const struct layout *layout = layout_of(self, is_output);
    return PyArray_IntTupleFromIntp(layout->ndim, layout->shape);
}

static PyObject *get_dtype(PyObject *self, void *is_output) {
    return Py_NewRef((PyObject *)layout_of(self, is_output)->dtype);
}

static PyObject *get_nbytes(PyObject *self, void *Py_UNUSED(closure)) {
    return PyLong_FromSsize_t(definition_of(self)->nbytes);
}

static PyObject *get_handle(PyObject *self, void *Py_UNUSED(closure)) {
    return PyLong_FromVoidPtr((void *)&definition_of(self)->program);
}

static PyGetSetDef attributes[] = {
    {"input_shape", get_shape, NULL, "The shape of the input.", NULL},
    {"input_dtype", get_dtype, NULL, "The dtype of the input.", NULL},
    {"output_shape", get_shape, NULL, "The shape of the result.", "output"},
    {"output_dtype", get_dtype, NULL, "The dtype of the result.", "output"},
    {"nbytes", get_nbytes, NULL, "The memory that the code and its tables take.", NULL},
    {"handle", get_handle, NULL, "The program's address, valid while this object lives.", NULL},
    {0},
};

PyTypeObject fftgen_kernel_type = {
    .ob_base = {PyObject_HEAD_INIT(NULL) 0},
    .tp_name = "fftgen._native.Kernel",
    .tp_doc = "A compiled transform: call it as kernel(x, out=None).",
    .tp_basicsize = sizeof(struct kernel_object),
    .tp_flags =
        Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE | Py_TPFLAGS_HAVE_GC | Py_TPFLAGS_HAVE_VECTORCALL,
    .tp_new = kernel_new,
    .tp_dealloc = kernel_dealloc,
    .tp_traverse = kernel_traverse,
    .tp_call = PyVectorcall_Call,
    .tp_vectorcall_offset = offsetof(struct kernel_object, vectorcall),
    .tp_getset = attributes,
};
