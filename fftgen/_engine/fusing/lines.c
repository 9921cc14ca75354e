/* Pads, crops, rolls and transforms along different axes commute. So a run of them becomes one
 * operation, whose axes are then taken in the best order. Lines that are all zeros, or that nobody
 * reads, are thereby never transformed. */
#include <string.h>

#include "fusing/fusion.h"

static bool is_move(const struct line_step *line) {
    return line->step.kind.family == IDENTITY;
}

static bool is_halving(const struct line_step *line) {
    return gives_half(line->step.kind) || takes_half(line->step.kind);
}

bool shape_after(const struct work *lines, int count, int64_t *shape) {
    int parts = 1 + lines->is_complex;
    memcpy(shape, lines->shape, (size_t)lines->rank * sizeof *shape);
    for (const struct line_step *line = lines->steps; line < lines->steps + count; line++) {
        shape[line->step.axis] = output_length(line->step);
        parts = parts_after(line->step.kind, parts);
    }
    return parts == 2;
}

/* A transform between real and complex numbers keeps its place among the others. */
int last_step_along(const struct work *lines, int axis) {
    bool has_transform = false, has_halving = false;
    for (int k = lines->step_count - 1; k >= 0; k--) {
        const struct line_step *line = &lines->steps[k];
        if (line->step.axis == axis)
            return is_move(line) || !(has_halving || (has_transform && is_halving(line))) ? k
                                                                                          : NONE;
        has_transform |= !is_move(line), has_halving |= is_halving(line);
    }
    return NONE;
}

/* Two moves in a row are one, and a transform pads and crops its input by itself. */
void append_step(struct work *lines, struct line_step line) {
    int k = lines->step_count - 1;
    while (k >= 0 && lines->steps[k].step.axis != line.step.axis)
        k--;
    if (k >= 0 && is_move(&lines->steps[k])) {
        struct line_step *move = &lines->steps[k];
        int64_t shape[GRAPH_RANK], length = move->step.length;
        if (is_move(&line) && length == move->period && length == line.period) {
            move->shift = (move->shift + line.shift) % length, move->step.length = line.step.length;
            return;
        }
        shape_after(lines, k, shape);
        if (!is_move(&line) && !move->shift && length <= move->period &&
            (input_length(line.step) <= length || shape[line.step.axis] <= length))
            memmove(move, move + 1, (size_t)(--lines->step_count - k) * sizeof *move);
    }
    lines->steps[lines->step_count++] = line;
}

static struct line_step move_of(int axis, int64_t length, int64_t shift, int64_t period) {
    return (struct line_step){{{.family = IDENTITY, .type = 1}, axis, length}, 0, shift, period};
}

/* Whether each axis walks along the dimension of its own number, one by one. */
static bool is_box(const struct fusion *f, const struct work *operation, int number) {
    const struct place *place = &operation->places[number];
    const struct buffer *buffer = &f->storages[place->storage].layout;
    bool is = place->is_regular && place->item == buffer->item && operation->rank == buffer->rank;
    for (int axis = 0; is && axis < operation->rank; axis++)
        is = operation->shape[axis] == 1 ||
             (place->dimensions[axis] == axis && place->steps[axis] == 1);
    return is;
}

static bool is_whole(const struct fusion *f, const struct work *operation, int number) {
    const struct buffer *buffer = &f->storages[operation->places[number].storage].layout;
    return is_box(f, operation, number) &&
           !memcmp(operation->shape, buffer->shape, (size_t)buffer->rank * sizeof(int64_t));
}

/* What is done with a temporary after one operation has written it. */
struct uses {
    int count;
    struct work *first;
    bool is_written;
    int64_t box[GRAPH_RANK][2];
};

static struct uses uses_after(const struct fusion *f, struct work *writer) {
    int storage = writer->places->storage;
    struct uses uses = {0};
    for (struct work *later = writer + 1; later < end_of_operations(f); later++)
        for (int k = 0; k < later->place_count; k++) {
            if (later->places[k].storage != storage || later->is_dropped)
                continue;
            for (int d = 0; d < f->storages[storage].layout.rank; d++) {
                int64_t range[2];
                find_range(later, k, d, range);
                uses.box[d][0] = uses.count ? least(uses.box[d][0], range[0]) : range[0];
                uses.box[d][1] = most(uses.box[d][1], range[1]);
            }
            uses.first = uses.count++ ? uses.first : later, uses.is_written |= !k;
        }
    return uses;
}

