/* What the files of the Python binding share. */
#ifndef FFTGEN_BINDING_H
#define FFTGEN_BINDING_H

#if defined(_WIN64) && !defined(MS_WIN64)
#define MS_WIN64 /* Python's header finds that out only with Microsoft's compiler. */
#endif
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

#include "fftgen.h"

struct layout {
    PyArray_Descr *dtype;
    int ndim;
    bool dense; /* the elements fill the span, which starts at the data pointer */
    npy_intp size;
    struct span span;
    npy_intp shape[NPY_MAXDIMS], strides[NPY_MAXDIMS];
};

/* On Windows, NumPy's long double is a double, and that of the engine's compiler is not. */
static inline int computed_type(const PyArray_Descr *dtype) {
    int type = dtype->type_num;
    bool is_long = type == NPY_LONGDOUBLE || type == NPY_CLONGDOUBLE;
    return NPY_SIZEOF_LONGDOUBLE != sizeof(long double) && is_long ? type - 1 : type;
}

static inline bool has_layout(PyObject *object, const struct layout *layout) {
    if (!PyArray_CheckExact(object))
        return false;
    PyArrayObject *array = (PyArrayObject *)object;
    if (PyArray_DESCR(array) != layout->dtype &&
        (computed_type(PyArray_DESCR(array)) != computed_type(layout->dtype) ||
         !PyArray_ISNOTSWAPPED(array)))
        return false;
    if (PyArray_NDIM(array) != layout->ndim || !PyArray_ISALIGNED(array))
        return false;
    for (int axis = 0; axis < layout->ndim; axis++)
        if (PyArray_DIM(array, axis) != layout->shape[axis] ||
            (PyArray_STRIDE(array, axis) != layout->strides[axis] && layout->shape[axis] != 1))
            return false;
    return true;
}

static inline bool has_shape(PyArrayObject *object, const struct array *array) {
    for (int axis = 0; axis < array->rank && axis < PyArray_NDIM(object); axis++)
        if (PyArray_DIM(object, axis) != array->shape[axis])
            return false;
    return PyArray_NDIM(object) == array->rank;
}

struct definition {
    PyObject *keep; /* all that the pointers here point into */
    Py_ssize_t nbytes;
    bool releases_gil;
    struct program program;
    struct layout input, output;
};

/* Up to here a transform takes about a microsecond, less than handing the GIL over. */
enum { TINY_POINTS = 1024 };

#define FAST(function) (PyCFunction)(void (*)(void))(function), METH_FASTCALL
#define FAST_ARGUMENTS PyObject *module, PyObject *const *args, Py_ssize_t count

/* arrays.c */
int fftgen_prepare_arrays(void);
int fftgen_parse_layout(PyObject *description, struct layout *layout);
/* It takes over the block, which is NULL if there was no memory. */
PyObject *fftgen_array_around(void *block, PyArray_Descr *dtype, int ndim, const npy_intp *shape,
                              const npy_intp *strides, size_t bytes);
static inline PyObject *fftgen_new_array(PyArray_Descr *dtype, int ndim, const npy_intp *shape,
                                         const npy_intp *strides, size_t bytes) {
    return fftgen_array_around(fftgen_allocate(bytes), dtype, ndim, shape, strides, bytes);
}
PyObject *fftgen_new_empty(PyArray_Descr *dtype, int ndim, const npy_intp *shape);
PyObject *fftgen_empty(PyObject *module, PyObject *args);
PyObject *fftgen_paddings(PyObject *module, PyObject *nothing);
PyObject *fftgen_pad_rows(PyObject *module, PyObject *args);

/* kernel.c */
extern PyTypeObject fftgen_kernel_type;
/* Takes over the definition's reference to what it keeps. */
PyObject *fftgen_new_kernel(PyTypeObject *type, const struct definition *definition);

/* An array of the list's integers. It is a copy, so that what is checked is what runs. */
PyObject *fftgen_words_of(PyObject *list);

/* fuse/module.c */
int fftgen_add_recorder(PyObject *module);

/* streaming.c */
PyObject *fftgen_stream_filter(PyObject *module, PyObject *args);
PyObject *fftgen_stream_frames(PyObject *module, PyObject *args);
PyObject *fftgen_feed(FAST_ARGUMENTS);
PyObject *fftgen_reset(PyObject *module, PyObject *capsule);
PyObject *fftgen_has_begun(PyObject *module, PyObject *capsule);
PyObject *fftgen_stream_form(PyObject *module, PyObject *capsule);

/* tensors.c */
PyObject *fftgen_array_on(PyObject *functions, PyObject *tensor);
PyObject *fftgen_view(FAST_ARGUMENTS);

