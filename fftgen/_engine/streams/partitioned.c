/* Convolution without delay, by partitions of the filter that grow along it.
 *
 * This is not the overlap-save of planner/tasks, which cuts the signal and multiplies each block
 * by one spectrum. It cuts the filter, and adds up products along a delay line of spectra.
 *
 * A level has partitions of one length, and keeps the spectra of as many past blocks of that
 * length. The first level transforms its block at every call, however little of it has come. Each
 * other level starts two of its blocks into the filter. So it has the time of one block for the
 * work on the one before, which it does bit by bit, whenever the first level completes a block.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "executor/nodes.h"
#include "planner/emit/emitter.h"
#include "streams/stream.h"

enum {
    GROWTH = 4,   /* from one level's block to the next one's */
    LEVELS = 15,  /* enough for blocks from 1 to MAX_LENGTH */
    BURST = 2,    /* one long transform may take so many times the mean work of a first block */
    SHORTEST = 64 /* a level of shorter blocks is mostly overhead */
};

/* The spectra of a row lie `pitch` apart. The input has two blocks, and the outputs take turns. */
struct level {
    int64_t block, partitions, points, pitch;
    const struct kernel *forward, *inverse, *products, *addition;
    int64_t *terms; /* the word of `products` that counts them, which each run sets */
    struct rows filters, spectra, sum, input, outputs[2];
};

/* `blocks` of the first level are complete, and `filled` samples of the next have come. */
struct partitioned {
    struct stream stream;
    int64_t taps, blocks, filled;
    struct rows product, ready;
    int level_count;
    struct level levels[LEVELS];
};

/* Per sample, in products of two complex numbers. */
static double transform_cost(int64_t block) {
    return 0.65 * log2(2 * (double)block);
}

static void choose_levels(struct partitioned *p, int64_t block) {
    double cost = 0;
    for (int64_t start = 0, own = block; start < p->taps; start = 2 * own) {
        struct level *level = &p->levels[p->level_count++];
        int64_t next = GROWTH * own;
        while (next < SHORTEST)
            next *= 2;
        int64_t all = ceiling(p->taps - start, own), few = (2 * next - start) / own;
        cost += 2 * transform_cost(own);
        double later = 2 * transform_cost(next) + (double)ceiling(p->taps - 2 * next, next);
        double burst = transform_cost(next) * (double)(next / block);
        bool is_last = (double)few + later >= (double)all || 2 * next > MAX_LENGTH ||
                       (burst > BURST * (cost + (double)few + later) && own >= SHORTEST);
        level->block = own, level->partitions = is_last ? all : few;
        if (is_last)
            return;
        cost += (double)few, own = next;
    }
}

/* So many rows of samples, and as many spectra. The two pitches are those of their rows. */
struct matrices {
    int64_t rows, count, sample_pitch, spectrum_pitch;
};

static void set_matrix(struct array *array, int parts, int64_t size, int64_t rows, int64_t pitch,
                       int64_t count) {
    array->rank = 2, array->parts = parts, array->part = size;
    array->shape[0] = rows, array->strides[0] = pitch;
    array->shape[1] = count, array->strides[1] = parts * size;
}

/* The transform of two blocks in each row. */
static struct problem *transform_of(struct problem *problem, const struct stream *s,
                                    const struct level *level, bool inverse, struct matrices m) {
    int64_t size = s->samples.catalogue->size;
    struct step step = {dft_for(s->samples.parts, false), 1, 2 * level->block};
    set_matrix(inverse ? &problem->output : &problem->input, s->samples.parts, size, m.rows,
               m.sample_pitch, m.count);
    set_matrix(inverse ? &problem->input : &problem->output, 2, size, m.rows, m.spectrum_pitch,
               output_length(step));
    step.kind.inverse = inverse;
    problem->task = TRANSFORM, problem->norm = UNSCALED;
    problem->step_count = 1, problem->steps[0] = step;
    return problem;
}

/* The last partition may be a short one. The spectra take the scale of the inverse transform. */
static void transform_filters(struct stream *s, struct level *level, struct rows taps,
                              int64_t filters, int64_t start, struct problem *problem) {
    int64_t count = least(taps.count - start, level->partitions * level->block);
    FOR_WHOLE_AND_REST (first, stop, count, level->block) {
        int64_t each = least(stop - first, level->block);
        transform_of(
            problem, s, level, false,
            (struct matrices){(stop - first) / each, each, level->block * s->item, level->pitch});
        problem->norm = FORWARD, problem->placement = ALIGNED_APART, problem->workers = 1;
        struct kernel *kernel;
        if (s->fault || (s->fault = fftgen_plan(s->samples.catalogue, problem, &kernel)))
            return;
        char *spectra = level->filters.data + first / level->block * level->pitch;
        for (int64_t k = 0; k < filters && !s->fault; k++)
            s->fault =
                fftgen_execute(kernel, taps.data + k * taps.pitch + (start + first) * s->item,
                               spectra + k * level->filters.pitch, NULL);
        fftgen_release(kernel);
    }
}

