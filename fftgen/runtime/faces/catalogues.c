/* Catalogues as Python objects, and the defaults of plain calls, which Python finds when asked. */
#include "binding.h"
#include "numba.h"
#include "store.h"
#include "streams.h"

static const char CAPSULE[] = "fftgen.catalogue";

_Atomic(const struct catalogue *) fftgen_catalogues[PRECISIONS];
atomic_int fftgen_cores;

/* Whether each of the catalogues, and then the cores, have been looked up since the last clearing.
 */
static atomic_bool is_current[PRECISIONS + 1];
static PyObject *find_catalogue, *count_cores;
PyObject *fftgen_in_general;

PyObject *fftgen_catalogue(PyObject *Py_UNUSED(module), PyObject *args) {
    unsigned long long vector, scalar;
    long long l1, l2, l3;
    PyObject *other;
    const struct catalogue *narrower = NULL;
    if (!PyArg_ParseTuple(args, "KKLLLO:catalogue", &vector, &scalar, &l1, &l2, &l3, &other) ||
        (other != Py_None && !fftgen_parse_catalogue(other, &narrower)))
        return NULL;
    const int64_t caches[] = {l1, l2, l3};
    if (least(l1, least(l2, l3)) < CACHE_LINE || most(l1, most(l2, l3)) > (int64_t)1 << 40)
        return PyErr_Format(PyExc_ValueError, "no processor has such caches");
    struct catalogue *catalogue = malloc(sizeof *catalogue);
    if (!catalogue)
        return PyErr_NoMemory();
    if (open_catalogue(catalogue, (void *)(uintptr_t)vector, (void *)(uintptr_t)scalar, caches,
                       narrower))
        return PyCapsule_New(catalogue, CAPSULE, NULL);
    free(catalogue);
    Py_RETURN_NONE;
}

int fftgen_parse_catalogue(PyObject *capsule, void *catalogue) {
    return (*(const struct catalogue **)catalogue = PyCapsule_GetPointer(capsule, CAPSULE)) != NULL;
}

PyObject *fftgen_configure(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *general, *finder, *counter;
    if (!PyArg_ParseTuple(args, "OOO:configure", &general, &finder, &counter))
        return NULL;
    /* Earlier ones are kept alive, as another thread may be calling them. */
    fftgen_in_general = Py_NewRef(general);
    find_catalogue = Py_NewRef(finder), count_cores = Py_NewRef(counter);
    Py_RETURN_NONE;
}

static bool is_configured(void) {
    return find_catalogue ||
           PyErr_Format(PyExc_RuntimeError, "the built-in passes are not configured");
}

const struct catalogue *fftgen_default_catalogue(enum precision precision) {
    static const char *const names[] = {"single", "double", "extended"};
    static const int64_t sizes[] = {sizeof(float), sizeof(double), sizeof(long double)};
    if (atomic_load(&is_current[precision]))
        return atomic_load(&fftgen_catalogues[precision]);
    const struct catalogue *catalogue = NULL;
    PyObject *capsule =
        is_configured() ? PyObject_CallFunction(find_catalogue, "s", names[precision]) : NULL;
    if (capsule && fftgen_parse_catalogue(capsule, &catalogue) &&
        catalogue->size != sizes[precision])
        catalogue = (void *)PyErr_Format(PyExc_TypeError, "a catalogue is of another precision");
    Py_XDECREF(capsule);
    if (catalogue) {
        atomic_store(&fftgen_catalogues[precision], catalogue);
        atomic_store(&is_current[precision], true);
    }
    return catalogue;
}

int fftgen_count_cores(void) {
    if (!atomic_load(&is_current[PRECISIONS])) {
        PyObject *number = is_configured() ? PyObject_CallNoArgs(count_cores) : NULL;
        long cores = number ? PyLong_AsLong(number) : 0;
        Py_XDECREF(number);
        if (PyErr_Occurred())
            return 0;
        atomic_store(&fftgen_cores, (int)most(1, least(cores, 1 << 20)));
        atomic_store(&is_current[PRECISIONS], true);
    }
    return atomic_load(&fftgen_cores);
}

PyObject *fftgen_clear(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing)) {
    for (int k = 0; k <= PRECISIONS; k++)
        atomic_store(&is_current[k], false);
    fftgen_clear_cache();
    fftgen_empty_store();
    Py_RETURN_NONE;
}

#define NAMED(function) #function, (unsigned long long)(uintptr_t)function

PyObject *fftgen_numba_functions(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing)) {
    if (!fftgen_default_catalogue(SINGLE) || !fftgen_default_catalogue(DOUBLE) ||
        !fftgen_count_cores())
        return NULL;
    return Py_BuildValue("{sKsKsKsKsK}", NAMED(fftgen_numba_shape), NAMED(fftgen_numba_transform),
                         NAMED(fftgen_stream_outline), NAMED(fftgen_stream_feed),
                         NAMED(fftgen_stream_reset));
}
