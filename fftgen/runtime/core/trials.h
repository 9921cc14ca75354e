/* Finds out by timing its calls whether a program gains from threads.
 *
 * No rule on sizes can tell: moving data between cores may cost more than transforming it, by how
 * far apart the cores are, which changes under a hypervisor, and by what the caller does with it.
 */
#ifndef FFTGEN_TRIALS_H
#define FFTGEN_TRIALS_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

/* All zeros at first. Callers that race on it can spoil a measurement, but no result. */
struct trials {
    atomic_bool alone;       /* how to run the next call */
    atomic_int windows;      /* since the last verdict */
    atomic_int confirmed;    /* verdicts in a row that changed nothing */
    atomic_int calls;        /* in this window */
    _Atomic int64_t spent;   /* the cost of those calls */
    _Atomic int64_t to_beat; /* the mean cost in the last window before the trial */
    _Atomic int64_t last_end;
};

/* Takes note of a call, with its times in nanoseconds, and may change `alone`. */
void fftgen_note_call(struct trials *trials, int64_t start, int64_t end);

#endif
