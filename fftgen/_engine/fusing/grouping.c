/* Nodes are taken from the last to the first. Each joins the group of the first node that has to
 * wait for it, if the two can go in step, so that it runs as late as it may. Groups are numbered
 * from the last to the first too. */
#include <string.h>

#include "fusing/fusion.h"

/* A tile takes at least so much from each row. Shorter runs wait for memory. */
enum { RUN_BYTES = 256 };

/* So many arrays of a tile fit L2, if it is a strip of columns or else of rows. */
enum { COLUMNS_IN_L2 = 8, ROWS_IN_L2 = 32 };

/* A node that cannot join those who wait for it tries so many of the groups before them. */
enum { LOOK_BACK = 4 };

/* A call has only so many cursors, and a frame only so many registers. */
static const int MOST_MEMBERS[LEVELS] = {160, 60};

static bool are_apart(const struct fusion *f, const struct work *nodes[2], const int places[2]) {
    const struct place *a = &nodes[0]->places[places[0]], *b = &nodes[1]->places[places[1]];
    const struct buffer *first = &f->storages[a->storage].layout;
    const struct buffer *second = &f->storages[b->storage].layout;
    if (a->storage != b->storage)
        return !(!places[0] && first->lifetime == GIVEN && second->overlaps) &&
               !(!places[1] && second->lifetime == GIVEN && first->overlaps);
    for (int d = 0; a->is_regular && b->is_regular && d < first->rank; d++) {
        int64_t ranges[2][2];
        for (int k = 0; k < 2; k++)
            find_range(nodes[k], places[k], d, ranges[k]);
        if (ranges[0][1] < ranges[1][0] || ranges[1][1] < ranges[0][0])
            return true;
    }
    return false;
}

/* The axis of the node along which its place goes as the other's does along this one, or NONE. */
static int axis_in_step(const struct work *node, const struct place *own, const struct work *other,
                        const struct place *theirs, int axis) {
    int d = theirs->dimensions[axis];
    if (own->storage != theirs->storage || d == NONE || own->starts[d] != theirs->starts[d] ||
        (own->turned == d) * own->turn != (theirs->turned == d) * theirs->turn)
        return NONE;
    for (int k = 0; k < node->rank; k++)
        if (own->dimensions[k] == d && own->steps[k] == theirs->steps[axis] &&
            node->shape[k] == other->shape[axis])
            return k;
    return NONE;
}

enum { UNSET = -2 };

/* Returns whether the other has to wait for the node. Labels that this forbids become NONE. */
static bool constrain(const struct fusion *f, enum level level, const struct work *node,
                      const struct work *other, int8_t *axes) {
    bool waits = false;
    for (int k = 0; k < node->place_count; k++)
        for (int j = 0; j < (k ? 1 : other->place_count); j++) {
            if (are_apart(f, (const struct work *[]){node, other}, (int[]){k, j}))
                continue;
            waits = true;
            for (int label = 0; axes && label < GRAPH_RANK; label++) {
                if (axes[label] == NONE)
                    continue;
                int axis = axis_in_step(node, &node->places[k], other, &other->places[j],
                                        other->axes[level][label]);
                axes[label] = (int8_t)(axes[label] == UNSET || axes[label] == axis ? axis : NONE);
            }
        }
    return waits;
}

static bool can_cut(const struct work *node, int axis) {
    return node->shape[axis] > 1 && axis != node->axis && !node->is_whole &&
           (node->kind != FOLD || node->places->steps[axis]);
}

int64_t node_bytes(const struct work *node) {
    int64_t bytes = 0;
    for (int k = 0; k < node->place_count; k++)
        bytes = most(bytes, node->places[k].item);
    for (int axis = 0; axis < node->rank; axis++)
        bytes *= node->shape[axis];
    return bytes;
}

static int64_t pitch_of(const struct fusion *f, const struct work *node, int axis) {
    return magnitude(stride_of(f, &node->places[node->kind == FOLD], axis));
}

static int64_t least_width(const struct fusion *f, const struct work *node, int axis) {
    return least(node->shape[axis], ceiling(RUN_BYTES, most(8, pitch_of(f, node, axis))));
}

/* Of the node's largest array, if the tiles are as small as these labels allow. */
static int64_t least_tile(const struct fusion *f, const struct work *node, const int8_t *axes,
                          unsigned alive) {
    int64_t bytes = node_bytes(node);
    for (int label = 0; label < GRAPH_RANK; label++)
        if (alive >> label & 1)
            bytes = bytes / node->shape[axes[label]] * least_width(f, node, axes[label]);
    return bytes;
}

