/* The recorder behind `fftgen.fuse`.
 *
 * A fused function runs as its twin: a copy of its code in which each operator, subscript,
 * attribute and call goes through a site. A site records arithmetic on arrays in its thread's
 * queue, and returns a real array whose contents come later. Such an array is pending.
 *
 * Only the locals of twins can reach a pending array, or an array with a pending change. So a site
 * flushes the queue before anything is stored elsewhere, and before any code runs that it does not
 * know. That is a stop.
 */
#ifndef FFTGEN_RECORDER_H
#define FFTGEN_RECORDER_H

#include "cpython/binding.h"

#include <structmember.h>

/* Smaller arrays are left to NumPy, unless they are pending. What is written in Python, as
 * substitutes are, takes a larger one to pay. */
enum { FEW_ELEMENTS = 512, MANY_ELEMENTS = 16384 };

enum { MAX_SPARES = 8 };

/* What the recorder has from Python. _fuse/helpers.py says what each is. */
/* clang-format off */
#define FOR_HELPERS(EACH)                                                                          \
    EACH(rewrite) EACH(learn) EACH(resolve) EACH(conditions) EACH(read_filters)                    \
    EACH(find_debugger) EACH(warn) EACH(reflect) EACH(copy_partial) EACH(modules) EACH(errstate)   \
    EACH(strict_errstate) EACH(stride_holder) EACH(dispatcher) EACH(partial) EACH(tuple_getter)    \
    EACH(flags) EACH(ufunc) EACH(no_value) EACH(call_name) EACH(init_name) EACH(getter_name)       \
    EACH(through) EACH(construct) EACH(nest) EACH(forward_name) EACH(guard_tangents)              \
    EACH(abstract) EACH(has_finalizer) EACH(take_next)
/* clang-format on */

#define DECLARE_HELPER(name) PyObject *name;
struct helpers {
    FOR_HELPERS(DECLARE_HELPER)
};

extern struct helpers fftgen_helpers;

enum site_kind {
    OPERATOR,
    SUBSCRIPT,
    MEMBERSHIP,
    ASSIGNMENT,
    ATTRIBUTE,
    CALLEE,     /* It gives what to call in place of a callable. */
    INSPECTION, /* The object will be tested, unpacked or iterated over. */
    ITERATION,  /* The same, where a long queue is best flushed. */
    BARRIER     /* It always flushes. */
};

/* A site is `idle` so many times, and `is_used` once it has had to do with arrays. The sites of a
 * generator are eager: they leave nothing pending. An operator that `joins` is + or *. */
struct site {
    PyObject ob_base;
    vectorcallfunc vectorcall;
    enum site_kind kind;
    bool is_eager, is_in_place, joins, is_used;
    bool was_kept;      /* whether its last result had to be stored */
    int own_references; /* With no more than these, nothing else holds the object. */
    long long idle;
    PyObject *function, *handler, *name, *where;
    PyObject *_Atomic callee; /* a weak reference to the record of the twin that it has called */
};

/* The call that an operation is a part of, for its warnings. It gives none without a name. */
struct origin {
    struct site *site;
    PyObject *globals, *name;
    uint64_t number;
    bool is_open;
};

struct queue {
    struct site *site; /* the last that may record */
    struct origin now;
    PyObject *observer;
    bool is_busy;    /* Something is pending, or would be if the arrays were larger. */
    bool must_flush; /* before the site returns */
    bool is_stopped; /* as far as the observer knows */
    int workers, live_count, scalar_count;
    int64_t given_bytes;
    int line_count; /* the operations along lines, with the bytes of their results */
    int64_t line_bytes;
    bool meets_finalizer; /* in this call, which may change an array whenever a local goes */
    /* What NumPy does on floating-point errors, and the objects that this was read from. */
    PyObject *errstate, *filters;
    int warned_flags;
    bool may_defer, may_raise, is_eager;
    int live[MAX_BUFFERS]; /* the new buffers whose arrays are still there */
    int64_t bytes[MAX_BUFFERS];
    PyObject *arrays[MAX_BUFFERS];
    int spare_count;
    PyObject *spares[MAX_SPARES]; /* dead arrays, for later results of the same layout */
    struct origin origins[MAX_OPERATIONS];
    _Alignas(MAX_ITEM_BYTES) char scalars[1 + MAX_INPUTS * MAX_OPERATIONS][MAX_ITEM_BYTES];
    struct graph graph;
};

static inline bool has_pending(const struct queue *queue) {
    return queue->graph.buffer_count > 1;
}

/* The pending buffer that the array is a view of, or 0. */
static inline int pending_buffer(const struct queue *queue, PyArrayObject *array) {
    for (int k = queue->live_count - 1; k >= 0; k--) {
        int number = queue->live[k];
        if ((uintptr_t)PyArray_DATA(array) - (uintptr_t)queue->graph.data[number] <
            (uintptr_t)queue->bytes[number])
            return number;
    }
    return 0;
}

