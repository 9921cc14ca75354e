/* The trees of the complex DFT. */
#include "planner/choose/choose.h"
#include "planner/choose/integers.h"
#include "fftgen/memory.h"

enum {
    LARGEST_PRIME = 31, /* that is a radix */
    LONGEST_LEAF =
        128, /* of the four-step form: a longer one would waste little less of a vector */
    BEYOND_L1 =
        1 << 17, /* the bytes of the real parts from which a first pass waits for its stores */
};

/* The factors that are no radices. A lean catalogue has none of the large primes. */
static int64_t rough_part(const struct catalogue *catalogue, int64_t n) {
    bool has_large = has_pass(catalogue, SCALAR, JOB_FIRST, LARGEST_PRIME);
    return part_above(n, has_large ? LARGEST_PRIME : SMOOTH);
}

static struct tree decimated(struct tree leaf, const struct factorizations *table, int64_t rest,
                             float cost) {
    struct radices radices = radices_of(table, rest);
    decimate(&leaf, DECIMATION_IN_TIME, table->vectorized, &radices);
    leaf.cost = cost;
    return leaf;
}

/* The table is for a multiple of n. A line's lanes are in other lines, if it has any. */
static struct tree choose_across(struct chooser *c, const struct factorizations *table, int64_t n) {
    enum vectorized_axis vectorized = table->vectorized;
    int64_t rough = rough_part(c->catalogue, n);
    if (rough > 1) {
        struct tree leaf = remembered(choose_by_convolution, c, vectorized, rough);
        float cost = leaf.cost * (float)(n / rough) + (float)n * cost_of(table, n / rough);
        return decimated(leaf, table, n / rough, cost);
    }
    float best = INFINITY;
    int first = 1;
    FOR_RADICES (radix, c->catalogue, vectorized, JOB_FIRST) {
        if ((uint32_t)n % (uint32_t)radix || (radix == 1 && n > 1))
            continue;
        float cost =
            pass_cost(c, vectorized, JOB_FIRST, radix, n / radix) +
            (float)n * (cost_of(table, n / radix) + crowding_cost(c, vectorized, n, radix));
        if (cost < best)
            best = cost, first = radix;
    }
    return decimated(codelet(vectorized, 0), table, n / first, best);
}

/* In instructions for each vector of points. Scattered stores are best two cache lines each, as
 * timed on a Zen 3, and four in longer lines, as on a Zen 5. And 16 legs that lie pages apart share
 * a set, which matters if a load takes only a part of a line. Beyond L3, a pass without streaming
 * stores waits for every line that it writes. */
static int first_pass_penalty(const struct catalogue *catalogue, int64_t n, int radix) {
    int64_t bytes = n * catalogue->size, stored = 2 * radix * catalogue->size;
    bool streams = has_pass(catalogue, ALONG, JOB_FIRST_SCALED_STREAMING, radix);
    return 40 * (2 * bytes > CACHED_RESULT_BYTES(catalogue) && !streams) +
           4 * (bytes >= BEYOND_L1 && stored < 2 * CACHE_LINE) +
           4 * (bytes >= 2 * BEYOND_L1 && stored < 4 * CACHE_LINE) +
           3 * (radix == 16 && catalogue->lanes * catalogue->size < CACHE_LINE &&
                bytes % (8 * PAGE) == 0);
}

/* The first step is one pass along the line, of a radix that the job has. */
static struct tree choose_radices(struct chooser *c, const struct factorizations *table, int64_t n,
                                  enum job start) {
    const struct catalogue *catalogue = c->catalogue;
    float best = INFINITY, instruction = catalogue->rates.instruction / (float)catalogue->lanes;
    int first = 0;
    FOR_RADICES (radix, catalogue, ALONG, start) {
        if (n % radix || n / radix < most(2, catalogue->lanes / 2))
            continue;
        float each = cost_of(table, n / radix) + traffic_cost(c, ALONG, n) +
                     instruction * (float)first_pass_penalty(catalogue, n, radix);
        enum job job = has_pass(catalogue, ALONG, JOB_FIRST, radix) ? JOB_FIRST : JOB_FIRST_SCALED;
        float cost = pass_cost(c, ALONG, job, radix, n / radix) +
                     (float)(n / radix * padded(radix, catalogue->lanes)) * each;
        if (cost < best)
            best = cost, first = radix;
    }
    if (!first)
        return NO_TREE;
    struct tree tree = decimated(codelet(ALONG, 0), table, n / first, best);
    /* The last pass writes the output, and gains more from the larger radix. */
    struct node *last = &tree.nodes[tree.count - 1];
    if (last->parameter == 4 && last[-1].parameter == 8)
        last->parameter = 8, last[-1].parameter = 4;
    return tree;
}

