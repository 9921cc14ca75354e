/* Blocks that start on a cache line, for results and tables.
 *
 * The C library hands a large block back to the system when it is freed, and the page faults of
 * the next one cost more than a transform of it. So freed blocks are kept for a short while.
 */
#ifndef FFTGEN_STORE_H
#define FFTGEN_STORE_H

#include <stddef.h>

enum { CACHE_LINE = 64 };

/* NULL when out of memory. */
void *fftgen_allocate(size_t bytes);
void fftgen_free(void *block);

/* At least the bytes that were asked for. */
size_t fftgen_capacity(const void *block);

/* Of the blocks that are kept. */
size_t fftgen_stored_bytes(void);

/* Hands them back to the system. */
void fftgen_empty_store(void);

#endif
