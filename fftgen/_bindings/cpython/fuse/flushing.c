/* Running what is pending, giving NumPy's warnings for it, and telling an observer of all that. */
#include "cpython/fuse/recorder.h"

atomic_llong fftgen_flush_count;

/* The observer's own code is not observed. */
static int notify(struct queue *queue, const char *method, PyObject *arguments) {
    PyObject *observer = queue->observer;
    queue->observer = NULL;
    PyObject *function = arguments ? PyObject_GetAttrString(observer, method) : NULL;
    PyObject *result = function ? PyObject_Call(function, arguments, NULL) : NULL;
    Py_XSETREF(queue->observer, observer);
    Py_XDECREF(arguments);
    Py_XDECREF(function);
    Py_XDECREF(result);
    return result ? 0 : -1;
}

static PyObject *where_of(const struct site *site) {
    return site ? site->where : Py_None;
}

static PyObject *tuple_of(const int64_t *numbers, int count) {
    PyObject *tuple = PyTuple_New(count);
    for (int k = 0; tuple && k < count; k++) {
        PyObject *number = PyLong_FromLongLong(numbers[k]);
        PyTuple_SET_ITEM(tuple, k, number);
        if (!number)
            Py_CLEAR(tuple);
    }
    return tuple;
}

static PyObject *as_tuple(PyObject *list) {
    PyObject *tuple = list ? PyList_AsTuple(list) : NULL;
    Py_XDECREF(list);
    return tuple;
}

static PyObject *described_layout(const struct array *array, enum precision precision) {
    return Py_BuildValue("NNO", tuple_of(array->shape, array->rank),
                         tuple_of(array->strides, array->rank),
                         fftgen_dtype_of(precision, array->parts));
}

static PyObject *described_transform(const struct problem *problem) {
    if (!problem)
        Py_RETURN_NONE;
    enum precision precision = problem->input.part == sizeof(float) ? SINGLE : DOUBLE;
    PyObject *steps = PyList_New(0);
    for (const struct step *step = problem->steps; step < problem->steps + problem->step_count;
         step++)
        steps = fftgen_with_item(steps, Py_BuildValue("iiiiiL", step->kind.family, step->kind.type,
                                                      step->kind.inverse, step->kind.orthogonal,
                                                      step->axis, (long long)step->length));
    return Py_BuildValue("NiNN", as_tuple(steps), problem->norm,
                         described_layout(&problem->input, precision),
                         described_layout(&problem->output, precision));
}

struct listener {
    const struct queue *queue;
    PyObject *list;
};

static void add_scheduled(void *context, const struct scheduled *each) {
    struct listener *listener = context;
    const struct origin *origin = &listener->queue->origins[each->operation];
    const struct operation *operation = &listener->queue->graph.operations[each->operation];
    if (listener->list)
        listener->list = fftgen_with_item(
            listener->list,
            Py_BuildValue("iiOOiNNiN", each->sweep, each->action, where_of(origin->site),
                          origin->name ? origin->name : Py_None, operation->kind,
                          tuple_of(each->shape, each->rank), tuple_of(each->tile, each->rank),
                          each->home, described_transform(each->problem)));
}

/* The observer is told before the run and after it, so that it can time it. */
static int announce(struct queue *queue, const char *reason) {
    struct listener listener = {queue, PyList_New(0)};
    if (fftgen_pause(queue))
        Py_CLEAR(listener.list);
    enum fault fault = fftgen_read_schedule(&queue->graph, add_scheduled, &listener);
    if (fault)
        Py_CLEAR(listener.list);
    return fault ? 0 : notify(queue, "begin", Py_BuildValue("Nz", listener.list, reason));
}

static int warn(const struct origin *origin, int flags) {
    PyObject *result =
        PyObject_CallFunction(fftgen_helpers.warn, "iOOO", flags, origin->name,
                              where_of(origin->site), origin->globals ? origin->globals : Py_None);
    Py_XDECREF(result);
    return result ? 0 : -1;
}

