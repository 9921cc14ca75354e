/* Calls are grouped into windows. One way of running reigns for some windows, and then the other
 * gets two: one for the helpers to wake and the data to move, and one that counts. */
#include "trials.h"

enum {
    WINDOW_CALLS = 2,
    WINDOW_NS = 500000, /* more than the pool waits before it wakes a helper */
    TRIAL_WINDOWS = 2,
    SHORTEST_REIGN = 8,     /* so that a wrong verdict is soon put right */
    MOST_CONFIRMATIONS = 2, /* each makes a reign four times as long, till trials take 1.5% */
    LONGEST_GAP_NS = 1000000,
    LONG_CALL_NS = 4000000, /* its data has left the L2 caches anyway, and a trial would be felt */
};

#define GET(field) atomic_load_explicit(&trials->field, memory_order_relaxed)
#define SET(field, value) atomic_store_explicit(&trials->field, value, memory_order_relaxed)

static int reign(struct trials *trials) {
    return SHORTEST_REIGN << 2 * GET(confirmed);
}

static void give_verdict(struct trials *trials, int64_t mean) {
    bool tried_alone = GET(alone);
    int64_t alone = tried_alone ? mean : GET(to_beat), shared = tried_alone ? GET(to_beat) : mean;
    /* A tie goes to threads, because it mostly means that the pool has sent none so far. */
    bool alone_wins = alone + alone / 32 < shared;
    int confirmed = GET(confirmed);
    SET(confirmed, alone_wins == tried_alone ? 0 : confirmed + (confirmed < MOST_CONFIRMATIONS));
    SET(alone, alone_wins);
    SET(windows, 0);
}

static void close_window(struct trials *trials, int64_t mean) {
    int windows = GET(windows) + 1;
    SET(windows, windows);
    if (windows == reign(trials)) {
        SET(to_beat, mean);
        SET(alone, !GET(alone));
    } else if (windows >= reign(trials) + TRIAL_WINDOWS) {
        give_verdict(trials, mean);
    }
}

void fftgen_note_call(struct trials *trials, int64_t start, int64_t end) {
    if (end - start > LONG_CALL_NS && !GET(alone) && GET(windows) < reign(trials))
        return;
    /* The time between calls counts, since the caller pays there for data left on other cores. */
    int64_t gap = start - GET(last_end);
    int64_t cost = end - start + (gap < 0 ? 0 : gap < LONGEST_GAP_NS ? gap : LONGEST_GAP_NS);
    int calls = GET(calls) + 1;
    int64_t spent = GET(spent) + cost;
    bool full = calls >= WINDOW_CALLS && spent >= WINDOW_NS;
    SET(last_end, end);
    SET(calls, full ? 0 : calls);
    SET(spent, full ? 0 : spent);
    if (full)
        close_window(trials, spent / calls);
}
