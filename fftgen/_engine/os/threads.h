/* Threads, their locks, their cores and their clock. */
#ifndef FFTGEN_THREADS_H
#define FFTGEN_THREADS_H

#include <stdbool.h>
#include <stdint.h>

#ifdef _WIN32
/* Not from windows.h, whose thousands of names clash with the engine's. */
typedef void *os_thread;
typedef struct {
    void *word;
} os_mutex, os_condition;
typedef struct {
    unsigned long index;
    void (*at_end)(void *);
} os_key;

#define NEW_MUTEX                                                                                  \
    { 0 }
#define NEW_CONDITION NEW_MUTEX
#else
#include <pthread.h>

typedef pthread_t os_thread;
typedef pthread_mutex_t os_mutex;
typedef pthread_cond_t os_condition;
typedef pthread_key_t os_key;

#define NEW_MUTEX PTHREAD_MUTEX_INITIALIZER
#define NEW_CONDITION PTHREAD_COND_INITIALIZER
#endif

/* A clock that never goes back. */
int64_t now_ns(void);

void lock_mutex(os_mutex *mutex);
bool try_mutex(os_mutex *mutex);
void unlock_mutex(os_mutex *mutex);

/* Waits at most so long, or without a limit if that is 0. Returns false if the time has run out. */
bool await_condition(os_condition *condition, os_mutex *mutex, int seconds);
void wake_waiters(os_condition *condition);

/* Any of the three functions may be null. */
void on_fork(void (*before)(void), void (*in_parent)(void), void (*in_child)(void));

/* When a thread ends, the key's function gets what that thread has set. Both may fail. */
bool create_key(os_key *key, void (*at_end)(void *));
bool set_key(os_key key, void *value);

/* The new thread takes no signals but those of its own faults. */
bool start_thread(os_thread *thread, void *(*function)(void *), void *argument);
void join_thread(os_thread thread);
void detach_this_thread(void);

typedef struct {
    uint64_t bits[16];
} core_set;

/* Finds and counts the cores that this thread may use, but for the one that it is on. */
int spare_cores(core_set *cores);

/* Keeps a thread on these cores, given where it was kept so far. Left to itself, Linux often wakes
 * a thread on the core of its waker, where the two only get in each other's way. */
void confine(os_thread thread, core_set *current, const core_set *cores);

#endif
