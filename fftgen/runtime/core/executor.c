#ifndef _DEFAULT_SOURCE
#define _DEFAULT_SOURCE /* for clock_gettime under a strict -std */
#endif

#include "executor.h"

#include <string.h>

#include "clock.h"
#include "nodes.h"
#include "scratch.h"
#include "store.h"

/* The pace of a copy within the L2 cache, which no stage beats by much. */
enum { BYTES_PER_NS = 32 };

/* Threads cut a pass's inner loop at multiples of this, which is one of every vector's width. */
enum { GRAIN = 64 };

/* A pass of fewer positions is done before a thread could join it. */
enum { FEW_POSITIONS = 1024 };

/* About 10 µs of the quickest batches, beside which handing a thread its part costs little. */
enum { BYTES_PER_THREAD = 1 << 18, BYTES_PER_FORCED_THREAD = 1 << 10 };

/* As much as compiled kernels take. Beyond it, borrowing scratch is under 2% of a call's time. A
 * build that wants scratch of exact sizes, for a sanitizer, uses none. */
#ifdef RETAINED_BYTES
enum { STACK_BYTES = 1 };
#else
enum { STACK_BYTES = 9 << 10 };
#endif

struct frame {
    uintptr_t at[REGISTERS];
    int64_t lines;
};

static inline void run_call(const struct frame *frame, const int64_t *call) {
    ((pass_function *)(uintptr_t)call[FUNCTION])(frame->at, (const struct pass_call *)call,
                                                 frame->lines);
}

/* Runs the positions [first, stop) of the call's OUTER or INNER loop. */
static void run_part_of_call(const struct frame *frame, const int64_t *call, int loop,
                             int64_t first, int64_t stop) {
    int64_t part[CURSORS + MAX_CURSORS * CURSOR_WORDS];
    memcpy(part, call, (size_t)call[WORDS] * sizeof *call);
    part[loop] = stop - first;
    struct cursor *each = (struct cursor *)(part + CURSORS);
    for (; (const int64_t *)each < end_of(part); each++)
        each->offset += first * each->steps[loop == OUTER ? 1 : 2];
    run_call(frame, part);
}

static inline void run_each(const struct frame *frame, const int64_t *node) {
    const struct cursor *source = (const struct cursor *)(node + CURSORS), *target = source + 1;
    uintptr_t in = frame->at[source->base] + (uintptr_t)source->offset;
    uintptr_t out = frame->at[target->base] + (uintptr_t)target->offset;
    whole_function *whole = (whole_function *)(uintptr_t)node[FUNCTION];
    whole((void *)in, (void *)out, frame->lines, source->steps[0], target->steps[0]);
}

static inline void run_stage(const struct program *program, const struct frame *frame,
                             const int64_t *node, int64_t first, int64_t stop) {
    stage_function *stage = (stage_function *)(uintptr_t)node[FUNCTION];
    stage((void *)frame->at[INPUT], (void *)frame->at[OUTPUT], (void *)frame->at[WORK],
          (void *)frame->at[LOCAL], program->tables, program->lookups, first, stop);
}

static inline int64_t count_of(const int64_t *loop, int64_t lines) {
    return loop[COUNT] ? loop[COUNT] : lines;
}

static inline int64_t iterations_of(const int64_t *loop, int64_t lines) {
    int64_t count = count_of(loop, lines);
    return loop[WIDTH] > 1 ? (count - loop[LEAST]) / loop[WIDTH] + 1 : count;
}

/* Makes `inner`, which is a copy of `outer` or an earlier result, the frame of an iteration. */
static inline void enter(struct frame *inner, const struct frame *outer, const int64_t *loop,
                         int64_t iteration) {
    int64_t position = iteration;
    if (loop[WIDTH]) {
        position *= loop[WIDTH];
        int64_t rest = count_of(loop, outer->lines) - position;
        inner->lines = rest < loop[WIDTH] + loop[LEAST] ? rest : loop[WIDTH];
    }
    const struct binding *binding = (const struct binding *)(loop + BINDINGS);
    for (int64_t left = loop[BOUND]; left; left--, binding++)
        inner->at[binding->bound] =
            outer->at[binding->base] + (uintptr_t)(binding->offset + position * binding->step);
}

