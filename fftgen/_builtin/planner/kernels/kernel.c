/* Making a kernel, running it and letting it go. */
#include "kernels/kernel.h"

#include <fenv.h>
#include <stdlib.h>
#include <string.h>

#include "tasks/tasks.h"

/* A kernel keeps its last filter and that filter's spectrum, if the spectrum is no larger. */
enum { REMEMBERED_BYTES = 4 << 20 };

static bool have_one_layout(const struct array *a, const struct array *b) {
    for (int axis = 0; axis < a->rank; axis++)
        if (a->shape[axis] != b->shape[axis] ||
            (a->shape[axis] > 1 && a->strides[axis] != b->strides[axis]))
            return false;
    return a->parts == b->parts && (a->parts == 1 || a->part == b->part);
}

static size_t bytes_of(const struct array *array, int64_t size) {
    return (size_t)(points_of(array) * array->parts * size);
}

static struct program program_for(const struct chain *chain, const struct problem *problem) {
    int64_t size = chain->catalogue->size;
    const struct array *input = &problem->input, *output = &problem->output;
    struct program program = {
        .data_bytes = (size_t)most((int64_t)bytes_of(input, size), (int64_t)bytes_of(output, size)),
        .in_place =
            problem->placement == IN_PLACE || (chain->in_place && have_one_layout(input, output))};
    program.workers =
        (int)least(least(problem->workers, MAX_WORKERS), fftgen_most_threads(program.data_bytes));
    if (!has_separate_parts(problem, size))
        program.input = span_of(input, size), program.output = span_of(output, size);
    return program;
}

static size_t filter_bytes(const struct kernel *kernel) {
    return (size_t)padded((int64_t)kernel->spectrum_bytes, CACHE_LINE) + kernel->operand_bytes;
}

static enum fault plan_checked(const struct catalogue *catalogue, const struct problem *problem,
                               uint64_t seed, struct kernel **result);

static enum fault add_filter(struct kernel *kernel, const struct catalogue *catalogue,
                             const struct problem *problem, const struct blocking *blocking,
                             uint64_t seed) {
    struct problem transform;
    spectrum_problem(problem, blocking, catalogue->size, &transform);
    enum fault fault = plan_checked(catalogue, &transform, seed, &kernel->filter);
    if (fault)
        return fault;
    kernel->spectrum_bytes = kernel->operand_bytes;
    kernel->operand_bytes = bytes_of(&transform.input, catalogue->size);
    size_t kept = kernel->spectrum_bytes <= REMEMBERED_BYTES ? filter_bytes(kernel) : 0;
    kernel->own_bytes += kept, kernel->bytes += kept + kernel->filter->bytes;
    return NO_FAULT;
}

static enum fault plan_checked(const struct catalogue *catalogue, const struct problem *problem,
                               uint64_t seed, struct kernel **result) {
    struct draft draft;
    make_draft(&draft, catalogue, problem, seed);
    enum fault fault = link_chain(&draft.chain, program_for(&draft.chain, problem), result);
    free_chain(&draft.chain);
    if (!fault && problem->task == CONVOLUTION && !problem->filtering.spectrum &&
        !draft.blocking.takes_taps &&
        (fault = add_filter(*result, catalogue, problem, &draft.blocking, seed)))
        fftgen_release(*result);
    return fault;
}

/* What is kept is made in the default floating-point modes, whatever those of the first call are.
 */
enum fault fftgen_plan_at_random(const struct catalogue *catalogue, const struct problem *problem,
                                 uint64_t seed, struct kernel **kernel) {
    enum fault fault = check_problem(problem, catalogue->size);
    if (fault)
        return fault;
    fenv_t modes;
    fegetenv(&modes);
    fesetenv(FE_DFL_ENV);
    fault = plan_checked(catalogue, problem, seed, kernel);
    fesetenv(&modes);
    return fault;
}

enum fault fftgen_plan(const struct catalogue *catalogue, const struct problem *problem,
                       struct kernel **kernel) {
    return fftgen_plan_at_random(catalogue, problem, 0, kernel);
}

void fftgen_release(struct kernel *kernel) {
    if (!kernel || atomic_fetch_sub(&kernel->users, 1) > 1)
        return;
    for (size_t k = 0; k < kernel->table_count; k++)
        if (kernel->tables[k])
            drop_table(kernel->tables[k]);
    fftgen_release(kernel->filter);
    fftgen_free(atomic_load(&kernel->last_filter));
    free(kernel->entry.key);
    free(kernel);
}

/* A call takes the last filter away from the kernel while it uses it. */
static enum fault convolve(struct kernel *kernel, const void *in, void *out, const void *taps) {
    bool is_kept = kernel->spectrum_bytes <= REMEMBERED_BYTES;
    size_t start = filter_bytes(kernel) - kernel->operand_bytes;
    char *spectrum = atomic_exchange(&kernel->last_filter, NULL);
    if (!spectrum || memcmp(spectrum + start, taps, kernel->operand_bytes)) {
        if (!spectrum && !(spectrum = fftgen_allocate(is_kept ? filter_bytes(kernel) : start)))
            return NO_MEMORY;
        if (is_kept)
            taps = memcpy(spectrum + start, taps, kernel->operand_bytes);
        fenv_t modes;
        fegetenv(&modes);
        fesetenv(FE_DFL_ENV);
        enum fault fault = fftgen_execute(kernel->filter, taps, spectrum, NULL);
        fesetenv(&modes);
        if (fault) {
            fftgen_free(spectrum);
            return fault;
        }
    }
    int failed = fftgen_run_with(&kernel->program, in, out, spectrum);
    fftgen_free(is_kept ? atomic_exchange(&kernel->last_filter, spectrum) : spectrum);
    return failed ? NO_MEMORY : NO_FAULT;
}

enum fault fftgen_execute(struct kernel *kernel, const void *in, void *out, const void *operand) {
    if (kernel->filter)
        return convolve(kernel, in, out, operand);
    return fftgen_run_with(&kernel->program, in, out, operand) ? NO_MEMORY : NO_FAULT;
}

const struct program *fftgen_program(const struct kernel *kernel) {
    return &kernel->program;
}

size_t fftgen_operand_bytes(const struct kernel *kernel) {
    return kernel->operand_bytes;
}

size_t fftgen_kernel_bytes(const struct kernel *kernel) {
    return kernel->bytes;
}
