/* Choosing a rule tree: each function offers the rules that apply, and keeps the cheapest.
 *
 * Costs are nanoseconds for one line. Nothing here writes code.
 */
#ifndef FFTGEN_CHOOSE_H
#define FFTGEN_CHOOSE_H

#include <math.h>

#include "planner/arena.h"
#include "planner/problem.h"
#include "planner/tree.h"

struct chooser {
    const struct catalogue *catalogue;
    struct arena *arena;
    int64_t fixed_bytes; /* of the longest line that a fixed-size kernel may take in this sweep */
    int64_t row_bytes;   /* between the elements of its lines, if those are complex columns */
    bool is_batch;       /* so that a call of a pass has several of them */
};

/* For each point, if the first or the last pass across columns has too many legs in one set. */
float crowding_cost(const struct chooser *c, enum vectorized_axis vectorized, int64_t n, int radix);

static inline void offer(struct tree *best, struct tree option) {
    if (option.cost < best->cost)
        *best = option;
}

#define NO_TREE ((struct tree){.cost = INFINITY})

/* Makes the tree the child of a rule, whose own passes have this cost. */
static inline void wrap(struct tree *tree, enum rule rule, enum vectorized_axis vectorized,
                        int64_t parameter, float cost) {
    tree->nodes[tree->count++] =
        (struct node){(uint8_t)rule, (uint8_t)vectorized, (int32_t)parameter};
    tree->cost += cost;
}

static inline struct tree codelet(enum vectorized_axis vectorized, float cost) {
    return (struct tree){cost, 1, {{CODELET, (uint8_t)vectorized, 0}}};
}

/* What `choose` returns, which is not called if it has lately been asked the same. */
typedef struct tree choice(struct chooser *c, enum vectorized_axis vectorized, int64_t n);
struct tree remembered(choice *choose, const struct chooser *c, enum vectorized_axis vectorized,
                       int64_t n);

/* Of one call over so many positions, which has no vectors if they fill none. */
float pass_cost(const struct chooser *c, enum vectorized_axis vectorized, enum job job, int radix,
                int64_t positions);

/* What any pass over a line of so many complex points pays for each, beyond L1. */
float traffic_cost(const struct chooser *c, enum vectorized_axis vectorized, int64_t points);

/* The cheapest passes with twiddles for each divisor of a length. */
struct factorizations {
    const struct catalogue *catalogue;
    enum vectorized_axis vectorized;
    int extents[3];                 /* one more than the exponents of 2, 3 and 5 */
    float per_point[MAX_RADIX + 1]; /* of one pass */
    float costs[512];               /* up to 2^30, there are fewer such divisors */
    uint8_t radices[512];
};

/* The radices are those of the job, at the costs of passes in place. */
void factorize(struct factorizations *table, struct chooser *c, enum vectorized_axis vectorized,
               enum job job, int64_t n);

/* For each point. It is infinite where a prime has no pass. */
float cost_of(const struct factorizations *table, int64_t divisor);

/* In their best order, as far as that is the same for all rules. */
struct radices radices_of(const struct factorizations *table, int64_t divisor);

/* Wraps the tree in a step of the decimation for each radix. */
void decimate(struct tree *tree, enum rule rule, enum vectorized_axis vectorized,
              const struct radices *radices);

/* The odd parts of padded lengths. Few, so that convolutions of similar lengths share twiddles. */
enum { SHARED_ODD_PARTS = 7 };

/* The least odd·2^k that is at least `least`, for k >= 1. */
int64_t doubled_to(int64_t odd, int64_t least);

/* The DFT of a cyclic convolution of a smooth length. The cost is that of the way back too. */
struct tree choose_circulant(struct chooser *c, enum vectorized_axis vectorized, int64_t length);

/* Bluestein's algorithm, for a complex or a real transform of n points with so many outputs. */
struct tree choose_bluestein(struct chooser *c, enum vectorized_axis vectorized, enum rule rule,
                             int64_t n, int64_t outputs);

/* A line that one kernel of the catalogue does. Up to `fixed_bytes`, it has no rivals. */
struct tree choose_compiled(struct chooser *c, enum vectorized_axis vectorized, int64_t n,
                            enum family family, bool other);

/* Along a short line: the rule `direct` by the passes of this job, and the rule `four_step`. */
struct tree choose_direct(const struct chooser *c, int64_t n, enum job job);
struct tree choose_two_passes(const struct chooser *c, int64_t n);

/* The instructions for which a pass waits, if it loads what was just stored in other vectors. */
enum { WAIT = 100 };

/* Of the way from the passes of one line's DFT to a pointwise one, or back. */
static inline float wait_cost(const struct chooser *c, enum vectorized_axis vectorized) {
    return vectorized == ALONG && !c->is_batch ? WAIT * c->catalogue->rates.instruction : 0;
}

/* Of the two passes that follow the complex DFT of a real line of even length. */
float post_processing_cost(const struct chooser *c, enum vectorized_axis vectorized, int64_t n);

/* Rader's or Bluestein's. */
struct tree choose_by_convolution(struct chooser *c, enum vectorized_axis vectorized, int64_t n);

struct tree choose_dft(struct chooser *c, enum vectorized_axis vectorized, int64_t n);

/* For one line on the passes of residues, whose radices make up the length. */
struct tree choose_modular_dft(struct chooser *c, int64_t n);

/* For the lines of a step, whose elements have so many parts. */
struct tree choose_step(struct chooser *c, enum vectorized_axis vectorized, struct step step,
                        int parts);

#endif
