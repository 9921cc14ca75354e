/* A chain: the executor's code while it is being written, and the recipes of its tables.
 *
 * It is plain data. A call names its pass by a number and a cursor its table, until linking.
 */
#ifndef FFTGEN_CHAIN_H
#define FFTGEN_CHAIN_H

#include "problem.h"
#include "tree.h"

/* The base of a cursor or a binding is a register, or else the table of its number beyond this. */
enum { FIRST_TABLE = REGISTERS };

/* The bytes of an entry of a table of places. */
enum { LOOKUP = sizeof(int64_t) };

/* ±√(|numerator|/denominator), with the numerator's sign. If `scaled`, times the chain's scale. */
struct weight {
    int64_t numerator, denominator, scaled;
};

#define WEIGHT(numerator, denominator, scaled) ((struct weight){numerator, denominator, scaled})
#define ONE WEIGHT(1, 1, false)
#define MINUS_ONE WEIGHT(-1, 1, false)

/* `step` times each number with its digits reversed. The last radix is the lowest digit's. */
struct reversal {
    int64_t step;
    struct radices radices;
};

/* `step` times base^j modulo the prime, for j from 0 to prime - 1. */
struct powers {
    int64_t base, prime, step;
};

/* The spectrum of Bluestein's filter for so many `outputs` or, if that is 0, of Rader's. It is
 * conjugated, and in the order that the passes of these radices leave. */
struct response {
    int64_t n, outputs, length, way;
    struct radices radices;
};

/* A `struct field`, whose scale is one over the divisor. */
struct prime {
    int64_t modulus, root, order, divisor, constant_count;
    const struct constant *constants;
};

/* No member has padding, as recipes are compared as bytes. */
struct recipe {
    enum { WEIGHTS, ROOTS, REVERSAL, POWERS, RESPONSE, FIELD } kind;
    int scalar_bytes;
    union {
        struct weight weights[2];
        struct roots roots;
        struct reversal reversal;
        struct powers powers;
        struct response response;
        struct prime prime;
    };
};

/* A list that grows. Once the chain has a fault, all that is added to it is lost. */
struct list {
    void *items;
    size_t count, capacity;
};

/* What was chosen for one sweep, which takes `width` lines at a time. */
struct sweep_tree {
    int64_t width;
    struct tree tree;
};

struct chain {
    const struct catalogue *catalogue;
    enum fault fault;
    struct list words, recipes, trees;
    size_t last_call;
    int64_t work_bytes, local_bytes, operand_bytes;
    float cost, repeats; /* of all sweeps so far; how often the loops around the next one run it */
    bool wastes_lanes;   /* so that narrower vectors might be quicker */
    bool in_place;       /* the input and the output may be the same array */
    bool has_one_array;  /* and they are, so that the two registers are equal outside of loops */
    struct prime prime;  /* Its modulus is 0, unless the passes are those on residues. */
    /* The scale is one over the root of the product of these. */
    int divisor_count;
    int64_t divisors[2 * MAX_STEPS];
};

/* A place in the memory of a register or a table. */
struct address {
    int base;
    int64_t offset;
};

#define NOWHERE ((struct address){ABSOLUTE, 0})

/* In a loop, the register starts at the address and moves by the step. */
struct motion {
    int bound;
    struct address start;
    int64_t step;
};

void begin_chain(struct chain *chain, const struct catalogue *catalogue);
void free_chain(struct chain *chain);

/* The kind is CALL or EACH. The cursors follow. */
void add_call(struct chain *chain, int kind, int64_t pass, int64_t outer, int64_t inner);
void add_cursor(struct chain *chain, const struct cursor *cursor);

/* Makes the last call prefetch from there. */
void add_prefetch(struct chain *chain, struct address ahead);

/* A loop or a frame, as executor.h describes them. */
struct loop {
    bool is_frame;
    int64_t count, width, least;
    int bound;
    struct motion motions[4];
};

/* `end_loop` takes what this returns. */
size_t begin_loop(struct chain *chain, const struct loop *loop);
void end_loop(struct chain *chain, size_t start);

/* Loops that end together. Their innermost ones may be left out while they are begun. */
struct nest {
    int depth;
    size_t starts[MAX_RANK + 4];
};

void deepen(struct chain *chain, struct nest *nest, const struct loop *loop);
void end_nest(struct chain *chain, const struct nest *nest);

/* The base for the table. `content` is the member of a recipe that the kind names. */
int add_table(struct chain *chain, int kind, const void *content, size_t bytes);

/* The real scalar operations of a run, and its estimated nanoseconds. */
struct account {
    double adds, muls, fmas, cost;
};

struct account account_of_chain(const struct chain *chain);

void add_tree(struct chain *chain, const struct tree *tree, int64_t width);

/* Multiplies the scale's squared divisor. */
void divide_scale(struct chain *chain, int64_t divisor);

/* Sees that WORK or LOCAL reaches to this address. */
void reserve(struct chain *chain, struct address end);

#endif
