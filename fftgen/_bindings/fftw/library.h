/* What the functions of FFTW's interface are written with. They are the same for each precision. */
#ifndef FFTGEN_LIBRARY_H
#define FFTGEN_LIBRARY_H

#include <stdio.h>

#include "fftgen.h"

/* A wrong FFTGEN_TARGET is ignored, as FFTW's functions cannot complain of it. */
static inline const struct catalogue *host_catalogue(enum precision precision) {
    const struct catalogue *wanted = fftgen_default_catalogue(precision);
    return wanted ? wanted : fftgen_catalogue(NULL, precision);
}

/* orders.c */

enum sort { C2C, R2C, C2R, R2R };

/* `kinds` are those of R2R. From Fortran, they and the sizes of the advanced interface come
 * `reversed`. */
struct options {
    enum precision precision;
    enum sort sort;
    int sign;
    const int *kinds;
    unsigned flags;
    bool reversed;
};

/* Strides count bytes. */
struct dimension {
    int64_t n, in, out;
    struct kind kind;
};

/* All that a planner function was told, but for its arrays. The first `rank` dimensions are
 * transformed, the halved one last, and the others are loops. One that `is_refused` has too many
 * of them, or several outputs in one place, which does not matter if it `is_empty`. */
struct order {
    enum precision precision;
    enum sort sort;
    bool backward, may_destroy, is_unaligned;
    bool is_bad, is_refused, is_empty;
    int workers, rank, count;
    struct dimension dimensions[MAX_RANK];
};

/* The starts of the real and the imaginary parts. A real array has only the first. */
struct arrays {
    char *in, *in_imaginary, *out, *out_imaginary;
};

static inline struct arrays interleaved(enum precision precision, void *in, void *out) {
    uintptr_t size = (uintptr_t)scalar_bytes_of(precision);
    return (struct arrays){in, (char *)((uintptr_t)in + size), out,
                           (char *)((uintptr_t)out + size)};
}

/* An array of the advanced interface. */
struct embedding {
    void *data;
    const int *n;
    int stride, distance;
};

static inline struct embedding dense(void *data) {
    return (struct embedding){data, NULL, 1, 0};
}

/* Dimensions of the guru interface: ints that lie `pitch` apart, or else `wide` triples. */
struct tensor {
    int rank, pitch;
    const int *n, *in, *out;
    const ptrdiff_t *wide;
};

static inline struct tensor tensor_of_triples(int rank, const void *triples) {
    const int *n = triples;
    return n ? (struct tensor){rank, 3, n, n + 1, n + 2, NULL} : (struct tensor){.rank = rank};
}

struct plan;

struct plan *plan_many(struct options options, int rank, const int *n, int howmany,
                       struct embedding in, struct embedding out);

/* The strides of `split` arrays count scalars, and those of the others elements. */
struct plan *plan_guru(struct options options, struct tensor transformed, struct tensor loops,
                       struct arrays arrays, bool split);

/* problems.c */

/* What kernels have to know of the arrays. They take the imaginary parts as real ones if those are
 * `exchanged`. */
struct placing {
    int64_t in_part, out_part;
    bool in_place, exchanged;
};

struct placing placing_of(const struct order *order, struct arrays arrays);

/* One kernel does a plan. Only where the input may be destroyed does another go before it, which
 * works there. */
enum { MAX_KERNELS = 2 };

/* Returns how many there are, or -1 if the order or the placing of its arrays is refused. */
int problems_of(const struct order *order, struct arrays arrays,
                struct problem problems[MAX_KERNELS]);

/* plans.c */

struct plan {
    const struct program *direct; /* the only one, if it needs nothing but the arrays */
    fixed_function *only;         /* all that it calls for the plan's own arrays, if that is one */
    char *in, *out;               /* as the kernels take them */
    struct placing placing;
    struct arrays arrays;
    int kernel_count;
    struct kernel *kernels[MAX_KERNELS];
    void *block; /* of the scratch */
    size_t scratch_bytes;
    atomic_bool is_running;
    atomic_int copies;
    struct order order;
};

struct plan *make_plan(const struct order *order, struct arrays arrays);
struct plan *copy_plan(struct plan *plan);
void destroy_plan(struct plan *plan);

void execute_plan(struct plan *plan);
void execute_interleaved(struct plan *plan, void *in, void *out);
void execute_split(struct plan *plan, struct arrays arrays);

/* Frees all that no plan holds, and goes back to one thread. */
void clean_up(enum precision precision);

/* threads.c */

typedef void parallel_loop_function(void *(*work)(char *), char *jobs, size_t job_bytes, int count,
                                    void *data);

void set_workers(enum precision precision, int workers);
int workers_of(enum precision precision);
void set_parallel_loop(enum precision precision, parallel_loop_function *loop, void *data);

/* Has the workspace share its work through the caller's function, if there is one. */
void lend_threads(enum precision precision, struct workspace *workspace);

/* describing.c */

struct account account_of(const struct plan *plan);
void print_plan(const struct plan *plan, FILE *file);

/* The caller frees it. */
char *text_of_plan(const struct plan *plan);

/* wisdom.c. The functions that return a number return 1 for success. */

int import_wisdom(enum precision precision, int (*read)(void *), void *data);
int import_wisdom_from_file(enum precision precision, FILE *file);
int import_wisdom_from_path(enum precision precision, const char *path);
int import_wisdom_from_text(enum precision precision, const char *text);
int import_system_wisdom(enum precision precision);

/* The caller frees it. */
char *text_of_wisdom(enum precision precision);
void export_wisdom(enum precision precision, void (*write)(char, void *), void *data);
int export_wisdom_to_file(enum precision precision, FILE *file);
int export_wisdom_to_path(enum precision precision, const char *path);

/* Unless it forgets `wholly`, it keeps what FFTW needs to read later exports. */
void forget_wisdom(enum precision precision, bool wholly);

#endif
