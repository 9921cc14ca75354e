/* Each task as a sequence of sweeps, and of what has to be done between them. */
#ifndef FFTGEN_TASKS_H
#define FFTGEN_TASKS_H

#include "sweep.h"

/* Chooses the sweep's schedule, and emits it. */
void add_sweep(struct chain *chain, struct chooser *c, const struct sweep *sweep);

void plan_transform(struct chain *chain, struct chooser *c, const struct problem *problem);
void plan_analysis(struct chain *chain, struct chooser *c, const struct problem *problem);
void plan_power_sums(struct chain *chain, struct chooser *c, const struct problem *problem);
void plan_synthesis(struct chain *chain, struct chooser *c, const struct problem *problem);
void plan_modular(struct chain *chain, struct chooser *c, const struct problem *problem);

/* So many that their sums are few beside the signal, and so few that rounding stays small. */
int64_t frames_per_sum(const struct catalogue *catalogue, int64_t bins);

/* How a convolution is cut into blocks, each of which is one cyclic product (overlap-save).
 *
 * A block has the `sizes` along the `axes`, of which the last is contiguous in it. If there are
 * many filters, each for one block, the kernel `takes_taps`, and transforms them as it goes.
 */
struct blocking {
    int count, axes[MAX_RANK];
    int64_t sizes[MAX_RANK];
    bool takes_taps;
};

/* Along one axis: so many inputs are `taken` from `start` on, and padded with zeros.
 *
 * Of their product, so many results from `skip` on are `given` to the output, at `place`. Each of
 * the `repeats` is `given` further on, in both arrays.
 */
struct segment {
    int64_t start, taken, skip, place, given, repeats;
};

/* The one that begins at this place of the output, for blocks of this size. */
struct segment segment_at(const struct problem *problem, int axis, int64_t size, int64_t place);

#define FOR_SEGMENTS(each, problem, axis, size)                                                    \
    for (struct segment each = segment_at(problem, axis, size, 0); each.repeats;                   \
         each = segment_at(problem, axis, size, each.place + each.given * each.repeats))

enum fault choose_blocking(struct chooser *c, const struct problem *problem,
                           struct blocking *blocking);

/* The transform from the filter to its spectrum. */
void spectrum_problem(const struct problem *problem, const struct blocking *blocking,
                      int64_t scalar_bytes, struct problem *transform);

void plan_convolution(struct chain *chain, struct chooser *c, const struct problem *problem,
                      const struct blocking *blocking);

/* A problem on paper. The blocking is that of a convolution. */
struct draft {
    struct chain chain;
    struct blocking blocking;
};

/* The problem has to be a checked one. The caller frees the chain, whatever its fault. */
void make_draft(struct draft *draft, const struct catalogue *catalogue,
                const struct problem *problem, uint64_t seed);

#endif
