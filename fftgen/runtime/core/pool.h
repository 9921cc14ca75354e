/* A pool of threads that help a caller with a loop, when that is likely to save time. */
#ifndef FFTGEN_POOL_H
#define FFTGEN_POOL_H

#include <stdbool.h>
#include <stdint.h>

enum { MAX_WORKERS = 256 };

struct job {
    /* Runs the iterations [first, stop). No two threads are the same member; the caller is 0. */
    void (*run)(const void *context, int member, int64_t first, int64_t stop);
    const void *context;
    int64_t iterations;
    int threads;      /* the most members, up to MAX_WORKERS */
    int64_t least_ns; /* one thread takes at least this long */
};

/* Runs every iteration once, in the caller's floating-point modes. Reentrant; cannot fail. */
void fftgen_share(const struct job *job);

/* For tests: while this is set, every member runs its own part, whatever that costs. */
void fftgen_force_threads(bool force);
bool fftgen_threads_are_forced(void);

#endif
