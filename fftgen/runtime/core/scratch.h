/* A lock-free pool of buffers, so that repeated calls neither allocate nor fault pages in. */
#ifndef FFTGEN_SCRATCH_H
#define FFTGEN_SCRATCH_H

#include <stddef.h>

enum { SCRATCH_ALIGNMENT = 4096 };

struct scratch {
    char *memory;      /* NULL when out of memory */
    struct slot *slot; /* NULL when the pool will not keep the buffer */
};

struct scratch fftgen_borrow_scratch(size_t bytes);
void fftgen_return_scratch(struct scratch scratch);

/* Frees the buffers that nobody has borrowed. */
void fftgen_empty_scratch(void);

/* Does nothing for small blocks, or where the system takes no such advice. */
void fftgen_advise_huge_pages(void *memory, size_t bytes);

static inline size_t round_up(size_t value, size_t power_of_two) {
    return (value + power_of_two - 1) & ~(power_of_two - 1);
}

#endif
