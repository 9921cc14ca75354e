/* Garner's algorithm. An integer is d₀ + p₀·(d₁ + p₁·(d₂ + …)), with each digit below its prime.
 *
 * Those digits give the representative from 0 to P, the product of the primes. An integer within
 * P/4 of 0 is therefore negative just if its last digit is above half of its prime, and is then P
 * less. All of this is in integers, so nothing is rounded.
 */
#include "remainders.h"

__extension__ typedef unsigned __int128 wide;
__extension__ typedef __int128 signed_wide;

/* A factor below a modulus below 2^63, with ⌊2^64·factor/modulus⌋. */
struct factor {
    uint64_t value, ratio;
};

static struct factor factor_of(uint64_t value, uint64_t modulus) {
    return (struct factor){value, (uint64_t)(((wide)value << 64) / modulus)};
}

static inline uint64_t below(uint64_t less_than_twice, uint64_t modulus) {
    uint64_t less = less_than_twice - modulus;
    return less + (modulus & (uint64_t)((int64_t)less >> 63));
}

/* Shoup's product: the quotient is the true one or one less, so the rest is below twice the
 * modulus, and fits. */
static inline uint64_t times(uint64_t x, struct factor factor, uint64_t modulus) {
    uint64_t quotient = (uint64_t)((wide)x * factor.ratio >> 64);
    return below(x * factor.value - quotient * modulus, modulus);
}

/* By Euclid's algorithm. */
static uint64_t inverse_of(int64_t number, int64_t prime) {
    int64_t a = number, b = prime, u = 1, v = 0;
    while (b) {
        int64_t quotient = a / b, rest = a - quotient * b, next = u - quotient * v;
        a = b, b = rest, u = v, v = next;
    }
    return (uint64_t)(u < 0 ? u + prime : u);
}

static inline __attribute__((always_inline)) bool combine(const struct remainders *given,
                                                          const int primes, uint64_t modulus,
                                                          int64_t *restrict out, int64_t count) {
    uint64_t p[MOST_PRIMES], product = 1;
    struct factor inverses[MOST_PRIMES][MOST_PRIMES], places[MOST_PRIMES] = {0};
    const int64_t *rests[MOST_PRIMES];
    for (int k = 0; k < primes; k++) {
        p[k] = (uint64_t)given->primes[k], rests[k] = given->rests[k];
        for (int j = 0; j < k; j++)
            inverses[k][j] = factor_of(inverse_of((int64_t)p[j], (int64_t)p[k]), p[k]);
        if (modulus) {
            places[k] = factor_of(product % modulus, modulus);
            product = times(p[k], places[k], modulus);
        }
    }
    for (int64_t place = 0; place < count; place++) {
        uint64_t digits[MOST_PRIMES];
#pragma GCC unroll 4
        for (int k = 0; k < primes; k++) {
            digits[k] = (uint64_t)rests[k][place];
#pragma GCC unroll 4
            for (int j = 0; j < k; j++)
                digits[k] = times(digits[k] + 2 * p[k] - digits[j], inverses[k][j], p[k]);
        }
        uint64_t is_negative = -(uint64_t)(2 * digits[primes - 1] > p[primes - 1]);
        if (modulus) {
            uint64_t sum = is_negative & (modulus - product);
#pragma GCC unroll 4
            for (int k = 0; k < primes; k++)
                sum = below(sum + times(digits[k], places[k], modulus), modulus);
            out[place] = (int64_t)sum;
            continue;
        }
        /* What has once left int64 only grows. */
        signed_wide sum = (int64_t)(digits[primes - 1] - (is_negative & p[primes - 1]));
#pragma GCC unroll 4
        for (int k = primes - 2; k >= 0; k--) {
            sum = sum * (int64_t)p[k] + (int64_t)digits[k];
            if (sum != (int64_t)sum)
                return false;
        }
        out[place] = (int64_t)sum;
    }
    return true;
}

bool from_remainders(const struct remainders *given, int64_t modulus, int64_t *out, int64_t count) {
    switch (given->count) {
    case 1:
        return combine(given, 1, (uint64_t)modulus, out, count);
    case 2:
        return combine(given, 2, (uint64_t)modulus, out, count);
    case 3:
        return combine(given, 3, (uint64_t)modulus, out, count);
    default:
        return combine(given, MOST_PRIMES, (uint64_t)modulus, out, count);
    }
}
