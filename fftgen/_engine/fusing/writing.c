/* From sweeps to a program: loops over tiles, around block loops and the kernels of transforms. */
#include <stdlib.h>
#include <string.h>

#include "executor/nodes.h"
#include "fftgen/call.h"
#include "fusing/author.h"

static void *add_items(struct author *a, struct list *list, size_t count, size_t item_bytes) {
    return extend_list(list, count, item_bytes, &a->chain->fault);
}

struct cursor cursor_of(struct author *a, struct stream stream) {
    const struct place *place = stream.place;
    const struct storage *storage = &a->f->storages[place->storage];
    struct cursor cursor = {.base = storage->base, .offset = storage->offset + place->offset};
    for (int d = 0; place->is_regular && d < storage->layout.rank; d++)
        cursor.offset += place->starts[d] * storage->layout.strides[d];
    struct mover mover = {.base = storage->base};
    int64_t step = 0, moves = 0;
    for (int cut = 0; cut < a->sweep->cut_count && storage->home != IN_TILE; cut++) {
        step = stride_of(a->f, place, stream.node->axes[SWEEP][a->sweep->cuts[cut]]);
        moves |= mover.steps[cut] = step * (cut + 1 < a->sweep->cut_count ? 1 : a->width);
    }
    if (!moves)
        return cursor;
    const struct mover *known = a->movers.items;
    size_t number = 0;
    while (number < a->movers.count && memcmp(&known[number], &mover, sizeof mover))
        number++;
    struct mover *room =
        number < a->movers.count ? NULL : add_items(a, &a->movers, 1, sizeof mover);
    if (room)
        *room = mover;
    cursor.base = first_mover(a) + (int64_t)number, cursor.offset += a->start * step;
    return cursor;
}

void tile_of(const struct author *a, const struct work *node, int64_t *tile) {
    memcpy(tile, node->shape, sizeof node->shape);
    for (int cut = 0; cut < a->sweep->cut_count; cut++)
        tile[node->axes[SWEEP][a->sweep->cuts[cut]]] = cut + 1 < a->sweep->cut_count ? 1 : a->width;
}

/* The axis of its node along which a place turns. */
static int turned_axis(const struct place *place) {
    return (int)((const int8_t *)memchr(place->dimensions, place->turned, GRAPH_RANK) -
                 place->dimensions);
}

/* A piece of a loop has so many positions along each label, from these on. */
static void add_piece(struct author *a, int first, int stop, const int64_t *starts,
                      const int64_t *tile) {
    int64_t offset = (int64_t)a->loops.count;
    struct block_loop *loop = add_items(a, &a->loops, loop_bytes(stop - first), 1);
    if (!loop)
        return;
    a->chain->local_bytes =
        most(a->chain->local_bytes, describe_loop(a->f, first, stop, tile, loop, a->streams));
    a->loops.count = (size_t)((char *)end_of_instructions(loop) - (char *)a->loops.items);
    for (const struct stream *each = a->streams; each < a->streams + loop->stream_count; each++)
        add_burst(a, *each);
    add_call(a->chain, CALL, (int64_t)(uintptr_t)run_block_loop, 1, 1);
    add_cursor(a->chain, &(struct cursor){.base = INPUT, .offset = offset});
    for (const struct stream *each = a->streams; each < a->streams + loop->stream_count; each++) {
        struct cursor cursor = cursor_of(a, *each);
        for (int label = 0; label < GRAPH_RANK; label++) {
            int axis = each->node->axes[ACTION][label];
            if (axis == NONE)
                continue;
            int64_t turn =
                each->place->turn && turned_axis(each->place) == axis ? each->place->turn : 0;
            cursor.offset += (starts[label] + turn) % each->node->shape[axis] *
                             stride_of(a->f, each->place, axis);
        }
        add_cursor(a->chain, &cursor);
    }
}

/* It is cut wherever one of its places goes round. */
static void add_pieces(struct author *a, int first, int stop, int64_t *starts, int64_t *tile) {
    for (const struct work *node = a->f->nodes + first; node < a->f->nodes + stop; node++)
        for (const struct place *each = node->places; each < node->places + node->place_count;
             each++) {
            if (!each->turn)
                continue;
            int axis = turned_axis(each);
            int64_t label =
                (const int8_t *)memchr(node->axes[ACTION], axis, GRAPH_RANK) - node->axes[ACTION];
            int64_t count = tile[label], before = node->shape[axis] - each->turn - starts[label];
            if (before <= 0 || before >= count)
                continue;
            tile[label] = before;
            add_pieces(a, first, stop, starts, tile);
            starts[label] += before, tile[label] = count - before;
            add_pieces(a, first, stop, starts, tile);
            starts[label] -= before, tile[label] = count;
            return;
        }
    add_piece(a, first, stop, starts, tile);
}