static unsigned alive_in(const int8_t *axes) {
    unsigned alive = 0;
    for (int label = 0; label < GRAPH_RANK; label++)
        alive |= (unsigned)(axes[label] >= 0) << label;
    return alive;
}

static bool has_room(const struct fusion *f, const struct group *sweep, const struct work *node,
                     const int8_t *axes) {
    const struct work *leader = &f->nodes[sweep->leader];
    unsigned alive = alive_in(axes);
    int64_t bytes =
        most(least_tile(f, node, axes, alive), least_tile(f, leader, leader->axes[SWEEP], alive));
    /* A sweep that has a transform already gains less from one along another axis. */
    bool has_lines = false;
    for (const struct work *each = f->nodes; each < node; each++)
        has_lines |= &f->groups[SWEEP][each->groups[SWEEP]] == sweep && each->axis != NONE;
    int64_t room = f->caches.l2 / (!alive ? ROWS_IN_L2 : has_lines ? COLUMNS_IN_L2 : 1);
    return bytes <= room || (alive && alive == sweep->alive &&
                             bytes <= 2 * least_tile(f, leader, leader->axes[SWEEP], alive));
}

static int long_axes(const struct work *node) {
    int count = 0;
    for (int axis = 0; axis < node->rank; axis++)
        count += node->shape[axis] > 1;
    return count;
}

static bool is_loop(const struct work *node) {
    return node->kind != LINES && node->kind != SCAN;
}

/* A loop has one tile. If two axes are equally long, its members could get it either way round. */
static bool are_cut_alike(const struct fusion *f, const struct work *founder,
                          const struct work *node, const int8_t *axes) {
    for (int label = 0; label < GRAPH_RANK; label++)
        if (f->groups[SWEEP][node->groups[SWEEP]].alive >> label & 1 &&
            axes[founder->axes[SWEEP][label]] != node->axes[SWEEP][label])
            return false;
    return true;
}

/* Where no member waits for the node, it goes along with one that has its shape. */
static bool can_join(const struct fusion *f, enum level level, int group_number, int number,
                     int8_t *axes) {
    const struct group *group = &f->groups[level][group_number];
    const struct work *node = &f->nodes[number], *founder = &f->nodes[group->founder], *like = NULL;
    bool is_awaited = false;
    for (int label = 0; label < GRAPH_RANK; label++)
        axes[label] = group->alive >> label & 1 ? UNSET : NONE;
    for (const struct work *other = founder; other < node; other++) {
        if (other->groups[level] != group_number)
            continue;
        is_awaited |= constrain(f, level, node, other, axes);
        if (!memcmp(other->shape, node->shape, sizeof node->shape) && other->axis == node->axis)
            like = other;
    }
    if (!(is_awaited || like) || group->members == MOST_MEMBERS[level] || founder->is_whole ||
        node->is_whole)
        return false;
    for (int label = 0; label < GRAPH_RANK; label++) {
        if (axes[label] == UNSET)
            axes[label] = like->axes[level][label];
        if (level == SWEEP && axes[label] != NONE && !can_cut(node, axes[label]))
            axes[label] = NONE;
    }
    if (level == SWEEP)
        return has_room(f, group, node, axes);
    return is_loop(node) && is_loop(founder) && node->groups[SWEEP] == founder->groups[SWEEP] &&
           alive_in(axes) == group->alive && long_axes(node) == long_axes(founder) &&
           are_cut_alike(f, founder, node, axes);
}

int group_for(const struct fusion *f, enum level level, int number, int8_t *axes) {
    int first = NONE, front = f->group_counts[level] - 1;
    for (const struct work *other = f->nodes; other < f->nodes + number; other++)
        if (other->groups[level] > first && constrain(f, level, &f->nodes[number], other, NULL))
            first = other->groups[level];
    if (first != NONE && can_join(f, level, first, number, axes))
        return first;
    for (int group = front; group > first && group > front - LOOK_BACK; group--)
        if (can_join(f, level, group, number, axes))
            return group;
    return NONE;
}

