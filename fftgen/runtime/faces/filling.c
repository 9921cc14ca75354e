/* The binding of tables.h: each function returns a new array. */
#include "binding.h"
#include "tables.h"

/* Filling fewer scalars takes less time than handing the GIL over. */
enum { FEW_SCALARS = 4096 };

static bool read_numbers(PyObject *tuple, int64_t *numbers, Py_ssize_t most, int64_t limit) {
    if (!PyTuple_Check(tuple) || PyTuple_GET_SIZE(tuple) > most)
        return false;
    for (Py_ssize_t i = 0; i < PyTuple_GET_SIZE(tuple); i++) {
        numbers[i] = PyLong_AsLongLong(PyTuple_GET_ITEM(tuple, i));
        if (PyErr_Occurred() || numbers[i] > limit || numbers[i] < -limit)
            return false;
    }
    return true;
}

static bool read_roots(struct roots *roots, PyObject *exponents, PyObject *lanes) {
    roots->legs = PyTuple_GET_SIZE(exponents);
    roots->width = PyTuple_GET_SIZE(lanes);
    if (roots->legs > MAX_LEGS || !read_numbers(lanes, roots->lanes, MAX_LANES, MAX_LANES))
        return false;
    for (int64_t leg = 0; leg < roots->legs; leg++)
        if (!read_numbers(PyTuple_GET_ITEM(exponents, leg), roots->exponents[leg], 3, MAX_ORDER) ||
            llabs(roots->exponents[leg][2]) > 1)
            return false;
    return 0 < roots->order && roots->order <= MAX_ORDER && 0 < roots->width &&
           roots->width <= roots->run && roots->run <= MAX_POSITION && 0 < roots->rows &&
           0 <= roots->period && roots->rows <= MAX_POSITION / roots->run &&
           roots->period <= MAX_POSITION / roots->rows;
}

PyObject *fftgen_roots(PyObject *Py_UNUSED(module), PyObject *args) {
    PyArray_Descr *dtype;
    PyObject *exponents, *lanes;
    long long order, run, amplitude, rows, period;
    if (!PyArg_ParseTuple(args, "O!LO!LO!LLL:roots", &PyArrayDescr_Type, &dtype, &order,
                          &PyTuple_Type, &exponents, &run, &PyTuple_Type, &lanes, &amplitude, &rows,
                          &period))
        return NULL;
    struct roots roots = {
        .order = order, .amplitude = amplitude, .rows = rows, .period = period, .run = run};
    if (!PyTypeNum_ISFLOAT(dtype->type_num) || dtype->type_num == NPY_HALF ||
        !read_roots(&roots, exponents, lanes))
        return PyErr_Occurred() ? NULL : PyErr_Format(PyExc_ValueError, "no such table of roots");
    npy_intp size = rows * ((run + roots.width - 1) / roots.width) * roots.legs * 2 * roots.width;
    PyObject *table = fftgen_new_empty(dtype, 1, &size);
    if (!table)
        return NULL;
    void *data = PyArray_DATA((PyArrayObject *)table);
    size_t scalar_bytes = (size_t)PyDataType_ELSIZE(dtype);
    PyThreadState *thread = size > FEW_SCALARS ? PyEval_SaveThread() : NULL;
    fftgen_fill_roots(&roots, data, scalar_bytes);
    if (thread)
        PyEval_RestoreThread(thread);
    return table;
}

PyObject *fftgen_powers(PyObject *Py_UNUSED(module), PyObject *args) {
    long long base, prime, step;
    if (!PyArg_ParseTuple(args, "LLL:powers", &base, &prime, &step))
        return NULL;
    if (base < 1 || base >= prime || prime > MAX_POSITION || llabs(step) > MAX_BYTES / prime)
        return PyErr_Format(PyExc_ValueError, "no such table of powers");
    npy_intp size = prime;
    PyArray_Descr *dtype = PyArray_DescrFromType(NPY_INT64);
    PyObject *table = fftgen_new_empty(dtype, 1, &size);
    Py_DECREF(dtype);
    if (table)
        fftgen_fill_powers(PyArray_DATA((PyArrayObject *)table), size, base, prime, step);
    return table;
}

PyObject *fftgen_address(PyObject *Py_UNUSED(module), PyObject *array) {
    if (!PyArray_Check(array))
        return PyErr_Format(PyExc_TypeError, "expected an ndarray");
    return PyLong_FromVoidPtr(PyArray_DATA((PyArrayObject *)array));
}
