/* Integers from their remainders modulo a few primes, by the Chinese remainder theorem. */
#ifndef FFTGEN_REMAINDERS_H
#define FFTGEN_REMAINDERS_H

#include <stdbool.h>
#include <stdint.h>

enum { MOST_PRIMES = 4 };

/* The primes are from 2^49 to 2^50, and each rest is from 0 to its prime. */
struct remainders {
    int count;
    int64_t primes[MOST_PRIMES];
    const int64_t *rests[MOST_PRIMES];
};

/* The integers must be less in magnitude than a quarter of the primes' product. They are written
 * modulo `modulus`, or as they are if that is 0. Returns whether they all fit. */
bool from_remainders(const struct remainders *given, int64_t modulus, int64_t *out, int64_t count);

#endif
