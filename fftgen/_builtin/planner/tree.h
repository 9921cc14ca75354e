/* Rule trees: what is chosen for a transform, and what its chain is emitted from. */
#ifndef FFTGEN_TREE_H
#define FFTGEN_TREE_H

#include "catalogue.h"

/* Each rule has the name that it has in fftgen/algebra/rules, and an emitter `emit_<name>` in
 * rules/. "codelet" is a transform that one pass does. "compiled" stands for the tree of a
 * whole line that the catalogue has lowered; its parameter is the number of that pass. */
#define FOR_RULES(RULE)                                                                            \
    RULE(CODELET, codelet)                                                                         \
    RULE(COMPILED, compiled)                                                                       \
    RULE(CONJUGATE, conjugate)                                                                     \
    RULE(SYMMETRIC, symmetric)                                                                     \
    RULE(HALF_SHIFT, half_shift)                                                                   \
    RULE(DECIMATION_IN_TIME, decimation_in_time)                                                   \
    RULE(DECIMATION_IN_FREQUENCY, decimation_in_frequency)                                         \
    RULE(RADER_APART, rader_apart)                                                                 \
    RULE(BLUESTEIN, bluestein)                                                                     \
    RULE(REAL_EVEN, real_even)                                                                     \
    RULE(REAL_ODD, real_odd)                                                                       \
    RULE(REAL_PRUNED, real_pruned)                                                                 \
    RULE(REAL_BLUESTEIN, real_bluestein)                                                           \
    RULE(REAL_AS_COMPLEX, real_as_complex)                                                         \
    RULE(REAL_BY_HARTLEY, real_by_hartley)                                                         \
    RULE(HARTLEY_BY_REAL, hartley_by_real)                                                         \
    RULE(SYMMETRIC_EXTENSION, symmetric_extension)                                                 \
    RULE(MAKHOUL, makhoul)                                                                         \
    RULE(MAKHOUL_HALVED, makhoul_halved)                                                           \
    RULE(TRANSPOSED_MAKHOUL, transposed_makhoul)                                                   \
    RULE(QUARTER_SHIFT_EVEN, quarter_shift_even)                                                   \
    RULE(QUARTER_SHIFT, quarter_shift)

#define RULE_ENUMERATOR(NAME, name) NAME,
enum rule { FOR_RULES(RULE_ENUMERATOR) RULES };

static inline int64_t pass_number(enum way way, enum job job, int64_t radix) {
    return ((int64_t)way * JOBS + job) * MAX_RADIX + radix - 1;
}

/* Added to the number of a pass, it names that of the next narrower catalogue. */
enum { NARROWER = WAYS * JOBS * MAX_RADIX };

static inline const struct pass *pass_numbered(const struct catalogue *catalogue, int64_t number) {
    if (number >= NARROWER)
        catalogue = catalogue->narrower, number -= NARROWER;
    int64_t job = number / MAX_RADIX;
    return pass_of(catalogue, (enum way)(job / JOBS), (enum job)(job % JOBS),
                   number % MAX_RADIX + 1);
}

/* `way` is that of the rule's own passes. */
struct node {
    uint8_t rule, way;
    int32_t parameter;
};

/* More than the passes of radix 2 in the longest convolution, and the rules around them. */
enum { MAX_NODES = 48 };

/* All children of a rule but its last are codelets, so a tree is a path. It starts at the leaf.
 * `cost` is the nanoseconds for one line. */
struct tree {
    float cost;
    int count;
    struct node nodes[MAX_NODES];
};

static inline const struct node *root_of(const struct tree *tree) {
    return &tree->nodes[tree->count - 1];
}

static inline const struct node *child_of(const struct node *node) {
    return node - 1;
}

/* The radices of nested steps of one decimation, from the innermost on. */
struct radices {
    int32_t count;
    uint8_t each[36];
};

static inline int64_t product_of(const struct radices *radices) {
    int64_t product = 1;
    for (int k = 0; k < radices->count; k++)
        product *= radices->each[k];
    return product;
}

static inline struct radices all_but_last(struct radices radices) {
    radices.each[--radices.count] = 0;
    return radices;
}

static inline int last_of(const struct radices *radices) {
    return radices->each[radices->count - 1];
}

#endif
