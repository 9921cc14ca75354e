/* The blocks of fftgen/memory.h, and the store of those that were freed.
 *
 * A large block is whole pages, which the store cuts and joins as sizes change. New ones are cut
 * from one end of a reserve of addresses, so a size that grows takes only the pages that it lacks.
 */
#include <stdlib.h>
#include <string.h>

#include "fftgen/memory.h"
#include "fftgen/program.h"
#include "os/pages.h"
#include "os/threads.h"

enum {
    LEAST_BYTES = 128 << 10,      /* glibc keeps smaller blocks by itself */
    LEAST_TABLE_BYTES = 16 << 10, /* but short-lived tables leave holes in its heap */
    MOST_BYTES = 256 << 20,       /* a loop over arrays of 64 MiB frees up to three at a time */
    UNWATCHED_BYTES = 1 << 20,    /* so little is not worth a thread */
    MOST_BLOCKS = 32,
    MOST_PARTS = 32, /* into which a block is cut */
    LEAST_RESERVE = 16 << 20,
    MOST_LENT = 8192,        /* each may become a mapping, of which a process has only 65,530, */
    MAPPED_BYTES = 32 << 20, /* but from this size on, glibc's would be one too */
    SPARE_PARTS = 4,         /* a result may be kept for long, so it wastes at most one such part */
    IDLE_NS = 1000000000,    /* after which a block goes back to the system, within as long again */
    LIMITS_NS = 1000000,     /* for which freeing trusts the limits, as reading them takes 1 µs */
};

static atomic_bool stores;

void fftgen_keep_blocks(void) {
    atomic_store(&stores, true);
}

struct pages {
    char *start;
    size_t bytes;
};

/* Lies just before the block. Aligning by hand is several times faster than posix_memalign. */
struct header {
    struct pages memory; /* with no bytes, if it is from malloc */
    size_t capacity;
};

/* The oldest block is the first. Unless they are few bytes, a thread watches their age. */
static struct {
    os_mutex mutex;
    os_condition emptied;
    int count;
    size_t bytes, lent;
    struct {
        struct pages pages;
        int64_t since;
    } kept[MOST_BLOCKS];
    struct pages reserve;
    enum { NO_WATCHER, WATCHING, ENDED } state;
    int64_t when_allowed; /* the last time at which the limits let it keep blocks */
    bool is_forking;
    os_thread watcher;
} store = {.mutex = NEW_MUTEX, .emptied = NEW_CONDITION};

size_t fftgen_capacity(const void *block) {
    return ((const struct header *)block)[-1].capacity;
}

static void give_back(struct pages pages) {
    unmap_pages(pages.start, pages.bytes);
}

static struct pages cut(struct pages *from, size_t bytes) {
    from->start += bytes, from->bytes -= bytes;
    return (struct pages){from->start - bytes, bytes};
}

static struct pages take_out(int number) {
    struct pages pages = store.kept[number].pages;
    store.bytes -= pages.bytes;
    store.count--;
    memmove(store.kept + number, store.kept + number + 1,
            (size_t)(store.count - number) * sizeof *store.kept);
    return pages;
}

static void give_back_until(int64_t time) {
    while (store.count && store.kept[0].since <= time)
        give_back(take_out(0));
    if (!store.count)
        give_back(store.reserve), store.reserve = (struct pages){0};
}

static void *watch(void *unused) {
    lock_mutex(&store.mutex);
    while (!store.is_forking) {
        await_condition(&store.emptied, &store.mutex, IDLE_NS / 1000000000);
        give_back_until(now_ns() - IDLE_NS);
        if (!store.count)
            break;
    }
    store.state = ENDED;
    wake_waiters(&store.emptied);
    unlock_mutex(&store.mutex);
    return unused;
}

static void forget_ended_watcher(void) {
    if (store.state == ENDED) {
        join_thread(store.watcher);
        store.state = NO_WATCHER;
    }
}

