#include "os/threads.h"

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <process.h>
#include <stdlib.h>
#include <windows.h>

#include "fftgen/system.h"

_Static_assert(sizeof(os_mutex) == sizeof(SRWLOCK) &&
                   sizeof(os_condition) == sizeof(CONDITION_VARIABLE),
               "each is one word");

/* A helper thread may outlive the program's last use of the library. */
__attribute__((constructor)) static void stay_loaded(void) {
    static const WCHAR inside;
    GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN,
                       &inside, &(HMODULE){0});
}

int64_t now_ns(void) {
    LARGE_INTEGER count, frequency;
    QueryPerformanceCounter(&count);
    QueryPerformanceFrequency(&frequency);
    int64_t ticks = count.QuadPart, rate = frequency.QuadPart;
    return ticks / rate * 1000000000 + ticks % rate * 1000000000 / rate;
}

void lock_mutex(os_mutex *mutex) {
    AcquireSRWLockExclusive((SRWLOCK *)mutex);
}

bool try_mutex(os_mutex *mutex) {
    return TryAcquireSRWLockExclusive((SRWLOCK *)mutex);
}

void unlock_mutex(os_mutex *mutex) {
    ReleaseSRWLockExclusive((SRWLOCK *)mutex);
}

bool await_condition(os_condition *condition, os_mutex *mutex, int seconds) {
    return SleepConditionVariableSRW((CONDITION_VARIABLE *)condition, (SRWLOCK *)mutex,
                                     seconds ? 1000 * (DWORD)seconds : INFINITE, 0);
}

void wake_waiters(os_condition *condition) {
    WakeAllConditionVariable((CONDITION_VARIABLE *)condition);
}

/* No process forks. */
void on_fork(void (*before)(void), void (*in_parent)(void), void (*in_child)(void)) {
    (void)before, (void)in_parent, (void)in_child;
}

struct farewell {
    void (*at_end)(void *);
    void *value;
};

static BOOLEAN(NTAPI *is_process_ending)(void);

/* Windows also calls this as the process ends, when a thread that it has killed may hold a lock. */
static void WINAPI end_thread(void *pointer) {
    struct farewell *own = pointer;
    if (own && !is_process_ending()) {
        own->at_end(own->value);
        free(own);
    }
}

bool create_key(os_key *key, void (*at_end)(void *)) {
    is_process_ending =
        (void *)GetProcAddress(GetModuleHandleW(L"ntdll"), "RtlDllShutdownInProgress");
    *key = (os_key){is_process_ending ? FlsAlloc(end_thread) : FLS_OUT_OF_INDEXES, at_end};
    return key->index != FLS_OUT_OF_INDEXES;
}

bool set_key(os_key key, void *value) {
    struct farewell *own = FlsGetValue(key.index);
    if (!own && !((own = malloc(sizeof *own)) && FlsSetValue(key.index, own)))
        return free(own), false;
    *own = (struct farewell){key.at_end, value};
    return true;
}

struct start {
    void *(*function)(void *);
    void *argument;
    HANDLE handle;
};

static _Thread_local HANDLE own_handle;

static unsigned WINAPI begin_thread(void *pointer) {
    struct start start = *(struct start *)pointer;
    free(pointer);
    own_handle = start.handle;
    start.function(start.argument);
    return 0;
}

bool start_thread(os_thread *thread, void *(*function)(void *), void *argument) {
    struct start *start = malloc(sizeof *start);
    unsigned flags = CREATE_SUSPENDED | STACK_SIZE_PARAM_IS_A_RESERVATION;
    HANDLE handle =
        start ? (HANDLE)_beginthreadex(NULL, 1 << 20, begin_thread, start, flags, NULL) : NULL;
    if (!handle)
        return free(start), false;
    *start = (struct start){function, argument, *thread = handle};
    ResumeThread(handle);
    return true;
}

/* The thread has left its function. To wait for more would take the loader's lock, which the caller
 * holds if it is the constructor of a DLL. */
void join_thread(os_thread thread) {
    CloseHandle(thread);
}

void detach_this_thread(void) {
    CloseHandle(own_handle);
}

void fftgen_yield(void) {
    SwitchToThread();
}

int spare_cores(core_set *cores) {
    DWORD_PTR allowed = 0, all;
    *cores = (core_set){0};
    /* The mask is empty if the process spans several groups of processors. */
    GetProcessAffinityMask(GetCurrentProcess(), &allowed, &all);
    int count = __builtin_popcountll(allowed);
    return (count ? count : (int)GetActiveProcessorCount(ALL_PROCESSOR_GROUPS)) - 1;
}

/* Windows prefers an idle core for a thread that wakes. */
void confine(os_thread thread, core_set *current, const core_set *cores) {
    (void)thread, *current = *cores;
}
#endif
