/* The tables that built-in passes read. Nothing here needs Python. */
#ifndef FFTGEN_TABLES_H
#define FFTGEN_TABLES_H

#include <stddef.h>
#include <stdint.h>

enum { MAX_LEGS = 32, MAX_LANES = 16 };

/* No order or position is larger, so that no exponent overflows. */
#define MAX_ORDER ((int64_t)1 << 32)
#define MAX_POSITION ((int64_t)1 << 30)

/* An array [row][vector][leg][part][lane] of amplitude·exp(-2πi·e/order), where e = a + b·k + c·k².
 *
 * The position k is period·row + the vector's first + lanes[lane]. Where the width does not divide
 * the run, the last vector of a row overlaps the one before.
 */
struct roots {
    int64_t order, amplitude, rows, period, run, legs, width;
    int64_t exponents[MAX_LEGS][3], lanes[MAX_LANES];
};

/* Before the first table. */
void fftgen_prepare_roots(void);

/* The scalars are told apart by their size. */
void fftgen_fill_roots(const struct roots *roots, void *table, size_t scalar_bytes);

/* table[j] = step·(base^j mod prime). */
void fftgen_fill_powers(int64_t *table, int64_t count, int64_t base, int64_t prime, int64_t step);

#endif