static inline bool is_python_number(PyObject *object) {
    return PyFloat_CheckExact(object) || PyLong_CheckExact(object) || PyBool_Check(object) ||
           PyComplex_CheckExact(object);
}

static inline bool is_numpy_number(PyObject *object) {
    return !PyType_HasFeature(Py_TYPE(object), Py_TPFLAGS_HEAPTYPE) &&
           (PyArray_IsScalar(object, Number) || PyArray_IsScalar(object, Bool));
}

/* The current site has met arithmetic on arrays, of whatever size. */
static inline void note_use(struct queue *queue) {
    queue->is_busy = true;
    if (queue->site)
        queue->site->is_used = true;
}

static inline bool is_recorded_type(int type) {
    return type <= NPY_CDOUBLE && type != NPY_LONGDOUBLE;
}

/* Of a recorded type. */
static inline int item_of(int type) {
    static const int8_t items[] = {1, 1, 1, 2, 2, 4, 4, sizeof(long), sizeof(long),
                                   8, 8, 4, 8, 0, 8, 16};
    return items[type];
}

static inline npy_intp size_of(PyArrayObject *array) {
    npy_intp size = 1;
    for (int axis = 0; axis < PyArray_NDIM(array); axis++)
        size *= PyArray_DIM(array, axis);
    return size;
}

/* Of the array as it is broadcast to the rank. It may be NULL. */
static inline npy_intp stride_along(PyArrayObject *array, int rank, int axis) {
    int own = array ? axis - rank + PyArray_NDIM(array) : -1;
    return own < 0 || PyArray_DIM(array, own) == 1 ? 0 : PyArray_STRIDE(array, own);
}

static inline bool is_recordable(PyObject *object) {
    PyArrayObject *array = (PyArrayObject *)object;
    return PyArray_CheckExact(object) && is_recorded_type(PyArray_TYPE(array)) &&
           PyArray_NDIM(array) <= GRAPH_RANK && PyArray_ISALIGNED(array) &&
           PyArray_ISNOTSWAPPED(array) && size_of(array) > 0;
}

/* A function that records returns NULL with no exception set if it declines. */

/* queue.c */
extern _Thread_local struct queue *fftgen_thread_queue;
extern atomic_llong fftgen_flush_count;
struct queue *fftgen_new_queue(void);
static inline struct queue *this_queue(void) {
    return fftgen_thread_queue ? fftgen_thread_queue : fftgen_new_queue();
}
/* Makes room for one call's operations. Returns false if it declines or fails. */
bool fftgen_begin_recording(struct queue *queue);
void fftgen_drop_dead(struct queue *queue);
/* Before the flush that follows a write to an array that was there before. The operand that has
 * been recorded for that is as good as dead if only the stack holds it. */
void fftgen_drop_operand(struct queue *queue, PyObject *operand);
/* All but the small ones. */
void fftgen_drop_spares(struct queue *queue);
/* These are dense, with the axes in this order, the innermost first. */
int fftgen_add_temporary(struct queue *queue, int item, int rank, const npy_intp *shape,
                         const int *order);
PyObject *fftgen_add_pending(struct queue *queue, int type, int rank, const npy_intp *shape,
                             const int *order);
struct operation *fftgen_add_operation(struct queue *queue, enum operation_kind kind, int rank,
                                       const npy_intp *shape);
/* These three broadcast to the rank. */
void fftgen_access_to(struct queue *queue, PyArrayObject *array, int rank, struct access *access);
void fftgen_whole_access(const struct queue *queue, int buffer, int rank, struct access *access);
void fftgen_scalar_access(struct queue *queue, const void *value, int item, struct access *access);
bool fftgen_overlap(PyArrayObject *a, PyArrayObject *b);
/* After an operation that writes to the array. */
void fftgen_note_write(struct queue *queue, int buffer);

/* flushing.c */
/* These return -1 with an exception set. The subject is what caused the stop, or NULL. */
int fftgen_flush(struct queue *queue, const char *reason);
int fftgen_stop(struct queue *queue, struct site *site, PyObject *subject);
/* Around the recorder's own slow work, which the observer leaves out. */
int fftgen_pause(struct queue *queue);
int fftgen_resume(struct queue *queue);
/* Flushes, and passes on the result, which may be NULL with an exception set. */
PyObject *fftgen_flushed(struct queue *queue, PyObject *result, const char *reason);

/* sights.c */
enum sight { SEES_ARRAY = 1, SEES_NUMPY = 2, SEES_PENDING = 4, SEES_LARGE = 8, SEES_FOREIGN = 16 };
/* What an object and its items are. It is foreign if using it may run code that is not known. */
int fftgen_look_at(const struct queue *queue, PyObject *object);
/* Whether it can be tested, unpacked and iterated over without a look at its items. */
bool fftgen_is_inert(PyObject *object);
/* How many axes the index takes away, or -1 if it is not a basic one. It `has_slices` too if the
 * result is an array in any case. */
