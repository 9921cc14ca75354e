/* The loops of a sweep. Inside them, its two arrays are the input and the output. */
#include "planner/sweep.h"

/* The innermost loop takes `width` positions at a time, if that is not 0. */
static void begin_loops(struct chain *chain, struct nest *nest, const struct sweep *sweep,
                        const struct batch *others, int count, struct loop innermost) {
    struct address source = sweep->source->start, target = sweep->target->start;
    for (const struct batch *each = others; each < others + count; each++) {
        deepen(
            chain, nest,
            &(struct loop){.count = each->count,
                           MOVING({INPUT, source, each->source}, {OUTPUT, target, each->target})});
        source = (struct address){INPUT, 0}, target = (struct address){OUTPUT, 0};
    }
    innermost.motions[0].start = source, innermost.motions[1].start = target;
    bool is_at_input = source.base == INPUT || (source.base == OUTPUT && chain->has_one_array);
    bool is_in_position = is_at_input && !source.offset && target.base == OUTPUT && !target.offset;
    if (!innermost.is_frame || !is_in_position)
        deepen(chain, nest, &innermost);
}

static const struct loop frame = {
    .is_frame = true, .bound = 2, .motions = {{.bound = INPUT}, {.bound = OUTPUT}}};

/* The pass's outer loop takes the innermost of the other batches. */
static void emit_one_pass(struct chain *chain, const struct sweep *sweep,
                          const struct schedule *s) {
    struct kind kind = sweep->step.kind;
    struct batch outer = s->other_count ? s->others[s->other_count - 1] : (struct batch){1, 0, 0};
    struct nest nest = {0};
    begin_loops(chain, &nest, sweep, s->others, (int)most(0, s->other_count - 1), frame);
    chain->in_place &= s->lines.count % s->width == 0;

    struct emitter e = emitter_for(chain, ALONG, 1, sweep->scratch);
    e.catalogue = s->one_pass;
    bool is_rows = is_contiguous(s->taken, e.unit) && is_contiguous(s->given, e.unit);
    struct batch inner = s->lines;
    /* Blocks of one vector are the positions of the inner loop, which is the cheapest. */
    if (inner.count == s->width && outer.source % s->width == 0 && outer.target % s->width == 0) {
        inner = (struct batch){outer.count * s->width, outer.source / s->width,
                               outer.target / s->width};
        outer.count = 1;
    }
    call(&e, s->job, sweep->step.length, outer.count, inner.count);
    CURSOR(&e, lines_in(INPUT, 0), .outer = outer.source, .inner = inner.source,
           .leg = is_rows ? s->taken.pitch : s->taken.stride);
    CURSOR(&e, lines_in(OUTPUT, 0), .outer = outer.target, .inner = inner.target,
           .leg = is_rows ? s->given.pitch : s->given.stride);
    /* The constant vector of an orthogonal matrix has a weight of its own. */
    struct weight weight = WEIGHT(1, 1, sweep->scaled), first = weight;
    if (kind.orthogonal && kind.family == COSINE)
        *(matrix_type(kind) == 2 ? &first.denominator : &first.numerator) = 2;
    CURSOR(&e, weights_table(&e, first, weight), 0);
    end_nest(chain, &nest);
}

/* Very long lines take care of that themselves. Columns and fixed-size kernels gain only on larger
 * arrays than other rows do, as timed on a Zen 4 and a Zen 5. A fixed-size kernel that is alone
 * streams through both arrays, and bursts between its lines slow it by a quarter on a Zen 4. */
static void prefetch_next(struct chain *chain, const struct sweep *sweep,
                          const struct schedule *s) {
    const struct catalogue *catalogue = chain->catalogue;
    if (s->lines.count <= s->width ||
        (s->vectorized != ACROSS && s->scalars * catalogue->size > catalogue->l2 / 4))
        return;
    bool is_fixed = s->tree.nodes->rule == COMPILED;
    bool is_rows = is_contiguous(s->taken, catalogue->size);
    if (is_fixed && is_rows && is_contiguous(s->given, catalogue->size) && !sweep->framing)
        return;
    int64_t near = is_rows && !is_fixed
                       ? NEAR_BYTES(catalogue)
                       : least(2 * NEAR_BYTES(catalogue), CACHED_RESULT_BYTES(catalogue));
    if (sweep->source->whole_bytes > near)
        prefetch_lines(chain, INPUT, s->taken, s->width);
    if (sweep->target->whole_bytes > near && are_apart(sweep))
        prefetch_lines(chain, OUTPUT, s->given, s->width);
}

void emit_sweep(struct chain *chain, const struct sweep *sweep, const struct schedule *s) {
    const struct catalogue *catalogue = chain->catalogue;
    add_tree(chain, &s->tree, s->width);
    if (s->one_pass) {
        emit_one_pass(chain, sweep, s);
        return;
    }
    /* The last strip also takes the lines that would fill no vector. */
    bool is_across = s->vectorized == ACROSS;
    struct emitter e =
        emitter_for(chain, s->vectorized, s->width + is_across * catalogue->lanes, sweep->scratch);
    if (s->lines.count > 1)
        e.scratch = private_scratch(&e);
    bool is_huge =
        e.scratch.base == WORK && s->scalars * catalogue->size > SCRATCH_BYTES(catalogue);
    bool is_aligned = sweep->is_free && s->lines.target % (catalogue->lanes * catalogue->size) == 0;
    e.may_work_in_output = !is_across && are_apart(sweep) && (is_huge || is_aligned);

    struct loop lines = {
        .count = s->lines.count,
        .width = s->width,
        .least = is_across ? catalogue->lanes : 1,
        MOVING({INPUT, NOWHERE, s->lines.source}, {OUTPUT, NOWHERE, s->lines.target})};
    struct nest nest = {0};
    begin_loops(chain, &nest, sweep, s->others, s->other_count,
                e.scratch.base == LOCAL ? lines : frame);
    prefetch_next(chain, sweep, s);
    emit_lines(&e, sweep, s);
    end_nest(chain, &nest);
}
