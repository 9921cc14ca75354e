/* The module fftgen._native. Its interface is described in _native.pyi. */
#define FFTGEN_IMPORTS_NUMPY
#include "cpython/binding.h"

/* The cache of the kernels of plain calls. */
enum { CACHED_BYTES = 256 << 20, CACHED_KERNELS = 8192 };

static PyObject *force_threads(PyObject *Py_UNUSED(module), PyObject *force) {
    fftgen_force_threads(force == Py_True);
    Py_RETURN_NONE;
}

static PyObject *memory_file(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing)) {
    int descriptor = fftgen_memory_file();
    return descriptor < 0 ? PyErr_SetFromErrno(PyExc_OSError) : PyLong_FromLong(descriptor);
}

static PyObject *features(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing)) {
    PyObject *names = PyList_New(0);
    for (const char *const *name = fftgen_features; names && *name; name++)
        if (fftgen_has_feature(*name))
            names = fftgen_with_item(names, PyUnicode_FromString(*name));
    return names;
}

static PyObject *caches(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing)) {
    struct caches own = fftgen_caches();
    return Py_BuildValue("LLL", (long long)own.l1, (long long)own.l2, (long long)own.l3);
}

static PyObject *core(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing)) {
    return PyUnicode_FromString(fftgen_core());
}

static PyObject *limit_cache(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_ssize_t bytes, kernels;
    if (!PyArg_ParseTuple(args, "nn:limit_cache", &bytes, &kernels))
        return NULL;
    fftgen_limit_cache((size_t)bytes, (size_t)kernels);
    Py_RETURN_NONE;
}

static PyObject *cache_statistics(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing)) {
    struct cache_statistics now = fftgen_cache_statistics();
    return Py_BuildValue("{snsnsnsisn}", "bytes", (Py_ssize_t)now.bytes, "kernels",
                         (Py_ssize_t)now.kernels, "plannings", (Py_ssize_t)now.plannings, "workers",
                         now.workers, "stored", (Py_ssize_t)fftgen_stored_bytes());
}

static PyObject *most_threads(PyObject *Py_UNUSED(module), PyObject *number) {
    size_t bytes = PyLong_AsSize_t(number);
    return PyErr_Occurred() ? NULL : PyLong_FromLongLong(fftgen_most_threads(bytes));
}

static PyObject *sum_frames(PyObject *Py_UNUSED(module), PyObject *args) {
    const struct catalogue *catalogue;
    int bins;
    if (!PyArg_ParseTuple(args, "O&i:frames_per_sum", fftgen_parse_catalogue, &catalogue, &bins))
        return NULL;
    return PyLong_FromLongLong(fftgen_frames_per_sum(catalogue, bins));
}

static void free_modes(PyObject *capsule) {
    free(PyCapsule_GetPointer(capsule, "fftgen.modes"));
}

static PyObject *swap_float_modes(PyObject *Py_UNUSED(module), PyObject *modes) {
    void *wanted = modes == Py_None ? NULL : PyCapsule_GetPointer(modes, "fftgen.modes");
    if (!wanted && modes != Py_None)
        return NULL;
    void *old = fftgen_swap_modes(wanted);
    PyObject *capsule = old ? PyCapsule_New(old, "fftgen.modes", free_modes) : PyErr_NoMemory();
    if (!capsule)
        free(old);
    return capsule;
}

