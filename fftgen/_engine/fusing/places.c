/* From strides to the dimensions of a buffer, and back. */
#include <string.h>

#include "fusing/fusion.h"

/* Rows beyond this are an odd number of cache lines, so that a column meets all cache sets. */
enum { LONG_ROW = 8 * CACHE_LINE };

/* In a dense buffer, a stride belongs to the dimension with the greatest stride that is no greater.
 * A given buffer is only ever seen whole. */
static int dimension_of(const struct buffer *buffer, int64_t stride, int64_t count) {
    for (int d = 0; d < buffer->rank; d++) {
        int64_t own = buffer->strides[d], extent = buffer->shape[d];
        if (buffer->lifetime == GIVEN
                ? own == stride && extent == count
                : own <= magnitude(stride) && magnitude(stride) < own * extent && stride % own == 0)
            return d;
    }
    return NONE;
}

static bool make_regular(struct place *place, const struct buffer *buffer, int rank,
                         const int64_t *shape) {
    unsigned taken = 0;
    if (buffer->lifetime != GIVEN) {
        for (int d = 0; d < buffer->rank; d++)
            if (buffer->shape[d] > 1)
                place->starts[d] = place->offset / buffer->strides[d] % buffer->shape[d];
        place->offset %= buffer->item;
        if (place->offset + place->item > buffer->item)
            return false;
    }
    for (int axis = 0; axis < rank; axis++) {
        if (!place->steps[axis])
            continue;
        int d = dimension_of(buffer, place->steps[axis], shape[axis]);
        if (d == NONE || taken >> d & 1)
            return false;
        taken |= 1u << d;
        place->dimensions[axis] = (int8_t)d, place->steps[axis] /= buffer->strides[d];
        int64_t last = place->starts[d] + place->steps[axis] * (shape[axis] - 1);
        if (last < 0 || last >= buffer->shape[d])
            return false;
    }
    return true;
}

struct place place_of(const struct buffer *buffer, const struct access *access, int rank,
                      const int64_t *shape) {
    struct place raw = {.storage = access->buffer, .item = access->item, .offset = access->offset};
    memset(raw.dimensions, NONE, sizeof raw.dimensions);
    for (int axis = 0; axis < rank; axis++)
        raw.steps[axis] = shape[axis] > 1 ? access->strides[axis] : 0;
    struct place regular = raw;
    regular.is_regular = true;
    return make_regular(&regular, buffer, rank, shape) ? regular : raw;
}

struct place whole_place(int storage, const struct buffer *buffer) {
    struct place place = {.storage = storage, .item = buffer->item, .is_regular = true};
    for (int d = 0; d < GRAPH_RANK; d++) {
        place.steps[d] = d < buffer->rank && buffer->shape[d] > 1;
        place.dimensions[d] = (int8_t)(place.steps[d] ? d : NONE);
    }
    return place;
}

void find_range(const struct work *node, int number, int dimension, int64_t range[2]) {
    const struct place *place = &node->places[number];
    range[0] = range[1] = place->starts[dimension];
    for (int axis = 0; axis < node->rank; axis++)
        if (place->dimensions[axis] == dimension)
            range[place->steps[axis] > 0] +=
                place->steps[axis] * (count_along(node, number, axis) - 1);
}

int64_t lay_out(struct buffer *buffer, bool pads) {
    int order[GRAPH_RANK];
    for (int k = 0; k < buffer->rank; k++) {
        int d = buffer->rank - 1 - k, at = k;
        for (; at && buffer->strides[order[at - 1]] > buffer->strides[d]; at--)
            order[at] = order[at - 1];
        order[at] = d;
    }
    int64_t bytes = buffer->item;
    for (int k = 0; k < buffer->rank; k++) {
        if (pads && bytes > LONG_ROW && buffer->shape[order[k]] > 1)
            bytes = (ceiling(bytes, CACHE_LINE) | 1) * CACHE_LINE;
        buffer->strides[order[k]] = bytes;
        bytes *= buffer->shape[order[k]];
    }
    return bytes;
}
