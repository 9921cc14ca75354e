/* From Python's objects to a problem, and the Kernel of a plan on the built-in passes. */
#include "cpython/binding.h"

static const char CAPSULE[] = "fftgen.kernel";

#define FAULT_ENTRY(NAME, class, message) [NAME] = {#NAME, PyExc_##class##Error, message},

struct complaint {
    const char *name;
    PyObject *error;
    const char *message;
};

/* The table is not static, as on Windows the address of Python's data is no constant. */
static struct complaint complaint_of(int fault) {
    return (struct complaint[FAULTS]){FOR_FAULTS(FAULT_ENTRY)}[fault];
}

PyObject *fftgen_raise(enum fault fault) {
    struct complaint own = complaint_of(fault);
    PyErr_SetString(own.error, own.message);
    return NULL;
}

PyObject *fftgen_faults(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing)) {
    PyObject *list = PyList_New(0);
    for (int k = NO_FAULT + 1; list && k < FAULTS; k++) {
        struct complaint own = complaint_of(k);
        list = fftgen_with_item(list, Py_BuildValue("siOs", own.name, k, own.error, own.message));
    }
    return list;
}

/* -1 for a type that is not computed in. */
static inline int read_type(const PyArray_Descr *dtype, struct array *array) {
    int type = computed_type(dtype), is_complex = PyTypeNum_ISCOMPLEX(type);
    if (type < NPY_FLOAT || type > NPY_CLONGDOUBLE || !PyArray_ISNBO(dtype->byteorder))
        return -1;
    array->parts = 1 + is_complex, array->part = PyDataType_ELSIZE(dtype) >> is_complex;
    return type - (is_complex ? NPY_CFLOAT : NPY_FLOAT);
}

int fftgen_read_array(PyArrayObject *object, struct array *array) {
    array->rank = PyArray_NDIM(object);
    for (int axis = 0; axis < array->rank; axis++) {
        array->shape[axis] = PyArray_DIM(object, axis);
        array->strides[axis] = array->shape[axis] > 1 ? PyArray_STRIDE(object, axis) : 0;
    }
    return PyArray_ISALIGNED(object) ? read_type(PyArray_DESCR(object), array) : -1;
}

static int fail(const char *message) {
    if (!PyErr_Occurred())
        PyErr_SetString(PyExc_ValueError, message);
    return -1;
}

/* Returns how many there are. */
static int parse_numbers(PyObject *tuple, int64_t *numbers, int most) {
    if (!PyTuple_Check(tuple) || PyTuple_GET_SIZE(tuple) > most)
        return fail("expected a short tuple of integers");
    for (Py_ssize_t k = 0; k < PyTuple_GET_SIZE(tuple); k++)
        if ((numbers[k] = PyLong_AsLongLong(PyTuple_GET_ITEM(tuple, k))) == -1 && PyErr_Occurred())
            return -1;
    return (int)PyTuple_GET_SIZE(tuple);
}

static int parse_step(PyObject *tuple, struct step *step) {
    const char *name;
    Py_ssize_t name_length;
    long long length;
    int orthogonal;
    if (!PyTuple_Check(tuple) ||
        !PyArg_ParseTuple(tuple, "s#iLp", &name, &name_length, &step->axis, &length, &orthogonal) ||
        !fftgen_read_kind(name, (size_t)name_length, &step->kind) || step->axis < 0 ||
        step->axis >= MAX_RANK)
        return fail("a step is the name of a kind, an axis, a length and whether it is orthogonal");
    step->length = length, step->kind.orthogonal = orthogonal && is_trigonometric(step->kind);
    return 0;
}

static int parse_parameters(PyObject *tuple, struct problem *problem) {
    int64_t numbers[1 + 2 * MAX_RANK] = {0};
    if (parse_numbers(tuple, numbers, 1 + 2 * MAX_RANK) < 0)
        return -1;
    if (problem->task == CONVOLUTION) {
        problem->filtering.spectrum = numbers[0];
        for (int axis = 0; axis < MAX_RANK; axis++)
            problem->filtering.taps[axis] = numbers[1 + 2 * axis],
            problem->filtering.first[axis] = numbers[2 + 2 * axis];
    } else {
        problem->framing =
            (struct framing){numbers[0], numbers[1], numbers[2], (enum spectrum)(numbers[3] & 3),
                             numbers[4], numbers[5], numbers[6]};
    }
    return 0;
}

int fftgen_parse_work(PyObject *work, struct problem *problem) {
    unsigned char task, norm;
    PyObject *steps, *parameters;
    if (!PyTuple_Check(work) ||
        !PyArg_ParseTuple(work, "bO!bO", &task, &PyTuple_Type, &steps, &norm, &parameters) ||
        task > SYNTHESIS || norm > FORWARD || PyTuple_GET_SIZE(steps) > MAX_STEPS)
        return fail("work is a task, its steps, its norm and its parameters");
    problem->task = task, problem->norm = norm, problem->step_count = (int)PyTuple_GET_SIZE(steps);
    for (int k = 0; k < problem->step_count; k++)
        if (parse_step(PyTuple_GET_ITEM(steps, k), &problem->steps[k]))
            return -1;
    return task == TRANSFORM ? 0 : parse_parameters(parameters, problem);
}

