#ifndef _DEFAULT_SOURCE
#define _DEFAULT_SOURCE /* for clock_gettime under a strict -std */
#endif

#include "executor.h"

#include <string.h>

#include "clock.h"
#include "scratch.h"

_Static_assert(sizeof(ptrdiff_t) == sizeof(int64_t), "passes read their arguments from the code");

/* Where a node keeps its fields. */
enum { KIND, WORDS, COUNT, BODY };
enum { FUNCTION = 2, SOURCE, TARGET, CURSORS, ORIGINS };
enum { ITERATIONS = 3, STAGE_WORDS };
enum { FETCH = 2, SPACE, ROWS, PACE, LAST_ITERATION, GAP, RUN, STRIDE, WRAP, START };

/* The pace of a copy within the L2 cache, which no stage beats by much. */
enum { BYTES_PER_NS = 32 };

static const char *check_call(const int64_t *call, int depth) {
    if (call[WORDS] < ORIGINS || call[FUNCTION] == 0)
        return "a call has no function";
    if ((uint64_t)call[SOURCE] >= SPACES || (uint64_t)call[TARGET] >= SPACES)
        return "a call names an unknown space";
    if ((uint64_t)call[CURSORS] > MAX_CURSORS)
        return "a call has too many cursors";
    if (call[WORDS] < ORIGINS + call[CURSORS] * (1 + depth))
        return "a call is too short for its cursors";
    return NULL;
}

static const char *check_ahead(const int64_t *ahead, int depth) {
    if (depth == 0 || ahead[WORDS] != START + 1 + depth)
        return "a fetch does not fit its loops";
    if ((uint64_t)ahead[FETCH] >= FETCHES || (uint64_t)ahead[SPACE] >= SPACES)
        return "a fetch names an unknown space";
    return NULL;
}

static const char *check_stage(const int64_t *stage, int depth) {
    if (depth > 0)
        return "a stage is inside a loop";
    if (stage[WORDS] != STAGE_WORDS || stage[FUNCTION] == 0 || stage[ITERATIONS] < 1)
        return "a stage needs a function and iterations";
    return NULL;
}

static const char *check_nodes(const int64_t *node, const int64_t *end, int depth) {
    if (depth > MAX_DEPTH)
        return "loops are nested too deeply";
    for (; node < end; node += node[WORDS]) {
        if (end - node < BODY || node[WORDS] < BODY || node[WORDS] > end - node)
            return "a node has a wrong length";
        const char *fault = "a node is neither a loop nor a call";
        if (node[KIND] == CALL)
            fault = check_call(node, depth);
        else if (node[KIND] == AHEAD)
            fault = check_ahead(node, depth);
        else if (node[KIND] == STAGE)
            fault = check_stage(node, depth);
        else if (node[KIND] == WHOLE)
            fault = node[FUNCTION] ? NULL : "a call has no function";
        else if (node[KIND] == LOOP && node[COUNT] < 1)
            fault = "a loop has no iterations";
        else if (node[KIND] == LOOP)
            fault = check_nodes(node + BODY, node + node[WORDS], depth + 1);
        if (fault)
            return fault;
    }
    return NULL;
}

/* The state of one thread. It is kept out of the recursion, whose frames thus stay small. */
struct machine {
    const struct program *program;
    char *spaces[SPACES];
    int64_t index[MAX_DEPTH];
    struct fetch ahead[FETCHES];
    ptrdiff_t origin[MAX_CURSORS];
};

static inline void locate(struct machine *machine, const int64_t *call, int depth) {
    const int64_t *words = call + ORIGINS;
    for (int64_t cursor = 0, cursors = call[CURSORS]; cursor < cursors; cursor++) {
        int64_t origin = *words++;
        for (int level = 0; level < depth; level++)
            origin += *words++ * machine->index[level];
        machine->origin[cursor] = origin;
    }
}

static inline void invoke(struct machine *machine, const int64_t *call, int depth) {
    pass_function *pass = (pass_function *)(uintptr_t)call[FUNCTION];
    pass(machine->spaces[call[SOURCE]], machine->spaces[call[TARGET]], machine->program->tables,
         machine->program->lookups, machine->origin,
         (const ptrdiff_t *)(call + ORIGINS + call[CURSORS] * (1 + depth)), machine->ahead);
}

static void aim(struct machine *machine, const int64_t *ahead, int depth) {
    int64_t start =
        ahead[START] + (machine->index[depth - 1] < ahead[LAST_ITERATION] ? 0 : ahead[WRAP]);
    for (int level = 0; level < depth; level++)
        start += ahead[START + 1 + level] * machine->index[level];
    uintptr_t next = (uintptr_t)machine->spaces[ahead[SPACE]] + (uintptr_t)start;
    machine->ahead[ahead[FETCH]] = (struct fetch){.next = next,
                                                  .end = next + (uintptr_t)ahead[RUN],
                                                  .gap = (uintptr_t)ahead[GAP],
                                                  .run = (uintptr_t)ahead[RUN],
                                                  .stride = (uintptr_t)ahead[STRIDE],
                                                  .rows = ahead[ROWS],
                                                  .pace = ahead[PACE]};
}

