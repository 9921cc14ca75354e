/* Trees that were chosen lately. New problems mostly have the lines of earlier ones, or pad them to
 * the same few lengths. */
#include <stdatomic.h>
#include <string.h>

#include "planner/choose/choose.h"

enum { SLOT_BITS = 9, MOST_NODES = 10 };

/* All that a choice depends on. It has no padding, as it is compared as bytes. */
struct question {
    uint64_t choose;
    int64_t n, fixed_bytes;
    uint32_t catalogue;
    uint8_t vectorized, is_batch;
    uint16_t row_bytes;
};

_Static_assert(sizeof(struct chooser) ==
                       offsetof(struct chooser, is_batch) + _Alignof(struct chooser) &&
                   offsetof(struct chooser, is_batch) == 2 * sizeof(void *) + 2 * sizeof(int64_t),
               "a new member of the chooser belongs in the question too");

/* A thread that finds a slot busy does without it, so none waits, and a fork does no harm. */
static struct slot {
    struct question question;
    atomic_bool is_busy;
    int count;
    float cost;
    struct node nodes[MOST_NODES];
} slots[1 << SLOT_BITS];

/* Of the distance between rows, only its factors of two count, and only if legs can lie a page
 * apart. */
static int64_t crowding_part(int64_t row_bytes, int64_t n) {
    int64_t twos = least(row_bytes & -row_bytes, PAGE);
    return twos * n < PAGE ? 0 : twos;
}

struct tree remembered(choice *choose, const struct chooser *c, enum vectorized_axis vectorized,
                       int64_t n) {
    struct chooser own = *c;
    own.row_bytes = crowding_part(c->row_bytes, n);
    const struct question asked = {
        (uintptr_t)choose,   n,           c->fixed_bytes,         c->catalogue->serial,
        (uint8_t)vectorized, c->is_batch, (uint16_t)own.row_bytes};
    uint64_t hash = asked.choose + ((uint64_t)n << 8) + (asked.catalogue << 2) + vectorized +
                    ((uint64_t)(2 * own.row_bytes + own.is_batch) << 32);
    struct slot *slot = &slots[hash * 0x9e3779b97f4a7c15u >> (64 - SLOT_BITS)];
    if (atomic_exchange_explicit(&slot->is_busy, true, memory_order_acquire))
        return choose(&own, vectorized, n);
    struct tree tree;
    if (!memcmp(&slot->question, &asked, sizeof asked)) {
        tree.cost = slot->cost, tree.count = slot->count;
        memcpy(tree.nodes, slot->nodes, sizeof slot->nodes);
    } else if ((tree = choose(&own, vectorized, n)).count <= MOST_NODES) {
        slot->question = asked, slot->cost = tree.cost, slot->count = tree.count;
        memcpy(slot->nodes, tree.nodes, sizeof slot->nodes);
    }
    atomic_store_explicit(&slot->is_busy, false, memory_order_release);
    return tree;
}
