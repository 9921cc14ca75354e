/* The tables that built-in passes read. Nothing here needs Python. */
#ifndef FFTGEN_TABLES_H
#define FFTGEN_TABLES_H

#include <stddef.h>
#include <stdint.h>

enum { MAX_LANES = 16 };

/* The exponent start + step·k + square·k², at the position k. */
struct exponent {
    int64_t start, step, square;
};

/* An array [row][vector][leg][part][lane] of amplitude·exp(-2πi·e/order). The exponent e of a leg
 * is that of `first` plus so many times that of `next`.
 *
 * The position k is period·row + the vector's first + lanes[lane]. Where the width does not divide
 * the run, the last vector of a row overlaps the one before. Orders are at most 2^33 and positions
 * at most 2^30, so that no exponent overflows.
 *
 * With a `modulus`, the two parts are the residues of base^e and base^-e, as doubles. The
 * exponents are then not negative, and have no square term.
 */
struct roots {
    int64_t order, amplitude, rows, period, run, legs, width, modulus, base;
    struct exponent first, next;
    int8_t lanes[MAX_LANES];
};

size_t fftgen_count_scalars(const struct roots *roots);

/* The scalars are told apart by their size. The floating-point modes must be the default ones. */
void fftgen_fill_roots(const struct roots *roots, void *table, size_t scalar_bytes);

/* table[j] = step·(base^j mod prime). */
void fftgen_fill_powers(int64_t *table, int64_t count, int64_t base, int64_t prime, int64_t step);

#endif