static bool is_watched(void) {
    if (store.is_forking)
        return false;
    forget_ended_watcher();
    if (store.state == NO_WATCHER && start_thread(&store.watcher, watch, NULL))
        store.state = WATCHING;
    return store.state == WATCHING;
}

static bool adjoins(struct pages first, struct pages second) {
    return first.start + first.bytes == second.start;
}

/* Joined blocks have the age of the larger, so that what is mostly unused still goes back. */
static void join_neighbours(void) {
    for (int low = 0; low < store.count; low++)
        for (int high = 0; high < store.count; high++) {
            struct pages first = store.kept[low].pages, second = store.kept[high].pages;
            if (!adjoins(first, second))
                continue;
            int larger = first.bytes > second.bytes ? low : high;
            store.kept[larger].pages = (struct pages){first.start, first.bytes + second.bytes};
            size_t moved = take_out(low + high - larger).bytes;
            store.bytes += moved, low = 0, high = -1;
        }
}

/* The newest that fits, as that is the likeliest to be in a cache, or else the oldest. */
static struct pages take_fitting(size_t bytes, bool takes_oldest) {
    for (int k = 0; k < store.count; k++) {
        int number = takes_oldest ? k : store.count - 1 - k;
        size_t own = store.kept[number].pages.bytes;
        if (bytes <= own && own - bytes <= bytes / SPARE_PARTS)
            return take_out(number);
    }
    return (struct pages){0};
}

/* From the smallest that is large enough. A far larger one is left whole for the next of its size.
 */
static struct pages take_part(size_t bytes) {
    int best = -1;
    size_t limit = MOST_PARTS * (bytes + LEAST_BYTES);
    for (int k = 0; k < store.count; k++)
        if (bytes <= store.kept[k].pages.bytes && store.kept[k].pages.bytes < limit)
            best = k, limit = store.kept[k].pages.bytes;
    if (best < 0)
        return (struct pages){0};
    if (store.kept[best].pages.bytes == bytes)
        return take_out(best);
    store.bytes -= bytes;
    return cut(&store.kept[best].pages, bytes);
}

/* Under a tight limit nothing is kept, as the watcher alone would reserve 64 MiB. */
static bool may_keep(void) {
    return keepable_bytes(MOST_BYTES) == MOST_BYTES;
}

static struct pages take_fresh(size_t bytes) {
    for (int k = 0; k < store.count; k++) {
        struct pages last = store.kept[k].pages;
        if (adjoins(last, store.reserve) && last.bytes < bytes &&
            bytes <= last.bytes + store.reserve.bytes) {
            cut(&store.reserve, bytes - take_out(k).bytes);
            return (struct pages){last.start, bytes};
        }
    }
    if (store.reserve.bytes < bytes) {
        size_t whole = 2 * bytes + LEAST_RESERVE;
        char *start = may_keep() ? map_pages(whole) : NULL;
        if (!start)
            return (struct pages){0};
        give_back(store.reserve);
        store.reserve = (struct pages){start, whole};
    }
    return cut(&store.reserve, bytes);
}

/* They have no start, if the block is left to malloc. */
static struct pages take_pages(size_t bytes, bool is_idle) {
    lock_mutex(&store.mutex);
    struct pages pages = take_fitting(bytes, is_idle);
    if (!pages.start && (store.lent < MOST_LENT || bytes >= MAPPED_BYTES)) {
        join_neighbours();
        if (!(pages = take_part(bytes)).start)
            pages = take_fresh(bytes);
        if (pages.start)
            advise_huge_pages(pages.start, bytes);
    }
    store.lent += pages.start != NULL;
    unlock_mutex(&store.mutex);
    return pages;
}

/* A pass takes up to a third longer if it stores less than this far ahead of its loads' places in a
 * page (Zen 4). NumPy's large arrays start near a page's start, so results take turns further on.
 */
enum { COLOUR_BYTES = 256, COLOURS = 3 };

