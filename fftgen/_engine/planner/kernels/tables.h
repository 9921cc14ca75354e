/* The tables of kernels. Those with equal recipes are shared, and last as long as a kernel needs
 * them. */
#ifndef FFTGEN_SHARED_TABLES_H
#define FFTGEN_SHARED_TABLES_H

#include "planner/chain.h"

struct table {
    const struct catalogue *catalogue;
    struct recipe recipe;
    void *data;
    size_t bytes;
    bool is_filled;
    /* These change only under the lock. */
    struct table *next;
    size_t users, cached_users;
};

/* One lock guards the tables and the cache of kernels. A fork waits for it. */
void lock_caches(void);
void unlock_caches(void);

static inline uint64_t hash_of(const int64_t *words, size_t count) {
    uint64_t hash = count;
    for (size_t k = 0; k < count; k++)
        hash = (hash << 11 | hash >> 53) + (uint64_t)words[k] * 0x9e3779b97f4a7c15u;
    return (hash ^ hash >> 29) * 0xbf58476d1ce4e5b9u >> 32;
}

/* The shared table, or else a new one that is not yet filled. NULL when out of memory. */
struct table *take_table(const struct catalogue *catalogue, const struct recipe *recipe);

/* Lets others find a table that has been filled. */
void share_table(struct table *table);

void drop_table(struct table *table);

#endif