static void prepare_level(struct stream *s, struct level *level, int64_t filters,
                          struct problem *problem) {
    const struct catalogue *catalogue = s->samples.catalogue;
    int64_t channels = s->samples.channels, point = 2 * catalogue->size, n = 2 * level->block;
    level->points = padded(s->samples.parts == 1 ? n / 2 + 1 : n, catalogue->lanes);
    level->pitch = padded(level->points * point, CACHE_LINE);
    level->filters = new_rows(s, filters, level->partitions, level->pitch);
    level->spectra = new_rows(s, channels, level->partitions, level->pitch);
    level->sum = new_rows(s, channels, 1, level->pitch);
    level->input = new_rows(s, channels, n, s->item);
    for (int k = 0; k < 2; k++)
        level->outputs[k] = new_rows(s, channels, n, s->item);
    struct matrices m = {channels, n, level->input.pitch, level->spectra.pitch};
    level->forward = new_kernel(s, transform_of(problem, s, level, false, m));
    m.spectrum_pitch = level->sum.pitch;
    level->inverse = new_kernel(s, transform_of(problem, s, level, true, m));
}

/* Begins a chain whose lines are the channels. Its one loop is the first of its nodes. */
static bool begin_channels(struct stream *s, struct emitter *e) {
    struct chain *chain = s->fault ? NULL : new_chain(s->samples.catalogue);
    if (!chain) {
        s->fault = s->fault ? s->fault : NO_MEMORY;
        return false;
    }
    *e = emitter_for(chain, lengthwise(chain->catalogue), 1, NOWHERE);
    begin_loop(chain, &(struct loop){.count = s->samples.channels, .width = s->samples.channels});
    return true;
}

/* The output gets the level's sum, which is the second operand, plus the products of spectra from
 * the input with the filter's from the first operand. */
static void plan_products(struct stream *s, struct level *level) {
    struct emitter e;
    if (!begin_channels(s, &e))
        return;
    int64_t point = 2 * e.unit;
    call(&e, JOB_PRODUCT_SUM, 1, 1, level->points);
    CURSOR(&e, lines_in(INPUT, level->spectra.pitch), .outer = level->pitch, .inner = point);
    CURSOR(&e, lines_in(OPERAND, level->filters.pitch), .outer = level->pitch, .inner = point);
    CURSOR(&e, lines_in(OPERAND + 1, level->sum.pitch), .inner = point);
    CURSOR(&e, lines_in(OUTPUT, level->sum.pitch), .inner = point);
    end_loop(e.chain, 0);
    e.chain->operand_bytes[0] = e.chain->operand_bytes[1] = level->pitch;
    if ((level->products = new_linked(s, e.chain)))
        level->terms = (int64_t *)body_of(fftgen_program(level->products)->code) + OUTER;
}

/* Adds one of the first level's blocks from this level's output to that of the first. */
static void plan_addition(struct stream *s, struct level *level, const struct level *head) {
    struct emitter e;
    if (!begin_channels(s, &e))
        return;
    struct lines own = lines_in(INPUT, level->outputs[0].pitch);
    struct lines sums = lines_in(OUTPUT, head->outputs[0].pitch);
    FOR_WHOLE_AND_REST (start, stop, head->block * s->samples.parts, e.width)
        POINTWISE(&e, JOB_ADD, stop - start,
                  .runs = {{&own, start, 1}, {&sums, start, 1}, {&sums, start, 1}});
    end_loop(e.chain, 0);
    level->addition = new_linked(s, e.chain);
}

/* Each block takes the place before that of the last, so a partition further on is a place further.
 */
static int64_t place_of(const struct level *level, int64_t number) {
    return level->partitions - 1 - number % level->partitions;
}

/* The level's sum, plus the terms of these partitions for its block of this number. */
static void add_products(const struct level *level, int64_t number, int64_t first, int64_t stop,
                         struct rows target) {
    for (int64_t count; first < stop; first += count) {
        int64_t place = (place_of(level, number) + first) % level->partitions;
        count = least(stop - first, level->partitions - place);
        const void *const operands[] = {level->filters.data + first * level->pitch,
                                        level->sum.data};
        *level->terms = count;
        fftgen_run_with(fftgen_program(level->products), level->spectra.data + place * level->pitch,
                        target.data, operands);
    }
}

static void run_kernel(const struct stream *s, const struct kernel *kernel, char *in, char *out) {
    fftgen_run_in(fftgen_program(kernel), in, out, &s->workspace);
}

static void transform_input(const struct stream *s, const struct level *level, int64_t number) {
    run_kernel(s, level->forward, level->input.data,
               level->spectra.data + place_of(level, number) * level->pitch);
}

static void clear(const struct stream *s, struct rows rows) {
    memset(rows.data, 0, (size_t)(s->samples.channels * rows.pitch));
}

/* So many samples of each channel, from the second of two blocks. */
static void copy_block(const struct stream *s, struct rows source, struct rows target,
                       int64_t place, int64_t count) {
    for (int64_t k = 0; k < s->samples.channels; k++)
        memcpy(target.data + k * target.pitch + place * s->item,
               source.data + k * source.pitch + count * s->item, (size_t)(count * s->item));
}

