#include "cpython/fuse/operands.h"

#include <math.h>
#include <numpy/arrayscalars.h>

static const char LETTERS[] = "?bBhHiIlLqQfdgFD";

int fftgen_pass_named(const char *name) {
    const struct elementwise_pass *passes = fftgen_elementwise[0]->passes;
    for (int k = 0; passes[k].name; k++)
        if (!strcmp(passes[k].name, name))
            return k;
    return -1;
}

static enum number_type number_type_of(int type) {
    if (type == NPY_BOOL || type >= NPY_FLOAT)
        return !type               ? TRUTH
               : type < NPY_CFLOAT ? FIRST_REAL + type - NPY_FLOAT
                                   : FIRST_COMPLEX + type - NPY_CFLOAT;
    return FIRST_INTEGER + 2 * __builtin_ctz((unsigned)item_of(type)) + PyTypeNum_ISUNSIGNED(type);
}

elementwise_function *fftgen_cast(int from, int to) {
    return fftgen_casts[number_type_of(from)][number_type_of(to)];
}

bool fftgen_find_cast(int from, int to, struct map *map) {
    static _Atomic int8_t passes[WEAK_INTEGER][WEAK_INTEGER]; /* two more than each */
    if (!passes[from][to])
        passes[from][to] = (int8_t)(2 + fftgen_pass_named((char[]){'c', 'a', 's', 't', '_',
                                                                   LETTERS[from], LETTERS[to], 0}));
    *map =
        number_type_of(from) == number_type_of(to)
            ? (struct map){COPY, 1, -1, NULL, NULL, {from, to}}
            : (struct map){MAP, 1, passes[from][to] - 2, fftgen_cast(from, to), NULL, {from, to}};
    return fftgen_cast(from, to);
}

static union scalar converted(union scalar value, int from, int to) {
    union scalar result = {.parts = {0, 0}};
    fftgen_cast(from, to)((char *[]){value.bytes, result.bytes}, &(intptr_t){1}, (intptr_t[]){0, 0},
                          NULL);
    return result;
}

static bool read_scalar(PyObject *object, struct operand *operand) {
    int overflow = 0;
    operand->value = (union scalar){.parts = {0, 0}};
    if (PyFloat_CheckExact(object)) {
        operand->code = WEAK_REAL, operand->value.parts[0] = PyFloat_AS_DOUBLE(object);
    } else if (PyLong_CheckExact(object)) {
        operand->code = WEAK_INTEGER;
        operand->value.whole = PyLong_AsLongLongAndOverflow(object, &overflow);
    } else if (PyComplex_CheckExact(object)) {
        operand->code = WEAK_COMPLEX, operand->value.parts[0] = PyComplex_RealAsDouble(object);
        operand->value.parts[1] = PyComplex_ImagAsDouble(object);
    } else if (PyBool_Check(object)) {
        operand->code = NPY_BOOL, operand->value.bytes[0] = object == Py_True;
    } else if (is_numpy_number(object)) {
        PyArray_Descr *dtype = PyArray_DescrFromScalar(object);
        operand->code = dtype->type_num;
        Py_DECREF(dtype);
        if (!is_recorded_type(operand->code))
            return false;
        PyArray_ScalarAsCtype(object, operand->value.bytes);
    } else {
        return false;
    }
    return !overflow;
}

/* Returns false where NumPy would warn or raise, as the value does not fit. */
static bool convert_scalar(struct operand *operand, int to) {
    static const int weak[] = {NPY_LONGLONG, NPY_DOUBLE, NPY_CDOUBLE};
    int from = operand->code < WEAK_INTEGER ? operand->code : weak[operand->code - WEAK_INTEGER];
    union scalar given = operand->value;
    if (from == to)
        return true;
    if (!fftgen_cast(from, to))
        return false;
    if (operand->code == WEAK_INTEGER && to >= NPY_FLOAT)
        given.parts[0] = (double)given.whole, from = NPY_DOUBLE;
    operand->value = converted(given, from, to);
    if (to == NPY_BOOL || to == NPY_DOUBLE || to == NPY_CDOUBLE)
        return true;
    union scalar before = converted(given, from, NPY_CDOUBLE);
    union scalar after = converted(operand->value, to, NPY_CDOUBLE);
    if (to < NPY_FLOAT)
        return before.parts[0] == after.parts[0];
    return !isinf(before.parts[0]) == !isinf(after.parts[0]) &&
           !isinf(before.parts[1]) == !isinf(after.parts[1]);
}

