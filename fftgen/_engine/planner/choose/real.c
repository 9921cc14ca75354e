/* The trees of every kind of transform, which all come down to a complex DFT. */
#include "planner/choose/choose.h"
#include "planner/choose/integers.h"

static struct tree wrapped(struct tree tree, enum rule rule, enum vectorized_axis vectorized,
                           float cost) {
    wrap(&tree, rule, vectorized, 0, cost);
    return tree;
}

/* The DFT inside a rule, which may have to be transposed. */
static struct tree choose_inner(struct chooser *c, enum vectorized_axis vectorized, int64_t n,
                                bool transposed) {
    struct tree tree = choose_dft(c, vectorized, n);
    if (transposed)
        wrap(&tree, SYMMETRIC, vectorized, 0, 0);
    return tree;
}

static struct tree choose_pruned(struct chooser *c, int64_t n) {
    int64_t width = c->catalogue->lanes;
    LEASE(c->arena, struct factorizations, table);
    factorize(table, c, ALONG, JOB_IN_PLACE, n);
    float best = INFINITY;
    int first = 0;
    FOR_RADICES (radix, c->catalogue, ALONG, JOB_REAL_FIRST) {
        int64_t columns = n / radix, points = padded(radix / 2 + 1, width) * columns;
        if (n % radix || columns < most(2, width))
            continue;
        float cost = pass_cost(c, ALONG, JOB_REAL_FIRST, radix, columns) +
                     (float)points * (cost_of(table, columns) + 2 * traffic_cost(c, ALONG, n)) +
                     pass_cost(c, ALONG, JOB_REFLECT, 1, points);
        if (cost < best)
            best = cost, first = radix;
    }
    if (!first)
        return NO_TREE;
    struct tree tree = codelet(ALONG, best);
    struct radices radices = radices_of(table, n / first);
    decimate(&tree, DECIMATION_IN_TIME, ALONG, &radices);
    wrap(&tree, REAL_PRUNED, ALONG, first, 0);
    return tree;
}

static struct tree choose_split(struct chooser *c, enum vectorized_axis vectorized, int64_t n) {
    struct tree best = NO_TREE;
    FOR_RADICES (radix, c->catalogue, vectorized, JOB_REAL_SPLIT) {
        if (n % radix || n == radix)
            continue;
        struct tree tree = choose_dft(c, vectorized, n / radix);
        tree.cost *= (float)(radix / 2 + 1);
        wrap(&tree, REAL_ODD, vectorized, radix,
             pass_cost(c, vectorized, JOB_REAL_SPLIT, radix, n / radix) +
                 2 * pass_cost(c, vectorized, JOB_WEIGH, 1, n / 4 + 1));
        offer(&best, tree);
    }
    return best;
}

static struct tree choose_even(struct chooser *c, enum vectorized_axis vectorized, int64_t n,
                               bool transposed) {
    struct tree best = choose_inner(c, vectorized, n / 2, transposed);
    float wait = wait_cost(c, vectorized) / (best.nodes[0].rule == COMPILED ? 2 : 1);
    wrap(&best, REAL_EVEN, vectorized, 0, wait + post_processing_cost(c, vectorized, n));
    if (vectorized == ALONG && !transposed)
        offer(&best, wrapped(choose_direct(c, n / 2, JOB_DIRECT_REAL_EVEN), REAL_EVEN, ALONG, 0));
    return best;
}

static struct tree choose_odd(struct chooser *c, enum vectorized_axis vectorized, int64_t n,
                              bool transposed) {
    struct tree best = vectorized == ALONG ? choose_pruned(c, n) : choose_split(c, vectorized, n);
    if (transposed) {
        float mixing = pass_cost(c, vectorized, JOB_HARTLEY, 1, n / 2) +
                       (float)n * traffic_cost(c, vectorized, n) / 2 + wait_cost(c, vectorized);
        wrap(&best, HARTLEY_BY_REAL, vectorized, 0, mixing);
        wrap(&best, SYMMETRIC, vectorized, 0, 0);
        wrap(&best, REAL_BY_HARTLEY, vectorized, 0, mixing);
    }
    float copies = pass_cost(c, vectorized, JOB_EMBED, 1, n) +
                   pass_cost(c, vectorized, JOB_SCALE, 1, n) +
                   2 * (float)n * traffic_cost(c, vectorized, n) +
                   (float)(1 + transposed) * wait_cost(c, vectorized);
    offer(&best, wrapped(choose_inner(c, vectorized, n, !transposed), REAL_AS_COMPLEX, vectorized,
                         copies));
    if (!is_smooth(n))
        offer(&best, choose_bluestein(c, vectorized, REAL_BLUESTEIN, n, n / 2 + 1));
    return best;
}