static enum fault run(struct queue *queue) {
    struct graph *graph = &queue->graph;
    int64_t elements = 0;
    for (int k = 1; k < graph->buffer_count; k++)
        elements += queue->bytes[k] / 16;
    graph->workers = (int)most(graph->workers, queue->workers);
    PyThreadState *thread = elements > 16 * TINY_POINTS ? PyEval_SaveThread() : NULL;
    enum fault fault = fftgen_run_graph(graph);
    /* What could not be computed is NaN, for a program that goes on after the MemoryError. */
    for (int k = 0; fault && k < queue->live_count; k++)
        memset(graph->data[queue->live[k]], -1, (size_t)queue->bytes[queue->live[k]]);
    if (thread)
        PyEval_RestoreThread(thread);
    atomic_store_explicit(&fftgen_flush_count,
                          atomic_load_explicit(&fftgen_flush_count, memory_order_relaxed) + 1,
                          memory_order_relaxed);
    return fault;
}

/* The queue is empty before any Python code runs, as that may be a fused function again. */
static int empty(struct queue *queue, bool has_run) {
    struct graph *graph = &queue->graph;
    int buffers = graph->buffer_count, count = graph->operation_count, flags[count + 1], failed = 0;
    PyObject *arrays[buffers];
    struct origin origins[count + 1];
    memcpy(arrays, queue->arrays, sizeof arrays);
    for (int k = 0; k < count; k++) {
        origins[k] = queue->origins[k];
        if (origins[k].site)
            origins[k].site->was_kept =
                graph->buffers[graph->operations[k].accesses->buffer].lifetime == KEPT;
        flags[k] =
            atomic_load_explicit(&graph->flags[k], memory_order_relaxed) & queue->warned_flags;
    }
    graph->operation_count = queue->live_count = queue->line_count = 0;
    queue->given_bytes = queue->line_bytes = 0;
    graph->buffer_count = graph->workers = queue->scalar_count = 1, queue->must_flush = false;
    for (int k = 0; k < count; k++) {
        if (k + 1 < count && origins[k + 1].number == origins[k].number)
            flags[k + 1] |= flags[k];
        else if (flags[k] && origins[k].name && has_run && !failed)
            failed = warn(&origins[k], flags[k]);
        Py_XDECREF(origins[k].site), Py_XDECREF(origins[k].globals), Py_XDECREF(origins[k].name);
    }
    for (int k = 1; k < buffers; k++)
        Py_XDECREF(arrays[k]);
    return failed;
}

int fftgen_flush(struct queue *queue, const char *reason) {
    queue->is_busy = false;
    if (!has_pending(queue))
        return 0;
    fftgen_drop_dead(queue);
    fftgen_drop_spares(queue);
    bool is_observed = queue->observer && queue->graph.operation_count;
    int failed = is_observed ? announce(queue, reason) : 0;
    enum fault fault = queue->graph.operation_count ? run(queue) : NO_FAULT;
    failed |= empty(queue, !fault && !failed);
    if (fault)
        return fftgen_raise(fault), -1;
    return failed || !is_observed || !queue->observer ? failed
                                                      : notify(queue, "go", PyTuple_New(0));
}

PyObject *fftgen_flushed(struct queue *queue, PyObject *result, const char *reason) {
    PyObject *kind = NULL, *value = NULL, *traceback = NULL;
    if (!result)
        PyErr_Fetch(&kind, &value, &traceback);
    if (fftgen_flush(queue, reason) || (queue->is_stopped && fftgen_resume(queue)))
        Py_CLEAR(result);
    if (kind)
        PyErr_Restore(kind, value, traceback);
    return result;
}

int fftgen_stop(struct queue *queue, struct site *site, PyObject *subject) {
    bool cuts = queue->graph.operation_count;
    if (fftgen_flush(queue, NULL))
        return -1;
    if (!queue->observer)
        return 0;
    queue->is_stopped = true;
    return notify(queue, "stop",
                  Py_BuildValue("OOi", where_of(site), subject ? subject : Py_None, cuts));
}

int fftgen_pause(struct queue *queue) {
    return queue->observer ? notify(queue, "pause", PyTuple_New(0)) : 0;
}

int fftgen_resume(struct queue *queue) {
    queue->is_stopped = false;
    return queue->observer ? notify(queue, "go", PyTuple_New(0)) : 0;
}
