/* The run-time planner: from a problem to a kernel that runs on the built-in passes.
 *
 * Every function here may be called from any thread at any time, and in the child of a fork. None
 * calls back, or holds a lock while it plans, fills a table or transforms.
 */
#ifndef FFTGEN_PLANNER_H
#define FFTGEN_PLANNER_H

#include "catalogue.h"
#include "problem.h"

struct kernel;

/* The caller releases the kernel. The catalogue has to outlive it. */
enum fault fftgen_plan(const struct catalogue *catalogue, const struct problem *problem,
                       struct kernel **kernel);

/* The same with random choices of rules, for tests, unless the seed is 0. */
enum fault fftgen_plan_at_random(const struct catalogue *catalogue, const struct problem *problem,
                                 uint64_t seed, struct kernel **kernel);

void fftgen_release(struct kernel *kernel);

/* Fails only for lack of memory, with nothing written. The operand lies apart from the output. */
enum fault fftgen_execute(struct kernel *kernel, const void *in, void *out, const void *operand);

/* What `fftgen_execute` runs, unless the kernel has a filter to transform first. */
const struct program *fftgen_program(const struct kernel *kernel);

size_t fftgen_operand_bytes(const struct kernel *kernel);

/* Of its code and its tables. */
size_t fftgen_kernel_bytes(const struct kernel *kernel);

/* The cached kernel of an equal problem, or NULL. The counts of the problem's axes and steps have
 * to be in range. The caller gives the kernel back. */
struct kernel *fftgen_find_kernel(const struct catalogue *catalogue, const struct problem *problem);

/* Plans a kernel and caches it. The caller gives it back. */
enum fault fftgen_cache_kernel(const struct catalogue *catalogue, const struct problem *problem,
                               struct kernel **kernel);

void fftgen_give_back(struct kernel *kernel);

/* The kernels that were not used for longest go first, but never the newest. */
void fftgen_limit_cache(size_t bytes, size_t kernels);
void fftgen_clear_cache(void);

/* A table that several kernels share counts once. `workers` are those of the latest planning. */
struct cache_statistics {
    size_t bytes, kernels, plannings;
    int workers;
};

struct cache_statistics fftgen_cache_statistics(void);

#endif