static void run_loop(const struct frame *frame, const int64_t *loop, int64_t first, int64_t stop);

static inline void run_node(const struct frame *frame, const int64_t *node) {
    if (node[KIND] == CALL) {
        run_call(frame, node);
    } else if (node[KIND] == EACH) {
        run_each(frame, node);
    } else if (node[KIND] == WHOLE) {
        standalone_function *kernel = (standalone_function *)(uintptr_t)node[FUNCTION];
        kernel((void *)frame->at[INPUT], (void *)frame->at[OUTPUT], (void *)frame->at[WORK]);
    } else {
        run_loop(frame, node, 0, iterations_of(node, frame->lines));
    }
}

static void run_loop(const struct frame *frame, const int64_t *loop, int64_t first, int64_t stop) {
    struct frame inner = *frame;
    for (int64_t iteration = first; iteration < stop; iteration++) {
        enter(&inner, frame, loop, iteration);
        for (const int64_t *node = body_of(loop); node < end_of(loop); node = end_of(node))
            run_node(&inner, node);
    }
}

static inline void run_whole(const struct program *program, const struct frame *frame,
                             const int64_t *node) {
    if (node[KIND] == CALL)
        run_call(frame, node);
    else if (node[KIND] == STAGE)
        run_stage(program, frame, node, 0, node[ITERATIONS]);
    else
        run_node(frame, node);
}

static inline void run_alone(const struct program *program, const struct frame *frame) {
    for (const int64_t *node = program->code; node < program->end; node = end_of(node))
        run_whole(program, frame, node);
}

static bool is_cut_outside(const int64_t *call) {
    return call[OUTER] > call[INNER] / GRAIN;
}

/* The parts of a node that are independent. Perfectly nested loops are taken as one. */
static int64_t parts_of(const int64_t *node) {
    if (node[KIND] == STAGE)
        return node[ITERATIONS];
    if (node[KIND] == CALL)
        return is_cut_outside(node) ? node[OUTER] : node[INNER] / GRAIN;
    if (node[KIND] != LOOP || !node[COUNT])
        return 1;
    const int64_t *body = body_of(node);
    bool is_nest = body < end_of(node) && body[KIND] == LOOP && end_of(body) == end_of(node);
    int64_t own = iterations_of(node, 1), all;
    return is_nest && !__builtin_mul_overflow(own, parts_of(body), &all) ? all : own;
}

static void run_nest(const struct frame *frame, const int64_t *loop, int64_t parts, int64_t first,
                     int64_t stop) {
    int64_t below = parts / iterations_of(loop, frame->lines);
    if (below == 1) {
        run_loop(frame, loop, first, stop);
        return;
    }
    struct frame inner = *frame;
    for (int64_t start = first - first % below; start < stop; start += below) {
        enter(&inner, frame, loop, start / below);
        run_nest(&inner, body_of(loop), below, first > start ? first - start : 0,
                 stop - start < below ? stop - start : below);
    }
}

struct sharing {
    const struct program *program;
    const struct frame *frame;
    const int64_t *node;
    int64_t parts;
};

static size_t local_pitch(const struct program *program) {
    return round_up(program->local_bytes, SCRATCH_ALIGNMENT);
}

static void run_part(const void *context, int member, int64_t first, int64_t stop) {
    const struct sharing *sharing = context;
    const int64_t *node = sharing->node;
    struct frame frame = *sharing->frame;
    frame.at[LOCAL] += (size_t)member * local_pitch(sharing->program);
    if (node[KIND] == STAGE)
        run_stage(sharing->program, &frame, node, first, stop);
    else if (node[KIND] == LOOP)
        run_nest(&frame, node, sharing->parts, first, stop);
    else if (is_cut_outside(node))
        run_part_of_call(&frame, node, OUTER, first, stop);
    else
        run_part_of_call(&frame, node, INNER, first * GRAIN,
                         stop == sharing->parts ? node[INNER] : stop * GRAIN);
}