static PyMethodDef functions[] = {
    {"empty", fftgen_empty, METH_VARARGS, "An uninitialized array aligned to a cache line."},
    {"view", FAST(fftgen_view), "An array on the memory of a tensor."},
    {"aten", FAST(fftgen_aten), "Serve one of PyTorch's three operators for the FFT."},
    {"on_threads_of", FAST(fftgen_on_threads_of), "Make a call on PyTorch's threads."},
    {"paddings", fftgen_paddings, METH_NOARGS, "The numbers of the engine's padding modes."},
    {"pad", fftgen_pad_rows, METH_VARARGS, "Fill the two ends of each row."},
    {"faults", fftgen_faults, METH_NOARGS, "The table of errors."},
    {"dispatch", FAST(fftgen_dispatch), "Serve any plain call."},
    {"attempt", FAST(fftgen_attempt), "Serve a plain call, or return None if it is unusual."},
    {"run", FAST(fftgen_run_work), "Run a problem, from the cache of kernels."},
    {"planned", fftgen_planned, METH_VARARGS, "A problem's Kernel, on the built-in passes."},
    {"stream_filter", fftgen_stream_filter, METH_VARARGS, "A stream that is convolved."},
    {"stream_frames", fftgen_stream_frames, METH_VARARGS, "A stream that is cut into frames."},
    {"feed", FAST(fftgen_feed), "Give a stream a chunk, or end it."},
    {"reset", fftgen_reset, METH_O, "Make a stream forget its samples."},
    {"has_begun", fftgen_has_begun, METH_O, "Whether a stream is within a signal."},
    {"stream_form", fftgen_stream_form, METH_O, "The axes and the dtype of its results."},
    {"modular", fftgen_modular, METH_VARARGS, "A transform or a product modulo a prime."},
    {"magnitude_bits", fftgen_magnitude_bits, METH_O, "The bits of the largest integer."},
    {"from_remainders", fftgen_combine_remainders, METH_VARARGS, "The Chinese remainder theorem."},
    {"describe", fftgen_describe, METH_VARARGS, "A problem's chain and trees, as plain data."},
    {"roots", fftgen_roots, METH_VARARGS, "A table of roots of unity."},
    {"built_catalogue", fftgen_built_catalogue, METH_VARARGS, "The passes for a target."},
    {"listed_catalogue", fftgen_listed_catalogue, METH_VARARGS, "The passes of two listings."},
    {"built_targets", fftgen_built_targets, METH_NOARGS, "The targets that have built-in passes."},
    {"features", features, METH_NOARGS, "The processor's vector instruction sets."},
    {"caches", caches, METH_NOARGS, "The bytes of the processor's three caches."},
    {"core", core, METH_NOARGS, "The processor's kind of core."},
    {"configure", fftgen_configure, METH_VARARGS, "Give plain calls what they leave to Python."},
    {"numba_functions", fftgen_numba_functions, METH_NOARGS, "The addresses of the numba binding."},
    {"xla_handler", fftgen_xla_capsule, METH_NOARGS, "The XLA binding, as JAX takes it."},
    {"clear_cache", fftgen_clear, METH_NOARGS, "Forget all kernels, kept results and defaults."},
    {"limit_cache", limit_cache, METH_VARARGS, "Set the most bytes and kernels of the cache."},
    {"cache_statistics", cache_statistics, METH_NOARGS, "What the cache holds and has done."},
    {"most_threads", most_threads, METH_O, "The threads that so many bytes can keep busy."},
    {"frames_per_sum", sum_frames, METH_VARARGS, "How many frames' powers a kernel adds up."},
    {"swap_float_modes", swap_float_modes, METH_O, "Set this thread's modes; return the old."},
    {"memory_file", memory_file, METH_NOARGS, "The descriptor of a new file that is on no disk."},
    {"force_threads", force_threads, METH_O, "For tests: use threads even where they lose."},
    {0},
};

static struct PyModuleDef definition = {
    .m_base = PyModuleDef_HEAD_INIT,
    .m_name = "fftgen._native",
    .m_doc = "The engine's binding for CPython and NumPy.",
    .m_size = -1,
    .m_methods = functions,
};

#define ADD(name) PyModule_AddIntConstant(module, #name, name)

static int add_address(PyObject *module, const char *name, void *address) {
    PyObject *number = PyLong_FromVoidPtr(address);
    int failed = PyModule_AddObjectRef(module, name, number);
    Py_XDECREF(number);
    return failed;
}

static int add_constants(PyObject *module) {
    return ADD(LOOP) || ADD(CALL) || ADD(STANDALONE) || ADD(EACH) || ADD(FRAME) || ADD(STAGE) ||
           ADD(PROGRAM) || ADD(PREFETCH) || ADD(INPUT) || ADD(OUTPUT) || ADD(WORK) || ADD(LOCAL) ||
           ADD(OPERAND) || ADD(TABLE) || ADD(BLOCK) || ADD(ABSOLUTE) || ADD(FIRST_TABLE) ||
           ADD(TRANSFORM) || ADD(CONVOLUTION) || ADD(ANALYSIS) || ADD(POWER_SUMS) ||
           ADD(SYNTHESIS) || ADD(APART) || ADD(ALIGNED_APART) || ADD(IN_PLACE) || ADD(CYCLIC) ||
           ADD(MAX_STEPS) || ADD(MAX_RANK) || ADD(MAX_RADIX) || ADD(ALONG) || ADD(ACROSS) ||
           ADD(SCALAR) || ADD(CACHE_LINE) || ADD(BACKWARD) || ADD(ORTHO) || ADD(FORWARD) ||
           ADD(COMPLEX) || ADD(MAGNITUDE) || ADD(POWER) || ADD(SINGLE) || ADD(DOUBLE) ||
           ADD(EXTENDED) || ADD(KEPT_BYTES) ||
           add_address(module, "RUN_ADDRESS", (void *)fftgen_run);
}

PyMODINIT_FUNC PyInit__native(void) {
    if (PyArray_ImportNumPyAPI() < 0 || fftgen_prepare_arrays() < 0)
        return NULL;
    fftgen_keep_blocks();
    fftgen_limit_cache(CACHED_BYTES, CACHED_KERNELS);
    PyObject *module = PyModule_Create(&definition);
    if (module && (PyModule_AddType(module, &fftgen_kernel_type) < 0 || add_constants(module) ||
                   fftgen_add_recorder(module)))
        Py_CLEAR(module);
#ifdef Py_GIL_DISABLED
    if (module)
        PyUnstable_Module_SetGIL(module, Py_MOD_GIL_NOT_USED);
#endif
    return module;
}
