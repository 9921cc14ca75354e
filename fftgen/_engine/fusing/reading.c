/* From operations to their places. Copies, casts and squares that others can do themselves go. */
#include <string.h>

#include "fusing/fusion.h"

/* For a place in the result of an element-wise operation, the place in its input. */
static struct place traced_back(const struct place *place, const struct place *result,
                                const struct place *input) {
    struct place traced = *input;
    traced.item = place->item == result->item ? input->item : place->item;
    traced.offset += place->offset;
    for (int axis = 0; axis < GRAPH_RANK; axis++)
        traced.dimensions[axis] = NONE, traced.steps[axis] = 0;
    for (int own = 0; own < GRAPH_RANK; own++) {
        int d = result->dimensions[own], source = input->dimensions[own];
        if (d == NONE || source == NONE)
            continue;
        traced.starts[source] += place->starts[d] * input->steps[own];
        for (int axis = 0; axis < GRAPH_RANK; axis++)
            if (place->dimensions[axis] == d)
                traced.dimensions[axis] = (int8_t)source,
                traced.steps[axis] = place->steps[axis] * input->steps[own];
    }
    return traced;
}

static bool fills_temporary(const struct fusion *f, const struct work *operation) {
    const struct place *place = operation->places;
    const struct buffer *buffer = &f->storages[place->storage].layout;
    int64_t elements = 1, all = 1;
    for (int axis = 0; axis < GRAPH_RANK; axis++) {
        elements *= axis < operation->rank ? operation->shape[axis] : 1;
        all *= axis < buffer->rank ? buffer->shape[axis] : 1;
        if (place->steps[axis] != (place->dimensions[axis] != NONE))
            return false;
    }
    return is_free(f, place->storage) && place->item == buffer->item && elements == all;
}

/* The pass with which the reader does the writer's work on its input of this number, if any. */
static const struct elementwise_pass *joint_pass(const struct work *writer,
                                                 const struct work *reader, int k) {
    const struct elementwise_pass *first = writer->function.pass, *second = reader->function.pass;
    if (!first || !second || reader->places[k].item != writer->places->item)
        return NULL;
    if (first->widens && k <= 2 && second->widening[k - 1])
        return second + second->widening[k - 1];
    return first->squaring && second->squares ? first + first->squaring : NULL;
}

/* Those who read a temporary read the writer's input instead, if all of them can, and if nothing
 * changes the one or the other meanwhile. */
static void bypass(struct fusion *f, struct work *own) {
    const struct place *result = own->places, *input = result + 1;
    const struct buffer *source = &f->storages[input->storage].layout;
    bool is_copy = own->kind == COPY,
         is_modulus = own->function.pass && own->function.pass->squaring;
    if (!(is_copy || is_modulus || (own->function.pass && own->function.pass->widens)) ||
        !input->is_regular || input->storage == result->storage || !fills_temporary(f, own))
        return;
    for (int does = 0; does < 2; does++) {
        bool is_stale = false;
        int readers = 0;
        for (struct work *other = own + 1; other < end_of_operations(f); other++) {
            int written = other->places->storage, uses = 0;
            is_stale |= written == input->storage ||
                        (source->overlaps && f->storages[written].layout.lifetime == GIVEN);
            for (int k = 0; k < other->place_count; k++) {
                if (other->places[k].storage != result->storage)
                    continue;
                const struct elementwise_pass *pass =
                    is_copy ? other->function.pass : joint_pass(own, other, k);
                if (!does && (!k || is_stale || (!is_copy && (!pass || uses++))))
                    return;
                readers++;
                if (!does)
                    continue;
                other->places[k] = traced_back(&other->places[k], result, input);
                other->function.pass = pass;
            }
        }
        /* A modulus warns of all its elements, once, and before what follows it. */
        const struct operation *operation = &f->graph->operations[own->operation];
        if (!does && is_modulus &&
            (readers != 1 || own[1].places[1].storage != result->storage ||
             memcmp(own->shape, own[1].shape, sizeof own->shape) ||
             memcmp(operation->accesses, operation[1].accesses + 1, sizeof *operation->accesses)))
            return;
    }
    if (is_modulus)
        own[1].earlier = own->function;
    own->is_dropped = true;
}

/* A dimension of which some node takes only one position goes outermost, as the components of a
 * vector field do. */
static void choose_orders(struct fusion *f) {
    for (const struct work *each = f->operations; each < end_of_operations(f); each++) {
        struct buffer *buffer = &f->storages[each->places->storage].layout;
        if (!is_free(f, each->places->storage))
            continue;
        for (int d = 0; d < buffer->rank; d++)
            if (!memchr(each->places->dimensions, d, GRAPH_RANK))
                buffer->strides[d] = MAX_BYTES;
        lay_out(buffer, false);
    }
}

void read_operations(struct fusion *f) {
    const struct graph *graph = f->graph;
    for (; f->storage_count < graph->buffer_count; f->storage_count++)
        f->storages[f->storage_count] =
            (struct storage){.layout = graph->buffers[f->storage_count]};
    for (int number = 0; number < graph->operation_count; number++) {
        const struct operation *operation = &graph->operations[number];
        struct work *own = &f->operations[number];
        *own = (struct work){.kind = operation->kind,
                             .operation = number,
                             .rank = operation->rank,
                             .place_count = operation->access_count,
                             .axis = operation->kind == SCAN ? operation->rank - 1 : NONE,
                             .function = operation->function,
                             .steps = f->steps + number * MAX_LINE_STEPS,
                             .is_complex = operation->is_complex};
        memcpy(own->shape, operation->shape, sizeof own->shape);
        for (int k = 0; k < operation->access_count; k++) {
            const struct access *access = &operation->accesses[k];
            const struct buffer *buffer = &graph->buffers[access->buffer];
            own->places[k] = !k && operation->kind == LINES
                                 ? whole_place(access->buffer, buffer)
                                 : place_of(buffer, access, operation->rank, operation->shape);
            f->storages[access->buffer].is_rigid |= !own->places[k].is_regular;
        }
        for (int k = 0; operation->kind == LINES && k < operation->step_count; k++)
            append_step(own, operation->steps[k]);
    }
    for (struct work *each = f->operations; each < end_of_operations(f); each++)
        bypass(f, each);
    merge_lines(f);
    choose_orders(f);
}