/* One step for each block of the first level: the transform, the products, and the inverse. */
static void advance_level(const struct partitioned *p, const struct level *level) {
    const struct stream *s = &p->stream;
    const struct level *head = p->levels;
    int64_t steps = level->block / head->block, step = p->blocks % steps;
    int64_t number = p->blocks / steps - 1, place = (p->blocks - 1) % steps * head->block;
    copy_block(s, head->input, level->input, level->block + place, head->block);
    if (number < 0)
        return;
    if (!step) {
        transform_input(s, level, number);
        copy_block(s, level->input, level->input, 0, level->block);
    } else if (step < steps - 1) {
        if (step == 1)
            clear(s, level->sum);
        add_products(level, number, level->partitions * (step - 1) / (steps - 2),
                     level->partitions * step / (steps - 2), level->sum);
    } else {
        run_kernel(s, level->inverse, level->sum.data, level->outputs[number % 2].data);
    }
}

static void complete_block(struct partitioned *p) {
    const struct stream *s = &p->stream;
    const struct level *head = p->levels;
    p->blocks++, p->filled = 0;
    for (int k = 1; k < p->level_count; k++)
        advance_level(p, &p->levels[k]);
    size_t bytes = (size_t)(head->block * s->item);
    copy_block(s, head->input, head->input, 0, head->block);
    for (int64_t k = 0; k < s->samples.channels; k++)
        memset(head->input.data + k * head->input.pitch + bytes, 0, bytes);
    clear(s, head->sum);
    add_products(head, p->blocks, 1, head->partitions, head->sum);
}

/* Adds a later level's share to the block that the first level has just given. */
static void add_output(const struct partitioned *p, const struct level *level) {
    const struct stream *s = &p->stream;
    int64_t block = p->levels->block, steps = level->block / block;
    char *own = level->outputs[p->blocks / steps % 2].data;
    run_kernel(s, level->addition, own + (level->block + p->blocks % steps * block) * s->item,
               p->levels->outputs[0].data + block * s->item);
}

static void take(struct stream *s, int64_t count) {
    struct partitioned *p = (struct partitioned *)s;
    const struct level *head = p->levels;
    struct rows output = head->outputs[0];
    transform_input(s, head, p->blocks);
    add_products(head, p->blocks, 0, 1, p->product);
    run_kernel(s, head->inverse, p->product.data, output.data);
    p->ready =
        (struct rows){output.data + (head->block + p->filled) * s->item, output.pitch, count};
    for (int k = 1; k < p->level_count; k++)
        add_output(p, &p->levels[k]);
    if ((p->filled += count) == head->block)
        complete_block(p);
}

static struct rows room(struct stream *s) {
    const struct partitioned *p = (struct partitioned *)s;
    const struct level *head = p->levels;
    return (struct rows){head->input.data + (head->block + p->filled) * s->item, head->input.pitch,
                         head->block - p->filled};
}

static struct rows give(struct stream *s) {
    struct partitioned *p = (struct partitioned *)s;
    struct rows ready = p->ready;
    p->ready.count = 0;
    return ready;
}

static int64_t results(const struct stream *s, int64_t samples) {
    return samples == THE_END ? ((const struct partitioned *)s)->taps - 1 : samples;
}

static int64_t end(struct stream *s) {
    return results(s, THE_END);
}

static void forget(struct stream *s) {
    struct partitioned *p = (struct partitioned *)s;
    p->blocks = p->filled = p->ready.count = 0;
    for (const struct level *level = p->levels; level < p->levels + p->level_count; level++) {
        const struct rows state[] = {level->spectra, level->sum, level->input, level->outputs[0],
                                     level->outputs[1]};
        for (size_t k = 0; k < sizeof state / sizeof *state; k++)
            clear(s, state[k]);
    }
}

enum fault open_partitioned(struct samples samples, struct rows taps, bool is_shared, int64_t block,
                            struct stream **stream) {
    static const struct stream_methods methods = {results, room, take, give, end, forget};
    if (taps.count < 1 || block < 1 || samples.channels < 1)
        return MALFORMED;
    if (taps.count > MAX_LENGTH || block > MAX_LENGTH / 2)
        return TOO_LARGE;
    struct stream *s = new_stream(sizeof(struct partitioned), &methods, samples);
    struct partitioned *p = (struct partitioned *)s;
    if (!s)
        return NO_MEMORY;
    p->taps = taps.count;
    choose_levels(p, block);
    int64_t filters = is_shared ? 1 : samples.channels;
    struct problem *problem = malloc(sizeof *problem);
    s->fault = problem ? NO_FAULT : NO_MEMORY;
    for (struct level *level = p->levels; !s->fault && level < p->levels + p->level_count;
         level++) {
        bool is_first = level == p->levels;
        prepare_level(s, level, filters, problem);
        transform_filters(s, level, taps, filters, is_first ? 0 : 2 * level->block, problem);
        level->filters.pitch *= !is_shared;
        plan_products(s, level);
        if (!is_first)
            plan_addition(s, level, p->levels);
    }
    free(problem);
    p->product = new_rows(s, samples.channels, 1, p->levels->pitch);
    return finish_stream(s, stream);
}