/* Its labels are the axes of its last node. */
static void add_loop(struct author *a, int first, int stop) {
    int64_t starts[GRAPH_RANK] = {0}, tile[GRAPH_RANK];
    tile_of(a, &a->f->nodes[stop - 1], tile);
    add_pieces(a, first, stop, starts, tile);
}

static void pose_problem(const struct author *a, const struct work *node, struct problem *problem) {
    problem->task = TRANSFORM, problem->placement = ALIGNED_APART,
    problem->norm = node->steps->norm;
    problem->workers = a->sweep->cut_count ? 1 : a->f->graph->workers;
    problem->step_count = node->step_count;
    for (int k = 0; k < problem->step_count; k++)
        problem->steps[k] = node->steps[k].step;
    struct array *input = &problem->input;
    input->rank = node->rank, input->parts = 1 + node->is_complex;
    input->part = node->places[1].item / input->parts;
    tile_of(a, node, input->shape);
    if (!node->is_whole)
        input->shape[node->axis] = node->taken;
    fftgen_shape_output(problem);
    for (int axis = 0; axis < node->rank; axis++) {
        input->strides[axis] = stride_of(a->f, &node->places[1], axis);
        problem->output.strides[axis] = stride_of(a->f, node->places, axis);
    }
}

static void add_transform(struct author *a, const struct work *node) {
    pose_problem(a, node, &a->problem);
    const struct catalogue *catalogue = a->f->graph->catalogues[a->problem.input.part == 8];
    struct kernel **part = add_items(a, &a->parts, 1, sizeof *part);
    if (!part)
        return;
    if (!(*part = fftgen_find_kernel(catalogue, &a->problem)) &&
        (a->chain->fault = fftgen_cache_kernel(catalogue, &a->problem, part))) {
        a->parts.count--;
        return;
    }
    add_burst(a, (struct stream){node, &node->places[1]});
    add_call(a->chain, PROGRAM, (int64_t)(uintptr_t) & (*part)->program, 1, 1);
    for (int k = 1; k >= 0; k--) {
        struct cursor cursor = cursor_of(a, (struct stream){node, &node->places[k]});
        add_cursor(a->chain, &cursor);
    }
}

static void report(const struct author *a, const struct work *node) {
    const struct fusion *f = a->f;
    int64_t tile[GRAPH_RANK];
    tile_of(a, node, tile);
    a->reader(a->context,
              &(struct scheduled){node->operation, f->group_counts[SWEEP] - 1 - node->groups[SWEEP],
                                  f->group_counts[ACTION] - 1 - node->groups[ACTION], node->rank,
                                  node->shape, tile, f->storages[node->places->storage].home,
                                  node->kind == LINES ? &a->problem : NULL});
}

/* Puts a loop around the words from `start` on. */
static void wrap(struct author *a, size_t start, int cut, int64_t count) {
    size_t body = a->chain->words.count - start, head = BINDINGS + a->movers.count * BINDING_WORDS;
    if (!add_items(a, &a->chain->words, head, sizeof(int64_t)))
        return;
    int64_t *loop = (int64_t *)a->chain->words.items + start;
    memmove(loop + head, loop, body * sizeof *loop);
    loop[KIND] = LOOP, loop[WORDS] = (int64_t)(head + body), loop[COUNT] = count;
    loop[WIDTH] = 0, loop[LEAST] = 1, loop[BOUND] = (int64_t)a->movers.count;
    const struct mover *movers = a->movers.items;
    for (int64_t k = 0, own = first_mover(a); k < loop[BOUND]; k++, own++)
        ((struct binding *)(loop + BINDINGS))[k] =
            (struct binding){own, cut ? own : movers[k].base, 0, movers[k].steps[cut]};
}

