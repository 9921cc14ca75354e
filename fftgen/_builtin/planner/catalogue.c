#include "catalogue.h"

#include <string.h>

static void enter(struct catalogue *catalogue, const struct listing *listing, bool is_scalar) {
    for (const struct pass *pass = listing->passes + listing->count; pass-- > listing->passes;) {
        enum way way = is_scalar ? SCALAR : pass->way;
        catalogue->jobs[way][pass->job].radices |= (uint64_t)1 << (pass->radix - 1);
        catalogue->jobs[way][pass->job].first = pass;
    }
}

bool open_catalogue(struct catalogue *catalogue, const struct listing *vector,
                    const struct listing *scalar, const int64_t caches[3],
                    const struct catalogue *narrower) {
    if (vector->edition != JOBS_EDITION || scalar->edition != JOBS_EDITION ||
        (narrower && narrower->size != vector->scalar_bytes))
        return false;
    memset(catalogue, 0, sizeof *catalogue);
    catalogue->size = vector->scalar_bytes, catalogue->lanes = vector->lanes;
    catalogue->l1 = caches[0], catalogue->l2 = caches[1], catalogue->l3 = caches[2];
    catalogue->rates = vector->rates, catalogue->narrower = narrower;
    catalogue->constant_count = vector->constant_count, catalogue->constants = vector->constants;
    memcpy(catalogue->order, vector->order, sizeof catalogue->order);
    enter(catalogue, scalar, true);
    if (vector->lanes > 1)
        enter(catalogue, vector, false);
    return true;
}
