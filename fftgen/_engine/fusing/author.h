/* The program of a fusion, while it is being written. */
#ifndef FFTGEN_AUTHOR_H
#define FFTGEN_AUTHOR_H

#include "fusing/loop.h"

/* A register that moves from tile to tile, by a step for each cut. */
struct mover {
    int64_t base, steps[GRAPH_RANK];
};

struct author {
    const struct fusion *f;
    schedule_reader *reader;
    void *context;
    struct chain *chain; /* Its calls have addresses in place of the numbers of passes. */
    struct list loops, parts, movers;
    /* The tiles that are being written begin here along the last cut, and have this width. */
    const struct group *sweep;
    int64_t start, width;
    int region_count;
    struct cursor regions[MAX_REGIONS];
    struct problem problem;
    struct stream streams[MAX_CURSORS];
};

static inline int first_mover(const struct author *a) {
    return OPERAND + a->f->graph->buffer_count;
}

/* writing.c */
/* It leads to the start of the place in the current tile. */
struct cursor cursor_of(struct author *a, struct stream stream);
void tile_of(const struct author *a, const struct work *node, int64_t *tile);

/* prefetching.c */
/* Asks for all of a narrow strip that is about to be read. */
void add_burst(struct author *a, struct stream stream);
/* Begins the body of a loop with the regions of its next tile, for the nodes [first, stop). */
void add_regions(struct author *a, int first, int stop);

#endif
