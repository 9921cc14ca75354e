/* The sites of a twin. One with a single operand is subscripted with it, and the others are called.
 */
#include "cpython/fuse/recorder.h"

/* A loop is flushed between two rounds once it has so many operations, so that its graphs recur. */
enum { LONG_QUEUE = 48 };

static inline struct queue *enter(struct site *site) {
    struct queue *queue = this_queue();
    if (!queue || (queue->is_stopped && fftgen_resume(queue)))
        return NULL;
    if (queue->is_busy)
        site->is_used = true;
    else
        site->idle++;
    return queue;
}

static inline void make_current(struct queue *queue, struct site *site) {
    Py_XSETREF(queue->site, (struct site *)Py_NewRef(site));
}

/* Whether a stop would do anything. */
static inline bool is_watchful(const struct queue *queue) {
    return queue->is_busy || queue->observer;
}

static PyObject *stopped(struct queue *queue, struct site *site, PyObject *subject,
                         PyObject *const *args, size_t count) {
    return fftgen_stop(queue, site, subject)
               ? NULL
               : PyObject_Vectorcall(site->function, args, count, NULL);
}

/* A subclass goes first, and a sequence has rules of its own for its repetition. */
static bool has_own_say(PyObject *right, PyTypeObject *left) {
    const PySequenceMethods *sequence = Py_TYPE(right)->tp_as_sequence;
    return !Py_IS_TYPE(right, left) &&
           (PyObject_TypeCheck(right, left) || (sequence && sequence->sq_repeat));
}

/* The twin of the method that an operator would call first, if that is written in Python. */
static PyObject *method_for(struct queue *queue, struct site *site, PyObject *const *args,
                            size_t count) {
    PyTypeObject *type = Py_TYPE(args[0]);
    if (!PyType_HasFeature(type, Py_TPFLAGS_HEAPTYPE) || site->name == Py_None ||
        (site->kind == OPERATOR && count == 2 && has_own_say(args[1], type)))
        return NULL;
    return fftgen_twin_of_member(queue, site, type, site->name);
}

static PyObject *in_general(struct queue *queue, struct site *site, PyObject *const *args,
                            size_t count) {
    PyObject *method = method_for(queue, site, args, count), *subject = args[0];
    if (method) {
        PyObject *result = PyObject_Vectorcall(method, args, count, NULL);
        Py_DECREF(method);
        if (result != Py_NotImplemented || site->kind != OPERATOR || count == 1)
            return result;
        Py_DECREF(result);
        return fftgen_stop(queue, site, args[1])
                   ? NULL
                   : PyObject_CallFunctionObjArgs(fftgen_helpers.reflect, site->name, args[0],
                                                  args[1], NULL);
    }
    if (PyErr_Occurred())
        return NULL;
    int sights = 0;
    for (size_t k = count; k-- && is_watchful(queue);) {
        int own = fftgen_look_at(queue, args[k]);
        sights |= own, subject = own & SEES_FOREIGN ? args[k] : subject;
    }
    bool changes = site->is_in_place && (PyArray_Check(args[0]) || PyList_Check(args[0]));
    if (changes || sights & (SEES_FOREIGN | SEES_PENDING) ||
        (queue->observer && sights & SEES_LARGE))
        return stopped(queue, site, subject, args, count);
    return fftgen_call_aside(queue, sights, site->function, args, count, NULL);
}

/* NumPy's operator has other ufuncs for three exponents. It has changed its mind on some more. The
 * site's handler is that of `power` and then those three. */
