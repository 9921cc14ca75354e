/* Threads can lose time in three ways, and each has its own check.
 *
 * Trials: moving data between cores may cost more than transforming it. No rule on sizes can tell,
 * as it depends on how far apart the cores are, which changes under a hypervisor, and on what the
 * caller does with the data. So each program is timed with and without threads.
 *
 * Backoff: a helper that loses its core holds up the caller for a time slice. Trials do not cover
 * that, since they skip long calls and take many calls of one program to react. Nor can the backoff
 * replace them: it sees only the waiting within a loop.
 *
 * Rate limit: waking or starting a helper takes time, and it may come too late to help. So work
 * earns credit, which pays for both.
 */
#include "executor/policy.h"

#include <string.h>

#include "executor/pool.h"
#include "fftgen/problem.h"
#include "os/threads.h"

static atomic_bool forced;

void fftgen_force_threads(bool force) {
    atomic_store(&forced, force);
}

bool threads_are_forced(void) {
    return atomic_load(&forced);
}

/* Trials. Calls are grouped into windows. One way of running is kept for an interval of windows,
 * and then the other gets two: one for the helpers to wake and the data to move, and one to time.
 */
enum {
    WINDOW_CALLS = 2,
    WINDOW_NS = 500000, /* more than WAKE_COST_NS, so that a window can wake a helper */
    TRIAL_WINDOWS = 2,
    SHORTEST_INTERVAL = 8,  /* so that a wrong choice is soon put right */
    MOST_CONFIRMATIONS = 2, /* each makes the interval four times as long, till trials take 1.5% */
    LONGEST_GAP_NS = 1000000,
    LONG_CALL_NS = 4000000, /* its data has left the L2 caches anyway, and a trial would be felt */
};

#define GET(field) atomic_load_explicit(&trials->field, memory_order_relaxed)
#define SET(field, value) atomic_store_explicit(&trials->field, value, memory_order_relaxed)

static int interval(struct trials *trials) {
    return SHORTEST_INTERVAL << 2 * GET(confirmed);
}

static void end_trial(struct trials *trials, int64_t mean) {
    bool tried_alone = GET(alone);
    int64_t alone = tried_alone ? mean : GET(to_beat), shared = tried_alone ? GET(to_beat) : mean;
    /* A tie goes to threads, because it mostly means that the rate limit has allowed none yet. */
    bool alone_wins = alone + alone / 32 < shared;
    int confirmed = GET(confirmed);
    SET(confirmed, alone_wins == tried_alone ? 0 : confirmed + (confirmed < MOST_CONFIRMATIONS));
    SET(alone, alone_wins);
    SET(windows, 0);
}

static void close_window(struct trials *trials, int64_t mean) {
    int windows = GET(windows) + 1;
    SET(windows, windows);
    if (windows == interval(trials)) {
        SET(to_beat, mean);
        SET(alone, !GET(alone));
    } else if (windows >= interval(trials) + TRIAL_WINDOWS) {
        end_trial(trials, mean);
    }
}

bool should_run_alone(struct trials *trials) {
    return GET(alone) && !threads_are_forced();
}

void note_call(struct trials *trials, int64_t start, int64_t end) {
    if (end - start > LONG_CALL_NS && !GET(alone) && GET(windows) < interval(trials))
        return;
    /* The time between calls counts, since the caller pays there for data left on other cores. */
    int64_t gap = start - GET(last_end);
    int64_t cost = end - start + (gap < 0 ? 0 : least(gap, LONGEST_GAP_NS));
    int calls = GET(calls) + 1;
    int64_t spent = GET(spent) + cost;
    bool full = calls >= WINDOW_CALLS && spent >= WINDOW_NS;
    SET(last_end, end);
    SET(calls, full ? 0 : calls);
    SET(spent, full ? 0 : spent);
    if (full)
        close_window(trials, spent / calls);
}

/* What is known of each team, in nanoseconds but for `cores`. Only its holder uses it. */
static struct history {
    _Alignas(SHARED_LINE) int cores; /* free at the last survey */
    int64_t last_end;
    int64_t wake_credit;  /* work in quick succession that has not yet paid for waking */
    int64_t start_credit; /* work that has not yet paid for starting */
    int64_t net_gain;     /* from the helpers, of late */
    int64_t backoff_end;
} histories[TEAMS];

/* Backoff. When the waiting outweighs the recent gains, a team goes without helpers for so long
 * that the loss comes to 1% of the time. */
enum {
    MOST_GAIN_NS = 4000000,
    TOLERATED_LOSS_NS = 100000,
    BACKOFF_PER_LOSS = 100,
    LONGEST_BACKOFF_NS = 1000000000,
};