static inline void *allocate(size_t bytes, size_t least_stored, bool is_idle) {
    if (bytes > (size_t)MAX_BLOCK)
        return NULL;
    struct pages memory = {0};
    size_t room = 0, colour = 0;
    if (bytes >= LEAST_BYTES) {
        static atomic_uint turn;
        room = COLOURS * COLOUR_BYTES;
        colour = (1 + atomic_fetch_add(&turn, 1) % COLOURS) * COLOUR_BYTES;
    }
    if (least_stored <= bytes && bytes <= MOST_BYTES / 2 && stores)
        memory = take_pages(whole_pages(CACHE_LINE + room + bytes), is_idle);
    struct header *block;
    if (!memory.start) {
        size_t whole = sizeof *block + CACHE_LINE + room + bytes;
        if (!(memory.start = malloc(whole))) {
            fftgen_empty_store();
            fftgen_empty_scratch();
            if (!(memory.start = malloc(whole)))
                return NULL;
        }
        advise_huge_pages(memory.start, whole);
    }
    char *earliest = memory.start + colour + sizeof *block;
    block = (void *)(earliest + -(uintptr_t)earliest % CACHE_LINE);
    block[-1] = (struct header){memory, memory.bytes ? memory.bytes - CACHE_LINE - colour : bytes};
    return block;
}

void *fftgen_allocate(size_t bytes) {
    return allocate(bytes, LEAST_BYTES, false);
}

void *fftgen_allocate_table(size_t bytes) {
    return allocate(bytes, LEAST_TABLE_BYTES, false);
}

void *fftgen_allocate_idle(size_t bytes) {
    return allocate(bytes, LEAST_BYTES, true);
}

void fftgen_free(void *block) {
    if (!block)
        return;
    struct pages pages = ((struct header *)block)[-1].memory;
    if (!pages.bytes) {
        free(pages.start);
        return;
    }
    lock_mutex(&store.mutex);
    int64_t now = now_ns();
    if (now - store.when_allowed > LIMITS_NS && pages.bytes >= LEAST_BYTES && may_keep())
        store.when_allowed = now;
    bool is_kept = pages.bytes < LEAST_BYTES || now - store.when_allowed <= LIMITS_NS;
    store.lent--;
    if (is_kept && (store.bytes + pages.bytes <= UNWATCHED_BYTES || is_watched())) {
        if (store.count == MOST_BLOCKS)
            join_neighbours();
        while (store.count == MOST_BLOCKS || store.bytes + pages.bytes > MOST_BYTES)
            give_back(take_out(0));
        store.kept[store.count].pages = pages;
        store.kept[store.count++].since = now;
        store.bytes += pages.bytes;
    } else {
        give_back(pages);
        give_back_until(INT64_MAX);
    }
    unlock_mutex(&store.mutex);
}

size_t fftgen_stored_bytes(void) {
    lock_mutex(&store.mutex);
    size_t bytes = store.bytes;
    unlock_mutex(&store.mutex);
    return bytes;
}

void fftgen_empty_store(void) {
    lock_mutex(&store.mutex);
    give_back_until(INT64_MAX);
    unlock_mutex(&store.mutex);
}

/* The watcher ends first, so that a program with no threads of its own forks with none. */
static void before_fork(void) {
    lock_mutex(&store.mutex);
    give_back_until(INT64_MAX);
    while (store.state == WATCHING) {
        store.is_forking = true;
        wake_waiters(&store.emptied);
        await_condition(&store.emptied, &store.mutex, 0);
    }
    forget_ended_watcher();
}

static void after_fork_in_parent(void) {
    store.is_forking = false;
    unlock_mutex(&store.mutex);
}

static void after_fork_in_child(void) {
    store.emptied = (os_condition)NEW_CONDITION;
    after_fork_in_parent();
}

__attribute__((constructor)) static void watch_forks(void) {
    on_fork(before_fork, after_fork_in_parent, after_fork_in_child);
}