static inline void run_stage(struct machine *machine, const int64_t *node, int64_t first,
                             int64_t stop) {
    stage_function *stage = (stage_function *)(uintptr_t)node[FUNCTION];
    stage(machine->spaces[INPUT], machine->spaces[OUTPUT], machine->spaces[WORK],
          machine->spaces[LOCAL], machine->program->tables, machine->program->lookups, first, stop);
}

static void prepare(struct machine *machine, const struct program *program) {
    machine->program = program;
    for (int number = 0; number < FETCHES; number++)
        machine->ahead[number].rows = 0;
}

static void run_loop(struct machine *machine, const int64_t *loop, int depth, int64_t first,
                     int64_t stop);

static inline void run_nodes(struct machine *machine, const int64_t *node, const int64_t *end,
                             int depth) {
    for (; node < end; node += node[WORDS]) {
        if (node[KIND] == CALL) {
            locate(machine, node, depth);
            invoke(machine, node, depth);
        } else if (node[KIND] == AHEAD) {
            aim(machine, node, depth);
        } else if (node[KIND] == STAGE) {
            run_stage(machine, node, 0, node[ITERATIONS]);
        } else if (node[KIND] == WHOLE) {
            whole_function *whole = (whole_function *)(uintptr_t)node[FUNCTION];
            whole(machine->spaces[INPUT], machine->spaces[OUTPUT], machine->spaces[WORK]);
        } else {
            run_loop(machine, node, depth, 0, node[COUNT]);
        }
    }
}

static bool body_is_one(const int64_t *loop, int kind) {
    return loop[WORDS] > BODY && loop[BODY + KIND] == kind &&
           loop[BODY + WORDS] == loop[WORDS] - BODY;
}

static void run_loop(struct machine *machine, const int64_t *loop, int depth, int64_t first,
                     int64_t stop) {
    const int64_t *body = loop + BODY;
    if (!body_is_one(loop, CALL)) {
        for (int64_t index = first; index < stop; index++) {
            machine->index[depth] = index;
            run_nodes(machine, body, loop + loop[WORDS], depth + 1);
        }
        return;
    }
    /* Around a single call the origins survive, and one addition each advances them. */
    const int64_t *steps = body + ORIGINS + 1 + depth;
    machine->index[depth] = first;
    locate(machine, body, depth + 1);
    for (int64_t index = first; index < stop; index++) {
        invoke(machine, body, depth + 1);
        for (int64_t cursor = 0, cursors = body[CURSORS]; cursor < cursors; cursor++)
            machine->origin[cursor] += steps[cursor * (2 + depth)];
    }
}

/* A top-level node, with its perfectly nested loops taken as one. */
struct stage {
    const struct program *program;
    const int64_t *node;
    int levels;
    int64_t iterations;
    char *spaces[SPACES];
};

/* The headers of perfectly nested loops follow one another. */
static const int64_t *loop_at(const struct stage *stage, int level) {
    return stage->node + level * BODY;
}

static struct stage stage_of(const struct program *program, const int64_t *node) {
    struct stage stage = {
        .program = program, .node = node, .iterations = node[KIND] == STAGE ? node[ITERATIONS] : 1};
    for (bool nested = node[KIND] == LOOP; nested; stage.levels++) {
        const int64_t *loop = loop_at(&stage, stage.levels);
        if (loop[COUNT] > INT64_MAX / stage.iterations)
            break;
        stage.iterations *= loop[COUNT];
        nested = body_is_one(loop, LOOP);
    }
    return stage;
}

static size_t local_pitch(const struct program *program) {
    return round_up(program->local_bytes, SCRATCH_ALIGNMENT);
}

static void run_part(const void *context, int member, int64_t at, int64_t stop) {
    const struct stage *stage = context;
    struct machine machine;
    prepare(&machine, stage->program);
    memcpy(machine.spaces, stage->spaces, sizeof machine.spaces);
    if (stage->program->local_bytes)
        machine.spaces[LOCAL] += (size_t)member * local_pitch(stage->program);
    if (stage->node[KIND] == STAGE) {
        run_stage(&machine, stage->node, at, stop);
        return;
    }
    const int64_t *inner = loop_at(stage, stage->levels - 1);
    while (at < stop) {
        int64_t first = at % inner[COUNT], outer = at / inner[COUNT];
        for (int level = stage->levels - 2; level >= 0; level--) {
            machine.index[level] = outer % loop_at(stage, level)[COUNT];
            outer /= loop_at(stage, level)[COUNT];
        }
        int64_t count = inner[COUNT] - first < stop - at ? inner[COUNT] - first : stop - at;
        run_loop(&machine, inner, stage->levels - 1, first, first + count);
        at += count;
    }
}