/* The caller runs all serial nodes, so that they may hand data on in its local scratch. */
static void run_shared(const struct program *program, const struct frame *frame,
                       const int64_t *node, const int64_t *end, const struct loan *loan) {
    for (; node < end; node = end_of(node)) {
        struct sharing sharing = {program, frame, node, parts_of(node)};
        bool is_brief = node[KIND] == CALL && node[INNER] < FEW_POSITIONS / node[OUTER];
        if (node[KIND] == FRAME) {
            struct frame inner = *frame;
            enter(&inner, frame, node, 0);
            run_shared(program, &inner, body_of(node), end_of(node), loan);
        } else if (sharing.parts == 1) {
            run_whole(program, frame, node);
        } else {
            struct offer offer = {.run = run_part,
                                  .context = &sharing,
                                  .iterations = sharing.parts,
                                  .threads = program->threads,
                                  .is_brief = is_brief,
                                  .least_ns = (int64_t)(program->data_bytes / BYTES_PER_NS)};
            if (loan->share)
                loan->share(loan->context, &offer);
            else
                fftgen_share(&offer);
        }
    }
}

static void run_the_quicker_way(const struct program *program, const struct frame *frame,
                                const struct loan *loan) {
    struct trials *trials = (struct trials *)&program->trials;
    int64_t start = now_ns();
    if (fftgen_should_run_alone(trials))
        run_alone(program, frame);
    else
        run_shared(program, frame, program->code, program->end, loan);
    fftgen_note_call(trials, start, now_ns());
}

static int64_t most_parts(const int64_t *node, const int64_t *end) {
    int64_t most = 1;
    for (; node < end; node = end_of(node)) {
        int64_t parts =
            node[KIND] == FRAME ? most_parts(body_of(node), end_of(node)) : parts_of(node);
        most = parts > most ? parts : most;
    }
    return most;
}

static bool is_at_start(const int64_t *cursor, int base) {
    return cursor[0] == base && !cursor[1];
}

static enum route route_of(const struct program *program) {
    const int64_t *code = program->code;
    bool is_one_node = code < program->end && end_of(code) == program->end;
    if (program->threads > 1)
        return IN_GENERAL;
    if (is_one_node && code[KIND] == STAGE && !program->local_bytes)
        return ONE_STAGE;
    if (is_one_node && code[KIND] == EACH && is_at_start(code + CURSORS, INPUT) &&
        is_at_start(code + CURSORS + CURSOR_WORDS, OUTPUT))
        return ONE_KERNEL;
    size_t bytes = round_up(program->work_bytes, CACHE_LINE) + program->local_bytes;
    return bytes < STACK_BYTES && !program->work_in_output ? ON_STACK : IN_GENERAL;
}

const char *fftgen_prepare(struct program *program) {
    const int64_t *code = program->code;
    const char *fault = fftgen_check_code(code, program->end);
    if (fault)
        return fault;
    int64_t parts = most_parts(code, program->end);
    program->threads = parts < program->workers ? (int)parts : program->workers;
    program->route = route_of(program);
    return NULL;
}

int64_t fftgen_most_threads(size_t bytes) {
    size_t count =
        bytes / (fftgen_threads_are_forced() ? BYTES_PER_FORCED_THREAD : BYTES_PER_THREAD);
    return count ? (int64_t)count : 1;
}

bool fftgen_has_scratch(const struct program *program) {
    size_t bytes = program->work_bytes + (size_t)program->threads * local_pitch(program);
    struct scratch scratch = fftgen_borrow_scratch(bytes + 2 * SCRATCH_ALIGNMENT);
    fftgen_return_scratch(scratch);
    return scratch.memory;
}

static inline bool overlap(const struct program *program, const void *in, const void *out) {
    uintptr_t input = (uintptr_t)in + (uintptr_t)program->input.offset;
    uintptr_t output = (uintptr_t)out + (uintptr_t)program->output.offset;
    return input < output + program->output.bytes && output < input + program->input.bytes;
}

/* Whether a run first copies all that the input spans, as the output may overwrite it. */
static bool copies_input(const struct program *program, const void *in, const void *out) {
    return !(program->in_place && in == out) && overlap(program, in, out);
}

static inline bool may_work_in(const struct program *program, const void *out) {
    return program->work_in_output && !((uintptr_t)out & (program->work_in_output - 1));
}

/* One block of scratch holds the copy of the input, the work space and the local spaces. */
struct spaces {
    size_t copy_bytes, work_start, local_start, bytes;
    bool works_in_output;
};

