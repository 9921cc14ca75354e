/* The built-in passes of one target and precision, and what the planner has to know of them. */
#ifndef FFTGEN_CATALOGUE_H
#define FFTGEN_CATALOGUE_H

#include <stdbool.h>

#include "jobs.h"
#include "pass.h"
#include "tables.h"

/* The lanes of a vector run along one line, or across the lines of a tile, or there are none. */
enum way { ALONG, ACROSS, SCALAR, WAYS };

enum { MAX_RADIX = 64 };

/* `cost` is the nanoseconds for one position of one line, with the data in L1, and the real
 * operations are for that too. A pass that has no
 * butterfly has the radix 1. */
struct pass {
    union {
        pass_function *function;
        whole_function *whole; /* see `whole_radix` */
    };
    float cost, adds, muls, fmas;
    uint8_t way, job, radix;
};

/* Nanoseconds, from the rates by which compiled plans are priced. */
struct rates {
    float instruction, call, l2_line, l3_line;
};

/* A constant of the passes on residues: Σ numerators[k]·w^k / denominator, for w of this order. */
struct constant {
    int32_t order, denominator, numerators[8];
};

/* What a library of passes exports for each precision, with and without vectors. The passes are in
 * the order of way, job and radix. `order` has the position in each lane. */
struct listing {
    const struct pass *passes;
    uint32_t edition; /* of jobs.h */
    int32_t count, scalar_bytes, lanes;
    int8_t order[MAX_LANES];
    struct rates rates;
    int64_t constant_count; /* Only passes on residues have any. */
    const struct constant *constants;
};

struct catalogue {
    int64_t size, lanes; /* the bytes of a scalar, and the scalars of a vector */
    int64_t l1, l2, l3;  /* the bytes of the caches that one core sees */
    int8_t order[MAX_LANES];
    struct rates rates;
    int64_t constant_count;
    const struct constant *constants;
    const struct catalogue *narrower; /* with half as many lanes, or NULL */
    bool rounds_freely; /* whether short lines may round otherwise in another layout */
    struct {
        uint64_t radices; /* bit r - 1 stands for the radix r */
        const struct pass *first;
    } jobs[WAYS][JOBS];
};

/* The second listing has one lane. False if they were generated for another jobs.h. */
bool open_catalogue(struct catalogue *catalogue, const struct listing *vector,
                    const struct listing *scalar, const int64_t caches[3],
                    const struct catalogue *narrower);

static inline bool has_pass(const struct catalogue *catalogue, enum way way, enum job job,
                            int64_t radix) {
    return radix <= MAX_RADIX && catalogue->jobs[way][job].radices >> (radix - 1) & 1;
}

/* It has to exist. */
static inline const struct pass *pass_of(const struct catalogue *catalogue, enum way way,
                                         enum job job, int64_t radix) {
    uint64_t lower = catalogue->jobs[way][job].radices & (((uint64_t)1 << (radix - 1)) - 1);
    return catalogue->jobs[way][job].first + __builtin_popcountll(lower);
}

/* The least radix above this one that the job has, or 0. */
static inline int next_radix(const struct catalogue *catalogue, enum way way, enum job job,
                             int radix) {
    uint64_t higher = radix < MAX_RADIX ? catalogue->jobs[way][job].radices >> radix : 0;
    return higher ? radix + 1 + __builtin_ctzll(higher) : 0;
}

#define FOR_RADICES(radix, catalogue, way, job)                                                    \
    for (int radix = 0; (radix = next_radix(catalogue, way, job, radix));)

/* The positions of a line that fill a vector. */
static inline int64_t width_of(const struct catalogue *catalogue, enum way way) {
    return way == ALONG ? catalogue->lanes : 1;
}

/* The bytes from one scalar of a line to the next. */
static inline int64_t unit_of(const struct catalogue *catalogue, enum way way) {
    return way == ACROSS ? catalogue->size * catalogue->lanes : catalogue->size;
}

/* The way for lines that are taken one at a time. */
static inline enum way lengthwise(const struct catalogue *catalogue) {
    return catalogue->lanes > 1 ? ALONG : SCALAR;
}

/* The bytes up to which the processor's own prefetcher keeps up with the passes. */
static inline int64_t near_bytes(const struct catalogue *catalogue) {
    return 3 * catalogue->l2;
}

#endif
