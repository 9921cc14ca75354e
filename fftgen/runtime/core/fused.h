/* Runs a fused kernel: phases of calls on many arrays. Nothing here needs Python.
 *
 *   phase  words, tiles, threads, calls...
 *   call   words, function, loops, pointers, a count for each loop, the pointers, their strides
 *
 * Threads share the tiles of a phase. A pointer is an array, an offset and a step from tile to
 * tile. The first is the target's, and the strides of each loop lie together. A function does the
 * last two loops itself. With no loops, it is a `struct program` that runs from the second pointer
 * to the first. With no function, the call prefetches its one pointer.
 */
#ifndef FFTGEN_FUSED_H
#define FFTGEN_FUSED_H

#include "executor.h"

/* Offsets in ANYWHERE are addresses. Each thread has a PRIVATE array of its own. */
enum { ANYWHERE_ARRAY, SHARED_ARRAY, PRIVATE_ARRAY, FIRST_GIVEN };

enum { MAX_POINTERS = 256 };

/* `strides` has those of the outer loop, and then those of the inner one. The last pointer is only
 * prefetched, and not even that if its strides are 0. */
typedef void loop_function(char *const *at, const int64_t *strides, int64_t outer, int64_t inner);

struct fused {
    const int64_t *code, *end;
    size_t shared_bytes, private_bytes;
    int threads;
};

/* Reentrant. `arrays` has room for the first three. Returns nonzero when out of memory. */
int fftgen_run_fused(const struct fused *fused, char **arrays);

#endif