static inline struct spaces spaces_of(const struct program *program, const void *in,
                                      const void *out) {
    struct spaces s = {.copy_bytes = copies_input(program, in, out) ? program->input.bytes : 0};
    s.works_in_output = !(program->in_place && in == out) && may_work_in(program, out);
    s.work_start = round_up(s.copy_bytes, SCRATCH_ALIGNMENT);
    s.local_start =
        s.work_start + (s.works_in_output ? 0 : round_up(program->work_bytes, SCRATCH_ALIGNMENT));
    s.bytes = s.local_start + (size_t)(program->threads - 1) * local_pitch(program) +
              program->local_bytes;
    return s;
}

static const struct loan NO_LOAN;

/* Not inlined, to keep its large frame out of direct calls. */
__attribute__((noinline)) static int run_in_general(const struct program *program, const void *in,
                                                    void *out, const void *operand,
                                                    const struct loan *loan) {
    struct spaces spaces = spaces_of(program, in, out);
    bool borrows = spaces.bytes > loan->bytes;
    struct scratch scratch = {loan->scratch, NULL};
    if (borrows && !(scratch = fftgen_borrow_scratch(spaces.bytes)).memory)
        return 1;
    uintptr_t start = (uintptr_t)scratch.memory;
    struct frame frame = {
        .at = {[INPUT] =
                   spaces.copy_bytes ? start - (uintptr_t)program->input.offset : (uintptr_t)in,
               [OUTPUT] = (uintptr_t)out,
               [WORK] = spaces.works_in_output ? (uintptr_t)out : start + spaces.work_start,
               [LOCAL] = start + spaces.local_start,
               [OPERAND] = (uintptr_t)operand},
        .lines = 1};
    if (spaces.copy_bytes)
        memcpy(scratch.memory, (const char *)in + program->input.offset, spaces.copy_bytes);
    if (program->threads == 1)
        run_alone(program, &frame);
    else if (loan->share)
        run_shared(program, &frame, program->code, program->end, loan);
    else
        run_the_quicker_way(program, &frame, loan);
    if (borrows)
        fftgen_return_scratch(scratch);
    return 0;
}

__attribute__((noinline)) static int run_on_stack(const struct program *program, const void *in,
                                                  void *out, const void *operand) {
    _Alignas(CACHE_LINE) char scratch[STACK_BYTES];
    struct frame frame = {
        .at = {[INPUT] = (uintptr_t)in,
               [OUTPUT] = (uintptr_t)out,
               [WORK] = (uintptr_t)scratch,
               [LOCAL] = (uintptr_t)scratch + round_up(program->work_bytes, CACHE_LINE),
               [OPERAND] = (uintptr_t)operand},
        .lines = 1};
    run_alone(program, &frame);
    return 0;
}

static inline int run(const struct program *program, const void *in, void *out, const void *operand,
                      const struct loan *loan) {
    if (program->route == IN_GENERAL || copies_input(program, in, out))
        return run_in_general(program, in, out, operand, loan);
    if (program->route == ON_STACK)
        return run_on_stack(program, in, out, operand);
    if (program->route == ONE_KERNEL) {
        ((whole_function *)(uintptr_t)program->code[FUNCTION])(in, out, 1, 0, 0);
        return 0;
    }
    if (program->work_bytes && (in == out || !may_work_in(program, out)))
        return run_in_general(program, in, out, operand, loan);
    stage_function *stage = (stage_function *)(uintptr_t)program->code[FUNCTION];
    stage(in, out, out, NULL, program->tables, program->lookups, 0, program->code[ITERATIONS]);
    return 0;
}

int fftgen_run_with(const struct program *program, const void *in, void *out, const void *operand) {
    return run(program, in, out, operand, &NO_LOAN);
}

int fftgen_run(const struct program *program, const void *in, void *out) {
    return run(program, in, out, program->operand, &NO_LOAN);
}

size_t fftgen_scratch_bytes(const struct program *program, const void *in, const void *out) {
    bool is_on_stack = program->route == ON_STACK && !copies_input(program, in, out);
    return is_on_stack ? 0 : spaces_of(program, in, out).bytes;
}

int fftgen_run_on_loan(const struct program *program, const void *in, void *out,
                       const struct loan *loan) {
    return run(program, in, out, program->operand, loan);
}