static void add_tiles(struct author *a, int first, int64_t start, int64_t width, int64_t count) {
    const struct fusion *f = a->f;
    size_t body = a->chain->words.count;
    a->start = start, a->width = width, a->movers.count = 0;
    add_regions(a, first, end_of_group(f, SWEEP, first));
    for (int stop, end = end_of_group(f, SWEEP, first); first < end; first = stop) {
        stop = end_of_group(f, ACTION, first);
        if (f->nodes[first].kind == LINES)
            add_transform(a, &f->nodes[first]);
        else
            add_loop(a, first, stop);
        for (int k = first; k < stop && a->reader && !start && !a->chain->fault; k++)
            report(a, &f->nodes[k]);
    }
    for (int cut = a->sweep->cut_count - 1; cut >= 0; cut--)
        wrap(a, body, cut,
             cut + 1 < a->sweep->cut_count ? extent_of(f, a->sweep, a->sweep->cuts[cut]) : count);
}

/* Returns the bytes of its largest array. */
static int64_t add_sweep_of(struct author *a, int first) {
    const struct group *sweep = a->sweep = &a->f->groups[SWEEP][a->f->nodes[first].groups[SWEEP]];
    int64_t extent =
        sweep->cut_count ? extent_of(a->f, sweep, sweep->cuts[sweep->cut_count - 1]) : 1;
    int64_t rest = sweep->last_width == sweep->width ? 0 : sweep->last_width;
    if (extent > rest)
        add_tiles(a, first, 0, sweep->width, (extent - rest) / sweep->width);
    if (rest)
        add_tiles(a, first, extent - rest, rest, 1);
    return node_bytes(&a->f->nodes[sweep->leader]);
}

/* A kernel's memory holds its code, the descriptions of its loops and the list of its parts. */
static enum fault link_fused(struct author *a, int64_t largest, struct kernel **result) {
    size_t code_bytes = a->chain->words.count * sizeof(int64_t);
    size_t head = (size_t)padded(sizeof **result, sizeof(int64_t));
    size_t bytes = head + code_bytes + a->loops.count + a->parts.count * sizeof *result;
    int workers =
        (int)least(least(a->f->graph->workers, MAX_WORKERS), fftgen_most_threads((size_t)largest));
    bool fits = a->f->shared_bytes + workers * a->chain->local_bytes <= MAX_BLOCK;
    struct kernel *kernel = fits ? calloc(1, bytes) : NULL;
    if (!kernel)
        return NO_MEMORY;
    char *code = (char *)kernel + head, *loops = code + code_bytes;
    memcpy(code, a->chain->words.items, code_bytes);
    if (a->loops.count)
        memcpy(loops, a->loops.items, a->loops.count);
    atomic_init(&kernel->users, 1);
    kernel->own_bytes = kernel->bytes = bytes;
    kernel->parts = (struct kernel **)(loops + a->loops.count);
    for (struct kernel **part = a->parts.items; a->parts.count; a->parts.count--, part++)
        kernel->parts[kernel->part_count++] = *part, kernel->bytes += (*part)->bytes;
    kernel->program = (struct program){.code = (int64_t *)code,
                                       .end = (int64_t *)loops,
                                       .tables = loops,
                                       .work_bytes = (size_t)a->f->shared_bytes,
                                       .local_bytes = (size_t)a->chain->local_bytes,
                                       .data_bytes = (size_t)largest,
                                       .workers = workers,
                                       .operand_count = a->f->graph->buffer_count};
    if (fftgen_prepare(&kernel->program))
        return fftgen_release(kernel), MALFORMED;
    *result = kernel;
    return NO_FAULT;
}

enum fault write_kernel(const struct fusion *f, schedule_reader *reader, void *context,
                        struct kernel **kernel) {
    struct author *a = malloc(sizeof *a);
    struct chain *chain = new_chain(NULL);
    if (!a || !chain)
        return free(a), fftgen_free_chain(chain), NO_MEMORY;
    memset(a, 0, offsetof(struct author, problem));
    a->f = f, a->reader = reader, a->context = context, a->chain = chain;
    chain->local_bytes = f->local_bytes;
    int64_t largest = 0;
    for (int first = 0; first < f->node_count; first = end_of_group(f, SWEEP, first))
        largest = most(largest, add_sweep_of(a, first));
    enum fault fault = chain->fault ? chain->fault : link_fused(a, largest, kernel);
    while (a->parts.count)
        fftgen_release(((struct kernel **)a->parts.items)[--a->parts.count]);
    fftgen_free_chain(chain), free(a->loops.items), free(a->parts.items), free(a->movers.items);
    free(a);
    return fault;
}
