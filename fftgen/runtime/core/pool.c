/* A caller takes a team for one job, cuts the job into units, and deals each member a hand of them.
 * A member works through its hand from the front, and then steals from the back of the others. So
 * it gets the same data in every call, and the caller does whatever a late helper has not begun.
 *
 * Teams are static, and a helper looks at a job only while it holds units of it. The caller
 * therefore waits for nothing but units that have been taken.
 */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif

#include "pool.h"

#include <stdatomic.h>
#include <string.h>

#include "clock.h"
#include "platform.h"

enum {
    TEAMS = 8,           /* any further callers at the same time work alone */
    UNITS_PER_HAND = 16, /* the members end within about one unit of each other */
    PROBE_PARTS = 16,    /* a caller without helpers times one such part to foresee the rest */
    LINE = 128,          /* what cores pass between them, counting the adjacent-line prefetch */
    IDLE_SECONDS = 1,    /* after which a sleeping helper ends */
};

/* Times in nanoseconds. Help may fail to come, so a caller spends on it only a few percent of the
 * time that it works: the prices are some thirty times what waking and starting a thread cost it.
 */
enum {
    SPIN = 200000, /* bridges the Python between the calls of a loop */
    WAKE_PRICE = 300000,
    START_PRICE = 3000000,
    /* A helper that loses its core holds up the caller for a time slice. When such losses outweigh
     * the recent gains, the team rests for so long that they come to 1% of the time. */
    MOST_SAVINGS = 4000000,
    MOST_DEBT = 100000,
    REST_PER_LOSS = 100,
    LONGEST_REST = 1000000000,
};

enum { ABSENT, ASLEEP, AWAKE };

/* The units [front, back). `members` keeps a helper of an earlier job out of a smaller one. */
struct hand {
    int members, front, back;
};

struct member {
    _Alignas(LINE) _Atomic uint64_t hand;
    _Alignas(LINE) atomic_int state; /* a helper's changes under its mutex only */
    pthread_mutex_t mutex;
    pthread_cond_t woken;
    struct team *team;
    pthread_t thread;
    core_set cores;
};

static struct team {
    /* Only the caller that has the team uses these, but others read `running`. */
    _Alignas(LINE) atomic_int running; /* its threads at work; 0 when the team is free */
    int prepared;                      /* members that have a mutex */
    int room;                          /* members that there were cores for at the last look */
    int64_t last_end, rest_end;
    int64_t streak;     /* work in quick succession that has not yet paid for waking */
    int64_t start_fund; /* work that has not yet paid for starting */
    int64_t savings;

    _Alignas(LINE) struct job job;
    int64_t skipped; /* iterations that a probe ran before the rest was dealt */
    int units;
    bool forced;
    float_modes modes;
    atomic_int helped; /* units that helpers have finished */

    struct member members[MAX_WORKERS];
} teams[TEAMS];

static atomic_bool forced;

void fftgen_force_threads(bool force) {
    atomic_store(&forced, force);
}

bool fftgen_threads_are_forced(void) {
    return atomic_load(&forced);
}

static int64_t least(int64_t a, int64_t b) {
    return a < b ? a : b;
}

static uint64_t pack(struct hand hand) {
    return (uint64_t)hand.members << 32 | (uint64_t)hand.front << 16 | (uint64_t)hand.back;
}

static struct hand unpack(uint64_t word) {
    return (struct hand){(int)(word >> 32), (int)(word >> 16 & 0xffff), (int)(word & 0xffff)};
}

/* Takes half of what is left of a hand: few large pieces first, and small ones to end together. */
static bool take(struct team *team, int owner, int taker, struct hand *taken) {
    _Atomic uint64_t *hand = &team->members[owner].hand;
    for (uint64_t word = atomic_load(hand);;) {
        struct hand left = *taken = unpack(word);
        if (left.front == left.back || taker >= left.members)
            return false;
        int count = (left.back - left.front + 1) / 2;
        if (owner == taker)
            taken->back = left.front += count;
        else
            taken->front = left.back -= count;
        if (atomic_compare_exchange_weak(hand, &word, pack(left)))
            return true;
    }
}

static int64_t unit_start(const struct team *team, int unit) {
    int64_t count = team->job.iterations - team->skipped;
    return team->skipped + count / team->units * unit + count % team->units * unit / team->units;
}

static int run_units(const struct team *team, int member, struct hand units) {
    team->job.run(team->job.context, member, unit_start(team, units.front),
                  unit_start(team, units.back));
    return units.back - units.front;
}

