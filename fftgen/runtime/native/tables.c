#include "tables.h"

#include <math.h>
#include <stdlib.h>

static const long double QUARTER_PI = 0.785398163397448309615660845819875721L;

/* Up to so many angles are each computed directly. */
enum { FEW_ANGLES = 32 };

/* A coarse root has twice the digits of a double, and a fine one is kept as its distance from 1.
 * Their product is then rounded little more than once, with no arithmetic in long double. */
struct coarse {
    double cos, sin, cos_tail, sin_tail;
};

struct fine {
    double cos_less_one, sin;
};

/* The roots of the first octant, at the angles π/4·(k << shift)/order. */
struct octant {
    int shift, bits;
    struct coarse *coarse;
    struct fine *fine;
};

static int tabulate(struct octant *octant, int64_t order, long double amplitude) {
    int shift = __builtin_ctzll((uint64_t)order | 8), bits = 0;
    int64_t last = order >> shift;
    while (last > FEW_ANGLES && (int64_t)1 << 2 * bits < last)
        bits++;
    int64_t coarse = (last >> bits) + 1, fine = (int64_t)1 << bits;
    struct coarse *memory =
        malloc((size_t)coarse * sizeof(struct coarse) + (size_t)fine * sizeof(struct fine));
    if (!memory)
        return 1;
    *octant = (struct octant){shift, bits, memory, (struct fine *)(memory + coarse)};
    for (int64_t k = 0; k < coarse; k++) {
        long double angle = QUARTER_PI * (long double)(k << bits) / (long double)last;
        long double c = amplitude * cosl(angle), s = amplitude * sinl(angle);
        memory[k] =
            (struct coarse){(double)c, (double)s, (double)(c - (double)c), (double)(s - (double)s)};
    }
    for (int64_t k = 0; k < fine; k++) {
        double sine = sin((double)QUARTER_PI * (double)k / (double)last);
        octant->fine[k] = (struct fine){-sine * sine / (1 + sqrt(1 - sine * sine)), sine};
    }
    return 0;
}

/* An angle in integers: its octant, and its distance from the nearest axis in 1/order octants. */
struct angle {
    int octant;
    int64_t rest;
};

/* A product with the inverse is quicker than a division, and misses by at most one. */
static inline int64_t divide(int64_t *number, int64_t order, double inverse) {
    int64_t quotient = (int64_t)((double)*number * inverse), rest = *number - quotient * order;
    int64_t correction = (rest >= order) - (rest < 0);
    *number = rest - correction * order;
    return quotient + correction;
}

static inline struct angle reduced(int64_t exponent, int64_t order, double inverse) {
    if ((uint64_t)exponent >= (uint64_t)order) {
        divide(&exponent, order, inverse);
        if ((uint64_t)exponent >= (uint64_t)order) /* negative, or beyond a double's digits */
            exponent = (exponent % order + order) % order;
    }
    int64_t rest = 8 * exponent;
    int octant = (int)divide(&rest, order, inverse);
    return (struct angle){octant, octant & 1 ? order - rest : rest};
}

/* For each octant: whether the real part is the sine of the rest, and the signs of the parts. */
static const int SWAPPED[8] = {0, 1, 1, 0, 0, 1, 1, 0};
static const double REAL_SIGN[8] = {1, 1, -1, -1, -1, -1, 1, 1};
static const double IMAGINARY_SIGN[8] = {-1, -1, -1, -1, 1, 1, 1, 1};

static inline __attribute__((always_inline)) void
fill(const struct roots *roots, const struct octant *octant, void *table, size_t scalar_bytes) {
    const int64_t order = roots->order, run = roots->run, width = roots->width;
    const double inverse = 1 / (double)order;
    int64_t at = 0;
    for (int64_t row = 0; row < roots->rows; row++) {
        for (int64_t start = 0; start < run; start += width) {
            int64_t first = row * run + (start < run - width ? start : run - width);
            for (int64_t leg = 0; leg < roots->legs; leg++, at += width) {
                const int64_t *e = roots->exponents[leg];
                for (int64_t lane = 0; lane < width; lane++, at++) {
                    int64_t k = first + roots->lanes[lane];
                    struct angle angle = reduced(e[0] + (e[1] + e[2] * k) * k, order, inverse);
                    int o = angle.octant;
                    if (scalar_bytes > sizeof(double)) {
                        long double x = QUARTER_PI * (long double)angle.rest / (long double)order;
                        long double amplitude = sqrtl((long double)roots->weight);
                        long double parts[2] = {amplitude * cosl(x), amplitude * sinl(x)};
                        ((long double *)table)[at] = REAL_SIGN[o] * parts[SWAPPED[o]];
                        ((long double *)table)[at + width] = IMAGINARY_SIGN[o] * parts[!SWAPPED[o]];
                        continue;
                    }
                    int64_t number = angle.rest >> octant->shift;
                    struct coarse c = octant->coarse[number >> octant->bits];
                    struct fine f = octant->fine[number & (((int64_t)1 << octant->bits) - 1)];
                    double parts[2] = {
                        c.cos + (c.cos_tail + (c.cos * f.cos_less_one - c.sin * f.sin)),
                        c.sin + (c.sin_tail + (c.sin * f.cos_less_one + c.cos * f.sin))};
                    double real = REAL_SIGN[o] * parts[SWAPPED[o]];
                    double imaginary = IMAGINARY_SIGN[o] * parts[!SWAPPED[o]];
                    if (scalar_bytes == sizeof(double)) {
                        ((double *)table)[at] = real;
                        ((double *)table)[at + width] = imaginary;
                    } else {
                        ((float *)table)[at] = (float)real;
                        ((float *)table)[at + width] = (float)imaginary;
                    }
                }
            }
        }
    }
}

int fftgen_fill_roots(const struct roots *roots, void *table, size_t scalar_bytes) {
    struct octant octant = {0};
    if (scalar_bytes > sizeof(double)) {
        fill(roots, &octant, table, sizeof(long double));
        return 0;
    }
    if (tabulate(&octant, roots->order, sqrtl((long double)roots->weight)))
        return 1;
    if (scalar_bytes == sizeof(double))
        fill(roots, &octant, table, sizeof(double));
    else
        fill(roots, &octant, table, sizeof(float));
    free(octant.coarse);
    return 0;
}

void fftgen_fill_powers(int64_t *table, int64_t count, int64_t base, int64_t prime, int64_t step) {
    const double inverse = 1 / (double)prime;
    for (int64_t j = 0, power = 1; j < count; j++) {
        table[j] = step * power;
        power *= base;
        divide(&power, prime, inverse);
    }
}
