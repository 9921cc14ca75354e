#include "tasks/tasks.h"

void add_sweep(struct chain *chain, struct chooser *c, const struct sweep *sweep) {
    struct schedule schedule;
    if (chain->fault)
        return;
    choose_sweep(c, sweep, &schedule);
    chain->cost += chain->repeats * schedule.cost, chain->wastes_lanes |= schedule.wastes_lanes;
    emit_sweep(chain, sweep, &schedule);
}

/* What says nothing of the layout must not change the plan, as it is not in the cache's key. */
static void forget_idle_strides(struct array *array, int64_t scalar_bytes) {
    for (int axis = 0; axis < array->rank; axis++)
        if (array->shape[axis] == 1)
            array->strides[axis] = 0;
    if (array->parts == 1)
        array->part = scalar_bytes;
}

static void draft_with(struct draft *draft, const struct catalogue *catalogue,
                       const struct problem *given, uint64_t seed) {
    struct chooser c = {.catalogue = catalogue, .seed = seed};
    struct chain *chain = &draft->chain;
    struct problem problem = *given;
    forget_idle_strides(&problem.input, catalogue->size);
    forget_idle_strides(&problem.output, catalogue->size);
    begin_chain(chain, catalogue);
    chain->in_place = problem.task == TRANSFORM;
    if (is_modular(problem.task) != (catalogue->constants != NULL))
        chain->fault = MALFORMED;
    else if (is_modular(problem.task))
        plan_modular(chain, &c, given);
    else if (problem.task == TRANSFORM)
        plan_transform(chain, &c, &problem);
    else if (problem.task == ANALYSIS)
        plan_analysis(chain, &c, &problem);
    else if (problem.task == POWER_SUMS)
        plan_power_sums(chain, &c, &problem);
    else if (problem.task == SYNTHESIS)
        plan_synthesis(chain, &c, &problem);
    else if (!(chain->fault = choose_blocking(&c, &problem, &draft->blocking)))
        plan_convolution(chain, &c, &problem, &draft->blocking);
}

/* The rates of two targets come from different processors, so their costs compare as instructions.
 */
static float instructions_of(const struct chain *chain) {
    return chain->cost / chain->catalogue->rates.instruction;
}

/* The blocks of a convolution are of sizes that fill the lanes, and those of the synthesis differ
 * with the lanes, so these two keep to the widest vectors. */
void make_draft(struct draft *draft, const struct catalogue *catalogue,
                const struct problem *problem, uint64_t seed) {
    draft_with(draft, catalogue, problem, seed);
    bool may_narrow =
        !draft->chain.fault && problem->task != CONVOLUTION && problem->task != SYNTHESIS;
    for (bool wastes = may_narrow && draft->chain.wastes_lanes;
         wastes && (catalogue = catalogue->narrower);) {
        struct draft other;
        draft_with(&other, catalogue, problem, seed);
        wastes = other.chain.wastes_lanes;
        bool wins = !other.chain.fault &&
                    (seed ? seed >> catalogue->lanes % 7 & 1
                          : instructions_of(&other.chain) < instructions_of(&draft->chain));
        free_chain(wins ? &draft->chain : &other.chain);
        if (wins)
            draft->chain = other.chain;
        /* Its choice must not depend on what memory there happens to be. */
        if (other.chain.fault == NO_MEMORY)
            draft->chain.fault = NO_MEMORY;
    }
}
