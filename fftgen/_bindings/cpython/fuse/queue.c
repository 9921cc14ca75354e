/* A thread's queue: the graph that is being recorded, and the arrays behind its buffers. */
#include "cpython/fuse/recorder.h"

/* One call adds at most two casts of each operand, and the operation itself. */
enum { ROOM = 4 * (1 + MAX_INPUTS) };

/* Arrays that only the queue still holds may take so much. */
enum { ORPHANED_BYTES = 32 << 20 };

/* A larger spare is not kept beyond a flush, as making it costs little beside filling it. */
enum { SPARE_ELEMENTS = 1 << 14 };

static const char CAPSULE[] = "fftgen.queue";

_Thread_local struct queue *fftgen_thread_queue;

static void free_queue(PyObject *capsule) {
    struct queue *queue = PyCapsule_GetPointer(capsule, CAPSULE);
    if (fftgen_thread_queue == queue)
        fftgen_thread_queue = NULL;
    while (queue->spare_count)
        Py_DECREF(queue->spares[--queue->spare_count]);
    Py_XDECREF(queue->site);
    Py_XDECREF(queue->errstate);
    Py_XDECREF(queue->filters);
    PyMem_RawFree(queue);
}

/* It lives as long as the thread's state. */
struct queue *fftgen_new_queue(void) {
    if (!fftgen_helpers.nest)
        return (void *)PyErr_Format(PyExc_RuntimeError, "the recorder is not configured");
    struct queue *queue = PyMem_RawCalloc(1, sizeof *queue);
    PyObject *state = PyThreadState_GetDict();
    PyObject *capsule = queue && state ? PyCapsule_New(queue, CAPSULE, free_queue) : NULL;
    if (!capsule)
        return PyMem_RawFree(queue), (void *)PyErr_NoMemory();
    queue->workers = queue->graph.workers = queue->scalar_count = queue->graph.buffer_count = 1;
    queue->graph.data[SCALARS] = queue->scalars;
    int failed = PyDict_SetItemString(state, CAPSULE, capsule);
    Py_DECREF(capsule);
    return failed ? NULL : (fftgen_thread_queue = queue);
}

static bool has_items_of(PyObject *list, PyObject *tuple) {
    bool has = tuple && PyList_CheckExact(list) && PyList_GET_SIZE(list) == PyTuple_GET_SIZE(tuple);
    for (Py_ssize_t k = 0; has && k < PyTuple_GET_SIZE(tuple); k++)
        has = PyList_GET_ITEM(list, k) == PyTuple_GET_ITEM(tuple, k);
    return has;
}

/* NumPy's error state and the filters of warnings change only at a stop. */
static bool read_error_handling(struct queue *queue) {
    PyObject *errstate, *filters = NULL, *answer = NULL;
    if (PyContextVar_Get(fftgen_helpers.errstate, Py_None, &errstate))
        return false;
    bool is_read = (filters = PyObject_CallNoArgs(fftgen_helpers.read_filters));
    if (is_read && (errstate != queue->errstate || !has_items_of(filters, queue->filters))) {
        int may_defer, may_raise;
        Py_CLEAR(queue->errstate);
        Py_XSETREF(queue->filters, PySequence_Tuple(filters));
        answer = queue->filters ? PyObject_CallOneArg(fftgen_helpers.conditions, filters) : NULL;
        is_read =
            answer && PyArg_ParseTuple(answer, "ipp", &queue->warned_flags, &may_defer, &may_raise);
        if (is_read) {
            Py_XSETREF(queue->errstate, Py_NewRef(errstate));
            queue->may_defer = may_defer, queue->may_raise = may_raise;
        }
    }
    Py_DECREF(errstate);
    Py_XDECREF(filters);
    Py_XDECREF(answer);
    return is_read;
}

