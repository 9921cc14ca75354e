#include "planner/chain.h"

#include <stdlib.h>
#include <string.h>

#include "executor/nodes.h"

/* The lists of most chains never outgrow the chain's own block. */
struct roomy_chain {
    struct chain chain;
    struct sweep_tree trees[4];
    struct recipe recipes[16];
    int64_t words[768];
};

#define LENT(room) ((struct list){room, 0, sizeof room / sizeof *room, true})

struct chain *new_chain(const struct catalogue *catalogue) {
    struct roomy_chain *own = malloc(sizeof *own);
    if (!own)
        return NULL;
    struct chain *chain = memset(&own->chain, 0, offsetof(struct chain, divisors));
    chain->catalogue = catalogue, chain->in_place = true, chain->repeats = 1;
    chain->words = LENT(own->words), chain->recipes = LENT(own->recipes);
    chain->trees = LENT(own->trees);
    return chain;
}

static void *own_items(const struct list *list) {
    return list->is_lent ? NULL : list->items;
}

enum fault finish_chain(struct chain *chain, struct chain **result) {
    enum fault fault = chain ? chain->fault : NO_MEMORY;
    if (fault)
        fftgen_free_chain(chain);
    else
        *result = chain;
    return fault;
}

void fftgen_free_chain(struct chain *chain) {
    if (!chain)
        return;
    free(own_items(&chain->words));
    free(own_items(&chain->recipes));
    free(own_items(&chain->trees));
    free(chain);
}

void *extend_list(struct list *list, size_t count, size_t item_bytes, enum fault *fault) {
    if (!*fault && list->count + count > list->capacity) {
        size_t capacity = 2 * (list->count + count) + 1000 / item_bytes;
        void *grown = realloc(own_items(list), capacity * item_bytes);
        if (grown && list->is_lent)
            memcpy(grown, list->items, list->count * item_bytes);
        if (grown)
            *list = (struct list){grown, list->count, capacity, false};
        else
            *fault = NO_MEMORY;
    }
    if (*fault)
        return NULL;
    list->count += count;
    return (char *)list->items + (list->count - count) * item_bytes;
}

static inline void append(struct chain *chain, struct list *list, const void *items, size_t count,
                          size_t item_bytes) {
    void *room = extend_list(list, count, item_bytes, &chain->fault);
    if (room)
        memcpy(room, items, count * item_bytes);
}

void add_call(struct chain *chain, int kind, int64_t pass, int64_t outer, int64_t inner) {
    const int64_t words[CURSORS] = {kind, CURSORS, pass, outer, inner};
    chain->last_call = chain->words.count;
    append(chain, &chain->words, words, CURSORS, sizeof(int64_t));
}

void add_cursor(struct chain *chain, const struct cursor *cursor) {
    append(chain, &chain->words, cursor, CURSOR_WORDS, sizeof(int64_t));
    end_loop(chain, chain->last_call);
}

void add_prefetch(struct chain *chain, struct rectangle region) {
    const int64_t *words = chain->words.items, *last = words + chain->last_call;
    if (chain->fault || last[KIND] != PREFETCH || end_of(last) != words + chain->words.count)
        add_call(chain, PREFETCH, 0, 1, 1);
    add_cursor(
        chain,
        &(struct cursor){
            region.start.base, region.start.offset, {0, region.pitch}, region.rows, region.run});
}

size_t begin_loop(struct chain *chain, const struct loop *loop) {
    size_t start = chain->words.count;
    const int64_t words[BINDINGS] = {[KIND] = loop->is_frame ? FRAME : LOOP,
                                     [COUNT] = loop->is_frame ? 1 : loop->count,
                                     [WIDTH] = loop->width,
                                     [LEAST] = most(1, loop->least),
                                     [BOUND] = loop->bound};
    append(chain, &chain->words, words, BINDINGS, sizeof(int64_t));
    for (const struct motion *each = loop->motions; each < loop->motions + loop->bound; each++) {
        struct binding binding = {each->bound, each->start.base, each->start.offset, each->step};
        append(chain, &chain->words, &binding, BINDING_WORDS, sizeof(int64_t));
    }
    return start;
}

void end_loop(struct chain *chain, size_t start) {
    if (!chain->fault)
        ((int64_t *)chain->words.items)[start + WORDS] = (int64_t)(chain->words.count - start);
}

void deepen(struct chain *chain, struct nest *nest, const struct loop *loop) {
    nest->starts[nest->depth++] = begin_loop(chain, loop);
}

void end_nest(struct chain *chain, const struct nest *nest) {
    for (int k = 0; k < nest->depth; k++)
        end_loop(chain, nest->starts[k]);
}

int add_table(struct chain *chain, int kind, const void *content, size_t bytes) {
    struct recipe recipe;
    memset(&recipe, 0, sizeof recipe);
    recipe.kind = kind;
    recipe.scalar_bytes = kind == REVERSAL || kind == POWERS ? LOOKUP : (int)chain->catalogue->size;
    memcpy(&recipe.roots, content, bytes);
    const struct recipe *known = chain->recipes.items;
    size_t number = 0;
    while (number < chain->recipes.count && memcmp(&known[number], &recipe, sizeof recipe))
        number++;
    if (number == chain->recipes.count)
        append(chain, &chain->recipes, &recipe, 1, sizeof recipe);
    return FIRST_TABLE + (int)number;
}

void add_tree(struct chain *chain, const struct tree *tree, int64_t width) {
    append(chain, &chain->trees, &(struct sweep_tree){width, *tree}, 1, sizeof(struct sweep_tree));
}

void divide_scale(struct chain *chain, int64_t divisor) {
    if (divisor > 1)
        chain->divisors[chain->divisor_count++] = divisor;
}

void reserve(struct chain *chain, struct address end) {
    int64_t *bytes = end.base == WORK ? &chain->work_bytes : &chain->local_bytes;
    *bytes = most(*bytes, end.offset);
    if (*bytes > MAX_BYTES)
        chain->fault = NO_MEMORY;
}

static void count_operations(const struct catalogue *catalogue, const int64_t *node,
                             const int64_t *end, double lines, double repeats,
                             struct account *account) {
    for (; node < end; node = end_of(node)) {
        if (node[KIND] == CALL || node[KIND] == EACH) {
            const struct pass *pass = pass_numbered(catalogue, node[FUNCTION]);
            double positions = repeats * lines * (double)node[OUTER] * (double)node[INNER];
            account->adds += positions * pass->adds;
            account->muls += positions * pass->muls;
            account->fmas += positions * pass->fmas;
        } else {
            double count = node[COUNT] ? (double)node[COUNT] : lines;
            count_operations(catalogue, work_in(node), end_of(node), node[WIDTH] ? count : lines,
                             node[WIDTH] ? repeats : repeats * count, account);
        }
    }
}

struct account account_of_chain(const struct chain *chain) {
    struct account account = {.cost = chain->cost};
    const int64_t *code = chain->words.items;
    count_operations(chain->catalogue, code, code + chain->words.count, 1, 1, &account);
    return account;
}
