/* Runs a program: nested loops around calls of compiled passes. Nothing here needs Python.
 *
 * Code is a sequence of nodes, each starting with its kind and its length in words:
 *
 *   LOOP   1, words, count, body...
 *   CALL   2, words, function, source space, target space, cursors, origins..., arguments...
 *   WHOLE  3, words, function: a standalone kernel, which gets the input, output and work space
 *   AHEAD  4, words, fetch, space, rows, pace, last iteration, gap, run, stride, wrap, origin...
 *   STAGE  5, 4, function, iterations: a compiled loop nest, at the top level only
 *
 * Each cursor has a constant and then one step for each enclosing loop, outermost first. The
 * pass receives, for each cursor, the constant plus the sum of step times loop index.
 *
 * AHEAD counts bytes. It points a fetch at memory that later calls will need, and the passes
 * prefetch that a few lines at a time. From the loop's last iteration on, `wrap` is added to the
 * origin.
 */
#ifndef FFTGEN_EXECUTOR_H
#define FFTGEN_EXECUTOR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "pool.h"
#include "trials.h"

enum { LOOP = 1, CALL = 2, WHOLE = 3, AHEAD = 4, STAGE = 5 };
enum { INPUT, OUTPUT, WORK, LOCAL, SPACES };
enum { MAX_DEPTH = 40, MAX_CURSORS = 64, FETCHES = 2 };

/* No size in a program is larger, so that sums of sizes cannot overflow. */
#define MAX_BYTES ((ptrdiff_t)1 << 52)

/* As in templates/prelude.c.j2. Nothing is read through these addresses, so any will do. */
struct fetch {
    uintptr_t next, end, gap, run, stride;
    ptrdiff_t rows, pace;
};

typedef void pass_function(const void *in, void *out, const void *tables, const int32_t *lookups,
                           const ptrdiff_t *origin, const ptrdiff_t *args, struct fetch *ahead);
typedef void whole_function(const void *in, void *out, void *work);
/* Runs the iterations [first, stop), which are independent of one another. */
typedef void stage_function(const void *in, void *out, void *work, void *local, const void *tables,
                            const int32_t *lookups, ptrdiff_t first, ptrdiff_t stop);

/* The memory that an array covers, starting `offset` (at most 0) bytes from its data pointer. */
struct span {
    ptrdiff_t offset;
    size_t bytes;
};

struct program {
    const int64_t *code, *end;
    const void *tables;
    const int32_t *lookups;
    size_t work_bytes;     /* scratch that all threads share */
    size_t local_bytes;    /* scratch of each thread */
    size_t work_in_output; /* if not 0, an output of this alignment may be the work space */
    size_t data_bytes;     /* of the larger array, without the gaps between its elements */
    int workers;
    bool in_place; /* the two data pointers may be equal */
    struct span input, output;
    int threads; /* those of the workers that have enough to do */
    bool direct; /* one STAGE for one thread, which needs no scratch but perhaps the output */
    struct trials trials; /* the only part that calls change */
};

/* Sets `threads` and `direct`. Says what is wrong with the structure of the code, or returns NULL.
 */
const char *fftgen_prepare(struct program *program);

/* Reentrant. The arrays may overlap. Returns nonzero, with nothing written, when out of memory. */
int fftgen_run(const struct program *program, const void *in, void *out);

#endif
