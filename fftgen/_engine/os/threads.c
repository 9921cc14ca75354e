#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif

#include "os/threads.h"

#ifndef _WIN32
#include <sched.h>
#include <signal.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "fftgen/system.h"

#ifdef __GLIBC__
#include <dlfcn.h>
#include <link.h>

/* Weak, so that nothing more has to be linked. Where they are absent, so is dlclose. */
#pragma weak dladdr1
#pragma weak dlsym

/* A thread may outlive the last use of a plugin that contains the library. Its author would not
 * know to link it with -z nodelete. */
__attribute__((constructor)) static void stay_loaded(void) {
    static char inside;
    void *found, *(*load)(const char *, int);
    if (!dladdr1 || !dlsym || !dladdr1(&inside, &(Dl_info){0}, &found, RTLD_DL_LINKMAP))
        return;
    /* By its name, as a reference to it makes the linker warn of a static program. */
    void *address = dlsym(RTLD_DEFAULT, "dlopen");
    memcpy(&load, &address, sizeof load);
    if (load)
        load(((struct link_map *)found)->l_name, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
}
#endif

int64_t now_ns(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (int64_t)time.tv_sec * 1000000000 + time.tv_nsec;
}

void lock_mutex(os_mutex *mutex) {
    pthread_mutex_lock(mutex);
}

bool try_mutex(os_mutex *mutex) {
    return !pthread_mutex_trylock(mutex);
}

void unlock_mutex(os_mutex *mutex) {
    pthread_mutex_unlock(mutex);
}

bool await_condition(os_condition *condition, os_mutex *mutex, int seconds) {
    if (!seconds)
        return !pthread_cond_wait(condition, mutex);
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline); /* macOS can wait on no other clock */
    deadline.tv_sec += seconds;
    return !pthread_cond_timedwait(condition, mutex, &deadline);
}

void wake_waiters(os_condition *condition) {
    pthread_cond_broadcast(condition);
}

void on_fork(void (*before)(void), void (*in_parent)(void), void (*in_child)(void)) {
    pthread_atfork(before, in_parent, in_child);
}

bool create_key(os_key *key, void (*at_end)(void *)) {
    return !pthread_key_create(key, at_end);
}

bool set_key(os_key key, void *value) {
    return !pthread_setspecific(key, value);
}

bool start_thread(os_thread *thread, void *(*function)(void *), void *argument) {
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

void join_thread(os_thread thread) {
    pthread_join(thread, NULL);
}

void detach_this_thread(void) {
    pthread_detach(pthread_self());
}

void fftgen_yield(void) {
    sched_yield();
}

int spare_cores(core_set *cores) {
    *cores = (core_set){0};
#ifdef __linux__
    _Static_assert(sizeof(cpu_set_t) == sizeof *cores, "a set has 1024 cores");
    cpu_set_t allowed;
    /* It fails if the machine has more cores than the set can hold. */
    if (!sched_getaffinity(0, sizeof allowed, &allowed)) {
        int count = CPU_COUNT(&allowed), own = sched_getcpu();
        if (count > 1 && own >= 0)
            CPU_CLR(own, &allowed);
        memcpy(cores, &allowed, sizeof allowed);
        return count - 1;
    }
#endif
    return (int)sysconf(_SC_NPROCESSORS_ONLN) - 1;
}

void confine(os_thread thread, core_set *current, const core_set *cores) {
#ifdef __linux__
    if (memcmp(current, cores, sizeof *cores))
        pthread_setaffinity_np(thread, sizeof *cores, (const cpu_set_t *)cores);
#endif
    (void)thread, *current = *cores;
}
#endif