/* Only half of the helpers' work counts as gained, since they also slow the caller down. */
static void update_backoff(struct history *history, struct outcome outcome) {
    int64_t gain = outcome.saved_ns - outcome.waited_ns;
    history->net_gain = least(history->net_gain + (gain > 0 ? gain / 2 : gain), MOST_GAIN_NS);
    if (history->net_gain < -TOLERATED_LOSS_NS) {
        history->backoff_end =
            now_ns() + least(-history->net_gain * BACKOFF_PER_LOSS, LONGEST_BACKOFF_NS);
        history->net_gain = 0;
    }
}

/* Rate limit. Help may fail to come, so a caller spends on it only a few percent of the time that
 * it works: these costs are some thirty times what waking and starting a thread take. */
enum { WAKE_COST_NS = 300000, START_COST_NS = 3000000 };

/* A caller without helpers times one such part of a loop to foresee the rest. */
enum { PROBE_PARTS = 16 };

/* Credit lapses in a pause that a helper would not have stayed awake, or alive, for. */
static void expire_credit(struct history *history, int64_t now) {
    if (now - history->last_end > SPIN_NS)
        history->wake_credit = 0;
    if (now - history->last_end > IDLE_SECONDS * (int64_t)1000000000)
        history->start_credit = 0;
}

/* Spends the credit, with that of the work ahead, on as many helpers as there are free cores for.
 */
static void activate_helpers(int team, int wanted, int64_t ahead_ns) {
    struct history *history = &histories[team];
    int64_t credit = history->wake_credit + ahead_ns;
    if (credit < WAKE_COST_NS)
        return;
    history->wake_credit = 0;
    history->start_credit = least(history->start_credit + credit, (int64_t)START_COST_NS * wanted);
    history->cores = survey_cores(team);
    for (int member = 1; member < least(wanted, history->cores); member++) {
        enum activation result = activate_helper(team, member, credit >= WAKE_COST_NS,
                                                 history->start_credit >= START_COST_NS);
        if (result == WOKEN)
            credit -= WAKE_COST_NS;
        if (result == STARTED || result == START_FAILED)
            history->start_credit -= START_COST_NS;
        if (result == LEFT_INACTIVE || result == START_FAILED)
            break;
    }
}

static int members_for(int team, int wanted, int64_t ahead_ns) {
    activate_helpers(team, wanted, ahead_ns);
    return active_members(team, (int)least(wanted, histories[team].cores));
}

static void run_on_caller(const struct parallel_loop *loop) {
    loop->run(loop->context, 0, loop->first, loop->stop);
}

static void run_adaptively(int team, struct parallel_loop loop, int wanted, int64_t least_ns) {
    struct history *history = &histories[team];
    int64_t start = now_ns();
    if (start < history->backoff_end) {
        run_on_caller(&loop);
        return;
    }
    expire_credit(history, start);
    int members = members_for(team, wanted, least_ns);
    if (members == 1 && loop.stop >= PROBE_PARTS) {
        loop.first = loop.stop / PROBE_PARTS;
        int64_t before = now_ns();
        loop.run(loop.context, 0, 0, loop.first);
        members = members_for(team, wanted, (now_ns() - before) * (PROBE_PARTS - 1));
    }
    if (members == 1)
        run_on_caller(&loop);
    else
        update_backoff(history, run_with_stealing(team, &loop, members));
    history->last_end = now_ns();
    history->wake_credit += history->last_end - start;
}

static _Thread_local void (*diversion)(const struct offer *offer);

void fftgen_divert_offers(void (*share)(const struct offer *offer)) {
    diversion = share;
}

void share_loop(const struct offer *offer) {
    if (diversion && !offer->is_brief) {
        diversion(offer);
        return;
    }
    struct parallel_loop loop = {offer->run, offer->context, 0, offer->iterations};
    bool is_forced = threads_are_forced();
    int team = offer->is_brief && !is_forced ? -1 : acquire_team();
    if (team < 0) {
        run_on_caller(&loop);
        return;
    }
    int wanted = (int)least(offer->threads, offer->iterations);
    if (is_forced) {
        run_without_stealing(team, &loop, wanted);
        /* Later jobs have to earn these helpers like any others. */
        struct history *history = &histories[team];
        history->cores = 0;
        history->wake_credit = history->start_credit = 0;
    } else {
        run_adaptively(team, loop, wanted, offer->least_ns);
    }
    release_team(team);
}

/* A child of fork has new teams. */
static void forget_histories(void) {
    memset(histories, 0, sizeof histories);
}

__attribute__((constructor)) static void watch_forks(void) {
    on_fork(NULL, NULL, forget_histories);
}
