#include "planner/problem.h"

#include "planner/choose/integers.h"

int64_t period_of(struct step step) {
    if (!is_trigonometric(step.kind))
        return step.kind.family == IDENTITY ? 1 : step.length;
    int end = step.kind.type != 1 ? 0 : step.kind.family == SINE ? 1 : -1;
    return 2 * (step.length + end);
}

void fftgen_make_dense(struct array *array, int64_t scalar_bytes) {
    int64_t stride = array->parts * scalar_bytes;
    array->part = scalar_bytes;
    for (int axis = array->rank - 1; axis >= 0; axis--) {
        array->strides[axis] = stride;
        stride *= array->shape[axis];
    }
}

struct span fftgen_span_of(const struct array *array, int64_t scalar_bytes) {
    int64_t part = array->parts == 2 ? array->part : 0;
    int64_t low = least(0, part), high = most(0, part) + scalar_bytes;
    for (int axis = 0; axis < array->rank; axis++) {
        int64_t extent = (array->shape[axis] - 1) * array->strides[axis];
        *(extent < 0 ? &low : &high) += extent;
    }
    return (struct span){low, (size_t)(high - low)};
}

bool steps_over(const struct array *array, int skipped, int64_t bytes) {
    for (int axis = 0; axis < array->rank; axis++) {
        int64_t covered = bytes, stride = magnitude(array->strides[axis]);
        for (int other = 0; other < array->rank; other++)
            if (other != skipped && other != axis && magnitude(array->strides[other]) <= stride)
                covered += (array->shape[other] - 1) * magnitude(array->strides[other]);
        if (axis != skipped && array->shape[axis] > 1 && stride < covered)
            return false;
    }
    return true;
}

static enum fault check_array(const struct array *array, int64_t scalar_bytes) {
    if (array->rank < 1 || array->rank > MAX_RANK || array->parts < 1 || array->parts > 2)
        return MALFORMED;
    if (array->part < -MAX_BYTES || array->part > MAX_BYTES)
        return TOO_LARGE;
    int64_t room = MAX_BYTES - magnitude(array->part);
    for (int axis = 0; axis < array->rank; axis++) {
        int64_t length = array->shape[axis], stride = array->strides[axis];
        if (length < 1 || stride % scalar_bytes)
            return MALFORMED;
        if (stride < -room || stride > room || (stride && length - 1 > room / magnitude(stride)))
            return TOO_LARGE;
        room -= (length - 1) * magnitude(stride);
    }
    /* On a 32-bit x86, separate arrays of double or long double may lie any 4 bytes apart. */
    if (array->part % least(scalar_bytes, sizeof(void *)))
        return MALFORMED;
    return points_of(array) > MAX_POINTS ? TOO_LARGE : NO_FAULT;
}

static bool has_shape(const struct array *array, const struct array *other, int axes) {
    for (int axis = 0; axis < axes; axis++)
        if (array->shape[axis] != other->shape[axis])
            return false;
    return true;
}

static bool is_kind(struct kind kind) {
    int types = kind.family == FOURIER || is_trigonometric(kind) ? 4 : 1;
    return kind.family < FAMILIES && 1 <= kind.type && kind.type <= types;
}

static enum fault check_transform(const struct problem *problem) {
    struct array now = problem->input;
    bool is_by_parts = now.parts == 2 && !takes_complex(problem->steps[0].kind) &&
                       problem->steps[0].kind.family != IDENTITY;
    if (is_by_parts && now.rank == MAX_RANK)
        return TOO_LARGE;
    for (int k = 0; k < problem->step_count; k++) {
        struct step step = problem->steps[k];
        if (!is_kind(step.kind) || step.length < 1 ||
            (step.kind.family == IDENTITY && problem->step_count > 1))
            return MALFORMED;
        if (step.length > (step.kind.family == IDENTITY ? MAX_POINTS : MAX_LENGTH))
            return TOO_LARGE;
        bool is_real = !takes_complex(step.kind) && step.kind.family != IDENTITY;
        bool is_plain = !takes_complex(step.kind) && !gives_complex(step.kind);
        if (!period_of(step) || (is_by_parts ? !is_plain : is_real && now.parts == 2))
            return MALFORMED;
        now.shape[step.axis] = output_length(step);
        now.parts = parts_after(step.kind, now.parts);
    }
    const struct array *output = &problem->output;
    bool fits = output->parts == now.parts && has_shape(output, &now, now.rank);
    return output->rank == now.rank && fits ? NO_FAULT : MALFORMED;
}

static enum fault check_convolution(const struct problem *problem) {
    const struct array *input = &problem->input, *output = &problem->output;
    bool is_convolved[MAX_RANK] = {false};
    for (int k = 0; k < problem->step_count; k++) {
        if (is_convolved[problem->steps[k].axis])
            return MALFORMED;
        is_convolved[problem->steps[k].axis] = true;
    }
    if (output->rank != input->rank || output->parts != input->parts)
        return MALFORMED;
    for (int axis = 0; axis < input->rank; axis++) {
        int64_t n = input->shape[axis], count = output->shape[axis];
        int64_t taps = problem->filtering.taps[axis], first = problem->filtering.first[axis];
        if (is_convolved[axis] && (n > MAX_LENGTH || taps > 2 * MAX_LENGTH))
            return TOO_LARGE;
        if (taps < 1 || (!is_convolved[axis] ? count != n || (taps != n && taps != 1)
                         : first == CYCLIC   ? count != n || taps > n
                                             : first < 0 || first > n + taps - 1 - count))
            return MALFORMED;
    }
    return NO_FAULT;
}

