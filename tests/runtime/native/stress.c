/* Several callers at once run a threaded program on buffers of exactly the needed size. */
#include <assert.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "executor.h"

pass_function copy;

/* A row fills whole pages, so that no rounding hides an access past the end of the scratch. */
enum { OUTER = 3, INNER = 7, ROW = 512, SIZE = OUTER * INNER * ROW, CALLERS = 4 };

static void *call_repeatedly(void *unused) {
    const int64_t pass = (int64_t)(uintptr_t)copy;
    /* Reverses each row by way of local scratch, and then the whole, so that rows change order. */
    /* clang-format off */
    const int64_t code[] = {
        LOOP, 34, OUTER, LOOP, 31, INNER,
            CALL, 14, pass, INPUT, LOCAL, 2, 0, INNER * ROW, ROW, 0, 0, 0, ROW, 1,
            CALL, 14, pass, LOCAL, WORK, 2, ROW - 1, 0, 0, 0, INNER * ROW, ROW, ROW, -1,
        LOOP, 15, OUTER * INNER,
            CALL, 12, pass, WORK, OUTPUT, 2, SIZE - 1, -ROW, 0, ROW, ROW, -1,
    };
    /* clang-format on */
    const size_t bytes = SIZE * sizeof(double);
    struct program program = {.code = code,
                              .end = code + sizeof code / sizeof *code,
                              .work_bytes = bytes,
                              .local_bytes = ROW * sizeof(double),
                              .input = {0, bytes},
                              .output = {0, bytes}};
    assert(!fftgen_prepare(&program));
    for (int round = 0; round < 60; round++) {
        program.workers = 1 + round % 5;
        double *in = malloc(bytes), *out = round % 2 ? in : malloc(bytes);
        for (int i = 0; i < SIZE; i++)
            in[i] = round + i;
        assert(!fftgen_run(&program, in, out));
        for (int i = 0; i < SIZE; i++)
            assert(out[i] == round + (OUTER * INNER - 1 - i / ROW) * ROW + i % ROW);
        if (out != in)
            free(out);
        free(in);
    }
    return unused;
}

int main(void) {
    pthread_t callers[CALLERS];
    for (int i = 0; i < CALLERS; i++)
        assert(!pthread_create(&callers[i], NULL, call_repeatedly, NULL));
    for (int i = 0; i < CALLERS; i++)
        pthread_join(callers[i], NULL);
    puts("correct");
}
