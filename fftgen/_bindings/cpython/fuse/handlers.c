/* The callables that the recorder knows, and what it does in their place. */
#include "cpython/fuse/recorder.h"

/* An entry is never taken out, and its handler keeps its key alive. */
enum { ENTRIES = 4096 };

static struct {
    const void *_Atomic key;
    PyObject *_Atomic handler;
} known[ENTRIES];

static atomic_int known_count;

/* A method of a built-in type is known by its definition, whatever it is bound to. */
static const void *key_of(PyObject *callable) {
    return PyCFunction_Check(callable) ? (void *)((PyCFunctionObject *)callable)->m_ml
           : Py_IS_TYPE(callable, &PyMethodDescr_Type)
               ? (void *)((PyMethodDescrObject *)callable)->d_method
               : callable;
}

static size_t entry_of(const void *key) {
    size_t entry = (size_t)((uint64_t)(uintptr_t)key * 0x9e3779b97f4a7c15u >> 52);
    for (const void *own;
         (own = atomic_load_explicit(&known[entry].key, memory_order_acquire)) && own != key;)
        entry = (entry + 1) % ENTRIES;
    return entry;
}

void fftgen_know(PyObject *callable, PyObject *handler) {
    const void *key = key_of(callable), *none;
    size_t entry;
    if (atomic_fetch_add(&known_count, 1) >= ENTRIES / 2)
        return;
    do {
        entry = entry_of(key), none = NULL;
    } while (!atomic_compare_exchange_strong(&known[entry].key, &none, key) && none != key);
    Py_INCREF(callable);
    atomic_store(&known[entry].handler, Py_NewRef(handler));
}

PyObject *fftgen_known_handler(PyObject *callable) {
    const void *key = key_of(callable);
    size_t entry = entry_of(key);
    return known[entry].key == key
               ? atomic_load_explicit(&known[entry].handler, memory_order_acquire)
               : NULL;
}

bool fftgen_open_call(struct queue *queue, PyObject *name) {
    struct origin *now = &queue->now;
    if (now->is_open)
        return false;
    now->is_open = true;
    now->site = (struct site *)Py_XNewRef(queue->site);
    now->globals = Py_XNewRef(PyEval_GetGlobals());
    now->name = name == Py_None ? NULL : Py_NewRef(name), now->number++;
    return true;
}

PyObject *fftgen_close_call(struct queue *queue, bool is_outermost, PyObject *result) {
    if (is_outermost) {
        queue->now.is_open = false;
        Py_CLEAR(queue->now.site);
        Py_CLEAR(queue->now.globals);
        Py_CLEAR(queue->now.name);
    }
    if (queue->must_flush)
        return fftgen_flushed(queue, result,
                              "an array that was there before is changed, or is not NumPy's");
    if (is_outermost && queue->meets_finalizer)
        return fftgen_flushed(queue, result, "an array belongs to an object that has a finalizer");
    if (is_outermost && queue->is_eager && has_pending(queue))
        return fftgen_flushed(queue, result,
                              "a warning would be an error, or the program is traced");
    return result;
}

static Py_ssize_t total_of(Py_ssize_t count, PyObject *keywords) {
    return count + (keywords ? PyTuple_GET_SIZE(keywords) : 0);
}

static int look_at_all(const struct queue *queue, PyObject *const *args, Py_ssize_t count) {
    int sights = 0;
    for (Py_ssize_t k = 0; k < count; k++)
        sights |= fftgen_look_at(queue, args[k]);
    return sights;
}

/* The first argument of a ufunc's method is the ufunc. An unknown one may run Python. */
static bool is_method_of_ufunc(PyObject *const *args, Py_ssize_t count) {
    return count && (PyObject *)Py_TYPE(args[0]) == fftgen_helpers.ufunc &&
           fftgen_known_handler(args[0]);
}

/* Whether `isinstance` hands the object to a metaclass that may look into it. */
static bool may_inspect(PyObject *classes) {
    for (Py_ssize_t k = 0; PyTuple_Check(classes) && k < PyTuple_GET_SIZE(classes); k++)
        if (PyTuple_Check(PyTuple_GET_ITEM(classes, k)) ||
            may_inspect(PyTuple_GET_ITEM(classes, k)))
            return true;
    return PyType_HasFeature(Py_TYPE(classes), Py_TPFLAGS_HEAPTYPE) &&
           (PyObject *)Py_TYPE(classes) != fftgen_helpers.abstract;
}

