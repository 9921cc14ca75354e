/* Running a loop of element-wise passes, and noting which of them raise floating-point flags. */
#include <string.h>

#include "fusing/loop.h"
#include "os/registers.h"

struct running {
    struct block block;
    const struct instruction *instruction;
    atomic_int *flags;
    struct prefetcher *prefetcher;
};

static inline void note(const struct running *running, int flags) {
    if (__builtin_expect(flags, 0))
        atomic_fetch_or(&running->flags[running->instruction->operation], flags);
}

static void run_general(const struct running *running, char **arrays, intptr_t count,
                        const intptr_t *steps) {
    const struct function *function = &running->instruction->function;
    function->general(arrays, &count, steps, function->context);
}

static void mend(const struct block *block, char **arrays, intptr_t count, const intptr_t *steps) {
    const struct running *running = (const struct running *)block;
    const struct instruction *own = running->instruction;
    take_vector_flags();
    if (own->earlier.general) {
        own->earlier.general(arrays, &count, steps, own->earlier.context);
        atomic_fetch_or(&running->flags[own->operation - 1], take_flags());
        run_general(running, (char *[]){arrays[1], arrays[1]}, count,
                    (intptr_t[]){steps[1], steps[1]});
    } else {
        run_general(running, arrays, count, steps);
    }
    note(running, take_flags());
}

/* A row that is too short is filled up with copies of its first element, which raise nothing new.
 */
static void run_padded(struct running *running) {
    struct block *block = &running->block;
    const struct block given = *block;
    const struct elementwise_pass *pass = running->instruction->function.pass;
    _Alignas(CACHE_LINE) char room[1 + MAX_INPUTS][MAX_WIDTH * MAX_ITEM_BYTES];
    int last = running->instruction->count - 1;
    for (int k = 0; k <= last; k++) {
        intptr_t step = given.steps[k];
        block->arrays[k] = step ? room[k] : given.arrays[k];
        for (intptr_t j = 0; k < last && step && j < pass->width; j++)
            memcpy(room[k] + j * step, given.arrays[k] + (j < given.count) * j * step,
                   (size_t)step);
    }
    block->count = pass->width;
    pass->function(block);
    memcpy(given.arrays[last], room[last], (size_t)(given.count * given.steps[last]));
}

static inline void run_map(struct running *running) {
    struct block *block = &running->block;
    const struct elementwise_pass *pass = running->instruction->function.pass;
    if (!pass) {
        run_general(running, block->arrays, block->count, block->steps);
        note(running, take_flags());
        return;
    }
    if (block->count < pass->width)
        run_padded(running);
    else
        pass->function(block);
    if (!pass->mends)
        note(running, take_vector_flags());
}

static void fold(const struct running *running, char *total, int64_t total_step, char *input,
                 int64_t step, int64_t count) {
    const intptr_t steps[] = {(intptr_t)total_step, (intptr_t)step, (intptr_t)total_step};
    if (count)
        run_general(running, (char *[]){total, input, total}, (intptr_t)count, steps);
}

/* The general function sums pairwise. So does a long row, as each block gives a partial result,
 * and the last block folds those. */
static void run_rows(const struct running *running, char *local, int64_t number, bool is_last) {
    const struct instruction *own = running->instruction;
    const struct block *block = &running->block;
    intptr_t step = own->steps[0], count = block->count;
    for (intptr_t row = 0; row < block->rows; row++) {
        char *from = block->arrays[0] + row * own->pitches[0];
        char *to = block->arrays[1] + row * own->pitches[1];
        if (own->kind == SCAN) {
            run_general(running, (char *[]){from, to}, count, own->steps);
        } else if (own->partials == NONE) {
            fold(running, to, own->steps[1], from, step, count);
        } else {
            char *partials = local + own->partials, *partial = partials + number * own->item;
            memcpy(partial, from, (size_t)own->item);
            fold(running, partial, 0, from + step, step, count - 1);
            fold(running, to, 0, partials, own->item, is_last ? number + 1 : 0);
        }
    }
    note(running, take_flags());
}

static inline void run_block(const struct block_loop *loop, struct running *running,
                             char *const *slots, char *local, int64_t rows, int64_t column) {
    int64_t length = loop->shape[loop->rank - 1], count = least(loop->columns, length - column);
    const struct instruction *own = instructions_in(loop), *end = end_of_instructions(loop);
    struct block *block = &running->block;
    for (; own < end; own++) {
        for (int k = 0; k <= MAX_INPUTS; k++)
            block->arrays[k] = slots[own->slots[k]];
        block->steps = own->steps, block->pitches = own->pitches, running->instruction = own;
        block->rows = (intptr_t)(own->is_flat ? 1 : rows);
        block->count = (intptr_t)(own->is_flat ? rows * count : count);
        if (running->prefetcher)
            keep_prefetching(running->prefetcher, rows * count * own->item);
        if (own->kind == MAP)
            run_map(running);
        else if (own->kind == COPY)
            own->copy(block);
        else
            run_rows(running, local, column / loop->columns, column + count == length);
    }
}

void run_block_loop(const uintptr_t *registers, const struct pass_call *call, int64_t lines,
                    struct prefetcher *prefetcher) {
    const struct cursor *cursors = call->cursors + 1;
    const struct block_loop *loop = (void *)(registers[INPUT] + (uintptr_t)call->cursors->offset);
    const stream_strides *strides = loop->strides;
    struct running running = {{.mend = mend}, NULL, (atomic_int *)registers[OUTPUT], prefetcher};
    int streams = loop->stream_count, last = loop->rank - 1;
    char *local = (char *)registers[LOCAL], *slots[streams + loop->register_count];
    char *starts[streams + 1];
    for (int k = 0; k < loop->register_count; k++)
        slots[streams + k] = local + loop->registers + k * loop->register_bytes;
    int64_t planes = lines;
    for (int axis = 0; axis < last - 1; axis++)
        planes *= loop->shape[axis];
    take_flags();
    for (int64_t plane = 0; plane < planes; plane++) {
        for (int k = 0; k < streams; k++)
            starts[k] = (char *)(registers[cursors[k].base] + (uintptr_t)cursors[k].offset);
        for (int64_t axis = last - 2, rest = plane; rest; rest /= loop->shape[axis--])
            for (int64_t k = 0, position = rest % loop->shape[axis]; k < streams; k++)
                starts[k] += position * strides[k][axis];
        for (int64_t row = 0; row < loop->shape[last - 1]; row += loop->rows)
            for (int64_t column = 0; column < loop->shape[last]; column += loop->columns) {
                for (int k = 0; k < streams; k++)
                    slots[k] = starts[k] + row * strides[k][last - 1] + column * strides[k][last];
                run_block(loop, &running, slots, local,
                          least(loop->rows, loop->shape[last - 1] - row), column);
            }
    }
}
