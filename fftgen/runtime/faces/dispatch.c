/* Finds the kernel for a call that was made before, without interpreting its arguments again.
 *
 * A key spells out the layouts of the arrays and the values of the other arguments, each behind
 * a letter for its type. Calls with equal keys therefore mean the same.
 */
#include "binding.h"

struct key {
    size_t length;
    char bytes[1024];
};

/* Orders the uses of kernels, for their cache. Threads may lose a count, which does no harm. */
static atomic_ullong uses;

static inline void touch(struct kernel *kernel) {
    unsigned long long now = atomic_load_explicit(&uses, memory_order_relaxed);
    /* Threads that all run one kernel then write nothing. */
    if (!now || atomic_load_explicit(&kernel->last_used, memory_order_relaxed) != now) {
        atomic_store_explicit(&uses, now + 1, memory_order_relaxed);
        atomic_store_explicit(&kernel->last_used, now + 1, memory_order_relaxed);
    }
}

static inline bool append(struct key *key, const void *data, size_t length) {
    if (length > sizeof key->bytes - key->length)
        return false;
    memcpy(key->bytes + key->length, data, length);
    key->length += length;
    return true;
}

static inline bool append_letter(struct key *key, char letter) {
    return append(key, &letter, 1);
}

/* Most numbers are small, and a short key is quicker to hash. */
static inline bool append_number(struct key *key, int64_t number) {
    if (INT8_MIN < number && number <= INT8_MAX)
        return append_letter(key, (char)number);
    return append_letter(key, (char)INT8_MIN) && append(key, &number, sizeof number);
}

static bool append_array(struct key *key, PyObject *object) {
    if (!PyArray_CheckExact(object))
        return object == Py_None && append_letter(key, 'N');
    PyArrayObject *array = (PyArrayObject *)object;
    bool fits = append_letter(key, 'a') && append_number(key, PyArray_TYPE(array)) &&
                append_number(key, PyArray_NDIM(array));
    for (int axis = 0; fits && axis < PyArray_NDIM(array); axis++)
        fits = append_number(key, PyArray_DIM(array, axis)) &&
               append_number(key, PyArray_STRIDE(array, axis));
    return fits;
}

static bool append_integer(struct key *key, PyObject *object) {
    if (!PyLong_CheckExact(object) && !Py_IS_TYPE(object, &PyLongArrType_Type))
        return false;
    int overflow;
    long long number = PyLong_AsLongLongAndOverflow(object, &overflow);
    return !overflow && append_letter(key, 'i') && append_number(key, number);
}

static bool append_argument(struct key *key, PyObject *object) {
    if (object == Py_None)
        return append_letter(key, 'N');
    if (PyBool_Check(object))
        return append_letter(key, object == Py_True ? 'T' : 'F');
    if (PyUnicode_CheckExact(object))
        return PyUnicode_IS_COMPACT_ASCII(object) && append_letter(key, 's') &&
               append_number(key, PyUnicode_GET_LENGTH(object)) &&
               append(key, PyUnicode_DATA(object), (size_t)PyUnicode_GET_LENGTH(object));
    if (!PyTuple_CheckExact(object) && !PyList_CheckExact(object))
        return append_integer(key, object);
    /* A copy of a list, which another thread may change. */
    PyObject *items = PySequence_Tuple(object);
    if (!items)
        PyErr_Clear();
    bool fits = items && append_letter(key, '(');
    for (Py_ssize_t i = 0; fits && i < PyTuple_GET_SIZE(items); i++)
        fits = append_integer(key, PyTuple_GET_ITEM(items, i));
    Py_XDECREF(items);
    return fits && append_letter(key, ')');
}

PyObject *fftgen_call_key(PyObject *Py_UNUSED(module), PyObject *const *args, Py_ssize_t count) {
    if (count < 2)
        return PyErr_Format(PyExc_TypeError, "expected the arguments (x, out, *arguments)");
    struct key key;
    key.length = 0;
    bool fits = append_array(&key, args[0]) && append_array(&key, args[1]);
    for (Py_ssize_t i = 2; fits && i < count; i++)
        fits = append_argument(&key, args[i]);
    return fits ? PyBytes_FromStringAndSize(key.bytes, (Py_ssize_t)key.length) : Py_NewRef(Py_None);
}

/* The executor copies the whole span of an input that overlaps the output. Python does better. */
static inline bool would_copy_gaps(const struct kernel *kernel, PyObject *x, PyObject *out) {
    const struct definition *definition = &kernel->definition;
    return out != Py_None && kernel->state == READY && definition->is_sparse &&
           fftgen_copies_input(&definition->program, PyArray_DATA((PyArrayObject *)x),
                               PyArray_DATA((PyArrayObject *)out));
}

PyObject *fftgen_dispatch(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    if (count < 3 || !PyDict_Check(args[0]))
        return PyErr_Format(PyExc_TypeError, "expected the arguments (dict, x, out, *arguments)");
    PyObject *key = fftgen_call_key(module, args + 1, count - 1);
    if (!key || key == Py_None)
        return key;
        /* Held, because another thread may drop it from the dictionary while it runs. */
#if PY_VERSION_HEX >= 0x030D0000
    PyObject *kernel;
    PyDict_GetItemRef(args[0], key, &kernel);
#else
    PyObject *kernel = Py_XNewRef(PyDict_GetItemWithError(args[0], key));
#endif
    Py_DECREF(key);
    PyObject *result = NULL;
    if (kernel && PyObject_TypeCheck(kernel, &fftgen_kernel_type) &&
        !would_copy_gaps((struct kernel *)kernel, args[1], args[2])) {
        touch((struct kernel *)kernel);
        result = fftgen_try_kernel((struct kernel *)kernel, args[1], args[2]);
    }
    Py_XDECREF(kernel);
    return result || PyErr_Occurred() ? result : Py_NewRef(Py_None);
}

PyObject *fftgen_touch(PyObject *Py_UNUSED(module), PyObject *kernel) {
    if (!PyObject_TypeCheck(kernel, &fftgen_kernel_type))
        return PyErr_Format(PyExc_TypeError, "expected a Kernel");
    touch((struct kernel *)kernel);
    Py_RETURN_NONE;
}