static PyObject *handler_for_power(PyObject *handlers, PyObject *base, PyObject *exponent) {
    if (!PyArray_CheckExact(base) ||
        (PyArray_Check(exponent) && PyArray_NDIM((PyArrayObject *)exponent)))
        return PyTuple_GET_ITEM(handlers, 0);
    bool is_whole = PyLong_CheckExact(exponent), is_real = PyFloat_CheckExact(exponent);
    int type = PyArray_TYPE((PyArrayObject *)base), overflow;
    if (type == NPY_BOOL || PyArray_Check(exponent) ||
        !(is_whole || is_real || is_numpy_number(exponent)))
        return PyComplex_CheckExact(exponent) ? PyTuple_GET_ITEM(handlers, 0) : NULL;
    double value = is_whole ? (double)PyLong_AsLongLongAndOverflow(exponent, &overflow)
                   : PyArray_IsScalar(exponent, ComplexFloating) ? 0
                                                                 : PyFloat_AsDouble(exponent);
    if (value == 2 && is_whole)
        return PyTuple_GET_ITEM(handlers, 1);
    if (type >= NPY_FLOAT && ((value == 0.5 && is_real) || (value == -1 && is_whole && !overflow)))
        return PyTuple_GET_ITEM(handlers, is_real ? 2 : 3);
    bool is_special = value == 0 || value == 1 || value == -1 || value == 0.5 ||
                      (value == 2 && !(is_real && PyTypeNum_ISFLOAT(type)));
    return is_special ? NULL : PyTuple_GET_ITEM(handlers, 0);
}

static inline bool is_sequence(PyObject *object) {
    return PyTuple_CheckExact(object) || PyList_CheckExact(object);
}

static PyObject *operate(struct queue *queue, struct site *site, PyObject *const *args,
                         size_t count) {
    PyObject *first = args[0], *last = args[count - 1], *own = site->handler;
    if (is_python_number(first) && is_python_number(last))
        return PyObject_Vectorcall(site->function, args, count, NULL);
    if (own != Py_None && (PyArray_CheckExact(first) || PyArray_CheckExact(last)) &&
        (!PyTuple_Check(own) || (own = handler_for_power(own, first, last)))) {
        struct handler *handler = (struct handler *)own;
        PyObject *out = site->is_in_place && PyArray_Check(first) ? first : NULL, *result = NULL;
        make_current(queue, site);
        if (handler->kind == UFUNC && handler->input_count <= (int)count) {
            bool is_outermost = fftgen_open_call(queue, handler->name);
            if ((result = fftgen_record_ufunc(queue, handler, args, out)))
                fftgen_drop_operand(queue, last);
            result = fftgen_close_call(queue, is_outermost, result);
        } else if (handler->kind == SUBSTITUTE && !site->is_in_place) {
            result = fftgen_record_call(queue, handler, args, (Py_ssize_t)count, NULL);
        }
        if (result || PyErr_Occurred())
            return result;
    }
    /* Sequences are joined and repeated without a look at their items. */
    if (site->joins && is_sequence(first) && (is_sequence(last) || PyLong_CheckExact(last)))
        return PyObject_Vectorcall(site->function, args, count, NULL);
    return in_general(queue, site, args, count);
}

static bool gives_view(PyObject *array, PyObject *key) {
    bool has_slices;
    int integers = PyArray_CheckExact(array) ? fftgen_read_index(key, &has_slices) : -1;
    return integers >= 0 && (has_slices || integers < PyArray_NDIM((PyArrayObject *)array));
}

static PyObject *search(struct queue *queue, struct site *site, PyObject *const *args) {
    PyObject *container = args[0];
    bool is_index = site->kind == SUBSCRIPT;
    bool ignores_items = PyDict_CheckExact(container) ||
                         (is_index ? is_sequence(container) : PyAnySet_CheckExact(container));
    if (ignores_items
            ? !is_watchful(queue) || !(fftgen_look_at(queue, args[1]) & (SEES_FOREIGN | SEES_ARRAY))
            : is_index && gives_view(container, args[1]))
        return PyObject_Vectorcall(site->function, args, 2, NULL);
    return in_general(queue, site, args, 2);
}