int fftgen_read_index(PyObject *key, bool *has_slices);
/* Calls what changes nothing and reads nothing that is pending. */
PyObject *fftgen_call_aside(struct queue *queue, int sights, PyObject *function,
                            PyObject *const *args, size_t count, PyObject *keywords);

enum handler_kind {
    NO_RECORDING,
    UFUNC,
    TRANSFORMATION,
    SUBSTITUTE,
    CREATOR,
    THROUGH,
    GETATTR,
    CONSTRUCTOR,
    NESTING
};

/* The arguments with which the original needs no flush. Any other argument is a plain value. */
enum tolerance {
    READS = 1,      /* The first may be an array that is not pending. */
    VIEWS = 2,      /* The first may be any array. */
    MEASURES = 4,   /* All may be any arrays. */
    CONTAINERS = 8, /* All may be inert. */
    ANYTHING = 16,
    /* Not a tolerance. The original is slow, or makes a large array of small ones. */
    ANY_SIZE = 32
};

/* The payload of a transform's handler has the arguments of its plain call as they are by default,
 * the names of its parameters, the place of each among those arguments, and how many of them are
 * positional. */
struct signature {
    PyObject *defaults, *names;
    const char *places;
    Py_ssize_t positional;
};

/* It stands in for a callable that the recorder knows. What it neither records nor tolerates goes
 * to `otherwise`, after a stop. */
struct handler {
    PyObject ob_base;
    vectorcallfunc vectorcall;
    enum handler_kind kind;
    int tolerance, input_count;
    bool is_power;
    PyObject *original, *otherwise, *payload, *name;
    _Atomic int16_t *loops; /* of a ufunc, by the types of its inputs */
    struct signature signature;
};

/* elementwise.c */
int fftgen_prepare_ufunc(struct handler *handler);
/* `out` may be NULL. */
PyObject *fftgen_record_ufunc(struct queue *queue, struct handler *handler, PyObject *const *inputs,
                              PyObject *out);
PyObject *fftgen_record_ufunc_call(struct queue *queue, struct handler *handler,
                                   PyObject *const *args, Py_ssize_t count, PyObject *keywords);
/* The caller flushes if the queue says so. */
PyObject *fftgen_record_copy(struct queue *queue, PyObject *target, PyObject *source);
PyObject *fftgen_record_choice(struct queue *queue, PyObject *const *inputs, int type,
                               PyObject *out);
PyObject *fftgen_record_fold(struct queue *queue, struct handler *handler, PyObject *total,
                             PyObject *x);
PyObject *fftgen_record_sums(struct queue *queue, PyObject *target, PyObject *source);

/* lines.c */
int fftgen_prepare_transform(struct handler *handler);
PyObject *fftgen_record_transform(struct queue *queue, struct handler *handler,
                                  PyObject *const *args, Py_ssize_t count, PyObject *keywords);
PyObject *fftgen_record_moves(struct queue *queue, PyObject *x, PyObject *moves, bool keeps_order);

/* handlers.c */
extern PyTypeObject fftgen_handler_type;
void fftgen_know(PyObject *callable, PyObject *handler);
PyObject *fftgen_known_handler(PyObject *callable);
PyObject *fftgen_record_call(struct queue *queue, struct handler *handler, PyObject *const *args,
                             Py_ssize_t count, PyObject *keywords);
/* Around all that one call of the user's records. */
bool fftgen_open_call(struct queue *queue, PyObject *name);
PyObject *fftgen_close_call(struct queue *queue, bool is_outermost, PyObject *result);

/* twins.c */
int fftgen_prepare_twins(void);
/* These three return NULL with no exception set for what has to run as it is. The site may be NULL.
 */
PyObject *fftgen_twin_of(struct queue *queue, struct site *site, PyObject *function);
PyObject *fftgen_twin_of_member(struct queue *queue, struct site *site, PyTypeObject *type,
                                PyObject *name);
PyObject *fftgen_stand_in(struct queue *queue, struct site *site, PyObject *callable);
/* Calls the stand-in, or else the callable itself after a stop. */
PyObject *fftgen_call_through(struct queue *queue, struct site *site, PyObject *callable,
                              PyObject *const *args, size_t count, PyObject *keywords);
/* A new reference to what a class or its bases have under the name, or NULL. */
PyObject *fftgen_class_member(PyTypeObject *type, PyObject *name);

/* sites.c */
extern PyTypeObject fftgen_site_type;
/* Passes on what was taken from the owner, having noted if a finalizer may change arrays in it. */
PyObject *fftgen_taken_from(struct queue *queue, struct site *site, PyObject *owner,
                            PyObject *result);
PyObject *fftgen_get_attribute(struct queue *queue, struct site *site, PyObject *object,
                               PyObject *name);

/* boundary.c */
extern PyTypeObject fftgen_boundary_type;
PyObject *fftgen_cross(PyObject *boundary, PyObject *const *args, size_t count, PyObject *keywords,
                       bool is_nested);

#endif
