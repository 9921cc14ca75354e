/* A loop takes an array block by block through element-wise passes. It is itself one pass of a
 * program, whose first cursor points to its description, and whose others to its streams.
 *
 * A stream is an array in memory. A register holds one block, contiguously, in LOCAL.
 */
#ifndef FFTGEN_LOOP_H
#define FFTGEN_LOOP_H

#include "fusing/fusion.h"

/* The output is the last operand, as in the functions. A slot is a stream, or a register if it is
 * beyond them. An instruction `is_flat` if its operands are contiguous over the whole block.
 *
 * A FOLD along rows of several blocks has `partials` in LOCAL. A pass that has absorbed the
 * operation before it is mended by both functions. */
struct instruction {
    enum operation_kind kind;
    int operation, count, item;
    bool is_flat;
    int slots[1 + MAX_INPUTS];
    intptr_t steps[1 + MAX_INPUTS], pitches[1 + MAX_INPUTS];
    block_function *copy;
    struct function function, earlier;
    int64_t partials;
};

typedef int64_t stream_strides[GRAPH_RANK];

/* A block has so many `rows` and `columns` of the last two axes. The instructions follow the
 * strides of the streams. */
struct block_loop {
    int rank, stream_count, register_count, instruction_count;
    int64_t shape[GRAPH_RANK], rows, columns, registers, register_bytes;
    stream_strides strides[];
};

static inline struct instruction *instructions_in(const struct block_loop *loop) {
    return (struct instruction *)(loop->strides + loop->stream_count);
}

static inline struct instruction *end_of_instructions(const struct block_loop *loop) {
    return instructions_in(loop) + loop->instruction_count;
}

/* The most bytes of a description of so many nodes. */
static inline size_t loop_bytes(int nodes) {
    return sizeof(struct block_loop) +
           (size_t)nodes * (2 + MAX_INPUTS) * (sizeof(struct instruction) + sizeof(stream_strides));
}

/* One of a node's places. */
struct stream {
    const struct work *node;
    const struct place *place;
};

/* Describes the nodes [first, stop) on a tile, whose shape is that of the loop's founder. Fills in
 * the streams, and returns the bytes of LOCAL that it needs in all. */
int64_t describe_loop(const struct fusion *f, int first, int stop, const int64_t *tile,
                      struct block_loop *loop, struct stream *streams);

/* The register OUTPUT points to the flags of the graph. */
pass_function run_block_loop;

#endif
