/* What is done to a frame before its transform, and to the powers of frames after theirs. */
#include "sweep.h"

/* It is taken as a tree, which rounds little. */
struct lines add_up(struct emitter *e, struct lines source, int64_t count, int64_t size,
                    const struct lines *target) {
    if (count == 1 && target)
        copy(e, size, source, 0, *target, 0, ONE);
    while (count > 1) {
        int terms = count >= 4 ? 4 : 2;
        int64_t run = count / terms * size, rest = count % terms;
        count = count / terms + rest;
        struct lines sums = target && count == 1 ? *target : buffer(e, count * size);
        struct pointwise pass = {.job = terms == 4 ? JOB_ADD_FOUR : JOB_ADD, .count = run};
        for (int k = 0; k < terms; k++)
            pass.runs[k] = (struct run){&source, k * run, 1};
        pass.runs[terms] = (struct run){&sums, 0, 1};
        pointwise(e, &pass);
        copy(e, rest * size, source, terms * run, sums, run, ONE);
        source = sums;
    }
    return source;
}

/* The window moves as the source does. `means` are taken from the source first, if there are any.
 */
static void apply_window(const struct emitter *e, int64_t count, struct run source,
                         const struct lines *means, struct lines target) {
    const struct emitter own = fitting(e, count);
    struct walk walk = {.start = source.first * e->unit, .inner = source.step * e->unit};
    call(&own, means ? JOB_WINDOW_DIFFERENCE : JOB_WINDOW, 1, 1, count);
    cursor(e, *source.lines, walk);
    if (means)
        CURSOR(e, *means, .start = walk.start);
    cursor(e, target, walk);
    CURSOR(e, lines_in(OPERAND, 0), .start = source.first * e->catalogue->size,
           .inner = source.step * e->catalogue->size);
}

struct lines windowed(struct emitter *e, struct lines frames, struct side side,
                      const struct framing *framing) {
    int64_t count = side.elements * side.parts, scalars = framing->length * side.parts;
    struct lines target = buffer(e, scalars);
    if (framing->centred) {
        /* A vector holds the mean over and over. Without one, each part of a number has its turn.
         */
        struct emitter own = *e;
        int64_t width = fitting(e, count).width, turns = width == 1 ? side.parts : 1;
        struct lines sums = add_up(&own, frames, side.elements, side.parts, NULL);
        struct lines means = buffer(&own, most(side.parts, width));
        struct weight share = WEIGHT(1, side.elements * side.elements, false);
        own = narrow(e);
        POINTWISE(&own, side.parts == 1 ? JOB_SCALE : JOB_WEIGH, most(1, width / side.parts),
                  .runs = {{&sums, 0, 0}, {&means, 0, side.parts}}, .weights = {share, share});
        for (int part = 0; part < turns; part++)
            apply_window(e, count / turns, (struct run){&frames, part, turns}, &means, target);
    } else {
        apply_window(e, count, (struct run){&frames, 0, 1}, NULL, target);
    }
    zero(e, target, count, scalars);
    return target;
}
