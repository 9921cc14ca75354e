/* Recording element-wise operations, with NumPy's rules for their types, shapes and layouts. */
#include "cpython/fuse/operands.h"

#define NO_IMPORT_UFUNC
#include <numpy/ufuncobject.h>

/* In a handler's table of loops. Any other entry has the loop's number and the pass's, plus one. */
enum { UNRESOLVED, REFUSED = -1 };

int fftgen_prepare_ufunc(struct handler *handler) {
    const PyUFuncObject *ufunc = (PyUFuncObject *)handler->payload;
    if (strcmp(Py_TYPE(ufunc)->tp_name, "numpy.ufunc") || ufunc->nout != 1 ||
        ufunc->nin > MAX_INPUTS || ufunc->core_enabled)
        return PyErr_Format(PyExc_TypeError, "expected an element-wise ufunc with one result"), -1;
    size_t count = 1;
    handler->is_power = !strcmp(ufunc->name, "power"), handler->input_count = ufunc->nin;
    for (int k = 0; k < ufunc->nin; k++)
        count *= TYPE_CODES;
    return (handler->loops = PyMem_RawCalloc(count, sizeof *handler->loops))
               ? 0
               : (PyErr_NoMemory(), -1);
}

static int resolve(const struct handler *handler, const struct operand *inputs) {
    const PyUFuncObject *ufunc = (PyUFuncObject *)handler->payload;
    char codes[MAX_INPUTS];
    const char *name;
    int loop, entry = REFUSED;
    for (int k = 0; k < ufunc->nin; k++)
        codes[k] = (char)inputs[k].code;
    PyObject *answer =
        PyObject_CallFunction(fftgen_helpers.resolve, "Oy#", ufunc, codes, (Py_ssize_t)ufunc->nin);
    if (!answer || !PyArg_ParseTuple(answer, "is", &loop, &name))
        entry = UNRESOLVED;
    else if (0 <= loop && loop < least(ufunc->ntypes, 255) && ufunc->functions &&
             ufunc->functions[loop])
        entry = (fftgen_pass_named(name) + 1) << 8 | (loop + 1);
    Py_XDECREF(answer);
    return entry;
}

/* Returns false if it declines or fails. The number of the pass is that in any target's list. */
static bool find_loop(struct handler *handler, const struct operand *inputs, struct map *map) {
    const PyUFuncObject *ufunc = (PyUFuncObject *)handler->payload;
    size_t index = 0;
    for (int k = 0; k < ufunc->nin; k++)
        index = index * TYPE_CODES + (size_t)inputs[k].code;
    int entry = atomic_load_explicit(&handler->loops[index], memory_order_relaxed);
    if (entry == UNRESOLVED)
        atomic_store(&handler->loops[index], (int16_t)(entry = resolve(handler, inputs)));
    if (entry <= UNRESOLVED)
        return false;
    int loop = (entry & 255) - 1;
    map->kind = MAP, map->count = ufunc->nin, map->pass = (entry >> 8) - 1;
    map->general = (elementwise_function *)ufunc->functions[loop];
    map->context = ufunc->data ? ufunc->data[loop] : NULL;
    for (int k = 0; k <= ufunc->nin; k++)
        if (!is_recorded_type(map->types[k] = ufunc->types[loop * ufunc->nargs + k]))
            return false;
    return true;
}

/* Small whole powers are products. */
static void choose_power(const struct operand *exponent, struct map *map) {
    double value = exponent->code == WEAK_INTEGER ? (double)exponent->value.whole
                   : exponent->code == WEAK_REAL  ? exponent->value.parts[0]
                                                  : 0;
    map->pass = value == 2 || value == 3 || value == 4 ? map->pass + (int)value - 2 : -1;
}

/* A real scalar stays real for a pass that widens it. */
static void keep_real(const struct operand *second, struct map *map) {
    int distance = fftgen_elementwise[0]->passes[map->pass].widening[1];
    if (distance && second->code != WEAK_COMPLEX && !PyTypeNum_ISCOMPLEX(second->code))
        map->pass += distance, map->types[1] -= NPY_CFLOAT - NPY_FLOAT;
}

PyObject *fftgen_record_ufunc(struct queue *queue, struct handler *handler,
                              PyObject *const *objects, PyObject *out) {
    struct operand inputs[MAX_INPUTS];
    struct map map;
    struct extent extent;
    if (!fftgen_read_operands(queue, objects, handler->input_count, out, inputs, &extent) ||
        !find_loop(handler, inputs, &map))
        return NULL;
    if (map.pass >= 0 && handler->is_power)
        choose_power(&inputs[1], &map);
    if (map.pass >= 0 && map.count == 2 && !inputs[1].array)
        keep_real(&inputs[1], &map);
    int result = map.types[map.count], wanted = out ? PyArray_TYPE((PyArrayObject *)out) : result;
    bool is_inexact = PyTypeNum_ISFLOAT(wanted) || PyTypeNum_ISCOMPLEX(wanted);
    if (wanted != result && !(is_inexact && fftgen_cast(result, wanted)))
        return NULL;
    return fftgen_record_map(queue, &map, inputs, &extent, out);
}

static bool is_word(PyObject *text, const char *word) {
    return PyUnicode_CheckExact(text) && !PyUnicode_CompareWithASCIIString(text, word);
}