/* The caller runs all serial stages, so that they may hand data on in its local scratch. */
static void run_shared(struct machine *machine) {
    const struct program *program = machine->program;
    for (const int64_t *node = program->code; node < program->end; node += node[WORDS]) {
        struct stage stage = stage_of(program, node);
        if (stage.iterations == 1) {
            run_nodes(machine, node, node + node[WORDS], 0);
            continue;
        }
        memcpy(stage.spaces, machine->spaces, sizeof stage.spaces);
        fftgen_share(&(struct job){.run = run_part,
                                   .context = &stage,
                                   .iterations = stage.iterations,
                                   .threads = program->threads,
                                   .least_ns = (int64_t)(program->data_bytes / BYTES_PER_NS)});
    }
}

static void run_the_quicker_way(struct machine *machine) {
    const struct program *program = machine->program;
    struct trials *trials = (struct trials *)&program->trials;
    int64_t start = now_ns();
    if (atomic_load(&trials->alone) && !fftgen_threads_are_forced())
        run_nodes(machine, program->code, program->end, 0);
    else
        run_shared(machine);
    fftgen_note_call(trials, start, now_ns());
}

static int useful_threads(const struct program *program) {
    int64_t most = 1;
    for (const int64_t *node = program->code; node < program->end; node += node[WORDS]) {
        int64_t iterations = stage_of(program, node).iterations;
        most = iterations > most ? iterations : most;
    }
    return most < program->workers ? (int)most : program->workers;
}

const char *fftgen_prepare(struct program *program) {
    const int64_t *code = program->code;
    const char *fault = check_nodes(code, program->end, 0);
    if (fault)
        return fault;
    program->threads = useful_threads(program);
    program->direct = program->end - code == STAGE_WORDS && code[KIND] == STAGE &&
                      program->threads == 1 && !program->local_bytes;
    return NULL;
}

static inline bool overlap(const struct program *program, const void *in, const void *out) {
    uintptr_t input = (uintptr_t)in + (uintptr_t)program->input.offset;
    uintptr_t output = (uintptr_t)out + (uintptr_t)program->output.offset;
    return input < output + program->output.bytes && output < input + program->input.bytes;
}

static inline bool may_work_in(const struct program *program, const void *out) {
    return program->work_in_output && !((uintptr_t)out & (program->work_in_output - 1));
}

/* Not inlined, to keep its large frame out of direct calls. */
__attribute__((noinline)) static int run_with_scratch(const struct program *program, const void *in,
                                                      void *out) {
    bool in_place = program->in_place && in == out;
    bool works_in_output = !in_place && may_work_in(program, out);
    /* One block of scratch holds the copy of the input, the work space and the local spaces. */
    size_t copy_bytes = !in_place && overlap(program, in, out) ? program->input.bytes : 0;
    size_t work_bytes = works_in_output ? 0 : program->work_bytes;
    size_t work_start = round_up(copy_bytes, SCRATCH_ALIGNMENT);
    size_t local_start = work_start + round_up(work_bytes, SCRATCH_ALIGNMENT);
    size_t bytes =
        local_start + (size_t)(program->threads - 1) * local_pitch(program) + program->local_bytes;

    struct machine machine;
    prepare(&machine, program);
    machine.spaces[INPUT] = (char *)in;
    machine.spaces[OUTPUT] = out;
    machine.spaces[WORK] = machine.spaces[LOCAL] = NULL;
    struct scratch scratch = {0};
    if (bytes) {
        scratch = fftgen_borrow_scratch(bytes);
        if (!scratch.memory)
            return 1;
        machine.spaces[WORK] = scratch.memory + work_start;
        machine.spaces[LOCAL] = scratch.memory + local_start;
        if (copy_bytes) {
            memcpy(scratch.memory, (const char *)in + program->input.offset, copy_bytes);
            machine.spaces[INPUT] = scratch.memory - program->input.offset;
        }
    }
    if (works_in_output)
        machine.spaces[WORK] = out;
    if (program->threads > 1)
        run_the_quicker_way(&machine);
    else
        run_nodes(&machine, program->code, program->end, 0);
    if (bytes)
        fftgen_return_scratch(scratch);
    return 0;
}

int fftgen_run(const struct program *program, const void *in, void *out) {
    if (!program->direct)
        return run_with_scratch(program, in, out);
    if (overlap(program, in, out) ? program->work_bytes || !program->in_place || in != out
                                  : program->work_bytes && !may_work_in(program, out))
        return run_with_scratch(program, in, out);
    stage_function *stage = (stage_function *)(uintptr_t)program->code[FUNCTION];
    stage(in, out, out, NULL, program->tables, program->lookups, 0, program->code[ITERATIONS]);
    return 0;
}
