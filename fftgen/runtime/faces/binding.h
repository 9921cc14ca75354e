/* What the files of the Python binding share. */
#ifndef FFTGEN_BINDING_H
#define FFTGEN_BINDING_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#ifndef NPY_NO_DEPRECATED_API
#define NPY_NO_DEPRECATED_API NPY_2_0_API_VERSION
#endif
#ifndef NPY_TARGET_VERSION
#define NPY_TARGET_VERSION NPY_2_0_API_VERSION
#endif
#define PY_ARRAY_UNIQUE_SYMBOL fftgen_numpy_api
#ifndef FFTGEN_IMPORTS_NUMPY
#define NO_IMPORT_ARRAY
#endif
#include <numpy/arrayobject.h>

#include "executor.h"

struct layout {
    PyArray_Descr *dtype;
    int ndim;
    bool dense; /* the elements fill the span, which starts at the data pointer */
    npy_intp size;
    struct span span;
    npy_intp shape[NPY_MAXDIMS], strides[NPY_MAXDIMS];
};

struct definition {
    PyObject *keep; /* all that the pointers here point into */
    Py_ssize_t nbytes, operand_bytes;
    bool releases_gil;
    bool is_sparse; /* the input is less than half of its span */
    struct program program;
    struct layout input, output;
};

enum { BLANK, FILLING, READY };

struct kernel {
    PyObject ob_base;
    vectorcallfunc vectorcall;
    atomic_ullong last_used;
    atomic_int state; /* the definition may be read once this is READY */
    struct definition definition;
};

/* arrays.c */
int fftgen_prepare_arrays(void);
int fftgen_parse_layout(PyObject *description, struct layout *layout);
PyObject *fftgen_new_array(const struct layout *layout);
PyObject *fftgen_new_empty(PyArray_Descr *dtype, int ndim, const npy_intp *shape);
PyObject *fftgen_empty(PyObject *module, PyObject *args);

/* filling.c */
PyObject *fftgen_roots(PyObject *module, PyObject *args);
PyObject *fftgen_powers(PyObject *module, PyObject *args);
PyObject *fftgen_address(PyObject *module, PyObject *array);

/* kernel.c */
extern PyTypeObject fftgen_kernel_type;
/* The result; or NULL, with no exception set if the only fault is that the arrays do not fit. */
PyObject *fftgen_try_kernel(const struct kernel *kernel, PyObject *x, PyObject *out);

/* dispatch.c */
PyObject *fftgen_call_key(PyObject *module, PyObject *const *args, Py_ssize_t count);
PyObject *fftgen_dispatch(PyObject *module, PyObject *const *args, Py_ssize_t count);
PyObject *fftgen_touch(PyObject *module, PyObject *kernel);

#endif