/* Of a large pending array, a single element counts too. A flush would store all the locals. */
static PyObject *assigned_view(struct queue *queue, PyObject *array, PyObject *key,
                               PyObject *value) {
    bool has_slices;
    if (gives_view(array, key))
        return PyObject_GetItem(array, key);
    if (fftgen_read_index(key, &has_slices) < 0 || PyArray_Check(value) ||
        (~fftgen_look_at(queue, array) & (SEES_PENDING | SEES_LARGE)))
        return NULL;
    PyObject *own = PyTuple_CheckExact(key) ? Py_BuildValue("O(O)", key, Py_Ellipsis)
                                            : Py_BuildValue("(O)(O)", key, Py_Ellipsis);
    if (own)
        Py_SETREF(own, PySequence_Concat(PyTuple_GET_ITEM(own, 0), PyTuple_GET_ITEM(own, 1)));
    if (own)
        Py_SETREF(own, PyObject_GetItem(array, own));
    return own;
}

/* A mask is recorded only for a pending array, as all of its elements are then written. */
static PyObject *record_assignment(struct queue *queue, PyObject *array, PyObject *key,
                                   PyObject *value) {
    PyArrayObject *target = (PyArrayObject *)array, *mask = (PyArrayObject *)key;
    if (PyArray_CheckExact(key))
        return PyArray_ISBOOL(mask) && PyArray_SAMESHAPE(mask, target) && !PyArray_Check(value) &&
                       pending_buffer(queue, target)
                   ? fftgen_record_choice(queue, (PyObject *[]){key, value, array},
                                          PyArray_TYPE(target), array)
                   : NULL;
    PyObject *view = assigned_view(queue, array, key, value);
    PyObject *result = view ? fftgen_record_copy(queue, view, value) : (PyErr_Clear(), NULL);
    Py_XDECREF(view);
    return result;
}

/* The arguments are the container, the key and the value. */
static PyObject *assign(struct queue *queue, struct site *site, PyObject *const *args) {
    if (PyArray_CheckExact(args[0])) {
        make_current(queue, site);
        bool is_outermost = fftgen_open_call(queue, site->name);
        PyObject *result = record_assignment(queue, args[0], args[1], args[2]);
        if (result)
            fftgen_drop_operand(queue, args[2]);
        if ((result = fftgen_close_call(queue, is_outermost, result)) || PyErr_Occurred())
            return result;
    }
    if (PyDict_CheckExact(args[0]) && Py_REFCNT(args[0]) <= site->own_references)
        return PyObject_Vectorcall(site->function, args, 3, NULL);
    return stopped(queue, site, args[0], args, 3);
}

/* Whether reading the class's member runs no code that is not known. */
static bool is_passive(PyObject *member) {
    const PyTypeObject *type = member ? Py_TYPE(member) : NULL;
    return !member || !type->tp_descr_get || type == &PyFunction_Type ||
           type == &PyMemberDescr_Type || type == &PyMethodDescr_Type ||
           type == &PyStaticMethod_Type || type == &PyWrapperDescr_Type ||
           type == &PyClassMethod_Type || (PyObject *)type == fftgen_helpers.tuple_getter;
}

static bool has_own(PyObject *module, PyObject *name) {
    return PyModule_CheckExact(module) && PyDict_Contains(PyModule_GetDict(module), name) == 1;
}

static bool has_weak_references(PyObject *object) {
    Py_ssize_t offset = Py_TYPE(object)->tp_weaklistoffset;
    return offset && !PyType_Check(object) && *(PyObject **)((char *)object + offset);
}

static int note_finalizer(struct queue *queue, struct site *site, PyObject *owner) {
    bool has = Py_TYPE(owner)->tp_finalize && !PyGen_Check(owner);
    if (!has && (PyGen_Check(owner) || has_weak_references(owner))) {
        PyObject *answer = PyObject_CallOneArg(fftgen_helpers.has_finalizer, owner);
        if (!answer)
            return -1;
        has = answer == Py_True;
        Py_DECREF(answer);
    }
    queue->meets_finalizer |= has;
    if (has && site)
        site->is_used = true; /* An idle site would give way, and see no more. */
    return 0;
}