/* Empties `count` hands, the member's own first. Returns the number of units that it ran. */
static int empty_hands(struct team *team, int member, int members, int count) {
    int done = 0;
    struct hand units;
    for (int step = 0; step < count; step++)
        while (take(team, (member + step) % members, member, &units))
            done += run_units(team, member, units);
    return done;
}

static bool help(struct team *team, int member) {
    struct hand units;
    if (!take(team, member, member, &units))
        return false;
    set_float_modes(&team->modes);
    int done = run_units(team, member, units);
    done += empty_hands(team, member, units.members, team->forced ? 1 : units.members);
    atomic_fetch_add(&team->helped, done);
    struct member *caller = team->members;
    if (atomic_load(&caller->state) == ASLEEP) {
        pthread_mutex_lock(&caller->mutex);
        pthread_mutex_unlock(&caller->mutex);
        pthread_cond_signal(&caller->woken);
    }
    return true;
}

/* Returns false if nobody woke the helper, whose place is then free for a new thread. */
static bool doze(struct member *self) {
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline); /* macOS can wait on no other clock */
    deadline.tv_sec += IDLE_SECONDS;
    pthread_mutex_lock(&self->mutex);
    atomic_store(&self->state, ASLEEP);
    while (atomic_load(&self->state) == ASLEEP &&
           !pthread_cond_timedwait(&self->woken, &self->mutex, &deadline))
        continue;
    bool woken = atomic_load(&self->state) == AWAKE;
    if (!woken)
        atomic_store(&self->state, ABSENT);
    pthread_mutex_unlock(&self->mutex);
    return woken;
}

static void *serve(void *argument) {
    struct member *self = argument;
    struct team *team = self->team;
    do {
        for (int64_t since = now_ns(); now_ns() - since < SPIN; relax())
            if (help(team, (int)(self - team->members)))
                since = now_ns();
    } while (doze(self));
    return NULL;
}

/* Wakes or starts a helper, if the team can pay. Returns whether the helper is awake. */
static bool rouse(struct team *team, struct member *helper, const core_set *cores) {
    /* The helper may have lost its core with the mutex in hand. */
    if (pthread_mutex_trylock(&helper->mutex))
        return true;
    int before = atomic_load(&helper->state), after = before;
    if (before == ASLEEP && team->streak >= WAKE_PRICE) {
        team->streak -= WAKE_PRICE;
        after = AWAKE;
    } else if (before == ABSENT && team->start_fund >= START_PRICE) {
        team->start_fund -= START_PRICE;
        memset(&helper->cores, 0, sizeof helper->cores);
        after = start_thread(&helper->thread, serve, helper) ? AWAKE : ABSENT;
    }
    if (after == AWAKE)
        confine(helper->thread, &helper->cores, cores);
    atomic_store(&helper->state, after);
    pthread_mutex_unlock(&helper->mutex);
    if (before == ASLEEP && after == AWAKE)
        pthread_cond_signal(&helper->woken);
    return after == AWAKE;
}

static bool prepare_members(struct team *team, int count) {
    for (; team->prepared < count; team->prepared++) {
        struct member *member = &team->members[team->prepared];
        member->team = team;
        if (pthread_mutex_init(&member->mutex, NULL) || pthread_cond_init(&member->woken, NULL))
            return false;
    }
    return true;
}

/* Spends the streak and the work ahead on as many helpers as there are free cores for. */
static void recruit(struct team *team, int wanted, int64_t ahead, bool force) {
    if (team->streak + ahead < WAKE_PRICE)
        return;
    team->streak += ahead;
    team->start_fund = least(team->start_fund + team->streak, (int64_t)START_PRICE * wanted);
    core_set cores;
    int room = 1 + spare_cores(&cores);
    for (struct team *other = teams; other < teams + TEAMS; other++)
        room -= other == team ? 0 : atomic_load(&other->running);
    team->room = force ? wanted : room;
    for (int member = 1; member < least(wanted, team->room); member++)
        if (!prepare_members(team, member + 1) || !rouse(team, &team->members[member], &cores))
            break;
    team->streak = 0;
}

/* Counts up to the last helper that is awake. The hands of any before it will be stolen. */
static int members_at_hand(const struct team *team, int wanted) {
    int count = (int)least(least(wanted, team->room), team->prepared);
    while (count > 1 && atomic_load(&team->members[count - 1].state) != AWAKE)
        count--;
    return count > 1 ? count : 1;
}

