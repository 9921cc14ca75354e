/* The kernel of a graph: its key in the cache, and the stages that make it. */
#include <stdlib.h>
#include <string.h>

#include "fusing/fusion.h"

/* A step along lines is at most so many nodes: a move has two pieces of the line, and of zeros. */
enum { NODES_PER_STEP = 4 };

static enum fault plan_graph(const struct graph *graph, schedule_reader *reader, void *context,
                             struct kernel **kernel) {
    /* Any operation may get a pad, and any that makes lines a crop, along each axis. */
    size_t steps = 0, count = (size_t)graph->operation_count;
    for (const struct operation *each = graph->operations; each < graph->operations + count; each++)
        steps += (size_t)(each->kind == LINES ? each->step_count + each->rank
                                              : 2 * each->rank * (each->kind == COPY));
    size_t nodes = count + NODES_PER_STEP * steps + 1;
    struct fusion f = {.graph = graph,
                       .caches = fftgen_caches(),
                       .operations = malloc(count * sizeof *f.operations),
                       .steps = malloc(count * MAX_LINE_STEPS * sizeof *f.steps),
                       .storages =
                           malloc(((size_t)graph->buffer_count + steps) * sizeof *f.storages),
                       .nodes = malloc(2 * nodes * sizeof *f.nodes),
                       .groups = {malloc(LEVELS * nodes * sizeof **f.groups)}};
    enum fault fault = NO_MEMORY;
    if (f.operations && f.steps && f.storages && f.nodes && f.groups[SWEEP]) {
        f.groups[ACTION] = f.groups[SWEEP] + nodes;
        read_operations(&f);
        make_nodes(&f);
        finish_groups(&f);
        assign_storages(&f);
        fault = write_kernel(&f, reader, context, kernel);
    }
    free(f.operations), free(f.steps), free(f.storages), free(f.nodes), free(f.groups[SWEEP]);
    return fault;
}

static inline int64_t *spell_numbers(int64_t *word, const int64_t *numbers, int count) {
    for (int k = 0; k < count; k++)
        *word++ = numbers[k];
    return word;
}

static inline int64_t *spell_operation(int64_t *word, const struct operation *operation) {
    int rank = operation->rank;
    *word++ = operation->kind << 16 | rank << 8 | operation->access_count;
    word = spell_numbers(word, operation->shape, rank);
    for (int k = 0; k < operation->access_count; k++) {
        const struct access *access = &operation->accesses[k];
        *word++ = access->buffer << 8 | access->item, *word++ = access->offset;
        word = spell_numbers(word, access->strides, rank);
    }
    if (operation->kind != LINES) {
        *word++ = (int64_t)(uintptr_t)operation->function.pass;
        *word++ = (int64_t)(uintptr_t)operation->function.general;
        *word++ = (int64_t)(uintptr_t)operation->function.context;
        return word;
    }
    *word++ = 2 * operation->step_count + operation->is_complex;
    for (const struct line_step *line = operation->steps;
         line < operation->steps + operation->step_count; line++) {
        *word++ = spelled_step(line->step) << 2 | line->norm;
        *word++ = line->step.length, *word++ = line->shift, *word++ = line->period;
    }
    return word;
}

/* The first word is negative, as that of no problem is. */
static struct key key_of(struct graph *graph) {
    int64_t *word = graph->key;
    *word++ = ~((int64_t)graph->workers << 32 | graph->operation_count << 16 | graph->buffer_count);
    for (int k = 0; k < graph->operation_count; k++)
        word = spell_operation(word, &graph->operations[k]);
    for (const struct buffer *each = graph->buffers; each < graph->buffers + graph->buffer_count;
         each++) {
        *word++ = each->lifetime << 24 | each->overlaps << 16 | each->rank << 8 | each->item;
        word =
            spell_numbers(spell_numbers(word, each->shape, each->rank), each->strides, each->rank);
    }
    size_t length = (size_t)(word - graph->key);
    return (struct key){graph->key, length, hash_of(graph->key, length)};
}

enum fault fftgen_run_graph(struct graph *graph) {
    struct key key = key_of(graph);
    struct kernel *kernel = find_by_key(graph->catalogues[DOUBLE], &key);
    enum fault fault = NO_FAULT;
    if (!kernel &&
        ((fault = plan_graph(graph, NULL, NULL, &kernel)) ||
         (fault = admit_by_key(graph->catalogues[DOUBLE], &key, graph->workers, &kernel))))
        return fault;
    for (int k = 0; k < graph->operation_count; k++)
        atomic_store_explicit(&graph->flags[k], 0, memory_order_relaxed);
    if (fftgen_run_with(&kernel->program, kernel->program.tables, graph->flags,
                        (const void *const *)graph->data))
        fault = NO_MEMORY;
    fftgen_give_back(kernel);
    return fault;
}

enum fault fftgen_read_schedule(const struct graph *graph, schedule_reader *reader, void *context) {
    struct kernel *kernel;
    enum fault fault = plan_graph(graph, reader, context, &kernel);
    if (!fault)
        fftgen_release(kernel);
    return fault;
}