static bool tolerates(const struct queue *queue, const struct handler *handler,
                      PyObject *const *args, Py_ssize_t count, PyObject *keywords, int *sights) {
    int tolerance = handler->tolerance;
    if (tolerance & ANYTHING)
        return count < 2 || !may_inspect(args[1]) ||
               !(fftgen_look_at(queue, args[0]) & SEES_PENDING);
    bool reads_all = handler->kind == UFUNC && count <= handler->input_count;
    for (Py_ssize_t first = is_method_of_ufunc(args, count), k = first;
         tolerance && k < total_of(count, keywords); k++) {
        if (tolerance & CONTAINERS && k < count && fftgen_is_inert(args[k]))
            continue;
        int own = fftgen_look_at(queue, args[k]);
        bool is_first = k < count && (k == first || reads_all);
        if (PyArray_CheckExact(args[k]) &&
            (tolerance & MEASURES ||
             (tolerance & VIEWS && is_first && PyArray_NDIM((PyArrayObject *)args[k]))))
            continue;
        if (own & (SEES_FOREIGN | SEES_PENDING) ||
            (own & SEES_ARRAY && !(tolerance & READS && is_first)))
            return false;
        *sights |= tolerance & READS ? own : 0;
    }
    /* An observer wants to know where the time goes. */
    return tolerance && !(queue->observer && *sights & SEES_LARGE);
}

/* It declines by returning NotImplemented, and by any error that its arguments may have caused. */
static PyObject *substitute(struct handler *handler, PyObject *const *args, size_t count,
                            PyObject *keywords) {
    PyObject *result = PyObject_Vectorcall(handler->payload, args, count, keywords);
    if (result == Py_NotImplemented)
        Py_CLEAR(result);
    PyObject *errors[] = {PyExc_NotImplementedError, PyExc_TypeError,     PyExc_ValueError,
                          PyExc_LookupError,         PyExc_OverflowError, PyExc_AttributeError};
    for (size_t k = 0; !result && k < sizeof errors / sizeof *errors; k++)
        if (PyErr_Occurred() && PyErr_ExceptionMatches(errors[k]))
            PyErr_Clear();
    return result;
}

/* Whether NumPy's own code would get plain arguments, among which is an array that is worth it.
 * It is also worth it to spare a stop. */
static bool are_promising(struct queue *queue, const struct handler *handler, PyObject *const *args,
                          Py_ssize_t count, PyObject *keywords, bool is_first_try) {
    Py_ssize_t first = is_method_of_ufunc(args, count);
    int sights = look_at_all(queue, args + first, total_of(count, keywords) - first);
    bool goes_on = handler->kind == THROUGH && !handler->tolerance && queue->graph.operation_count;
    if (sights & SEES_ARRAY || handler->kind == CREATOR)
        note_use(queue);
    return !(sights & SEES_FOREIGN) &&
           (handler->kind == CREATOR || goes_on || sights & (SEES_PENDING | SEES_LARGE) ||
            (is_first_try && handler->tolerance & ANY_SIZE && sights & SEES_ARRAY));
}

PyObject *fftgen_record_call(struct queue *queue, struct handler *handler, PyObject *const *args,
                             Py_ssize_t count, PyObject *keywords) {
    bool is_outermost = fftgen_open_call(queue, handler->name);
    PyObject *result = NULL;
    if (handler->kind == UFUNC)
        result = fftgen_record_ufunc_call(queue, handler, args, count, keywords);
    else if (handler->kind == TRANSFORMATION)
        result = fftgen_record_transform(queue, handler, args, count, keywords);
    else if (are_promising(queue, handler, args, count, keywords, true) &&
             fftgen_begin_recording(queue))
        result = substitute(handler, args, (size_t)count, keywords);
    return fftgen_close_call(queue, is_outermost, result);
}

/* The arguments are the class, and then those of the call. */
static PyObject *construct(PyObject *initializer, PyObject *const *args, Py_ssize_t count,
                           PyObject *keywords) {
    PyObject *object = PyObject_CallMethod((PyObject *)&PyBaseObject_Type, "__new__", "O", args[0]);
    PyObject *bound = object ? PyMethod_New(initializer, object) : NULL;
    PyObject *result =
        bound ? PyObject_Vectorcall(bound, args + 1, (size_t)count - 1, keywords) : NULL;
    if (result && result != Py_None)
        PyErr_Format(PyExc_TypeError, "__init__() should return None, not '%.200s'",
                     Py_TYPE(result)->tp_name);
    if (result != Py_None)
        Py_CLEAR(object);
    Py_XDECREF(bound), Py_XDECREF(result);
    return object;
}

static PyObject *get_attribute(struct queue *queue, PyObject *const *args, Py_ssize_t count) {
    PyObject *value = fftgen_get_attribute(queue, queue->site, args[0], args[1]);
    if (value || count == 2 || !PyErr_ExceptionMatches(PyExc_AttributeError))
        return value;
    return PyErr_Clear(), Py_NewRef(args[2]);
}