/* An exception has to come from its own line, and a debugger may look at any local. */
static bool read_conditions(struct queue *queue) {
    struct graph *graph = &queue->graph;
    const struct catalogue *catalogue = fftgen_require_catalogue(DOUBLE);
    if (!catalogue || !read_error_handling(queue))
        return false;
    if (catalogue != graph->catalogues[DOUBLE]) {
        if (!(graph->catalogues[SINGLE] = fftgen_require_catalogue(SINGLE)))
            return false;
        graph->catalogues[DOUBLE] = catalogue;
        for (int k = 0; fftgen_elementwise[k]; k++)
            if (!strcmp(fftgen_elementwise[k]->target, fftgen_target_of(catalogue)))
                graph->passes = fftgen_elementwise[k];
    }
    queue->is_eager = queue->may_raise || PyThreadState_Get()->c_tracefunc;
#if PY_VERSION_HEX >= 0x030C0000
    PyObject *debugger = PyObject_CallNoArgs(fftgen_helpers.find_debugger);
    if (!debugger)
        return false;
    queue->is_eager |= debugger != Py_None;
    Py_DECREF(debugger);
#endif
    return true;
}

static int64_t orphaned_bytes(const struct queue *queue) {
    int64_t bytes = 0;
    for (int k = 1; k < queue->graph.buffer_count; k++)
        if (queue->graph.buffers[k].lifetime == GIVEN && Py_REFCNT(queue->arrays[k]) == 1)
            bytes += queue->bytes[k];
    return bytes;
}

static PyObject *take_spare(struct queue *queue, int number) {
    PyObject *spare = queue->spares[number];
    for (queue->spare_count--; number < queue->spare_count; number++)
        queue->spares[number] = queue->spares[number + 1];
    return spare;
}

void fftgen_drop_spares(struct queue *queue) {
    for (int k = queue->spare_count - 1; k >= 0; k--)
        if (size_of((PyArrayObject *)queue->spares[k]) > SPARE_ELEMENTS)
            Py_DECREF(take_spare(queue, k));
}

static PyObject *find_spare(struct queue *queue, int type, const struct buffer *buffer) {
    for (int k = queue->spare_count - 1; k >= 0; k--) {
        PyArrayObject *spare = (PyArrayObject *)queue->spares[k];
        bool fits = PyArray_TYPE(spare) == type && PyArray_NDIM(spare) == buffer->rank;
        for (int axis = 0; fits && axis < buffer->rank; axis++)
            fits = PyArray_DIM(spare, axis) == buffer->shape[axis] &&
                   PyArray_STRIDE(spare, axis) == buffer->strides[axis];
        if (fits)
            return take_spare(queue, k);
    }
    return NULL;
}

/* The memory of an array that nobody else holds stays untouched. */
static inline void drop_dead(struct queue *queue, const PyObject *dying) {
    int count = 0;
    for (int k = 0; k < queue->live_count; k++) {
        int number = queue->live[k];
        if (Py_REFCNT(queue->arrays[number]) > 1 + (queue->arrays[number] == dying)) {
            queue->live[count++] = number;
        } else {
            queue->graph.buffers[number].lifetime = TEMPORARY;
            if (queue->spare_count == MAX_SPARES)
                Py_DECREF(take_spare(queue, 0));
            queue->spares[queue->spare_count++] = queue->arrays[number];
            queue->arrays[number] = NULL;
        }
    }
    queue->live_count = count;
}

void fftgen_drop_dead(struct queue *queue) {
    drop_dead(queue, NULL);
}

void fftgen_drop_operand(struct queue *queue, PyObject *operand) {
    if (queue->must_flush && PyArray_CheckExact(operand))
        drop_dead(queue,
                  Py_REFCNT(operand) == 1 ? PyArray_BASE((PyArrayObject *)operand) : operand);
}

bool fftgen_begin_recording(struct queue *queue) {
    const struct graph *graph = &queue->graph;
    if ((graph->operation_count > MAX_OPERATIONS - ROOM ||
         graph->buffer_count > MAX_BUFFERS - ROOM ||
         (queue->given_bytes > ORPHANED_BYTES && orphaned_bytes(queue) > ORPHANED_BYTES)) &&
        fftgen_flush(queue, "the queue is full"))
        return false;
    if (!graph->operation_count && !read_conditions(queue))
        return false;
    fftgen_drop_dead(queue);
    queue->is_busy = true;
    return queue->may_defer;
}

