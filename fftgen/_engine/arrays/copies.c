#include "fftgen/array.h"

#include <string.h>

#include "fftgen/memory.h"

#define LOAD(letter, type, parts)                                                                  \
    case (letter)*32 + (parts) * sizeof(type): {                                                   \
        type numbers[2] = {0};                                                                     \
        memcpy(numbers, source, (parts) * sizeof(type));                                           \
        value[0] = (double)numbers[0], value[1] = (double)numbers[1];                              \
        break;                                                                                     \
    }

static inline void copy_number(const struct any_array *from, const char *source,
                               const struct any_array *to, char *target) {
    double value[2] = {0};
    switch (from->letter * 32 + from->item_bytes) {
        LOAD('i', int8_t, 1)
        LOAD('i', int16_t, 1)
        LOAD('i', int32_t, 1)
        LOAD('i', int64_t, 1)
        LOAD('u', uint8_t, 1)
        LOAD('u', uint16_t, 1)
        LOAD('u', uint32_t, 1)
        LOAD('u', uint64_t, 1)
        LOAD('f', float, 1)
        LOAD('f', double, 1)
        LOAD('c', float, 2)
        LOAD('c', double, 2)
    default:
        value[0] = *source != 0;
    }
    const float narrow[] = {(float)value[0], (float)value[1]};
    if (to->letter == 'c')
        to->item_bytes == 8 ? memcpy(target, narrow, 8) : memcpy(target, value, 16);
    else
        to->item_bytes == 4 ? memcpy(target, narrow, 4) : memcpy(target, value, 8);
}

static void copy(const struct any_array *from, const char *source, const struct any_array *to,
                 char *target, int axis) {
    int64_t length = to->rank ? to->shape[axis] : 1, step = to->rank ? to->strides[axis] : 0;
    int64_t own = axis - (to->rank - from->rank);
    int64_t stride = 0 <= own && own < from->rank && from->shape[own] > 1 ? from->strides[own] : 0;
    if (axis + 1 == to->rank && from->letter == to->letter && from->item_bytes == to->item_bytes &&
        stride == step && step == to->item_bytes) {
        memcpy(target, source, (size_t)(length * step));
        return;
    }
    for (int64_t k = 0; k < length; k++)
        if (axis + 1 < to->rank)
            copy(from, source + k * stride, to, target + k * step, axis + 1);
        else
            copy_number(from, source + k * stride, to, target + k * step);
}

void fftgen_copy_array(const struct any_array *from, const struct any_array *to) {
    copy(from, from->data, to, to->data, 0);
}

struct any_array fftgen_allocate_array(struct array *array) {
    int64_t item = array->parts * array->part, bytes = item;
    void *data = NULL;
    if (points_of(array) <= MAX_POINTS) {
        for (int axis = array->rank - 1; axis >= 0; bytes *= array->shape[axis--])
            array->strides[axis] = array->shape[axis] > 1 ? bytes : 0;
        data = bytes <= MAX_BYTES ? fftgen_allocate((size_t)bytes) : NULL;
    }
    return (struct any_array){data, array->rank,  array->parts == 2 ? 'c' : 'f',
                              item, array->shape, array->strides};
}
