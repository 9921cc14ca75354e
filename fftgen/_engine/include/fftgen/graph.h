/* A graph: operations on whole arrays, in the order in which a program asked for them. The engine
 * runs it in a few sweeps over memory, and stores only what has to be stored.
 *
 * All strides and offsets count bytes. No array is empty.
 */
#ifndef FFTGEN_GRAPH_H
#define FFTGEN_GRAPH_H

#include "fftgen/catalogue.h"
#include "fftgen/elementwise.h"

enum { GRAPH_RANK = 6, MAX_OPERATIONS = 128, MAX_BUFFERS = 320 };

enum lifetime {
    GIVEN,    /* It is there already, in any layout. Only the last operation may write to one. */
    KEPT,     /* It is new and dense, and has to be filled. */
    TEMPORARY /* It is new and dense, and has no memory, as nobody will look at it. */
};

/* The buffer with this number is GIVEN, and holds the scalars. Its first one is a zero. */
enum { SCALARS };

/* A given buffer `overlaps` if it may share memory with another one that is written. */
struct buffer {
    enum lifetime lifetime;
    bool overlaps;
    int rank, item;
    int64_t shape[GRAPH_RANK], strides[GRAPH_RANK];
};

/* A view of a buffer, in the shape of its operation. */
struct access {
    int buffer, item;
    int64_t offset, strides[GRAPH_RANK];
};

/* What is done to each line along an axis. The family IDENTITY moves it: the element i of the
 * result is the element (i + shift) mod period, or zero if the line is too short for that. This
 * pads, crops and rolls. */
struct line_step {
    struct step step;
    enum norm norm;
    int64_t shift, period;
};

enum operation_kind {
    COPY,
    MAP,  /* an element-wise function */
    FOLD, /* output = function(output, input), where the output has strides of 0 */
    SCAN, /* the function gets whole lines along the last axis */
    LINES /* its steps, from an input of the operation's shape to a whole new buffer */
};

/* A function has a `pass`, or a `general` form with its `context`, or both. */
struct function {
    const struct elementwise_pass *pass;
    elementwise_function *general;
    void *context;
};

/* The output is the first access. It is the same as an input, or apart from it. */
struct operation {
    enum operation_kind kind;
    int rank, access_count, step_count;
    int64_t shape[GRAPH_RANK];
    struct access accesses[1 + MAX_INPUTS];
    struct function function;
    bool is_complex; /* the input of LINES */
    struct line_step steps[GRAPH_RANK];
};

enum { GRAPH_KEY_WORDS = 8 + 68 * MAX_OPERATIONS + 14 * MAX_BUFFERS };

struct graph {
    const struct catalogue *catalogues[DOUBLE + 1];
    const struct elementwise_passes *passes;
    int workers, operation_count, buffer_count;
    void *data[MAX_BUFFERS];
    atomic_int flags[MAX_OPERATIONS]; /* the `float_flags` that each has raised */
    struct operation operations[MAX_OPERATIONS];
    struct buffer buffers[MAX_BUFFERS];
    int64_t key[GRAPH_KEY_WORDS]; /* room for the engine */
};

/* Its kernel comes from the cache, whatever its data and its scalars are. */
enum fault fftgen_run_graph(struct graph *graph);

enum home { IN_BLOCK, IN_TILE, IN_SCRATCH, IN_ARRAY };

/* What an operation, or one axis of it, has become. Sweeps and their actions are numbered as they
 * run, and an action is a transform or a loop. `tile` is the shape that it takes at a time. */
struct scheduled {
    int operation, sweep, action, rank;
    const int64_t *shape, *tile;
    enum home home;                /* of its result */
    const struct problem *problem; /* of a transform, on one tile */
};

typedef void schedule_reader(void *context, const struct scheduled *scheduled);

enum fault fftgen_read_schedule(const struct graph *graph, schedule_reader *reader, void *context);

#endif