int fftgen_add_temporary(struct queue *queue, int item, int rank, const npy_intp *shape,
                         const int *order) {
    int number = queue->graph.buffer_count++;
    struct buffer *buffer = &queue->graph.buffers[number];
    buffer->lifetime = TEMPORARY, buffer->overlaps = false, buffer->rank = rank,
    buffer->item = item;
    int64_t bytes = item;
    for (int k = 0; k < rank; k++)
        buffer->strides[order[k]] = bytes, bytes *= buffer->shape[order[k]] = shape[order[k]];
    queue->bytes[number] = bytes, queue->arrays[number] = NULL;
    return number;
}

static PyObject *new_array(int type, const struct buffer *buffer, size_t bytes, bool is_idle) {
    npy_intp shape[GRAPH_RANK], strides[GRAPH_RANK];
    for (int axis = 0; axis < buffer->rank; axis++)
        shape[axis] = buffer->shape[axis], strides[axis] = buffer->strides[axis];
    PyArray_Descr *dtype = PyArray_DescrFromType(type);
    PyObject *array = fftgen_array_around((is_idle ? fftgen_allocate_idle : fftgen_allocate)(bytes),
                                          dtype, buffer->rank, shape, strides, bytes);
    Py_DECREF(dtype);
    if (!array)
        PyErr_Clear(); /* NumPy then has its own try, and its own words. */
    return array;
}

PyObject *fftgen_add_pending(struct queue *queue, int type, int rank, const npy_intp *shape,
                             const int *order) {
    npy_intp size = 1;
    for (int axis = 0; axis < rank; axis++)
        if (__builtin_mul_overflow(size, shape[axis], &size) || size > MAX_POINTS / MAX_ITEM_BYTES)
            return NULL;
    int number = fftgen_add_temporary(queue, item_of(type), rank, shape, order);
    const struct buffer *buffer = &queue->graph.buffers[number];
    /* What will be stored had better get the memory that it had the last time. */
    bool is_idle = queue->site && !queue->site->was_kept;
    PyObject *array = is_idle ? find_spare(queue, type, buffer) : NULL;
    if (!array && !(array = new_array(type, buffer, (size_t)queue->bytes[number], is_idle)))
        return queue->graph.buffer_count--, NULL;
    queue->graph.buffers[number].lifetime = KEPT;
    queue->graph.data[number] = PyArray_DATA((PyArrayObject *)array);
    queue->live[queue->live_count++] = number;
    return queue->arrays[number] = Py_NewRef(array);
}

struct operation *fftgen_add_operation(struct queue *queue, enum operation_kind kind, int rank,
                                       const npy_intp *shape) {
    struct origin *origin = &queue->origins[queue->graph.operation_count];
    struct operation *operation = &queue->graph.operations[queue->graph.operation_count++];
    *origin = queue->now;
    Py_XINCREF(origin->site), Py_XINCREF(origin->globals), Py_XINCREF(origin->name);
    operation->kind = kind, operation->rank = rank, operation->access_count = 2;
    operation->function = (struct function){0}, operation->is_complex = false;
    for (int axis = 0; axis < GRAPH_RANK; axis++)
        operation->shape[axis] = axis < rank ? shape[axis] : 0;
    return operation;
}

/* Memory that NumPy does not own may go away, or be changed, when some finalizer runs. */
static bool is_numpys(PyObject *object) {
    while (object && PyArray_Check(object)) {
        if (PyArray_CHKFLAGS((PyArrayObject *)object, NPY_ARRAY_OWNDATA))
            return true;
        object = PyArray_BASE((PyArrayObject *)object);
    }
    if (!object || (PyObject *)Py_TYPE(object) != fftgen_helpers.stride_holder)
        return false;
    PyObject *base = PyObject_GetAttrString(object, "base");
    bool is = is_numpys(base);
    PyErr_Clear();
    Py_XDECREF(base);
    return is;
}

