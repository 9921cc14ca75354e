/* The module fftgen.runtime._native. Its interface is described in _native.pyi. */
#define FFTGEN_IMPORTS_NUMPY
#include "binding.h"
#include "tables.h"

#include <sys/syscall.h>

#define FAST(function) (PyCFunction)(void (*)(void))(function), METH_FASTCALL

static PyObject *force_threads(PyObject *Py_UNUSED(module), PyObject *force) {
    fftgen_force_threads(force == Py_True);
    Py_RETURN_NONE;
}

/* Some builds of Python lack os.memfd_create, as their C library was older than the call. */
static PyObject *memory_file(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing)) {
#ifdef SYS_memfd_create
    long descriptor = syscall(SYS_memfd_create, "fftgen", 1 /* MFD_CLOEXEC */);
#else
    long descriptor = (errno = ENOSYS, -1);
#endif
    return descriptor < 0 ? PyErr_SetFromErrno(PyExc_OSError) : PyLong_FromLong(descriptor);
}

static PyMethodDef functions[] = {
    {"empty", fftgen_empty, METH_VARARGS, "An uninitialized array aligned to a cache line."},
    {"roots", fftgen_roots, METH_VARARGS, "A table of roots of unity."},
    {"powers", fftgen_powers, METH_VARARGS, "A table of the powers of a residue."},
    {"address", fftgen_address, METH_O, "The address of an array's data."},
    {"call_key", FAST(fftgen_call_key), "The key under which dispatch() looks for a call."},
    {"dispatch", FAST(fftgen_dispatch), "Run the kernel stored for a call, or return None."},
    {"touch", fftgen_touch, METH_O, "Mark a kernel as the most recently used."},
    {"memory_file", memory_file, METH_NOARGS, "The descriptor of a new file that is on no disk."},
    {"force_threads", force_threads, METH_O, "For tests: use threads even where they lose."},
    {0},
};

static struct PyModuleDef definition = {
    .m_base = PyModuleDef_HEAD_INIT,
    .m_name = "fftgen.runtime._native",
    .m_doc = "Calls compiled passes on NumPy arrays.",
    .m_size = -1,
    .m_methods = functions,
};

#define ADD(name) PyModule_AddIntConstant(module, #name, name)

static int add_opcodes(PyObject *module) {
    return ADD(LOOP) || ADD(CALL) || ADD(WHOLE) || ADD(FRAME) || ADD(STAGE) || ADD(INPUT) ||
           ADD(OUTPUT) || ADD(WORK) || ADD(LOCAL) || ADD(OPERAND) || ADD(TABLE) || ADD(BLOCK) ||
           ADD(ABSOLUTE);
}

PyMODINIT_FUNC PyInit__native(void) {
    if (PyArray_ImportNumPyAPI() < 0 || fftgen_prepare_arrays() < 0)
        return NULL;
    fftgen_prepare_roots();
    PyObject *module = PyModule_Create(&definition);
    if (module && (PyModule_AddType(module, &fftgen_kernel_type) < 0 || add_opcodes(module) ||
                   PyModule_AddIntConstant(module, "RUN_ADDRESS", (long)(intptr_t)fftgen_run) < 0))
        Py_CLEAR(module);
#ifdef Py_GIL_DISABLED
    if (module)
        PyUnstable_Module_SetGIL(module, Py_MOD_GIL_NOT_USED);
#endif
    return module;
}
