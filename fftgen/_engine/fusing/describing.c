/* From the nodes of a loop to its axes, its blocks and its instructions. */
#include <string.h>

#include "fusing/loop.h"

enum {
    BLOCK_BYTES = 8192, /* of the widest numbers; the best on a Zen 4 and a Zen 5 */
    LONE_BLOCK_BYTES = 4 * BLOCK_BYTES,
    SHORT_ROW = 8, /* Fewer elements are not worth being the innermost axis. */
    MAX_STREAMS = 4 * 60,
};

/* A `pitch` leads to the block's next row. */
struct slot_use {
    int slot, item;
    int64_t step, pitch;
};

struct writer {
    const struct fusion *f;
    struct block_loop *loop;
    int *slots; /* of each storage that stays in a block */
    bool is_busy[MAX_STREAMS];
    int64_t local_bytes;
};

static bool is_in_block(const struct fusion *f, const struct place *place) {
    return f->storages[place->storage].home == IN_BLOCK;
}

/* Its strides are by the labels of the loop. */
static void add_stream(struct writer *w, struct stream *streams, struct stream stream) {
    int count = w->loop->stream_count++;
    const struct group *group = &w->f->groups[ACTION][stream.node->groups[ACTION]];
    for (int label = 0; label < GRAPH_RANK; label++)
        w->loop->strides[count][label] =
            group->alive >> label & 1
                ? stride_of(w->f, stream.place, stream.node->axes[ACTION][label])
                : 0;
    streams[count] = stream;
}

/* How far the streams jump along a label. Those that are repeated along some axis count little. */
static double weight_of(const struct block_loop *loop, const int64_t *tile, int label) {
    double weight = 0;
    for (int k = 0; k < loop->stream_count; k++) {
        bool is_full = true;
        for (int axis = 0; axis < GRAPH_RANK; axis++)
            is_full &= tile[axis] < 2 || loop->strides[k][axis];
        weight += (double)magnitude(loop->strides[k][label]) * (is_full ? 1 : 1e-6);
    }
    return weight;
}

static bool continues(const struct block_loop *loop, int outer, int inner, int64_t count) {
    for (int k = 0; k < loop->stream_count; k++)
        if (loop->strides[k][outer] != count * loop->strides[k][inner])
            return false;
    return true;
}

/* The axes follow the order of memory, and those that continue each other are one. A scan's own
 * axis stays as it is, and innermost. */
static void order_axes(struct block_loop *loop, const int64_t *tile, int scanned) {
    int order[GRAPH_RANK + 1], count = 0, rank = 0;
    int64_t shape[GRAPH_RANK + 1];
    for (int label = 0; label < GRAPH_RANK; label++) {
        if (tile[label] < 2 || label == scanned)
            continue;
        int at = count++;
        for (; at && weight_of(loop, tile, order[at - 1]) < weight_of(loop, tile, label); at--)
            order[at] = order[at - 1];
        order[at] = label;
    }
    for (int k = 0; k < count; k++) {
        int label = order[k];
        if (rank && continues(loop, order[rank - 1], label, tile[label]))
            shape[rank - 1] *= tile[label], order[rank - 1] = label;
        else
            shape[rank] = tile[label], order[rank++] = label;
    }
    if (scanned != NONE) {
        shape[rank] = tile[scanned], order[rank++] = scanned;
    } else if (rank > 1 && shape[rank - 1] < SHORT_ROW && shape[rank - 2] > shape[rank - 1]) {
        shape[rank] = shape[rank - 2], shape[rank - 2] = shape[rank - 1],
        shape[rank - 1] = shape[rank];
        order[rank] = order[rank - 2], order[rank - 2] = order[rank - 1],
        order[rank - 1] = order[rank];
    }
    int added = rank < 2 ? 2 - rank : 0;
    loop->rank = added + rank;
    for (int axis = 0; axis < added + rank; axis++)
        loop->shape[axis] = axis < added ? 1 : shape[axis - added];
    for (int k = 0; k < loop->stream_count; k++) {
        stream_strides own = {0};
        for (int axis = 0; axis < rank; axis++)
            own[added + axis] = loop->strides[k][order[axis]];
        memcpy(loop->strides[k], own, sizeof own);
    }
}

static bool has_dense_rows(const struct block_loop *loop, const struct stream *streams) {
    for (int k = 0; k < loop->stream_count; k++)
        if (loop->strides[k][loop->rank - 1] &&
            loop->strides[k][loop->rank - 1] != streams[k].place->item)
            return false;
    return true;
}

/* Blocks are about equal, so that no small one is left. A lone pass on dense rows hands nothing on
 * in the cache, and saves calls by larger ones. */
static void choose_blocks(struct block_loop *loop, int widest, bool takes_whole_rows,
                          bool is_lone) {
    int64_t rows = loop->shape[loop->rank - 2], length = loop->shape[loop->rank - 1];
    int64_t room = (is_lone ? LONE_BLOCK_BYTES : BLOCK_BYTES) / widest;
    loop->rows = 1, loop->columns = length;
    if (length > room + room / 4 && !takes_whole_rows)
        loop->columns = padded(ceiling(length, ceiling(length, room)), MAX_WIDTH);
    else
        loop->rows = ceiling(rows, ceiling(rows, most(1, room / length)));
    loop->register_bytes = padded(loop->rows * loop->columns * widest, CACHE_LINE) + CACHE_LINE;
}

