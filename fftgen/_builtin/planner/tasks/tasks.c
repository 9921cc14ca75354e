#include "tasks/tasks.h"

void add_sweep(struct chain *chain, struct chooser *c, const struct sweep *sweep) {
    struct schedule schedule;
    if (chain->fault)
        return;
    choose_sweep(c, sweep, &schedule);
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

void make_draft(struct draft *draft, const struct catalogue *catalogue, const struct problem *given,
                uint64_t seed) {
    struct chooser c = {catalogue, seed};
    struct chain *chain = &draft->chain;
    struct problem problem = *given;
    forget_idle_strides(&problem.input, catalogue->size);
    forget_idle_strides(&problem.output, catalogue->size);
    begin_chain(chain, catalogue);
    chain->in_place = problem.task == TRANSFORM;
    if (problem.task == TRANSFORM)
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