static bool broadcast(struct extent *extent, PyArrayObject *array) {
    for (int k = 1; k <= PyArray_NDIM(array); k++) {
        npy_intp own = PyArray_DIM(array, PyArray_NDIM(array) - k),
                 *all = &extent->shape[extent->rank - k];
        if (own != *all && own != 1 && *all != 1)
            return false;
        *all = own == 1 ? *all : own;
    }
    return true;
}

static bool is_writable(PyArrayObject *array) {
    const unsigned warns = 1u << 31; /* as on a result of `broadcast_arrays` */
    struct array layout;
    if (!PyArray_ISWRITEABLE(array) || PyArray_FLAGS(array) & warns)
        return false;
    if (PyArray_ISONESEGMENT(array))
        return true;
    fftgen_read_array(array, &layout);
    layout.parts = 1;
    return fftgen_has_own_elements(&layout, PyArray_ITEMSIZE(array));
}

bool fftgen_read_operands(struct queue *queue, PyObject *const *objects, int count, PyObject *out,
                          struct operand *inputs, struct extent *extent) {
    PyArrayObject *target = (PyArrayObject *)out;
    if (out && !(is_recordable(out) && is_writable(target)))
        return false;
    bool is_worth = out && pending_buffer(queue, target), has_array = out;
    extent->rank = out ? PyArray_NDIM(target) : 0;
    for (int k = 0; k < count; k++) {
        PyArrayObject *array = inputs[k].array =
            is_recordable(objects[k]) ? (PyArrayObject *)objects[k] : NULL;
        if (!array && !read_scalar(objects[k], &inputs[k]))
            return false;
        if (array) {
            inputs[k].code = PyArray_TYPE(array), has_array = true;
            extent->rank = (int)most(extent->rank, PyArray_NDIM(array));
            is_worth = is_worth || pending_buffer(queue, array);
        }
    }
    /* Without axes, the result of a ufunc is a scalar. */
    if (!has_array || (!out && !extent->rank))
        return false;
    note_use(queue);
    for (int axis = 0; axis < extent->rank; axis++)
        extent->shape[axis] = 1;
    for (int k = 0; k <= count; k++) {
        PyArrayObject *array = k < count ? inputs[k].array : target;
        if (array && !broadcast(extent, array))
            return false;
    }
    extent->size = 1;
    for (int axis = 0; axis < extent->rank; axis++)
        if (__builtin_mul_overflow(extent->size, extent->shape[axis], &extent->size))
            return false;
    if (out && (PyArray_NDIM(target) != extent->rank || size_of(target) != extent->size))
        return false;
    return is_worth || extent->size >= FEW_ELEMENTS;
}

/* As NumPy lays out a result: an axis moves inwards past those that no input has further inside. */
static void order_result(const struct operand *inputs, int count, int rank, int *order) {
    for (int k = 0; k < rank; k++) {
        int axis = rank - 1 - k, place = k;
        for (int j = k - 1; j >= 0; j--) {
            bool is_decided = false, is_inner = true;
            for (const struct operand *each = inputs; each < inputs + count; each++) {
                int64_t own = magnitude(stride_along(each->array, rank, axis));
                int64_t other = magnitude(stride_along(each->array, rank, order[j]));
                is_decided |= own && other, is_inner &= !own || !other || own < other;
            }
            if (!is_inner)
                break;
            place = is_decided ? j : place;
        }
        for (int j = k; j > place; j--)
            order[j] = order[j - 1];
        order[place] = axis;
    }
}

bool fftgen_is_same_view(PyArrayObject *a, PyArrayObject *b) {
    int rank = (int)most(PyArray_NDIM(a), PyArray_NDIM(b));
    bool is = PyArray_DATA(a) == PyArray_DATA(b) && PyArray_ITEMSIZE(a) == PyArray_ITEMSIZE(b);
    for (int axis = 0; is && axis < rank; axis++)
        is = stride_along(a, rank, axis) == stride_along(b, rank, axis);
    return is;
}

