/* The catalogues that suit this processor. */
#ifndef _DEFAULT_SOURCE
#define _DEFAULT_SOURCE
#endif

#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "library.h"

/* Of the kernels that outlive their plans, for programs that plan before each transform. */
enum { CACHED_BYTES = 32 << 20, CACHED_KERNELS = 1024 };

static struct catalogue catalogues[PRECISIONS][MAX_TARGETS];
static int best, scalar;

/* Where the C library does not know the sizes, those of runtime/cpu.py stand in. */
static void find_caches(int64_t caches[3]) {
    caches[0] = 32 << 10, caches[1] = 512 << 10, caches[2] = 8 << 20;
#ifdef _SC_LEVEL1_DCACHE_SIZE
    const int names[] = {_SC_LEVEL1_DCACHE_SIZE, _SC_LEVEL2_CACHE_SIZE, _SC_LEVEL3_CACHE_SIZE};
    for (int k = 0; k < 3; k++) {
        long bytes = sysconf(names[k]);
        caches[k] = bytes >= 4096 ? bytes : caches[k];
    }
#endif
    caches[2] = most(caches[1], caches[2]);
}

static void open_catalogues(void) {
    const char *wanted = getenv("FFTGEN_TARGET");
    int64_t caches[3];
    find_caches(caches);
    while (!fftgen_targets[scalar].vector[EXTENDED])
        scalar++;
    while (!fftgen_targets[best].runs())
        best++;
    for (int k = scalar; k >= best; k--) {
        const struct target *target = &fftgen_targets[k];
        for (int p = 0; p < PRECISIONS && target->vector[p]; p++) {
            open_catalogue(&catalogues[p][k], target->vector[p], target->narrow[p], caches,
                           target->has_half ? &catalogues[p][k + 1] : NULL);
            catalogues[p][k].rounds_freely = true;
        }
        if (wanted && !strcmp(wanted, target->name))
            best = k;
    }
    fftgen_limit_cache(CACHED_BYTES, CACHED_KERNELS);
}

const struct catalogue *host_catalogue(enum precision precision) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, open_catalogues);
    return &catalogues[precision][precision == EXTENDED ? scalar : best];
}

const char *target_of(const struct catalogue *catalogue) {
    for (int k = 0; k < scalar; k++)
        if (catalogue == &catalogues[SINGLE][k] || catalogue == &catalogues[DOUBLE][k])
            return fftgen_targets[k].name;
    return fftgen_targets[scalar].name;
}