/* aten.c */
/* From this size on, the C library may hand a freed block back to the system. */
enum { KEPT_BYTES = 128 << 10 };
PyObject *fftgen_aten(FAST_ARGUMENTS);

/* openmp.c */
PyObject *fftgen_on_threads_of(FAST_ARGUMENTS);

/* modular.c */
PyObject *fftgen_modular(PyObject *module, PyObject *args);
PyObject *fftgen_magnitude_bits(PyObject *module, PyObject *array);
PyObject *fftgen_combine_remainders(PyObject *module, PyObject *args);

/* catalogues.c */
extern PyObject *fftgen_in_general; /* serves the calls that dispatch.c does not */
PyObject *fftgen_built_catalogue(PyObject *module, PyObject *args);
PyObject *fftgen_listed_catalogue(PyObject *module, PyObject *args);
PyObject *fftgen_built_targets(PyObject *module, PyObject *nothing);
PyObject *fftgen_configure(PyObject *module, PyObject *args);
PyObject *fftgen_clear(PyObject *module, PyObject *nothing);
PyObject *fftgen_numba_functions(PyObject *module, PyObject *nothing);
PyObject *fftgen_xla_capsule(PyObject *module, PyObject *nothing);
int fftgen_parse_catalogue(PyObject *capsule, void *catalogue);
/* These two may run Python code. They return NULL or 0 with an exception set. */
const struct catalogue *fftgen_require_catalogue(enum precision precision);
int fftgen_count_cores(void);

/* problems.c */
PyObject *fftgen_raise(enum fault fault);
PyObject *fftgen_faults(PyObject *module, PyObject *nothing);
/* The precision, or -1 for what is no aligned array of floating-point numbers in native order. */
int fftgen_read_array(PyArrayObject *object, struct array *array);
/* The task, its steps, its norm and its parameters. Returns -1 with an exception set. */
int fftgen_parse_work(PyObject *work, struct problem *problem);
/* The same with the two arrays, as layouts. It checks the problem. */
int fftgen_parse_problem(const struct catalogue *catalogue, PyObject *work, PyObject *input,
                         PyObject *output, struct problem *problem);
PyObject *fftgen_planned(PyObject *module, PyObject *args);
/* The data and the sizes of None, of one array or of a tuple of them. */
struct operands {
    const void *data[OWN_OPERANDS];
    size_t bytes[OWN_OPERANDS];
};
/* These two return false with an exception set. */
bool fftgen_parse_operands(PyObject *object, struct operands *operands);
bool fftgen_takes_operands(const struct kernel *kernel, const struct operands *operands);

/* running.c */
PyArray_Descr *fftgen_dtype_of(enum precision precision, int parts);
/* Whether a kernel can write `out` itself. The problem then has its layout. */
bool fftgen_take_output(struct problem *problem, enum precision precision, PyArrayObject *out);
/* The axes of a new array, the innermost first: in C order, or else as those of `x` lie. */
void fftgen_order_axes(PyArrayObject *x, bool keeps_order, int *order);
/* Of a problem that has all but its output's layout and its placement. `out` is None, or an array
 * that the result can be cast to. A new result may have its axes in the order of those of `x`. */
PyObject *fftgen_transform(struct problem *problem, const struct catalogue *catalogue,
                           enum precision precision, PyArrayObject *x, PyObject *out,
                           bool keeps_order);
PyObject *fftgen_run_work(FAST_ARGUMENTS);

/* dispatch.c */
/* The arguments of a plain call. SciPy's Fourier transforms have `plan`, and its others the type
 * and `orthogonalize`. In place of `out`, SciPy's functions give `overwrite_x`. */
enum { X, OUT, NAME, SIZES, AXES, NORM, WORKERS, PLAN, TYPE = PLAN, ORTHOGONALIZE };
/* Sets all of the problem but its output's strides and its placement. Returns the precision, or -1
 * for an unusual call or with an exception set. */
int fftgen_read_plain_call(PyObject *const *args, Py_ssize_t count, struct problem *problem,
                           bool *is_scipy);
/* Returns how many there are, or 0. There is room for NPY_MAXDIMS. */
int fftgen_read_integers(PyObject *object, bool may_be_one, int64_t *numbers);
PyObject *fftgen_attempt(FAST_ARGUMENTS);
PyObject *fftgen_dispatch(FAST_ARGUMENTS);

/* describing.c */
/* Appends the item, and takes it over. If that or the list is NULL, so is the result. */
PyObject *fftgen_with_item(PyObject *list, PyObject *item);
PyObject *fftgen_describe(PyObject *module, PyObject *args);
PyObject *fftgen_roots(PyObject *module, PyObject *args);

#endif