static bool is_buffer_of(const struct buffer *buffer, PyArrayObject *array) {
    bool is = buffer->lifetime == GIVEN && buffer->rank == PyArray_NDIM(array) &&
              buffer->item == item_of(PyArray_TYPE(array));
    for (int axis = 0; is && axis < buffer->rank; axis++)
        is = buffer->shape[axis] == PyArray_DIM(array, axis) &&
             buffer->strides[axis] == stride_along(array, buffer->rank, axis);
    return is;
}

static int given_buffer(struct queue *queue, PyArrayObject *array) {
    struct graph *graph = &queue->graph;
    for (int k = 1; k < graph->buffer_count; k++)
        if (graph->data[k] == PyArray_DATA(array) && is_buffer_of(&graph->buffers[k], array))
            return k;
    int number = graph->buffer_count++;
    struct buffer *own = &graph->buffers[number];
    own->lifetime = GIVEN, own->overlaps = false, own->rank = PyArray_NDIM(array);
    own->item = item_of(PyArray_TYPE(array)), graph->data[number] = PyArray_DATA(array);
    for (int axis = 0; axis < own->rank; axis++) {
        own->shape[axis] = PyArray_DIM(array, axis);
        own->strides[axis] = stride_along(array, own->rank, axis);
    }
    queue->arrays[number] = Py_NewRef(array);
    queue->given_bytes += queue->bytes[number] = least(size_of(array), INT32_MAX) * own->item;
    queue->must_flush |= !is_numpys((PyObject *)array);
    return number;
}

void fftgen_access_to(struct queue *queue, PyArrayObject *array, int rank, struct access *access) {
    int number = pending_buffer(queue, array);
    number = number ? number : given_buffer(queue, array);
    int64_t offset = PyArray_BYTES(array) - (char *)queue->graph.data[number];
    *access = (struct access){number, item_of(PyArray_TYPE(array)), offset, {0}};
    for (int axis = 0; axis < rank; axis++)
        access->strides[axis] = stride_along(array, rank, axis);
}

void fftgen_whole_access(const struct queue *queue, int number, int rank, struct access *access) {
    const struct buffer *buffer = &queue->graph.buffers[number];
    *access = (struct access){number, buffer->item, 0, {0}};
    for (int axis = 0; axis < buffer->rank; axis++)
        access->strides[rank - buffer->rank + axis] =
            buffer->shape[axis] > 1 ? buffer->strides[axis] : 0;
}

void fftgen_scalar_access(struct queue *queue, const void *value, int item, struct access *access) {
    memcpy(queue->scalars[queue->scalar_count], value, MAX_ITEM_BYTES);
    *access = (struct access){SCALARS, item, queue->scalar_count++ * MAX_ITEM_BYTES, {0}};
}

static void find_span(PyArrayObject *array, uintptr_t span[2]) {
    span[0] = (uintptr_t)PyArray_DATA(array),
    span[1] = span[0] + (uintptr_t)PyArray_ITEMSIZE(array);
    for (int axis = 0; axis < PyArray_NDIM(array); axis++)
        span[PyArray_STRIDE(array, axis) > 0] +=
            (uintptr_t)(PyArray_STRIDE(array, axis) * (PyArray_DIM(array, axis) - 1));
}

bool fftgen_overlap(PyArrayObject *a, PyArrayObject *b) {
    uintptr_t first[2], second[2];
    find_span(a, first), find_span(b, second);
    return first[0] < second[1] && second[0] < first[1];
}

void fftgen_note_write(struct queue *queue, int number) {
    struct graph *graph = &queue->graph;
    if (graph->buffers[number].lifetime != GIVEN)
        return;
    queue->must_flush = true;
    for (int k = 1; k < graph->buffer_count; k++)
        graph->buffers[k].overlaps = k != number && graph->buffers[k].lifetime == GIVEN &&
                                     fftgen_overlap((PyArrayObject *)queue->arrays[k],
                                                    (PyArrayObject *)queue->arrays[number]);
}