/* A shape, strides, a dtype and, where the parts of complex numbers are separate, their distance.
 */
static int parse_array(PyObject *tuple, int64_t size, struct array *array) {
    PyObject *shape, *strides;
    PyArray_Descr *dtype;
    long long part = size;
    if (!PyTuple_Check(tuple) ||
        !PyArg_ParseTuple(tuple, "OOO!|L", &shape, &strides, &PyArrayDescr_Type, &dtype, &part) ||
        read_type(dtype, array) < 0 || array->part != size ||
        (array->rank = parse_numbers(shape, array->shape, MAX_RANK)) < 0 ||
        parse_numbers(strides, array->strides, MAX_RANK) != array->rank)
        return fail("a layout is a shape, strides and a dtype of the catalogue's precision");
    array->part = part;
    return 0;
}

int fftgen_parse_problem(const struct catalogue *catalogue, PyObject *work, PyObject *input,
                         PyObject *output, struct problem *problem) {
    int64_t size = fftgen_scalar_bytes(catalogue);
    if (fftgen_parse_work(work, problem) || parse_array(input, size, &problem->input) ||
        parse_array(output, size, &problem->output))
        return -1;
    enum fault fault = fftgen_check_problem(problem, size);
    return fault ? (fftgen_raise(fault), -1) : 0;
}

static void release_kernel(PyObject *capsule) {
    fftgen_release(PyCapsule_GetPointer(capsule, CAPSULE));
}

PyObject *fftgen_planned(PyObject *Py_UNUSED(module), PyObject *args) {
    const struct catalogue *catalogue;
    PyObject *work, *input, *output, *operand;
    Py_ssize_t workers;
    struct operands operands;
    struct problem problem;
    struct definition definition;
    if (!PyArg_ParseTuple(args, "O&OOOnO:planned", fftgen_parse_catalogue, &catalogue, &work,
                          &input, &output, &workers, &operand) ||
        !fftgen_parse_operands(operand, &operands))
        return NULL;
    problem.workers = (int)most(0, least(workers, MAX_WORKERS)), problem.placement = ALIGNED_APART;
    if (fftgen_parse_problem(catalogue, work, input, output, &problem) ||
        fftgen_parse_layout(input, &definition.input) ||
        fftgen_parse_layout(output, &definition.output))
        return NULL;
    if (problem.task == CONVOLUTION && !problem.filtering.spectrum)
        return PyErr_Format(PyExc_ValueError, "the operand of a plan is its filter's spectrum");
    struct kernel *kernel;
    PyThreadState *thread = PyEval_SaveThread();
    enum fault fault = fftgen_plan(catalogue, &problem, &kernel);
    PyEval_RestoreThread(thread);
    if (fault)
        return fftgen_raise(fault);
    PyObject *capsule = PyCapsule_New(kernel, CAPSULE, release_kernel);
    if (!capsule) {
        fftgen_release(kernel);
        return NULL;
    }
    bool fits = fftgen_takes_operands(kernel, &operands);
    definition.program = *fftgen_program(kernel);
    definition.nbytes = (Py_ssize_t)fftgen_kernel_bytes(kernel);
    for (int k = 0; k < OWN_OPERANDS; k++) {
        definition.program.operands[k] = operands.data[k];
        definition.nbytes += (Py_ssize_t)operands.bytes[k];
    }
    definition.releases_gil = most(definition.input.size, definition.output.size) > TINY_POINTS;
    definition.keep = fits ? PyTuple_Pack(2, capsule, operand) : NULL;
    Py_DECREF(capsule);
    return definition.keep ? fftgen_new_kernel(&fftgen_kernel_type, &definition) : NULL;
}

bool fftgen_parse_operands(PyObject *object, struct operands *operands) {
    bool is_tuple = PyTuple_Check(object);
    Py_ssize_t count = is_tuple ? PyTuple_GET_SIZE(object) : object != Py_None;
    *operands = (struct operands){0};
    for (Py_ssize_t k = 0; k < count; k++) {
        PyArrayObject *array = (PyArrayObject *)(is_tuple ? PyTuple_GET_ITEM(object, k) : object);
        if (k == OWN_OPERANDS || !PyArray_Check(array) || !PyArray_ISCARRAY_RO(array) ||
            !PyArray_ISNUMBER(array))
            return PyErr_Format(PyExc_TypeError, "the operands must be a few contiguous arrays");
        operands->data[k] = PyArray_DATA(array), operands->bytes[k] = (size_t)PyArray_NBYTES(array);
    }
    return true;
}

bool fftgen_takes_operands(const struct kernel *kernel, const struct operands *operands) {
    for (int k = 0; k < OWN_OPERANDS; k++)
        if (operands->bytes[k] != fftgen_operand_bytes(kernel, k))
            return PyErr_Format(PyExc_TypeError, "operand %d must be an array of %zu bytes", k,
                                fftgen_operand_bytes(kernel, k));
    return true;
}
