/* All of this layer that a WebAssembly module needs, which has one thread and no system. */
#include "os/pages.h"
#include "os/threads.h"

#ifdef __wasm__
#include <stdlib.h>

#include "fftgen/system.h"

/* The smallest of current processors, as a browser does not tell. */
struct caches fftgen_caches(void) {
    return (struct caches){32 << 10, 512 << 10, 8 << 20};
}

const char *fftgen_core(void) {
    return "";
}

bool fftgen_has_feature(const char *name) {
    return (void)name, false;
}

void *allocate_aligned(size_t bytes, size_t alignment) {
    void *memory;
    return posix_memalign(&memory, alignment, bytes) ? NULL : memory;
}

void free_aligned(void *memory) {
    free(memory);
}

size_t whole_pages(size_t bytes) {
    return bytes;
}

/* A module's memory never shrinks, so nothing is gained over malloc. */
void *map_pages(size_t bytes) {
    return (void)bytes, NULL;
}

void unmap_pages(void *memory, size_t bytes) {
    (void)memory, (void)bytes;
}

void advise_huge_pages(void *memory, size_t bytes) {
    (void)memory, (void)bytes;
}

size_t keepable_bytes(size_t wanted) {
    return wanted;
}

void lock_mutex(os_mutex *mutex) {
    (void)mutex;
}

bool try_mutex(os_mutex *mutex) {
    return (void)mutex, true;
}

void unlock_mutex(os_mutex *mutex) {
    (void)mutex;
}

void on_fork(void (*before)(void), void (*in_parent)(void), void (*in_child)(void)) {
    (void)before, (void)in_parent, (void)in_child;
}

bool create_key(os_key *key, void (*at_end)(void *)) {
    return (void)key, (void)at_end, false;
}

bool set_key(os_key key, void *value) {
    return (void)key, (void)value, false;
}

bool start_thread(os_thread *thread, void *(*function)(void *), void *argument) {
    return (void)thread, (void)function, (void)argument, false;
}

/* The rest serves threads that have started. */

int64_t now_ns(void) {
    return 0;
}

bool await_condition(os_condition *condition, os_mutex *mutex, int seconds) {
    return (void)condition, (void)mutex, (void)seconds, false;
}

void wake_waiters(os_condition *condition) {
    (void)condition;
}

void join_thread(os_thread thread) {
    (void)thread;
}

void detach_this_thread(void) {}

void fftgen_yield(void) {}

int spare_cores(core_set *cores) {
    return (void)cores, 0;
}

void confine(os_thread thread, core_set *current, const core_set *cores) {
    (void)thread, (void)current, (void)cores;
}
#endif
