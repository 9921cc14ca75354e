/* Running a problem on NumPy's arrays, with its kernel from the cache. */
#include "cpython/binding.h"

/* Returns -1 with an exception set. The operands are None for a transform. */
static inline int run(struct problem *problem, const struct catalogue *catalogue, PyArrayObject *x,
                      PyArrayObject *out, PyObject *given) {
    bool is_tiny = most(points_of(&problem->input), points_of(&problem->output)) <= TINY_POINTS;
    struct kernel *kernel = fftgen_find_kernel(catalogue, problem);
    enum fault fault = NO_FAULT;
    if (!kernel) {
        PyThreadState *thread = is_tiny ? NULL : PyEval_SaveThread();
        fault = fftgen_cache_kernel(catalogue, problem, &kernel);
        if (thread)
            PyEval_RestoreThread(thread);
        if (fault)
            return fftgen_raise(fault), -1;
    }
    struct operands operands;
    bool fits = problem->task == TRANSFORM || (fftgen_parse_operands(given, &operands) &&
                                               fftgen_takes_operands(kernel, &operands));
    if (fits) {
        PyThreadState *thread = is_tiny ? NULL : PyEval_SaveThread();
        fault = fftgen_execute(kernel, PyArray_DATA(x), PyArray_DATA(out), operands.data);
        if (thread)
            PyEval_RestoreThread(thread);
    }
    fftgen_give_back(kernel);
    return fault ? (fftgen_raise(fault), -1) : fits - 1;
}

PyArray_Descr *fftgen_dtype_of(enum precision precision, int parts) {
    static PyArray_Descr *_Atomic known[2][PRECISIONS]; /* built-in ones, which live forever */
    PyArray_Descr *dtype = atomic_load_explicit(&known[parts - 1][precision], memory_order_acquire);
    if (!dtype) {
        dtype = PyArray_DescrFromType((parts == 2 ? NPY_CFLOAT : NPY_FLOAT) + (int)precision);
        atomic_store(&known[parts - 1][precision], dtype);
    }
    return dtype;
}

void fftgen_order_axes(PyArrayObject *x, bool keeps_order, int *order) {
    int rank = PyArray_NDIM(x);
    bool follows = keeps_order && !PyArray_IS_C_CONTIGUOUS(x),
         is_sorted = follows && !PyArray_IS_F_CONTIGUOUS(x);
    for (int k = 0; k < rank; k++) {
        int axis = follows && !is_sorted ? k : rank - 1 - k, place = k;
        for (; is_sorted && place &&
               magnitude(PyArray_STRIDE(x, order[place - 1])) > magnitude(PyArray_STRIDE(x, axis));
             place--)
            order[place] = order[place - 1];
        order[place] = axis;
    }
}

/* Dense, with its axes in C order or else in the order in which those of the input lie. */
__attribute__((noinline)) static PyArrayObject *
new_result(struct problem *problem, enum precision precision, PyArrayObject *x, bool keeps_order) {
    struct array *output = &problem->output;
    if (points_of(output) > MAX_POINTS)
        return (PyArrayObject *)fftgen_raise(TOO_LARGE);
    int order[NPY_MAXDIMS], rank = output->rank;
    order[0] = 0;
    if (rank > 1)
        fftgen_order_axes(x, keeps_order, order);
    npy_intp shape[NPY_MAXDIMS], strides[NPY_MAXDIMS], bytes = output->parts * output->part;
    for (int k = 0; k < rank; k++) {
        output->strides[order[k]] = strides[order[k]] = bytes;
        bytes *= shape[order[k]] = output->shape[order[k]];
    }
    problem->placement = ALIGNED_APART;
    return (PyArrayObject *)fftgen_new_array(fftgen_dtype_of(precision, output->parts), rank, shape,
                                             strides, (size_t)bytes);
}

bool fftgen_take_output(struct problem *problem, enum precision precision, PyArrayObject *out) {
    struct array *output = &problem->output;
    if (!has_shape(out, output) ||
        PyArray_TYPE(out) != fftgen_dtype_of(precision, output->parts)->type_num ||
        !PyArray_ISBEHAVED(out))
        return false;
    fftgen_read_array(out, output);
    return PyArray_ISONESEGMENT(out) || fftgen_has_own_elements(output, output->part);
}