static void await_helpers(struct team *team, int units, int64_t since) {
    struct member *self = team->members;
    for (; now_ns() - since < SPIN; relax())
        if (atomic_load(&team->helped) == units)
            return;
    pthread_mutex_lock(&self->mutex);
    atomic_store(&self->state, ASLEEP);
    while (atomic_load(&team->helped) != units)
        pthread_cond_wait(&self->woken, &self->mutex);
    atomic_store(&self->state, AWAKE);
    pthread_mutex_unlock(&self->mutex);
}

/* Only half of the helpers' work counts as gained, since they also slow the caller down. */
static void keep_account(struct team *team, int64_t spared, int64_t waited) {
    int64_t gain = spared - waited;
    team->savings = least(team->savings + (gain > 0 ? gain / 2 : gain), MOST_SAVINGS);
    if (team->savings < -MOST_DEBT) {
        team->rest_end = now_ns() + least(-team->savings * REST_PER_LOSS, LONGEST_REST);
        team->savings = 0;
    }
}

static void deal(struct team *team, const struct job *job, int64_t skipped, int members,
                 bool force) {
    team->job = *job;
    team->skipped = skipped;
    team->units = (int)least(job->iterations - skipped, members * UNITS_PER_HAND);
    team->forced = force;
    get_float_modes(&team->modes);
    atomic_store_explicit(&team->helped, 0, memory_order_relaxed);
    atomic_store_explicit(&team->running, members, memory_order_relaxed);
    for (int member = 0; member < members; member++) {
        struct hand hand = {members, team->units * member / members,
                            team->units * (member + 1) / members};
        atomic_store_explicit(&team->members[member].hand, pack(hand), memory_order_release);
    }
}

static void share_forcibly(struct team *team, const struct job *job, int wanted) {
    const int64_t plenty = (int64_t)START_PRICE * MAX_WORKERS;
    recruit(team, wanted, plenty, true);
    deal(team, job, 0, wanted, true);
    int own = empty_hands(team, 0, wanted, 1);
    /* A helper may fall asleep just as its hand is dealt. */
    for (; atomic_load(&team->helped) != team->units - own; sched_yield())
        recruit(team, wanted, plenty, true);
    team->start_fund = team->room = 0;
}

static void share(struct team *team, const struct job *job, int wanted) {
    int64_t start = now_ns(), skipped = 0;
    if (start < team->rest_end) {
        job->run(job->context, 0, 0, job->iterations);
        return;
    }
    if (start - team->last_end > SPIN)
        team->streak = 0;
    if (start - team->last_end > IDLE_SECONDS * (int64_t)1000000000)
        team->start_fund = 0;
    recruit(team, wanted, job->least_ns, false);
    int members = members_at_hand(team, wanted);
    if (members == 1 && job->iterations >= PROBE_PARTS) {
        skipped = job->iterations / PROBE_PARTS;
        int64_t before = now_ns();
        job->run(job->context, 0, 0, skipped);
        recruit(team, wanted, (now_ns() - before) * (PROBE_PARTS - 1), false);
        members = members_at_hand(team, wanted);
    }
    if (members == 1) {
        job->run(job->context, 0, skipped, job->iterations);
    } else {
        int64_t dealt = now_ns();
        deal(team, job, skipped, members, false);
        int units = team->units, own = empty_hands(team, 0, members, members);
        int64_t emptied = now_ns();
        await_helpers(team, units - own, emptied);
        if (own)
            keep_account(team, (emptied - dealt) * (units - own) / own, now_ns() - emptied);
    }
    team->last_end = now_ns();
    team->streak += team->last_end - start;
}

void fftgen_share(const struct job *job) {
    int wanted = (int)least(job->threads, job->iterations);
    for (struct team *team = teams; team < teams + TEAMS; team++) {
        int idle = 0;
        if (!atomic_compare_exchange_strong(&team->running, &idle, 1))
            continue;
        if (fftgen_threads_are_forced())
            share_forcibly(team, job, wanted);
        else
            share(team, job, wanted);
        atomic_store_explicit(&team->running, 0, memory_order_release);
        return;
    }
    job->run(job->context, 0, 0, job->iterations);
}

/* A child has neither the helpers nor the other callers, and any mutex may be locked. Members
 * that were never used are left alone, so that their pages stay untouched. */
static void forget_threads(void) {
    for (struct team *team = teams; team < teams + TEAMS; team++)
        memset(team, 0, (size_t)((char *)(team->members + team->prepared) - (char *)team));
}

__attribute__((constructor)) static void watch_forks(void) {
    pthread_atfork(NULL, NULL, forget_threads);
}