/* The first step runs across the columns of a matrix, and is any tree. */
static struct tree choose_four_step(struct chooser *c, const struct factorizations *table,
                                    int64_t n) {
    int64_t width = c->catalogue->lanes, rough = rough_part(c->catalogue, n);
    struct tree best = NO_TREE;
    int64_t chosen = 0, longest = least(n / width, most(LONGEST_LEAF, rough));
    for (int64_t first = padded(width, rough); first <= longest; first += rough) {
        if ((uint32_t)n % (uint32_t)first)
            continue;
        int64_t columns = n / first;
        struct tree leaf = remembered(choose_dft, c, ACROSS, first);
        leaf.cost += pass_cost(c, ACROSS, JOB_TURN, 1, 2 * padded(first, width));
        leaf.cost = leaf.cost * (float)padded(columns, width) +
                    (float)n * traffic_cost(c, ALONG, n) +
                    cost_of(table, columns) * (float)(padded(first, width) * columns);
        if (leaf.cost < best.cost)
            best = leaf, chosen = first;
    }
    return chosen ? decimated(best, table, n / chosen, best.cost) : best;
}

struct tree choose_compiled(struct chooser *c, enum vectorized_axis vectorized, int64_t n,
                            enum family family, bool other) {
    enum job job = fixed_job(family, other);
    int radix = fixed_radix(n);
    int64_t bytes = n * (1 + (family == FOURIER)) * c->catalogue->size;
    if (vectorized != ALONG || !has_pass(c->catalogue, ALONG, job, radix) || bytes > c->fixed_bytes)
        return NO_TREE;
    struct tree tree = {0};
    wrap(&tree, COMPILED, ALONG, pass_number(ALONG, job, radix),
         pass_of(c->catalogue, ALONG, job, radix)->cost);
    return tree;
}

struct tree choose_dft(struct chooser *c, enum vectorized_axis vectorized, int64_t n) {
    struct tree best = choose_compiled(c, vectorized, n, FOURIER, false);
    if (best.cost < INFINITY)
        return best;
    LEASE(c->arena, struct factorizations, table);
    factorize(table, c, vectorized, JOB_IN_PLACE, n);
    if (vectorized != ALONG)
        return choose_across(c, table, n);
    best = choose_radices(c, table, n, JOB_FIRST_BACKWARD);
    bool has_radices = best.cost < INFINITY;
    offer(&best, choose_two_passes(c, n));
    offer(&best, choose_direct(c, n, JOB_DIRECT_FFT));
    if (has_radices)
        return best;
    offer(&best, choose_four_step(c, table, n));
    if (!is_smooth(n))
        offer(&best, choose_by_convolution(c, ALONG, n));
    if (best.cost == INFINITY || n < 4 * c->catalogue->lanes * c->catalogue->lanes)
        offer(&best, choose_dft(c, SCALAR, n));
    return best;
}

struct tree choose_modular_dft(struct chooser *c, int64_t n) {
    struct tree best = NO_TREE;
    if (c->catalogue->lanes > 1 && n >= 8 * c->catalogue->lanes) {
        LEASE(c->arena, struct factorizations, table);
        factorize(table, c, ALONG, JOB_IN_PLACE, n);
        best = choose_radices(c, table, n, JOB_FIRST);
    }
    return best.cost < INFINITY ? best : choose_dft(c, SCALAR, n);
}