static bool is_first_use(const struct fusion *f, const struct work *writer) {
    for (const struct work *earlier = f->operations; earlier < writer; earlier++)
        for (int k = 0; k < earlier->place_count; k++)
            if (earlier->places[k].storage == writer->places->storage)
                return false;
    return true;
}

/* A new array of zeros whose box is then assigned to is a padded copy. One that has been used
 * before is not, as the result of LINES may shrink, or be written sooner. */
static void find_pad(struct fusion *f, struct work *fill) {
    int storage = fill->places[0].storage;
    if (fill->is_dropped || fill->kind != COPY || fill->places[1].storage != SCALARS ||
        fill->places[1].offset || !is_free(f, storage) || !is_whole(f, fill, 0) ||
        !is_first_use(f, fill))
        return;
    struct work *copy = uses_after(f, fill).first;
    if (!copy || copy->kind != COPY || copy->places[1].storage == storage ||
        copy->places[0].storage != storage || !is_box(f, copy, 0))
        return;
    for (int axis = 0; axis < fill->rank; axis++) {
        int64_t length = fill->shape[axis], shift = length - copy->places[0].starts[axis];
        if (copy->shape[axis] < length)
            copy->steps[copy->step_count++] = move_of(axis, length, shift % length, length);
    }
    if (copy->step_count)
        copy->kind = LINES, copy->places[0] = fill->places[0], fill->is_dropped = true;
}

/* The result shrinks to the box that is read. */
static void crop(struct fusion *f, struct work *own, const struct uses *uses) {
    int storage = own->places[0].storage;
    struct buffer *buffer = &f->storages[storage].layout;
    for (int d = 0; d < buffer->rank; d++) {
        int64_t start = uses->box[d][0], length = uses->box[d][1] - start + 1;
        if (length > buffer->shape[d] - most(1, buffer->shape[d] / 64))
            continue;
        append_step(own, move_of(d, length, start, buffer->shape[d]));
        buffer->shape[d] = length;
        for (struct work *later = own + 1; later < end_of_operations(f); later++)
            for (int k = 1; k < later->place_count; k++)
                if (later->places[k].storage == storage)
                    later->places[k].starts[d] -= start;
    }
    own->places[0] = whole_place(storage, buffer);
}

static bool only_moves(const struct work *lines) {
    for (int k = 0; k < lines->step_count; k++)
        if (!is_move(&lines->steps[k]))
            return false;
    return true;
}

/* Returns whether the operation has taken over the one that reads its result. */
static bool extend(struct fusion *f, struct work *own) {
    if (own->kind != LINES || own->is_dropped || !is_free(f, own->places[0].storage) ||
        own->step_count + own->rank > MAX_LINE_STEPS)
        return false;
    struct uses uses = uses_after(f, own);
    if (!uses.count || uses.is_written)
        return false;
    crop(f, own, &uses);
    struct work *next = uses.first;
    if (uses.count > 1 || next->kind != LINES || !is_whole(f, next, 1) ||
        own->step_count + next->step_count > MAX_LINE_STEPS)
        return false;
    /* Moves do not say what sort of numbers they have. */
    int64_t shape[GRAPH_RANK];
    if (only_moves(own))
        own->is_complex = next->is_complex;
    else if (!only_moves(next) && shape_after(own, own->step_count, shape) != next->is_complex)
        return false;
    for (int k = 0; k < next->step_count; k++)
        append_step(own, next->steps[k]);
    own->places[0] = next->places[0], next->is_dropped = true;
    return true;
}

void merge_lines(struct fusion *f) {
    for (struct work *each = f->operations; each < end_of_operations(f); each++)
        find_pad(f, each);
    for (struct work *each = f->operations; each < end_of_operations(f); each++)
        while (extend(f, each)) {
        }
}
