/* What threads need from the processor and the system. Linux wants _GNU_SOURCE for it. */
#ifndef FFTGEN_PLATFORM_H
#define FFTGEN_PLATFORM_H

#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <unistd.h>

/* Rounding and flushing to zero. The registers are quicker than fenv.h, and need no libm. */
#if defined(__x86_64__)
#include <xmmintrin.h>

/* Long double is computed by the x87, which has modes of its own. */
typedef struct {
    unsigned sse;
    uint16_t x87;
} float_modes;

static inline void get_float_modes(float_modes *modes) {
    modes->sse = _mm_getcsr();
    __asm__ volatile("fnstcw %0" : "=m"(modes->x87));
}

static inline void set_float_modes(const float_modes *modes) {
    _mm_setcsr(modes->sse);
    __asm__ volatile("fldcw %0" : : "m"(modes->x87) : "memory");
}

static inline void relax(void) {
    _mm_pause();
}
#elif defined(__aarch64__)
typedef uint64_t float_modes;

static inline void get_float_modes(float_modes *modes) {
    __asm__ volatile("mrs %0, fpcr" : "=r"(*modes));
}

static inline void set_float_modes(const float_modes *modes) {
    __asm__ volatile("msr fpcr, %0" : : "r"(*modes) : "memory");
}

static inline void relax(void) {
    __asm__ volatile("isb"); /* most cores ignore `yield` */
}
#else
#include <fenv.h>

typedef fenv_t float_modes;

static inline void get_float_modes(float_modes *modes) {
    fegetenv(modes);
}

static inline void set_float_modes(const float_modes *modes) {
    fesetenv(modes);
}

static inline void relax(void) {}
#endif

/* `spare_cores` finds and counts the cores that this thread may use, but for the one it is on.
 * `confine` keeps a thread on those, given where it was kept so far. Left to itself, Linux often
 * wakes a thread on the core of its waker, where the two only get in each other's way. */
#ifdef __linux__
typedef cpu_set_t core_set;

static inline int spare_cores(core_set *cores) {
    if (sched_getaffinity(0, sizeof *cores, cores)) {
        CPU_ZERO(cores); /* the machine has more cores than the set can hold */
        return (int)sysconf(_SC_NPROCESSORS_ONLN) - 1;
    }
    int count = CPU_COUNT(cores), own = sched_getcpu();
    if (count > 1 && own >= 0)
        CPU_CLR(own, cores);
    return count - 1;
}

static inline void confine(pthread_t thread, core_set *current, const core_set *cores) {
    if (!CPU_EQUAL(current, cores))
        pthread_setaffinity_np(thread, sizeof *cores, cores);
    *current = *cores;
}
#else
typedef struct {
    char unused;
} core_set;

static inline int spare_cores(core_set *cores) {
    *cores = (core_set){0};
    return (int)sysconf(_SC_NPROCESSORS_ONLN) - 1;
}

static inline void confine(pthread_t thread, core_set *current, const core_set *cores) {
    (void)thread, (void)current, (void)cores;
}
#endif

/* Starts a thread that takes no signals but those of its own faults. */
static inline bool start_thread(pthread_t *thread, void *(*function)(void *), void *argument) {
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes))
        return false;
    pthread_attr_setstacksize(&attributes, 1 << 20); /* some C libraries give as little as 128 KB */
    sigset_t blocked, previous;
    sigfillset(&blocked);
    sigdelset(&blocked, SIGSEGV);
    sigdelset(&blocked, SIGBUS);
    sigdelset(&blocked, SIGILL);
    sigdelset(&blocked, SIGFPE);
    pthread_sigmask(SIG_SETMASK, &blocked, &previous);
    bool started = !pthread_create(thread, &attributes, function, argument);
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
    pthread_attr_destroy(&attributes);
    return started;
}

#endif
