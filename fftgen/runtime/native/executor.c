#include "executor.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <string.h>

#include "scratch.h"

_Static_assert(sizeof(ptrdiff_t) == sizeof(int64_t), "passes read their arguments from the code");

/* Where a node keeps its fields. */
enum { KIND, WORDS, COUNT, BODY };
enum { FUNCTION = 2, SOURCE, TARGET, CURSORS, ORIGINS };
enum { ITERATIONS = 3, STAGE_WORDS };
enum { FETCH = 2, SPACE, ROWS, PACE, LAST_ITERATION, GAP, RUN, STRIDE, WRAP, START };

enum {
    CHUNKS_PER_WORKER = 3, /* with more, the threads often work on neighbouring memory */
    YIELDS_BEFORE_SLEEP = 200,
    THREAD_STACK_BYTES = 1 << 20, /* some C libraries give a thread as little as 128 KB */
};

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

const char *fftgen_prepare(struct program *program) {
    const int64_t *code = program->code;
    const char *fault = check_nodes(code, program->end, 0);
    program->direct = !fault && program->end - code == STAGE_WORDS && code[KIND] == STAGE &&
                      program->workers == 1 && !program->local_bytes;
    return fault;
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

/* A top-level node, with its perfectly nested loops taken as one, cut into chunks. */
struct stage {
    const int64_t *node;
    int levels;
    int64_t iterations, chunks;
};

/* The headers of perfectly nested loops follow one another. */
static const int64_t *loop_at(const struct stage *stage, int level) {
    return stage->node + level * BODY;
}

static struct stage stage_of(const int64_t *node, int workers) {
    struct stage stage = {.node = node, .iterations = node[KIND] == STAGE ? node[ITERATIONS] : 1};
    for (bool nested = node[KIND] == LOOP; nested; stage.levels++) {
        const int64_t *loop = loop_at(&stage, stage.levels);
        if (loop[COUNT] > INT64_MAX / stage.iterations)
            break;
        stage.iterations *= loop[COUNT];
        nested = body_is_one(loop, LOOP);
    }
    int64_t most = workers * CHUNKS_PER_WORKER;
    stage.chunks = stage.iterations < most ? stage.iterations : most;
    return stage;
}

/* The chunks get ever smaller, so that a thread that starts late or runs slowly does less, and all
 * end together: what lies ahead is an iteration a chunk, plus a share that falls quadratically. */
static int64_t chunk_start(const struct stage *stage, int64_t chunk) {
    int64_t spare = stage->iterations - stage->chunks, left = stage->chunks - chunk;
    int64_t part = left * left, whole = stage->chunks * stage->chunks;
    return stage->iterations - left - (spare / whole * part + spare % whole * part / whole);
}

static void run_chunk(struct machine *machine, const struct stage *stage, int64_t chunk) {
    if (stage->iterations == 1) {
        run_nodes(machine, stage->node, stage->node + stage->node[WORDS], 0);
        return;
    }
    int64_t at = chunk_start(stage, chunk), stop = chunk_start(stage, chunk + 1);
    if (stage->node[KIND] == STAGE) {
        run_stage(machine, stage->node, at, stop);
        return;
    }
    const int64_t *inner = loop_at(stage, stage->levels - 1);
    while (at < stop) {
        int64_t first = at % inner[COUNT], outer = at / inner[COUNT];
        for (int level = stage->levels - 2; level >= 0; level--) {
            machine->index[level] = outer % loop_at(stage, level)[COUNT];
            outer /= loop_at(stage, level)[COUNT];
        }
        int64_t count = inner[COUNT] - first < stop - at ? inner[COUNT] - first : stop - at;
        run_loop(machine, inner, stage->levels - 1, first, first + count);
        at += count;
    }
}

/* The threads of one call. They end with it, so that a fork finds nothing to repair.
 *
 * The chunks of all stages are numbered through. A thread takes the next number, and waits until
 * the chunks of the earlier stages are finished; it never waits for a thread that has no chunk.
 */
struct team {
    const struct machine *caller;
    size_t local_pitch;
    atomic_int members;
    _Atomic int64_t taken, finished;
    pthread_mutex_t mutex;
    pthread_cond_t stage_finished;
};

static void await_chunks(struct team *team, int64_t count) {
    for (int yields = 0; yields < YIELDS_BEFORE_SLEEP; yields++) {
        if (atomic_load(&team->finished) >= count)
            return;
        sched_yield();
    }
    pthread_mutex_lock(&team->mutex);
    while (atomic_load(&team->finished) < count)
        pthread_cond_wait(&team->stage_finished, &team->mutex);
    pthread_mutex_unlock(&team->mutex);
}

static void *take_part(void *argument) {
    struct team *team = argument;
    const struct program *program = team->caller->program;
    struct machine machine;
    prepare(&machine, program);
    memcpy(machine.spaces, team->caller->spaces, sizeof machine.spaces);
    char *first_local = machine.spaces[LOCAL];
    size_t own_offset = (size_t)atomic_fetch_add(&team->members, 1) * team->local_pitch;

    int64_t earlier = 0, chunk = atomic_fetch_add(&team->taken, 1);
    for (const int64_t *node = program->code; node < program->end; node += node[WORDS]) {
        struct stage stage = stage_of(node, program->workers);
        /* Serial stages may hand data on in local scratch, whichever threads run them. */
        machine.spaces[LOCAL] =
            stage.chunks > 1 && own_offset ? first_local + own_offset : first_local;
        for (; chunk < earlier + stage.chunks; chunk = atomic_fetch_add(&team->taken, 1)) {
            await_chunks(team, earlier);
            run_chunk(&machine, &stage, chunk - earlier);
            if (atomic_fetch_add(&team->finished, 1) + 1 == earlier + stage.chunks) {
                pthread_mutex_lock(&team->mutex);
                pthread_cond_broadcast(&team->stage_finished);
                pthread_mutex_unlock(&team->mutex);
            }
        }
        earlier += stage.chunks;
    }
    return NULL;
}

static int useful_threads(const struct program *program) {
    int64_t widest = 1;
    for (const int64_t *node = program->code; node < program->end; node += node[WORDS]) {
        int64_t chunks = stage_of(node, program->workers).chunks;
        widest = chunks > widest ? chunks : widest;
    }
    return widest < program->workers ? (int)widest : program->workers;
}

/* Not inlined, to keep its large frame out of serial calls. */
__attribute__((noinline)) static void run_team(const struct machine *caller, size_t local_pitch) {
    struct team team = {.caller = caller,
                        .local_pitch = local_pitch,
                        .mutex = PTHREAD_MUTEX_INITIALIZER,
                        .stage_finished = PTHREAD_COND_INITIALIZER};
    pthread_t threads[MAX_WORKERS];
    pthread_attr_t attributes;
    int started = 0, wanted = useful_threads(caller->program) - 1;
    if (pthread_attr_init(&attributes) == 0) {
        pthread_attr_setstacksize(&attributes, THREAD_STACK_BYTES);
        while (started < wanted &&
               !pthread_create(&threads[started], &attributes, take_part, &team))
            started++;
        pthread_attr_destroy(&attributes);
    }
    take_part(&team);
    while (started > 0)
        pthread_join(threads[--started], NULL);
    pthread_cond_destroy(&team.stage_finished);
    pthread_mutex_destroy(&team.mutex);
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
    size_t local_pitch = round_up(program->local_bytes, SCRATCH_ALIGNMENT);
    size_t bytes =
        local_start + (size_t)(program->workers - 1) * local_pitch + program->local_bytes;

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
    if (program->workers > 1)
        run_team(&machine, local_pitch);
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