static struct slot_use register_use(const struct writer *w, int slot, int item) {
    return (struct slot_use){slot, item, item, item * w->loop->columns};
}

static struct slot_use take_register(struct writer *w, int item) {
    int number = 0;
    while (w->is_busy[number])
        number++;
    w->is_busy[number] = true;
    w->loop->register_count = (int)most(w->loop->register_count, number + 1);
    return register_use(w, w->loop->stream_count + number, item);
}

static void free_register(struct writer *w, struct slot_use use) {
    w->is_busy[use.slot - w->loop->stream_count] = false;
}

static bool is_flat(const struct writer *w, struct slot_use use) {
    return w->loop->rows == 1 || use.pitch == use.step * w->loop->columns;
}

/* Whether the function can take the operand where it is. Only a pass takes several rows. */
static bool suits(const struct writer *w, const struct elementwise_pass *pass, struct slot_use use,
                  bool is_input) {
    return (use.step == use.item || (!use.step && is_input)) &&
           (is_flat(w, use) || (pass && w->loop->columns >= pass->width));
}

/* The output is the first of the uses. */
static struct instruction *add_uses(struct writer *w, enum operation_kind kind, int count,
                                    const struct slot_use *uses) {
    struct instruction *own = instructions_in(w->loop) + w->loop->instruction_count++;
    *own = (struct instruction){.kind = kind, .count = count, .is_flat = kind <= MAP};
    for (int k = 0; k < count; k++) {
        struct slot_use use = uses[(k + 1) % count];
        own->slots[k] = use.slot, own->steps[k] = (intptr_t)use.step,
        own->pitches[k] = (intptr_t)use.pitch;
        own->is_flat &= is_flat(w, use);
    }
    own->copy = w->f->graph->passes->copies[__builtin_ctz((unsigned)uses->item)];
    return own;
}

static void add_copy(struct writer *w, struct slot_use from, struct slot_use to) {
    add_uses(w, COPY, 2, (struct slot_use[]){to, from});
}

/* `stream` is the number of the node's first. Returns that of the next node's. */
static int add_instruction(struct writer *w, int number, int stream) {
    const struct work *node = &w->f->nodes[number];
    struct block_loop *loop = w->loop;
    struct slot_use uses[1 + MAX_INPUTS];
    bool ends[1 + MAX_INPUTS];
    for (int k = 0; k < node->place_count; k++) {
        const struct place *place = &node->places[k];
        if (is_in_block(w->f, place)) {
            uses[k] = register_use(w, w->slots[place->storage], place->item);
            ends[k] = w->f->storages[place->storage].last == number;
            continue;
        }
        const int64_t *strides = loop->strides[stream] + loop->rank - 2;
        uses[k] = (struct slot_use){stream++, place->item, strides[1], strides[0]};
        if ((ends[k] = k && node->kind == MAP && !suits(w, node->function.pass, uses[k], true))) {
            struct slot_use gathered = take_register(w, place->item);
            add_copy(w, uses[k], gathered);
            uses[k] = gathered;
        }
    }
    /* The result may take the register of an input that ends here, if its items are as large. */
    struct slot_use target = uses[0];
    bool is_new = is_in_block(w->f, node->places) && uses[0].slot == NONE;
    bool scatters = node->kind == MAP && !suits(w, node->function.pass, target, false);
    if (is_new || scatters) {
        int k = node->kind == MAP ? node->place_count - 1 : 0;
        while (k && !(ends[k] && uses[k].item == target.item))
            k--;
        uses[0] = k ? uses[k] : take_register(w, target.item), ends[0] |= scatters;
        w->slots[node->places->storage] = uses[0].slot;
    }
    struct instruction *own = add_uses(w, node->kind, node->place_count, uses);
    own->operation = node->operation, own->item = target.item;
    own->function = node->function, own->earlier = node->earlier;
    for (int k = 0; k < node->place_count; k++)
        if (ends[k] && (!k || uses[k].slot != uses[0].slot))
            free_register(w, uses[k]);
    int64_t blocks = ceiling(loop->shape[loop->rank - 1], loop->columns);
    own->partials = node->kind == FOLD && !target.step && blocks > 1 ? w->local_bytes : NONE;
    if (own->partials != NONE)
        w->local_bytes += padded(blocks * target.item, CACHE_LINE);
    if (scatters)
        add_copy(w, uses[0], target);
    return stream;
}

int64_t describe_loop(const struct fusion *f, int first, int stop, const int64_t *tile,
                      struct block_loop *loop, struct stream *streams) {
    int slots[f->storage_count], widest = 0;
    struct writer w = {f, loop, slots, {0}, f->local_bytes};
    memset(slots, NONE, sizeof slots);
    *loop = (struct block_loop){0};
    for (const struct work *node = f->nodes + first; node < f->nodes + stop; node++)
        for (const struct place *each = node->places; each < node->places + node->place_count;
             each++) {
            widest = (int)most(widest, each->item);
            if (!is_in_block(f, each))
                add_stream(&w, streams, (struct stream){node, each});
        }
    bool is_scan = f->nodes[first].kind == SCAN;
    order_axes(loop, tile, is_scan ? f->nodes[first].axis : NONE);
    choose_blocks(loop, widest, is_scan, stop == first + 1 && has_dense_rows(loop, streams));
    for (int number = first, stream = 0; number < stop; number++)
        stream = add_instruction(&w, number, stream);
    loop->registers = w.local_bytes;
    return w.local_bytes + loop->register_count * loop->register_bytes;
}