static enum fault check_frames(const struct problem *problem, int64_t scalar_bytes) {
    const struct framing *framing = &problem->framing;
    bool is_forward = problem->task != SYNTHESIS;
    const struct array *signal = is_forward ? &problem->input : &problem->output;
    const struct array *spectra = is_forward ? &problem->output : &problem->input;
    int last = signal->rank - 1;
    if (framing->length > MAX_LENGTH || framing->runs > MAX_LENGTH)
        return TOO_LARGE;
    if (spectra->rank != signal->rank + 1 || !has_shape(signal, spectra, last) ||
        framing->hop < 1 || framing->taken < 1 || framing->taken > framing->length ||
        framing->taken > signal->shape[last] || (unsigned)framing->spectrum > POWER ||
        framing->turn < 0 || framing->turn >= framing->taken || framing->runs < 0 ||
        spectra->parts != 1 + (framing->spectrum == COMPLEX) ||
        spectra->shape[last] - 1 > (signal->shape[last] - framing->taken) / framing->hop)
        return MALFORMED;
    const struct array *output = &problem->output;
    int inner = output->rank - 1;
    bool has_rows =
        (output->parts == 1 || output->part == scalar_bytes) &&
        (output->shape[inner] == 1 || output->strides[inner] == output->parts * scalar_bytes);
    bool fits = spectra->shape[last + 1] == bins_of(framing, signal->parts);
    if (problem->task == POWER_SUMS)
        fits &= has_rows && framing->spectrum == POWER;
    if (problem->task == SYNTHESIS)
        fits = has_rows && framing->spectrum == COMPLEX;
    if (framing->runs)
        fits = problem->task == ANALYSIS && framing->spectrum != COMPLEX &&
               spectra->shape[last + 1] <= MAX_LENGTH;
    return fits ? NO_FAULT : MALFORMED;
}

static bool are_dense_rows(const struct array *array) {
    int64_t size = sizeof(int64_t);
    return array->rank == 2 && array->parts == 1 && array->strides[1] == size &&
           array->strides[0] == array->shape[1] * size;
}

/* A wrong root or a composite modulus gives wrong results, and does no other harm. */
static enum fault check_residues(const struct problem *problem) {
    const struct residues *own = &problem->residues;
    const struct array *input = &problem->input, *output = &problem->output;
    if (!are_dense_rows(input) || !are_dense_rows(output) || input->shape[0] != output->shape[0] ||
        own->modulus < 3 || own->modulus >> 50 || own->root < 1 || own->root >= own->modulus ||
        own->divisor < 1)
        return MALFORMED;
    int64_t n = output->shape[1];
    if (n > MAX_LENGTH)
        return TOO_LARGE;
    bool fits = problem->task == MODULAR_TRANSFORM
                    ? input->shape[1] == n && (own->order == n || own->order == 2 * n)
                    : own->order == n && n % 8 == 0 && most(input->shape[1], own->taps) <= n &&
                          own->taps > 0;
    return fits && part_above(n, 7) == 1 ? NO_FAULT : MALFORMED;
}

bool fftgen_has_separate_parts(const struct problem *problem, int64_t scalar_bytes) {
    return (problem->input.parts == 2 && magnitude(problem->input.part) != scalar_bytes) ||
           (problem->output.parts == 2 && magnitude(problem->output.part) != scalar_bytes);
}

enum fault fftgen_check_problem(const struct problem *problem, int64_t scalar_bytes) {
    enum fault fault = check_array(&problem->input, scalar_bytes);
    if (fault || (fault = check_array(&problem->output, scalar_bytes)))
        return fault;
    bool has_steps = problem->task <= CONVOLUTION;
    if ((unsigned)problem->task >= TASKS || (unsigned)problem->norm > UNSCALED ||
        (unsigned)problem->placement > IN_PLACE || problem->workers < 1 ||
        problem->step_count < has_steps || problem->step_count > has_steps * MAX_STEPS)
        return MALFORMED;
    for (int k = 0; k < problem->step_count; k++)
        if (problem->steps[k].axis < 0 || problem->steps[k].axis >= problem->input.rank)
            return MALFORMED;
    if (problem->placement == ANYWHERE && fftgen_has_separate_parts(problem, scalar_bytes))
        return MALFORMED;
    if (problem->task == TRANSFORM)
        return check_transform(problem);
    if (problem->placement == IN_PLACE)
        return MALFORMED;
    if (is_modular(problem->task))
        return check_residues(problem);
    return has_steps ? check_convolution(problem) : check_frames(problem, scalar_bytes);
}