static int run_into(struct problem *problem, const struct catalogue *catalogue, PyArrayObject *x,
                    PyArrayObject *out, PyObject *given) {
    problem->placement =
        fftgen_placement_of(problem, problem->input.part, PyArray_DATA(x), PyArray_DATA(out));
    if (problem->placement != ANYWHERE ||
        fftgen_span_of(&problem->input, problem->input.part).bytes <= 2 * (size_t)PyArray_NBYTES(x))
        return run(problem, catalogue, x, out, given);
    /* The executor would copy all the memory between the ends of an input that overlaps. */
    PyArrayObject *copy = (PyArrayObject *)PyArray_FromArray(
        x, NULL, NPY_ARRAY_ENSURECOPY | NPY_ARRAY_ENSUREARRAY | NPY_ARRAY_DEFAULT);
    if (!copy)
        return -1;
    fftgen_read_array(copy, &problem->input);
    problem->placement = APART;
    int failed = run(problem, catalogue, copy, out, given);
    Py_DECREF(copy);
    return failed;
}

/* Whether the two share memory, with other strides. One of them then has to be copied. If that is
 * the result, it has the bits of a new one, as NumPy's tests demand. */
static inline bool is_rearranged(const struct problem *problem, PyArrayObject *x,
                                 PyArrayObject *out) {
    if (problem->input.parts != problem->output.parts ||
        PyArray_CompareLists(PyArray_STRIDES(x), PyArray_STRIDES(out), PyArray_NDIM(x)))
        return false;
    enum placement placement =
        fftgen_placement_of(problem, problem->input.part, PyArray_DATA(x), PyArray_DATA(out));
    return placement == IN_PLACE || placement == ANYWHERE;
}

PyObject *fftgen_transform(struct problem *problem, const struct catalogue *catalogue,
                           enum precision precision, PyArrayObject *x, PyObject *out,
                           bool keeps_order) {
    if (out != Py_None && fftgen_take_output(problem, precision, (PyArrayObject *)out) &&
        !is_rearranged(problem, x, (PyArrayObject *)out))
        return run_into(problem, catalogue, x, (PyArrayObject *)out, Py_None) ? NULL
                                                                              : Py_NewRef(out);
    PyArrayObject *result = new_result(problem, precision, x, keeps_order);
    if (result && run(problem, catalogue, x, result, Py_None))
        Py_CLEAR(result);
    if (!result || out == Py_None)
        return (PyObject *)result;
    int failed = PyArray_CopyInto((PyArrayObject *)out, result);
    Py_DECREF(result);
    return failed ? NULL : Py_NewRef(out);
}

/* The arguments are the work, x, out, the workers, and the operand or else whether to keep order.
 */
PyObject *fftgen_run_work(PyObject *Py_UNUSED(module), PyObject *const *args, Py_ssize_t count) {
    if (count != 5 || !PyArray_Check(args[1]) || (args[2] != Py_None && !PyArray_Check(args[2])))
        return PyErr_Format(PyExc_TypeError, "expected (work, x, out, workers, operand)");
    PyArrayObject *x = (PyArrayObject *)args[1], *out = (PyArrayObject *)args[2];
    struct problem problem;
    Py_ssize_t workers = PyNumber_AsSsize_t(args[3], NULL);
    if ((workers == -1 && PyErr_Occurred()) || fftgen_parse_work(args[0], &problem))
        return NULL;
    problem.workers = threads_for(workers, 0);
    int precision = fftgen_read_array(x, &problem.input);
    if (precision < 0 || !PyArray_SIZE(x))
        return fftgen_raise(MALFORMED);
    const struct catalogue *catalogue = fftgen_require_catalogue((enum precision)precision);
    if (!catalogue)
        return NULL;
    if (problem.task == TRANSFORM) {
        for (int k = 0; k < problem.step_count; k++)
            if (problem.steps[k].axis >= problem.input.rank || problem.steps[k].length < 1)
                return fftgen_raise(MALFORMED);
        fftgen_shape_output(&problem);
        return fftgen_transform(&problem, catalogue, (enum precision)precision, x, args[2],
                                args[4] == Py_True);
    }
    if (args[2] == Py_None || !PyArray_ISWRITEABLE(out) || !PyArray_SIZE(out) ||
        fftgen_read_array(out, &problem.output) != precision)
        return fftgen_raise(MALFORMED);
    return run_into(&problem, catalogue, x, out, args[4]) ? NULL : Py_NewRef(args[2]);
}
