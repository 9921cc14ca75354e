/* Checks that code can be walked safely. Where its addresses point is for its maker to know. */
#include "nodes.h"

static const char *check_nodes(const int64_t *node, const int64_t *end, int depth);

static const char *check_call(const int64_t *call) {
    int64_t words = call[WORDS] - CURSORS;
    if (words < 0 || words % CURSOR_WORDS || words / CURSOR_WORDS > MAX_CURSORS)
        return "a call's length does not fit its cursors";
    if (call[FUNCTION] == 0 || call[OUTER] < 1 || call[INNER] < 1)
        return "a call needs a function and iterations";
    bool is_known = (uint64_t)call[AHEAD] < REGISTERS;
    for (const int64_t *cursor = call + CURSORS; cursor < end_of(call); cursor += CURSOR_WORDS)
        is_known &= (uint64_t)*cursor < REGISTERS;
    return is_known ? NULL : "a call names an unknown register";
}

static const char *check_loop(const int64_t *loop, int depth) {
    if (loop[WORDS] < BINDINGS || (uint64_t)loop[BOUND] > REGISTERS || body_of(loop) > end_of(loop))
        return "a loop is too short for its bindings";
    if (loop[COUNT] < 0 || loop[WIDTH] < 0 || loop[LEAST] < 1 ||
        (loop[COUNT] && loop[COUNT] < loop[LEAST]))
        return "a loop has no iterations";
    if (loop[KIND] == FRAME && (loop[COUNT] != 1 || loop[WIDTH]))
        return "a frame is run once";
    for (const int64_t *binding = loop + BINDINGS; binding < body_of(loop);
         binding += BINDING_WORDS)
        if ((uint64_t)binding[0] >= ABSOLUTE || (uint64_t)binding[1] >= REGISTERS)
            return "a loop names an unknown register";
    return check_nodes(body_of(loop), end_of(loop), depth + 1);
}

static const char *check_stage(const int64_t *stage, int depth) {
    if (depth > 0)
        return "a stage is inside a loop";
    if (stage[WORDS] != STAGE_WORDS || stage[FUNCTION] == 0 || stage[ITERATIONS] < 1)
        return "a stage needs a function and iterations";
    return NULL;
}

static const char *check_nodes(const int64_t *node, const int64_t *end, int depth) {
    if (depth > MAX_DEPTH)
        return "loops are nested too deeply";
    for (; node < end; node = end_of(node)) {
        if (end - node < LEAST_WORDS || node[WORDS] < LEAST_WORDS || node[WORDS] > end - node)
            return "a node has a wrong length";
        const char *fault = "a node is neither a loop nor a call";
        if (node[KIND] == CALL)
            fault = check_call(node);
        else if (node[KIND] == EACH)
            fault = node[WORDS] == CURSORS + 2 * CURSOR_WORDS ? check_call(node)
                                                              : "a kernel takes two cursors";
        else if (node[KIND] == LOOP || node[KIND] == FRAME)
            fault = check_loop(node, depth);
        else if (node[KIND] == STAGE)
            fault = check_stage(node, depth);
        else if (node[KIND] == WHOLE)
            fault = node[FUNCTION] ? NULL : "a call has no function";
        if (fault)
            return fault;
    }
    return NULL;
}

const char *fftgen_check_code(const int64_t *code, const int64_t *end) {
    return check_nodes(code, end, 0);
}
