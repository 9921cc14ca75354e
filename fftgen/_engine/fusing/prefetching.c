/* What the passes of a tile prefetch: the next tile, bit by bit. That loses on narrow strips, which
 * are asked for in one burst when their turn has come. */
#include "executor/nodes.h"
#include "fusing/author.h"

enum {
    WIDE_STRIP = 6, /* cache lines */
    BRIEF_SWEEP = 3 /* So few element-wise nodes have no work to hide their waits behind. */
};

static int64_t bytes_in(const struct buffer *layout) {
    int64_t bytes = layout->item;
    for (int d = 0; d < layout->rank; d++)
        bytes *= layout->shape[d];
    return bytes;
}

/* The regions of a place's tile, as loop.h has them. There are none if it does not move from tile
 * to tile, or if they are more than there is room for. */
static int regions_of(struct author *a, struct stream stream, struct cursor *regions, int room) {
    const struct work *node = stream.node;
    struct cursor cursor = cursor_of(a, stream);
    int64_t tile[GRAPH_RANK], counts[GRAPH_RANK + 1], strides[GRAPH_RANK + 1] = {0};
    int rank = 0, k = 0;
    tile_of(a, node, tile);
    for (int axis = 0; axis < node->rank; axis++) {
        int64_t count =
            axis == node->axis ? count_along(node, stream.place != node->places, axis) : tile[axis];
        int64_t stride = stride_of(a->f, stream.place, axis);
        if (count < 2 || !stride)
            continue;
        cursor.offset += least(0, stride * (count - 1));
        int at = rank++;
        for (; at && strides[at - 1] > magnitude(stride); at--)
            counts[at] = counts[at - 1], strides[at] = strides[at - 1];
        counts[at] = count, strides[at] = magnitude(stride);
    }
    int64_t bytes = stream.place->item;
    for (; k < rank && strides[k] < bytes + 2 * CACHE_LINE; k++)
        bytes += strides[k] * (counts[k] - 1);
    bool is_aligned = a->f->storages[stream.place->storage].layout.lifetime != GIVEN &&
                      (cursor.offset | strides[k]) % CACHE_LINE == 0;
    cursor.part = ceiling(bytes, CACHE_LINE) + !is_aligned, cursor.steps[1] = strides[k];
    for (cursor.leg = 1; k < rank && strides[k] == cursor.leg * cursor.steps[1]; k++)
        cursor.leg *= counts[k];
    int64_t planes = k < rank ? counts[k] : 1;
    if (cursor.base < first_mover(a) || k + 1 < rank || planes > room)
        return 0;
    for (int plane = 0; plane < planes; plane++, cursor.offset += strides[k])
        regions[plane] = cursor;
    return (int)planes;
}

void add_burst(struct author *a, struct stream stream) {
    struct cursor regions[MAX_REGIONS];
    bool is_far =
        stream.place != stream.node->places &&
        bytes_in(&a->f->storages[stream.place->storage].layout) > NEAR_BYTES(&a->f->caches);
    int count = is_far ? regions_of(a, stream, regions, MAX_REGIONS) : 0;
    for (int k = 0; k < count && regions[k].part < WIDE_STRIP; k++) {
        regions[k].steps[2] = CACHE_LINE;
        add_call(a->chain, CALL, (int64_t)(uintptr_t)fftgen_prefetch, regions[k].leg,
                 regions[k].part);
        add_cursor(a->chain, &regions[k]);
    }
}

static void add_region(struct author *a, struct cursor region) {
    const struct mover *movers = a->movers.items;
    region.offset += movers[region.base - first_mover(a)].steps[a->sweep->cut_count - 1];
    for (const struct cursor *each = a->regions; each < a->regions + a->region_count; each++)
        if (each->base == region.base && magnitude(each->offset - region.offset) < CACHE_LINE)
            return;
    region.part *= CACHE_LINE;
    if (!a->region_count)
        add_call(a->chain, PREFETCH, 0, 1, 1);
    add_cursor(a->chain, &region);
    a->regions[a->region_count++] = region;
}

void add_regions(struct author *a, int first, int stop) {
    const struct fusion *f = a->f;
    int64_t bytes = f->shared_bytes;
    for (const struct storage *each = f->storages; each < f->storages + f->storage_count; each++)
        bytes += each->layout.lifetime == TEMPORARY ? 0 : bytes_in(&each->layout);
    a->region_count = 0;
    bool is_brief = stop - first <= BRIEF_SWEEP;
    for (int number = first; number < stop; number++)
        is_brief &= f->nodes[number].kind != LINES;
    if (is_brief)
        return;
    for (int number = first; bytes > NEAR_BYTES(&f->caches) && number < stop; number++)
        for (int k = f->nodes[number].place_count - 1; k >= 0; k--) {
            struct cursor regions[MAX_REGIONS];
            struct stream stream = {&f->nodes[number], &f->nodes[number].places[k]};
            int count = regions_of(a, stream, regions, MAX_REGIONS - a->region_count);
            for (int j = 0; j < count && regions[j].part >= WIDE_STRIP && !a->chain->fault; j++)
                add_region(a, regions[j]);
        }
}