PyObject *fftgen_taken_from(struct queue *queue, struct site *site, PyObject *owner,
                            PyObject *result) {
    bool may_hold_arrays =
        result && (PyArray_Check(result) || PyList_Check(result) || PyDict_Check(result) ||
                   (PyTuple_Check(result) && fftgen_look_at(queue, result) & SEES_ARRAY));
    if (may_hold_arrays && note_finalizer(queue, site, owner))
        Py_CLEAR(result);
    return result;
}

PyObject *fftgen_get_attribute(struct queue *queue, struct site *site, PyObject *object,
                               PyObject *name) {
    PyTypeObject *type = Py_TYPE(object);
    if (PyArray_CheckExact(object) || has_own(object, name) || is_python_number(object) ||
        PyArray_DescrCheck(object) || is_numpy_number(object) ||
        (PyObject *)type == fftgen_helpers.flags || type == &PyArrayMultiIter_Type ||
        (!is_watchful(queue) && !PyType_HasFeature(type, Py_TPFLAGS_HEAPTYPE)))
        return PyObject_GetAttr(object, name);
    bool is_class = PyType_Check(object) && type->tp_getattro == PyType_Type.tp_getattro;
    /* On Windows, a static type of another module has that module's own stub for the function. */
    bool is_generic =
        type->tp_getattro == PyObject_GenericGetAttr || (PyObject *)type == fftgen_helpers.ufunc;
    PyObject *member = fftgen_class_member(is_class ? (PyTypeObject *)object : type, name),
             *result = NULL;
    if (is_generic && member && Py_IS_TYPE(member, &PyProperty_Type)) {
        PyObject *getter = PyObject_GetAttr(member, fftgen_helpers.getter_name);
        if (getter && getter != Py_None)
            result = fftgen_call_through(queue, site, getter, &object, 1, NULL);
        Py_XDECREF(getter);
    }
    if (!result && !PyErr_Occurred() &&
        (((is_generic || is_class) && is_passive(member)) || !fftgen_stop(queue, site, object)))
        result = PyObject_GetAttr(object, name);
    Py_XDECREF(member);
    return fftgen_taken_from(queue, site, object, result);
}

static PyObject *choose_callee(struct queue *queue, struct site *site, PyObject *callable) {
    PyObject *own = fftgen_stand_in(queue, site, callable);
    make_current(queue, site);
    if (own && site->is_eager)
        Py_SETREF(own, PyObject_CallFunction((PyObject *)&fftgen_boundary_type, "Oi", callable, 1));
    if (own || PyErr_Occurred())
        return own;
    return fftgen_stop(queue, site, callable) ? NULL : Py_NewRef(callable);
}

static int inspect(struct queue *queue, struct site *site, PyObject *object) {
    if (site->kind == ITERATION && queue->graph.operation_count >= LONG_QUEUE)
        return fftgen_flush(queue, "a loop has gone on for long") || inspect(queue, site, object);
    /* A loop is left, and its generator is closed whenever the other holders let go. */
    if (site->own_references && site->kind == INSPECTION && PyGen_Check(object) &&
        Py_REFCNT(object) > site->own_references && note_finalizer(queue, site, object))
        return -1;
    if (!is_watchful(queue) ||
        (site->kind != BARRIER && (fftgen_is_inert(object) || (PyArray_CheckExact(object) &&
                                                               !(fftgen_look_at(queue, object) &
                                                                 (SEES_FOREIGN | SEES_PENDING))))))
        return 0;
    return fftgen_stop(queue, site, site->kind == BARRIER ? NULL : object);
}

static PyObject *leave(struct queue *queue, const struct site *site, PyObject *result) {
    return site->is_eager ? fftgen_flushed(queue, result, "it is in a generator") : result;
}

