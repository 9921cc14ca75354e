/* Tiny passes on doubles, for testing the executor. */
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>
#include <time.h>

struct fetch {
    uintptr_t next, end, gap, run, stride;
    ptrdiff_t rows, pace;
};

#define PASS(name)                                                                                 \
    void name(const void *in, void *out, const void *tables, const int32_t *lookups,               \
              const ptrdiff_t *origin, const ptrdiff_t *args, struct fetch *ahead)

/* Copies args[0] values, reading at stride args[1]. */
PASS(copy) {
    for (ptrdiff_t i = 0; i < args[0]; i++)
        ((double *)out)[origin[1] + i] = ((const double *)in)[origin[0] + i * args[1]];
}

/* Not a store, so that an iteration that runs twice shows. */
PASS(add) {
    ((double *)out)[origin[1]] += ((const double *)in)[origin[0]];
}

PASS(look_up) {
    ((double *)out)[origin[0]] = ((const double *)tables)[lookups[origin[0]]];
}

PASS(source_address) {
    ((double *)out)[origin[0]] = (double)(uintptr_t)in;
}

/* Stores how many bytes past the input the second fetch points. */
PASS(aimed_at) {
    ((double *)out)[origin[0]] = (double)(ptrdiff_t)(ahead[1].next - (uintptr_t)in);
}

/* Stores what the function at args[0] returns. */
PASS(ask) {
    ((double *)out)[0] = ((int (*)(void))args[0])();
}

/* Waits for args[0] calls to have begun, which takes as many threads. Gives up in the end. */
PASS(meet) {
    atomic_int *arrived = (atomic_int *)tables;
    atomic_fetch_add(arrived, 1);
    for (long tries = 0; tries < 20000000 && atomic_load(arrived) < args[0]; tries++)
        sched_yield();
    ((double *)out)[origin[0]] = atomic_load(arrived) < args[0] ? 0 : (double)(uintptr_t)in;
}

#define STAGE(name)                                                                                \
    void name(const double *in, double *out, double *work, double *local, const double *tables,    \
              const int32_t *lookups, ptrdiff_t first, ptrdiff_t stop)

STAGE(add_looked_up) {
    for (ptrdiff_t i = first; i < stop; i++)
        out[i] += in[i] * tables[lookups[i]];
}

STAGE(report_arguments) {
    out[0] = (double)(uintptr_t)in;
    out[1] = (double)(uintptr_t)work;
    out[2] = (double)(uintptr_t)local;
    out[3] = (double)first;
    out[4] = (double)stop;
}

/* Takes so long that the pool sends help of its own accord: in[i] microseconds an iteration. */
STAGE(name_thread) {
    for (ptrdiff_t i = first; i < stop; i++) {
        nanosleep(&(struct timespec){.tv_nsec = (long)(1000 * in[i])}, NULL);
        out[i] = (double)(uintptr_t)pthread_self();
    }
}

STAGE(blocks_signal) {
    sigset_t blocked;
    pthread_sigmask(SIG_BLOCK, NULL, &blocked);
    for (ptrdiff_t i = first; i < stop; i++)
        out[i] = sigismember(&blocked, (int)in[i]);
}
