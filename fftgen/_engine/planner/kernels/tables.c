#include "planner/kernels/tables.h"

#include <string.h>

#include "os/threads.h"
#include "fftgen/memory.h"

enum { BUCKETS = 1024 };

static os_mutex mutex = NEW_MUTEX;
static struct table *buckets[BUCKETS];

void lock_caches(void) {
    lock_mutex(&mutex);
}

void unlock_caches(void) {
    unlock_mutex(&mutex);
}

__attribute__((constructor)) static void watch_forks(void) {
    on_fork(lock_caches, unlock_caches, unlock_caches);
}

static struct table **bucket_of(const struct recipe *recipe) {
    int64_t words[sizeof *recipe / sizeof(int64_t)];
    memcpy(words, recipe, sizeof words);
    return &buckets[hash_of(words, sizeof words / sizeof *words) % BUCKETS];
}

struct table *take_table(const struct catalogue *catalogue, const struct recipe *recipe) {
    struct table **bucket = bucket_of(recipe), *table;
    lock_caches();
    for (table = *bucket; table; table = table->next)
        if (table->catalogue == catalogue && !memcmp(&table->recipe, recipe, sizeof *recipe))
            break;
    if (table)
        table->users++;
    unlock_caches();
    if (table)
        return table;
    size_t start = (size_t)padded(sizeof *table, CACHE_LINE),
           bytes = start + fftgen_table_bytes(recipe);
    if (!(table = fftgen_allocate_table(bytes)))
        return NULL;
    *table = (struct table){catalogue, .data = (char *)table + start,
                            .bytes = fftgen_capacity(table), .users = 1};
    memcpy(&table->recipe, recipe, sizeof *recipe);
    return table;
}

/* Threads that made the same table at once each keep theirs, so that none ever waits. */
void share_table(struct table *table) {
    struct table **bucket = bucket_of(&table->recipe);
    table->is_filled = true;
    lock_caches();
    table->next = *bucket, *bucket = table;
    unlock_caches();
}

void drop_table(struct table *table) {
    lock_caches();
    bool is_unused = !--table->users;
    if (is_unused && table->is_filled) {
        struct table **link = bucket_of(&table->recipe);
        while (*link != table)
            link = &(*link)->next;
        *link = table->next;
    }
    unlock_caches();
    if (is_unused)
        fftgen_free(table);
}