static PyObject *take_one(PyObject *self, PyObject *object) {
    struct site *site = (struct site *)self;
    struct queue *queue = enter(site);
    if (!queue)
        return NULL;
    if (site->kind == CALLEE)
        return choose_callee(queue, site, object);
    if (site->kind == ATTRIBUTE)
        return leave(queue, site, fftgen_get_attribute(queue, site, object, site->name));
    if (site->kind == OPERATOR)
        return leave(queue, site, operate(queue, site, &object, 1));
    return inspect(queue, site, object) ? NULL : Py_NewRef(Py_None);
}

static PyObject *call(PyObject *self, PyObject *const *args, size_t count, PyObject *keywords) {
    struct site *site = (struct site *)self;
    if (keywords || site->kind > ASSIGNMENT ||
        PyVectorcall_NARGS(count) != 2 + (site->kind == ASSIGNMENT))
        return PyErr_Format(PyExc_TypeError, "the site takes other operands");
    struct queue *queue = enter(site);
    if (!queue)
        return NULL;
    return leave(queue, site,
                 site->kind == OPERATOR     ? operate(queue, site, args, 2)
                 : site->kind == ASSIGNMENT ? assign(queue, site, args)
                                            : search(queue, site, args));
}

static bool are_handlers(PyObject *object) {
    bool are = PyTuple_CheckExact(object) && PyTuple_GET_SIZE(object) == 4;
    for (int k = 0; are && k < 4; k++)
        are = Py_IS_TYPE(PyTuple_GET_ITEM(object, k), &fftgen_handler_type);
    return are || object == Py_None || Py_IS_TYPE(object, &fftgen_handler_type);
}

static PyObject *create(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    unsigned char kind;
    int is_eager, is_in_place = 0, joins = 0, references = 0;
    PyObject *where, *name = Py_None, *function = Py_None, *handler = Py_None;
    if (!PyArg_ParseTuple(args, "Opb|OOOppi:Site", &where, &is_eager, &kind, &name, &function,
                          &handler, &is_in_place, &joins, &references))
        return NULL;
    if (!are_handlers(handler) ||
        !(PyUnicode_Check(name) || (name == Py_None && kind != ATTRIBUTE)))
        return PyErr_Format(PyExc_TypeError, "a malformed site");
    struct site *self = (struct site *)type->tp_alloc(type, 0);
    if (self) {
        self->vectorcall = call, self->kind = kind, self->is_eager = is_eager;
        self->is_in_place = is_in_place, self->joins = joins, self->own_references = references;
        self->where = Py_NewRef(where), self->name = Py_NewRef(name);
        self->function = Py_NewRef(function), self->handler = Py_NewRef(handler);
    }
    return (PyObject *)self;
}

static void destroy(PyObject *object) {
    struct site *self = (struct site *)object;
    Py_DECREF(self->where), Py_DECREF(self->name), Py_DECREF(self->function),
        Py_DECREF(self->handler);
    Py_XDECREF(atomic_load(&self->callee));
    Py_TYPE(object)->tp_free(object);
}

static PyMemberDef members[] = {
    {"idle", T_LONGLONG, offsetof(struct site, idle), READONLY, NULL},
    {"is_used", T_BOOL, offsetof(struct site, is_used), READONLY, NULL},
    {"callee", T_OBJECT, offsetof(struct site, callee), READONLY, NULL},
    {0},
};

PyTypeObject fftgen_site_type = {
    .ob_base = {PyObject_HEAD_INIT(NULL) 0},
    .tp_name = "fftgen._native.Site",
    .tp_doc = "A place in a twin at which the recorder has a say.",
    .tp_basicsize = sizeof(struct site),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_VECTORCALL,
    .tp_vectorcall_offset = offsetof(struct site, vectorcall),
    .tp_call = PyVectorcall_Call,
    .tp_as_mapping = &(PyMappingMethods){.mp_subscript = take_one},
    .tp_members = members,
    .tp_new = create,
    .tp_dealloc = destroy,
};