void join_group(struct fusion *f, enum level level, int number) {
    struct work *node = &f->nodes[number];
    int8_t *axes = node->axes[level];
    if ((node->groups[level] = group_for(f, level, number, axes)) == NONE) {
        node->groups[level] = f->group_counts[level]++;
        f->groups[level][node->groups[level]] = (struct group){.founder = number, .leader = number};
        for (int axis = 0; axis < GRAPH_RANK; axis++)
            axes[axis] =
                (int8_t)((level == SWEEP ? can_cut(node, axis) : node->shape[axis] > 1) ? axis
                                                                                        : NONE);
    }
    struct group *group = &f->groups[level][node->groups[level]];
    group->alive = alive_in(axes), group->members++;
    if (node_bytes(node) > node_bytes(&f->nodes[group->leader]))
        group->leader = number;
}

/* Strips of columns are slower to go through than rows. They are for threads, for transforms, and
 * for large results that one action hands to another. */
static bool needs_strips(const struct fusion *f, int first, int stop, int64_t bytes) {
    bool needs = f->graph->workers > 1;
    for (const struct work *node = f->nodes + first; node < f->nodes + stop; node++) {
        needs |= node->kind == LINES;
        for (const struct work *later = node + 1; later < f->nodes + stop; later++)
            needs |= node->kind != FOLD && 8 * node_bytes(node) > bytes &&
                     later->groups[ACTION] != node->groups[ACTION] &&
                     constrain(f, SWEEP, node, later, NULL);
    }
    return needs;
}

/* The labels are cut from the outermost inwards, until a tile is small enough. */
static void cut_tiles(const struct fusion *f, int first) {
    int stop = end_of_group(f, SWEEP, first);
    struct group *sweep = &f->groups[SWEEP][f->nodes[first].groups[SWEEP]];
    bool is_one_action = end_of_group(f, ACTION, first) == stop;
    const struct work *leader = &f->nodes[sweep->leader];
    int64_t bytes = node_bytes(leader);
    sweep->width = sweep->last_width = 1;
    for (unsigned left = is_one_action && !is_loop(leader) ? 0 : sweep->alive;
         left && sweep->last_width == 1;) {
        int label = NONE, axis = NONE;
        for (int each = 0; each < GRAPH_RANK; each++)
            if (left >> each & 1 &&
                (label == NONE ||
                 pitch_of(f, leader, leader->axes[SWEEP][each]) > pitch_of(f, leader, axis)))
                label = each, axis = leader->axes[SWEEP][each];
        left &= ~(1u << label);
        int64_t extent = leader->shape[axis], slice = bytes / extent;
        bool is_strip = slice > pitch_of(f, leader, axis) * MAX_ITEM_BYTES / 2;
        int64_t room = f->caches.l2 / (is_strip ? COLUMNS_IN_L2 : ROWS_IN_L2);
        int64_t width = (int64_t)1 << (63 - __builtin_clzll((uint64_t)most(1, room / slice)));
        width = most(width, least_width(f, leader, axis));
        if (2 * extent < 3 * width || (is_strip && !needs_strips(f, first, stop, bytes)))
            break;
        /* A small rest goes with the last tile. */
        int64_t rest = extent % width;
        sweep->cuts[sweep->cut_count++] = label, sweep->width = width, bytes = slice;
        sweep->last_width = 2 * rest < width ? width + rest : rest;
        if (width > 1)
            break;
    }
}

/* By their groups, and else as they are. The nodes have as much room again after them. No leader
 * has been dropped, as the loop beside a roll is larger than either of its pieces. */
static void sort_nodes(struct fusion *f, enum level level, bool reverses) {
    struct work *unsorted =
        memcpy(f->nodes + f->node_count, f->nodes, (size_t)f->node_count * sizeof *f->nodes);
    int places[f->node_count], count = 0;
    for (int group = 0; group < f->group_counts[level]; group++)
        for (int k = 0; k < f->node_count; k++)
            if (unsorted[k].groups[level] == group && !unsorted[k].is_dropped) {
                places[k] = reverses ? f->node_count - 1 - count : count, count++;
                f->nodes[places[k]] = unsorted[k];
            }
    f->node_count = count;
    for (int k = 0; k < f->group_counts[SWEEP]; k++)
        f->groups[SWEEP][k].leader = places[f->groups[SWEEP][k].leader];
}

void finish_groups(struct fusion *f) {
    absorb_rolls(f);
    sort_nodes(f, SWEEP, false);
    for (int number = 0; number < f->node_count; number++)
        join_group(f, ACTION, number);
    sort_nodes(f, ACTION, true);
    for (int first = 0; first < f->node_count; first = end_of_group(f, SWEEP, first))
        cut_tiles(f, first);
}