PyObject *fftgen_record_ufunc_call(struct queue *queue, struct handler *handler,
                                   PyObject *const *args, Py_ssize_t count, PyObject *keywords) {
    int inputs = handler->input_count;
    bool is_ufunc = handler->original == handler->payload;
    if (count < inputs || count > inputs + is_ufunc || (keywords && !is_ufunc))
        return NULL;
    PyObject *out = count > inputs ? args[inputs] : NULL;
    for (Py_ssize_t k = 0; keywords && k < PyTuple_GET_SIZE(keywords); k++) {
        PyObject *name = PyTuple_GET_ITEM(keywords, k), *value = args[count + k];
        bool is_single = PyTuple_CheckExact(value) && PyTuple_GET_SIZE(value) == 1;
        if (is_word(name, "out") && count == inputs)
            out = is_single ? PyTuple_GET_ITEM(value, 0) : value;
        else if (!(is_word(name, "casting")
                       ? is_word(value, "unsafe") || is_word(value, "same_kind")
                   : is_word(name, "subok") ? PyBool_Check(value)
                   : is_word(name, "dtype") ? value == Py_None
                                            : is_word(name, "where") && value == Py_True))
            return NULL;
    }
    return fftgen_record_ufunc(queue, handler, args,
                               out == Py_None || out == Py_Ellipsis ? NULL : out);
}

PyObject *fftgen_record_copy(struct queue *queue, PyObject *target, PyObject *source) {
    struct operand input;
    struct extent extent;
    if (!fftgen_read_operands(queue, &source, 1, target, &input, &extent))
        return NULL;
    int type = PyArray_TYPE((PyArrayObject *)target);
    struct map map = {COPY, 1, -1, NULL, NULL, {type, type}};
    if (input.array && !fftgen_find_cast(input.code, type, &map))
        return NULL;
    if (map.kind == COPY && input.array &&
        fftgen_is_same_view(input.array, (PyArrayObject *)target))
        return Py_NewRef(target);
    return fftgen_record_map(queue, &map, &input, &extent, target);
}

PyObject *fftgen_record_choice(struct queue *queue, PyObject *const *objects, int type,
                               PyObject *out) {
    struct operand inputs[3];
    struct extent extent;
    char name[16];
    if (!is_recorded_type(type) || !fftgen_read_operands(queue, objects, 3, out, inputs, &extent) ||
        (out && PyArray_TYPE((PyArrayObject *)out) != type))
        return NULL;
    PyOS_snprintf(name, sizeof name, "where_%d", item_of(type));
    struct map map = {MAP, 3, fftgen_pass_named(name), NULL, NULL, {NPY_BOOL, type, type, type}};
    return map.pass < 0 ? NULL : fftgen_record_map(queue, &map, inputs, &extent, out);
}

/* The result is a pending array other than that of the input. */
static bool is_new_result(const struct queue *queue, PyObject *result, PyObject *x) {
    return is_recordable(result) && is_recordable(x) &&
           pending_buffer(queue, (PyArrayObject *)result) &&
           pending_buffer(queue, (PyArrayObject *)result) !=
               pending_buffer(queue, (PyArrayObject *)x) &&
           PyArray_TYPE((PyArrayObject *)result) == PyArray_TYPE((PyArrayObject *)x) &&
           PyArray_NDIM((PyArrayObject *)result) == PyArray_NDIM((PyArrayObject *)x);
}

static PyObject *add_line_function(struct queue *queue, enum operation_kind kind, PyObject *result,
                                   PyObject *x, struct function function) {
    int rank = PyArray_NDIM((PyArrayObject *)x);
    struct operation *operation =
        fftgen_add_operation(queue, kind, rank, PyArray_DIMS((PyArrayObject *)x));
    fftgen_access_to(queue, (PyArrayObject *)result, rank, &operation->accesses[0]);
    fftgen_access_to(queue, (PyArrayObject *)x, rank, &operation->accesses[1]);
    operation->function = function;
    return Py_NewRef(result);
}

PyObject *fftgen_record_fold(struct queue *queue, struct handler *handler, PyObject *total,
                             PyObject *x) {
    struct operand inputs[2];
    struct extent extent;
    struct map map;
    if (handler->kind != UFUNC || handler->input_count != 2 ||
        !fftgen_read_operands(queue, (PyObject *[]){total, x}, 2, NULL, inputs, &extent) ||
        !find_loop(handler, inputs, &map) || !fftgen_begin_recording(queue) ||
        !is_new_result(queue, total, x) || extent.size != size_of(inputs[1].array) ||
        map.types[0] != inputs->code || map.types[1] != inputs->code ||
        map.types[2] != inputs->code)
        return NULL;
    return add_line_function(queue, FOLD, total, x,
                             (struct function){NULL, map.general, map.context});
}

PyObject *fftgen_record_sums(struct queue *queue, PyObject *target, PyObject *source) {
    if (!fftgen_begin_recording(queue) || !is_new_result(queue, target, source))
        return NULL;
    PyArrayObject *array = (PyArrayObject *)source;
    if (!PyArray_ISFLOAT(array) || !PyArray_NDIM(array) ||
        !PyArray_SAMESHAPE(array, (PyArrayObject *)target))
        return NULL;
    elementwise_function *sums = fftgen_running_sums[PyArray_TYPE(array) == NPY_DOUBLE];
    return add_line_function(queue, SCAN, target, source, (struct function){NULL, sums, NULL});
}
