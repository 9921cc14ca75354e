/* A batch of roots of unity, in vectors. filling.c includes this once for each width, with the
 * function's NAME and TARGET, the number of LANES, and a macro that lists something for EACH_LANE.
 * No product is fused with a sum, so a root has the same bits in every width. */

/* The even or the odd lanes of two vectors. */
#define ALTERNATE(lane, odd) 2 * lane + odd
#ifdef __clang__
#define DEAL(a, b, odd) __builtin_shufflevector(a, b, EACH_LANE(ALTERNATE, odd))
#else
#define DEAL(a, b, odd) __builtin_shuffle(a, b, (integers){EACH_LANE(ALTERNATE, odd)})
#endif
#define FETCH(lane, v)                                                                             \
    memcpy((struct anchor *)near[v] + lane, (char *)anchors + places[v][lane], sizeof *anchors)
#define ROUNDED(lane, part) (float)part[lane]
#define PUT(lane, left)                                                                            \
    lane < left ? put(table, batch->bytes, at + lane * pitch, re[lane], im[lane]) : (void)0

/* In a single loop, the chain of operations would be too long for iterations to overlap. */
TARGET static void NAME(const struct batch_of_roots *restrict batch, void *restrict table) {
    typedef double vector __attribute__((vector_size(LANES * sizeof(double))));
    typedef float floats __attribute__((vector_size(LANES * sizeof(float))));
    typedef uint64_t integers __attribute__((vector_size(sizeof(vector))));
    const int64_t count = batch->count, width = batch->width, pitch = batch->pitch;
    vector sines[BATCH / LANES], cosines[BATCH / LANES], near[BATCH / LANES][4];
    uint64_t places[BATCH / LANES][LANES];
    for (int64_t v = 0; v * LANES < count; v++) {
        vector j;
        memcpy(&j, batch->positions + v * LANES, sizeof j);
        const vector exponent = batch->start + (batch->step + batch->square * j) * j;
        /* The sum has the nearest integer in its last bits. Setting a bit of its exponent again
         * makes an x87 round it. */
        const integers bits = (integers)(exponent * batch->inverse + 0x1.8p52) | (uint64_t)1 << 62;
        const integers place = bits % ANCHORS * sizeof *anchors;
        memcpy(places[v], &place, sizeof place);
        sines[v] = (exponent - ((vector)bits - 0x1.8p52) * batch->order) * batch->unit;
    }
    for (int64_t v = 0; v * LANES < count; v++) {
        const vector angle = sines[v], s = angle * angle;
        cosines[v] = ((-1. / 720 * s + 1. / 24) * s - 1. / 2) * s; /* less one */
        sines[v] = angle + angle * (((-1. / 5040 * s + 1. / 120) * s - 1. / 6) * s);
        EACH_LANE(FETCH, v);
    }
    for (int64_t v = 0, at = 0; v * LANES < count; v++) {
        const vector *n = near[v];
        const vector xs[] = {DEAL(n[0], n[1], 0), DEAL(n[2], n[3], 0)};
        const vector ys[] = {DEAL(n[0], n[1], 1), DEAL(n[2], n[3], 1)};
        const vector x = DEAL(xs[0], xs[1], 0), x_tail = DEAL(xs[0], xs[1], 1);
        const vector y = DEAL(ys[0], ys[1], 0), y_tail = DEAL(ys[0], ys[1], 1);
        const vector re = batch->amplitude * (x + (x_tail + (x * cosines[v] + y * sines[v])));
        const vector im = batch->amplitude * (y + (y_tail + (y * cosines[v] - x * sines[v])));
        if (width == 1) {
            EACH_LANE(PUT, count - v * LANES);
            at += LANES * pitch;
            continue;
        }
        if (batch->bytes == sizeof(double)) {
            memcpy((double *)table + at, &re, sizeof re);
            memcpy((double *)table + at + width, &im, sizeof im);
        } else {
            const floats parts[] = {{EACH_LANE(ROUNDED, re)}, {EACH_LANE(ROUNDED, im)}};
            memcpy((float *)table + at, &parts[0], sizeof *parts);
            memcpy((float *)table + at + width, &parts[1], sizeof *parts);
        }
        at += (v + 1) * LANES & (width - 1) ? LANES : LANES + pitch - width;
    }
}

#undef NAME
#undef TARGET
#undef LANES
#undef EACH_LANE