/* One of NumPy's functions that is written in Python runs as a twin, like any other. */
static PyObject *see_through(struct queue *queue, PyObject *function, PyObject *const *args,
                             Py_ssize_t count, PyObject *keywords) {
    PyObject *inner = PyFunction_Check(function)
                          ? Py_NewRef(function)
                          : PyObject_GetAttrString(function, "_implementation");
    PyObject *twin =
        inner && PyFunction_Check(inner) ? fftgen_twin_of(queue, queue->site, inner) : NULL;
    PyObject *result = twin ? PyObject_Vectorcall(twin, args, (size_t)count, keywords) : NULL;
    Py_XDECREF(inner), Py_XDECREF(twin);
    return result;
}

/* A handler without an original gets it as its first argument. */
static PyObject *call(PyObject *self, PyObject *const *args, size_t flagged_count,
                      PyObject *keywords) {
    struct handler *handler = (struct handler *)self;
    struct queue *queue = this_queue();
    Py_ssize_t count = PyVectorcall_NARGS(flagged_count);
    bool is_general = handler->original == Py_None;
    if (!queue || (is_general && !count))
        return queue ? PyErr_Format(PyExc_TypeError, "expected a callable") : NULL;
    PyObject *original = is_general ? args[0] : handler->original, *result = NULL;
    args += is_general, count -= is_general;
    if (handler->kind == CONSTRUCTOR && count && PyType_Check(args[0]))
        return construct(original, args, count, keywords);
    if (handler->kind == NESTING && PyObject_TypeCheck(original, &fftgen_boundary_type))
        return fftgen_cross(original, args, (size_t)count, keywords, true);
    if (handler->kind == GETATTR && !keywords && (count == 2 || count == 3) &&
        PyUnicode_CheckExact(args[1]))
        return get_attribute(queue, args, count);
    if (NO_RECORDING < handler->kind && handler->kind < THROUGH)
        result = fftgen_record_call(queue, handler, args, count, keywords);
    PyObject *inner = handler->kind == THROUGH && !is_general ? handler->payload : original;
    bool is_open =
        handler->kind == THROUGH ||
        (handler->kind == SUBSTITUTE && (PyObject *)Py_TYPE(inner) == fftgen_helpers.dispatcher);
    if (!result && !PyErr_Occurred() && is_open &&
        are_promising(queue, handler, args, count, keywords, handler->kind == THROUGH))
        result = see_through(queue, inner, args, count, keywords);
    if (result || PyErr_Occurred())
        return result;
    int sights = 0;
    if ((queue->is_busy || queue->observer) &&
        tolerates(queue, handler, args, count, keywords, &sights))
        return fftgen_call_aside(queue, sights, original, args, (size_t)count, keywords);
    if (fftgen_stop(queue, queue->site, original))
        return NULL;
    result = PyObject_Vectorcall(is_general ? original : handler->otherwise, args, (size_t)count,
                                 keywords);
    bool is_next = count && PyGen_Check(args[0]) && original == fftgen_helpers.take_next;
    return is_next ? fftgen_taken_from(queue, queue->site, args[0], result) : result;
}

static PyObject *create(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    unsigned char kind, tolerance;
    PyObject *original, *otherwise, *payload, *name;
    if (!PyArg_ParseTuple(args, "bbOOOO:Handler", &kind, &tolerance, &original, &otherwise,
                          &payload, &name))
        return NULL;
    if (name != Py_None && !PyUnicode_Check(name))
        return PyErr_Format(PyExc_TypeError, "a malformed handler");
    struct handler *self = (struct handler *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    self->vectorcall = call, self->kind = kind, self->tolerance = tolerance;
    self->original = Py_NewRef(original), self->otherwise = Py_NewRef(otherwise);
    self->payload = Py_NewRef(payload), self->name = Py_NewRef(name);
    if ((kind == UFUNC && fftgen_prepare_ufunc(self)) ||
        (kind == TRANSFORMATION && fftgen_prepare_transform(self)))
        Py_CLEAR(self);
    return (PyObject *)self;
}

static void destroy(PyObject *object) {
    struct handler *self = (struct handler *)object;
    Py_DECREF(self->original), Py_DECREF(self->otherwise), Py_DECREF(self->payload),
        Py_DECREF(self->name);
    PyMem_RawFree((void *)self->loops);
    Py_TYPE(object)->tp_free(object);
}

PyTypeObject fftgen_handler_type = {
    .ob_base = {PyObject_HEAD_INIT(NULL) 0},
    .tp_name = "fftgen._native.Handler",
    .tp_doc = "What the recorder calls in place of a callable that it knows.",
    .tp_basicsize = sizeof(struct handler),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_VECTORCALL,
    .tp_vectorcall_offset = offsetof(struct handler, vectorcall),
    .tp_call = PyVectorcall_Call,
    .tp_new = create,
    .tp_dealloc = destroy,
};
