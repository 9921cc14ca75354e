/* Decides whether and when the helper threads of pool.h are used. */
#ifndef FFTGEN_POLICY_H
#define FFTGEN_POLICY_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include "pool.h"

/* A program's timings with and without threads, all zeros at first. Callers that race on it can
 * spoil a measurement, but no result. */
struct trials {
    atomic_bool alone;       /* how to run the next call */
    atomic_int windows;      /* since the last trial ended */
    atomic_int confirmed;    /* trials in a row that changed nothing */
    atomic_int calls;        /* in this window */
    _Atomic int64_t spent;   /* the cost of those calls */
    _Atomic int64_t to_beat; /* the mean cost in the last window before the trial */
    _Atomic int64_t last_end;
};

/* Before a call of a program: whether it should offer none of its loops to `fftgen_share`. */
bool fftgen_should_run_alone(struct trials *trials);

/* After the call, with its times in nanoseconds. */
void fftgen_note_call(struct trials *trials, int64_t start, int64_t end);

struct offer {
    /* As in `struct parallel_loop`. */
    void (*run)(const void *context, int member, int64_t first, int64_t stop);
    const void *context;
    int64_t iterations;
    int threads;      /* the most members, up to MAX_WORKERS */
    bool is_brief;    /* it ends before a helper could join it */
    int64_t least_ns; /* one thread takes at least this long */
};

/* Runs every iteration once, in the caller's floating-point modes, and with helpers if that is
 * likely to save time. Reentrant; cannot fail. */
void fftgen_share(const struct offer *offer);

/* For tests: while this is set, every member runs its own part, whatever that costs. */
void fftgen_force_threads(bool force);
bool fftgen_threads_are_forced(void);

#endif
