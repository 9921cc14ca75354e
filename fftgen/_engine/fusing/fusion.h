/* A graph on its way to a kernel. The stages are the functions at the end, in their order. */
#ifndef FFTGEN_FUSION_H
#define FFTGEN_FUSION_H

#include "fftgen/graph.h"
#include "planner/chain.h"
#include "planner/kernels/kernel.h"

enum { NONE = -1 };

/* The elements of a storage that a node touches. A buffer has dimensions, and a node has axes.
 *
 * In a regular place, each axis walks along one dimension or none, so the storage can be given any
 * layout. Its `offset` is that within an element. In any other place, `offset` and `steps` count
 * bytes of the buffer's own layout.
 *
 * A place of a loop may have a `turn` along one whole dimension. It then starts at that position,
 * and goes round. */
struct place {
    int storage, item;
    bool is_regular;
    int8_t dimensions[GRAPH_RANK], turned;
    int64_t turn, offset, steps[GRAPH_RANK], starts[GRAPH_RANK];
};

/* A buffer, or a result between two axes of LINES. */
struct storage {
    struct buffer layout;
    bool is_rigid; /* it has a place that is not regular */
    enum home home;
    int first, last; /* the nodes that touch it */
    int host;        /* the storage whose memory it takes over, or itself */
    int base;        /* the register */
    int64_t offset, bytes;
};

/* A sweep takes one tile after another through its actions. A loop is an action that takes one
 * block after another through its nodes. Both are groups, and are formed in the same way. */
enum level { SWEEP, ACTION, LEVELS };

/* The most steps of LINES, once it has taken over others. */
enum { MAX_LINE_STEPS = 4 * GRAPH_RANK };

/* An operation with its places, or a node, which is an operation or a part of LINES. A part that is
 * a transform has the shape of its output, and its input has the length `taken` along the `axis`.
 *
 * The pass of its function may also do the `earlier` one, of the operation just before it. */
struct work {
    enum operation_kind kind;
    int operation, rank, place_count, step_count;
    int axis; /* along which no tile may be cut, or NONE */
    int64_t shape[GRAPH_RANK], taken;
    struct place places[1 + MAX_INPUTS];
    struct function function, earlier;
    struct line_step *steps; /* Those of an operation are what is left of it to be scheduled. */
    bool is_complex;         /* the input of LINES */
    bool is_whole;           /* a transform with all the steps of its operation */
    bool is_dropped;         /* as another one does its work */
    int groups[LEVELS];
    /* For each label of the group, the node's own axis. */
    int8_t axes[LEVELS][GRAPH_RANK];
};

/* The labels of a group are the axes of its founder. One is alive while all members can go along it
 * in step. A sweep cuts its tiles along some of those, the outermost first. Only the last cut has a
 * width above 1. */
struct group {
    int founder;         /* until the nodes are sorted; it is the last to run */
    int leader, members; /* the leader of a sweep has its largest array */
    unsigned alive;
    int cut_count, cuts[GRAPH_RANK];
    int64_t width, last_width;
};

struct fusion {
    const struct graph *graph;
    struct caches caches;
    int storage_count, node_count, group_counts[LEVELS];
    struct work *operations;
    struct line_step *steps; /* MAX_LINE_STEPS for each operation */
    struct storage *storages;
    struct work *nodes; /* the last first, until they are grouped, and then in the order of a run */
    struct group *groups[LEVELS];
    int64_t shared_bytes, local_bytes;
};

static inline struct work *end_of_operations(const struct fusion *f) {
    return f->operations + f->graph->operation_count;
}

static inline int64_t count_along(const struct work *node, int place, int axis) {
    return place && node->kind == LINES && axis == node->axis ? node->taken : node->shape[axis];
}

static inline int64_t extent_of(const struct fusion *f, const struct group *sweep, int label) {
    const struct work *leader = &f->nodes[sweep->leader];
    return leader->shape[leader->axes[SWEEP][label]];
}

/* In the layout that the storage has by now. */
static inline int64_t stride_of(const struct fusion *f, const struct place *place, int axis) {
    int dimension = place->dimensions[axis];
    if (!place->is_regular || dimension == NONE)
        return place->steps[axis];
    return place->steps[axis] * f->storages[place->storage].layout.strides[dimension];
}

/* The end of the nodes that share a group with this one, once they are in the order of a run. */
static inline int end_of_group(const struct fusion *f, enum level level, int first) {
    int stop = first;
    while (stop < f->node_count && f->nodes[stop].groups[level] == f->nodes[first].groups[level])
        stop++;
    return stop;
}

static inline bool is_free(const struct fusion *f, int storage) {
    return f->storages[storage].layout.lifetime == TEMPORARY && !f->storages[storage].is_rigid;
}

/* places.c */
struct place place_of(const struct buffer *buffer, const struct access *access, int rank,
                      const int64_t *shape);
struct place whole_place(int storage, const struct buffer *buffer);
/* The first and the last position that its regular place of this number has along a dimension. */
void find_range(const struct work *node, int number, int dimension, int64_t range[2]);
/* Dense, with the dimensions in the order of the strides that it has. Returns the bytes. */
int64_t lay_out(struct buffer *buffer, bool pads);

/* reading.c */
void read_operations(struct fusion *f);

/* lines.c */
void append_step(struct work *lines, struct line_step line);
void merge_lines(struct fusion *f);
/* The shape after the first steps. Returns whether the numbers are complex then. */
bool shape_after(const struct work *lines, int count, int64_t *shape);
/* The last step along the axis, if it can be done last of all, or NONE. */
int last_step_along(const struct work *lines, int axis);

/* splitting.c */
void make_nodes(struct fusion *f);

/* grouping.c */
/* Of its largest array. */
int64_t node_bytes(const struct work *node);
/* The group that the next node would join, or NONE. */
int group_for(const struct fusion *f, enum level level, int node, int8_t *axes);
void join_group(struct fusion *f, enum level level, int node);
void finish_groups(struct fusion *f);

/* turning.c */
/* Leaves out the rolls that a neighbouring loop can do as it reads or writes. */
void absorb_rolls(struct fusion *f);

/* storing.c */
void assign_storages(struct fusion *f);

/* writing.c */
enum fault write_kernel(const struct fusion *f, schedule_reader *reader, void *context,
                        struct kernel **kernel);

#endif