static struct tree choose_real(struct chooser *c, enum vectorized_axis vectorized, int64_t n,
                               bool transposed) {
    struct tree best = choose_compiled(c, vectorized, n, REAL, transposed);
    if (best.cost < INFINITY)
        return best;
    if (n == 2)
        return codelet(vectorized, pass_cost(c, vectorized == ALONG ? SCALAR : vectorized,
                                             JOB_POST_PROCESS_ENDS, 1, 1));
    best = (n % 2 ? choose_odd : choose_even)(c, vectorized, n, transposed);
    if (vectorized == ALONG)
        offer(&best, choose_direct(c, n, transposed ? JOB_DIRECT_IRFFT : JOB_DIRECT_RFFT));
    return best;
}

static struct tree choose_to_half(struct chooser *c, enum vectorized_axis vectorized, int64_t n) {
    return choose_real(c, vectorized, n, false);
}

static struct tree choose_from_half(struct chooser *c, enum vectorized_axis vectorized, int64_t n) {
    return choose_real(c, vectorized, n, true);
}

static struct tree choose_makhoul(struct chooser *c, enum vectorized_axis vectorized, int64_t n,
                                  bool transposed) {
    float dealing = pass_cost(c, vectorized, JOB_DEAL, 1, n / 2);
    if (n % 4 == 0)
        return wrapped(choose_inner(c, vectorized, n / 2, transposed), MAKHOUL_HALVED, vectorized,
                       dealing + pass_cost(c, vectorized, JOB_POST_PROCESS_COSINE, 1, n / 4));
    return wrapped(choose_real(c, vectorized, n, transposed), MAKHOUL, vectorized,
                   dealing + pass_cost(c, vectorized, JOB_ROTATE_COSINE, 1, n / 2));
}

static struct tree choose_half_shift(struct chooser *c, enum vectorized_axis vectorized,
                                     int64_t n) {
    return wrapped(choose_dft(c, vectorized, n), HALF_SHIFT, vectorized,
                   pass_cost(c, vectorized, JOB_TWIST, 1, n));
}

static struct tree choose_trigonometric(struct chooser *c, enum vectorized_axis vectorized,
                                        struct step step) {
    int64_t n = step.length;
    int type = matrix_type(step.kind);
    if (step.kind.family == COSINE && !step.kind.orthogonal && (type == 2 || type == 3)) {
        struct tree fixed = choose_compiled(c, vectorized, n, COSINE, type == 3);
        if (fixed.cost < INFINITY)
            return fixed;
    }
    switch (type) {
    case 1:
        return wrapped(choose_real(c, vectorized, period_of(step), false), SYMMETRIC_EXTENSION,
                       vectorized, 3 * pass_cost(c, vectorized, JOB_REVERSE, 1, n));
    case 2:
        return choose_makhoul(c, vectorized, n, false);
    case 3:
        return wrapped(choose_makhoul(c, vectorized, n, true), TRANSPOSED_MAKHOUL, vectorized, 0);
    default:
        if (n % 2)
            return wrapped(choose_half_shift(c, vectorized, n), QUARTER_SHIFT, vectorized,
                           pass_cost(c, vectorized, JOB_SPREAD_TRANSPOSED, 1, n));
        return wrapped(choose_dft(c, vectorized, n / 2), QUARTER_SHIFT_EVEN, vectorized,
                       2 * pass_cost(c, vectorized, JOB_FOLD_COSINE, 1, (n + 2) / 4));
    }
}

struct tree choose_step(struct chooser *c, enum vectorized_axis vectorized, struct step step,
                        int parts) {
    int64_t n = step.length;
    struct tree tree;
    switch ((enum family)step.kind.family) {
    case FOURIER:
        if (step.kind.type == 1 && parts == 1)
            return choose_real(c, vectorized, n, false);
        tree = step.kind.type == 1 ? remembered(choose_dft, c, vectorized, n)
                                   : choose_half_shift(c, vectorized, n);
        return step.kind.inverse ? wrapped(tree, CONJUGATE, vectorized, 0) : tree;
    case REAL:
    case HERMITIAN:
        return remembered(takes_half(step.kind) ? choose_from_half : choose_to_half, c, vectorized,
                          n);
    case HARTLEY:
        return wrapped(choose_real(c, vectorized, n, false), HARTLEY_BY_REAL, vectorized,
                       pass_cost(c, vectorized, JOB_HARTLEY, 1, n / 2));
    case HALFCOMPLEX:
        tree = choose_compiled(c, vectorized, n, HALFCOMPLEX, step.kind.inverse);
        if (tree.cost < INFINITY)
            return tree;
        tree = choose_real(c, vectorized, n, step.kind.inverse);
        tree.cost += pass_cost(c, vectorized, JOB_DEAL, 1, n / 2);
        return tree;
    case COSINE:
    case SINE:
        return choose_trigonometric(c, vectorized, step);
    default:
        return codelet(vectorized, pass_cost(c, vectorized, JOB_SCALE, 1, n * parts));
    }
}
