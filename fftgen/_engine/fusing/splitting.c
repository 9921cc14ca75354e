/* From operations to nodes, the last first. Each node joins a sweep at once, so that the axes of
 * LINES can be taken in the order that suits what follows. */
#include <string.h>

#include "fusing/fusion.h"

/* A part of LINES. It is not counted yet. */
static struct work *next_node(struct fusion *f, const struct work *lines, enum operation_kind kind,
                              int axis, const int64_t *shape, struct place target) {
    struct work *node = &f->nodes[f->node_count];
    *node = (struct work){.kind = kind,
                          .operation = lines->operation,
                          .rank = lines->rank,
                          .place_count = 1,
                          .axis = axis,
                          .places = {target}};
    memcpy(node->shape, shape, (size_t)node->rank * sizeof *shape);
    return node;
}

static void add_node(struct fusion *f) {
    join_group(f, SWEEP, f->node_count);
    f->node_count++;
}

/* So many positions along the axis, from `start` on. */
static struct place part_of(struct place place, int axis, int64_t start, int64_t count) {
    if (!place.is_regular)
        place.offset += start * place.steps[axis];
    else if (place.dimensions[axis] != NONE)
        place.starts[place.dimensions[axis]] += start * place.steps[axis];
    if (count == 1)
        place.dimensions[axis] = NONE, place.steps[axis] = 0;
    return place;
}

/* A move is copies of pieces of the line, and of zeros. */
static void add_move(struct fusion *f, const struct work *lines, const int64_t *shape,
                     struct line_step line, int64_t taken, struct place source,
                     struct place target) {
    int axis = line.step.axis;
    struct place zero = whole_place(SCALARS, &f->storages[SCALARS].layout);
    zero.item = target.item;
    for (int64_t done = 0, count; done < shape[axis]; done += count) {
        int64_t start = (done + line.shift) % line.period;
        count = least(shape[axis] - done, (start < taken ? taken : line.period) - start);
        struct work *node =
            next_node(f, lines, COPY, axis, shape, part_of(target, axis, done, count));
        node->shape[axis] = count;
        node->places[node->place_count++] =
            start < taken ? part_of(source, axis, start, count) : zero;
        add_node(f);
    }
}

/* The last axis is one that lets a sweep go on. Otherwise it is the one that grows most, so that
 * the others have fewer lines, and then the innermost. */
static int choose_axis(struct fusion *f, const struct work *lines, const int64_t *shape,
                       struct place target) {
    int best = NONE;
    double best_merit = 0;
    for (int axis = 0; axis < lines->rank; axis++) {
        if (last_step_along(lines, axis) == NONE)
            continue;
        int8_t axes[GRAPH_RANK];
        next_node(f, lines, COPY, axis, shape, target);
        int group = group_for(f, SWEEP, f->node_count, axes);
        double growth = (double)shape[axis] / (double)lines->shape[axis];
        double merit = (group == NONE ? 1 : 8) * growth +
                       0.01 / (double)(1 + magnitude(stride_of(f, &target, axis)));
        if (merit > best_merit)
            best = axis, best_merit = merit;
    }
    return best;
}

/* It has the order of dimensions that the target has. */
static struct place add_storage(struct fusion *f, struct place target, const int64_t *shape,
                                int item) {
    struct buffer layout = f->storages[target.storage].layout;
    layout.lifetime = TEMPORARY, layout.item = item;
    memcpy(layout.shape, shape, (size_t)layout.rank * sizeof *shape);
    lay_out(&layout, false);
    f->storages[f->storage_count] = (struct storage){.layout = layout};
    return whole_place(f->storage_count++, &layout);
}

static void add_lines(struct fusion *f, struct work *lines) {
    struct place target = lines->places[0];
    int axis = NONE;
    int64_t shape[GRAPH_RANK], before[GRAPH_RANK];
    while (lines->step_count) {
        shape_after(lines, lines->step_count, shape);
        if (axis == NONE || last_step_along(lines, axis) == NONE)
            axis = choose_axis(f, lines, shape, target);
        int last = last_step_along(lines, axis), left = --lines->step_count;
        struct line_step line = lines->steps[last];
        memmove(lines->steps + last, lines->steps + last + 1, (size_t)(left - last) * sizeof line);
        lines->steps[left] = line; /* There it stays, for its node. */
        bool is_complex = shape_after(lines, left, before);
        int item = lines->places[1].item * (1 + is_complex) / (1 + lines->is_complex);
        struct place source = left ? add_storage(f, target, before, item) : lines->places[1];
        if (line.step.kind.family == IDENTITY) {
            add_move(f, lines, shape, line, before[axis], source, target);
        } else {
            struct work *node = next_node(f, lines, LINES, axis, shape, target);
            node->steps = &lines->steps[left], node->step_count = 1, node->is_complex = is_complex;
            node->taken = least(before[axis], input_length(line.step));
            node->places[node->place_count++] = part_of(source, axis, 0, node->taken);
            add_node(f);
        }
        target = source;
    }
}

/* A transform that has nothing to be fused with knows best how to go through its array. */
static bool stands_alone(const struct fusion *f, const struct work *lines) {
    const struct graph *graph = f->graph;
    const struct operation *operation = &graph->operations[lines->operation];
    const struct place *places = lines->places;
    if (operation->kind != LINES || operation->steps->step.kind.family == IDENTITY ||
        operation->step_count < 2 || graph->buffers[places[1].storage].lifetime != GIVEN ||
        graph->buffers[places[1].storage].overlaps ||
        places[1].storage != operation->accesses[1].buffer ||
        places[0].storage != operation->accesses->buffer ||
        graph->buffers[places[0].storage].lifetime != KEPT)
        return false;
    for (const struct work *node = f->nodes; node < f->nodes + f->node_count; node++)
        for (int k = 0; k < node->place_count; k++)
            if (node->places[k].storage == places[0].storage ||
                (!k && node->places[k].storage == places[1].storage))
                return false;
    return true;
}

void make_nodes(struct fusion *f) {
    for (int number = f->graph->operation_count - 1; number >= 0; number--) {
        struct work *operation = &f->operations[number];
        if (operation->is_dropped)
            continue;
        operation->is_whole = stands_alone(f, operation);
        if (operation->kind == LINES && !operation->is_whole)
            add_lines(f, operation);
        else
            f->nodes[f->node_count] = *operation, add_node(f);
    }
}