/* Returns the accesses of the new operation. */
static struct access *add_map(struct queue *queue, const struct map *map, int rank,
                              const npy_intp *shape) {
    struct operation *operation = fftgen_add_operation(queue, map->kind, rank, shape);
    operation->access_count = 1 + map->count;
    operation->function = (struct function){
        map->pass < 0 ? NULL : &queue->graph.passes->passes[map->pass], map->general, map->context};
    return operation->accesses;
}

/* An array goes through a temporary if it has another type, or lies across the result. Returns that
 * buffer, or 0. */
static int prepare_input(struct queue *queue, const struct operand *input, int type,
                         PyArrayObject *out) {
    PyArrayObject *array = input->array;
    if (!array || (input->code == type &&
                   (!out || fftgen_is_same_view(array, out) || !fftgen_overlap(array, out))))
        return 0;
    int rank = PyArray_NDIM(array), order[GRAPH_RANK], from = input->code, buffer = 0;
    npy_intp shape[GRAPH_RANK];
    for (int axis = 0; axis < rank; axis++)
        shape[axis] = PyArray_STRIDE(array, axis) ? PyArray_DIM(array, axis) : 1;
    order_result(input, 1, rank, order);
    do {
        /* By way of real numbers, which a pass may widen itself. */
        int to = from < NPY_FLOAT && type >= NPY_CFLOAT ? type - NPY_CFLOAT + NPY_FLOAT : type;
        struct map cast;
        fftgen_find_cast(from, to, &cast);
        struct access *accesses = add_map(queue, &cast, rank, shape);
        if (buffer)
            fftgen_whole_access(queue, buffer, rank, accesses + 1);
        else
            fftgen_access_to(queue, array, rank, accesses + 1);
        buffer = fftgen_add_temporary(queue, item_of(to), rank, shape, order);
        fftgen_whole_access(queue, buffer, rank, accesses);
        from = to;
    } while (from != type);
    return buffer;
}

PyObject *fftgen_record_map(struct queue *queue, const struct map *map, struct operand *inputs,
                            const struct extent *extent, PyObject *out) {
    int rank = extent->rank, type = map->types[map->count], order[GRAPH_RANK], copies[MAX_INPUTS];
    for (int k = 0; k < map->count; k++)
        if (inputs[k].array
                ? inputs[k].code != map->types[k] && !fftgen_cast(inputs[k].code, map->types[k])
                : !convert_scalar(&inputs[k], map->types[k]))
            return NULL;
    if (!fftgen_begin_recording(queue))
        return NULL;
    order_result(inputs, map->count, rank, order);
    PyObject *result =
        out ? Py_NewRef(out) : fftgen_add_pending(queue, type, rank, extent->shape, order);
    if (!result)
        return NULL;
    for (int k = 0; k < map->count; k++)
        copies[k] = prepare_input(queue, &inputs[k], map->types[k], (PyArrayObject *)out);
    struct access *accesses = add_map(queue, map, rank, extent->shape);
    for (int k = 0; k < map->count; k++)
        if (copies[k])
            fftgen_whole_access(queue, copies[k], rank, &accesses[1 + k]);
        else if (inputs[k].array)
            fftgen_access_to(queue, inputs[k].array, rank, &accesses[1 + k]);
        else
            fftgen_scalar_access(queue, &inputs[k].value, item_of(map->types[k]), &accesses[1 + k]);
    /* The engine knows an array of zeros by the scalar that it is a copy of. */
    if (map->kind == COPY && !inputs->array &&
        !memcmp(&inputs->value, queue->scalars, MAX_ITEM_BYTES))
        accesses[1].offset = 0;
    PyArrayObject *target = (PyArrayObject *)result;
    if (PyArray_TYPE(target) != type) {
        struct map cast;
        int buffer = fftgen_add_temporary(queue, item_of(type), rank, extent->shape, order);
        fftgen_whole_access(queue, buffer, rank, accesses);
        fftgen_find_cast(type, PyArray_TYPE(target), &cast);
        accesses = add_map(queue, &cast, rank, extent->shape);
        fftgen_whole_access(queue, buffer, rank, accesses + 1);
    }
    fftgen_access_to(queue, target, rank, accesses);
    fftgen_note_write(queue, accesses->buffer);
    return result;
}
