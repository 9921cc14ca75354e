#include "tables.h"

#include <math.h>
#include <pthread.h>
#include <string.h>

#include "residues.h"

static const long double QUARTER_PI = 0.785398163397448309615660845819875721L;

/* exp(-2πi·exponent/order). The angle is brought to the first octant in integers. */
static void long_root(int64_t exponent, int64_t order, long double *real, long double *imaginary) {
    int64_t eighths = 8 * ((exponent % order + order) % order);
    int64_t octant = eighths / order, rest = octant & 1 ? order - eighths % order : eighths % order;
    long double angle = QUARTER_PI * (long double)rest / (long double)order;
    long double parts[2] = {cosl(angle), sinl(angle)};
    int swapped = (octant + 1) >> 1 & 1;
    *real = (octant + 2) & 4 ? -parts[swapped] : parts[swapped];
    *imaginary = octant & 4 ? parts[!swapped] : -parts[!swapped];
}

typedef double pair __attribute__((vector_size(2 * sizeof(double))));

/* A root is the nearest of these, turned by a small angle. As they have more digits than a double,
 * the product is rounded little more than once, with no arithmetic in long double. */
enum { ANCHORS = 256 };
static struct anchor { pair root, tail, quarter_on; } anchors[ANCHORS];

static void prepare_anchors(void) {
    for (int k = 0; k < ANCHORS / 4; k++) {
        long double x, y;
        long_root(k, ANCHORS, &x, &y);
        for (struct anchor *each = anchors + k; each < anchors + ANCHORS; each += ANCHORS / 4) {
            pair root = {(double)x, (double)y};
            pair tail = {(double)(x - root[0]), (double)(y - root[1])};
            *each = (struct anchor){root, tail, {root[1], -root[0]}};
            long double next = -x;
            x = y, y = next;
        }
    }
}

/* `density` is ANCHORS/order, and `unit` is 2π/(ANCHORS·order). */
static inline pair root(int64_t exponent, int64_t order, double density, double unit) {
    /* The sum has the nearest integer in its last bits. What wraps around in `rest` cancels. */
    const double shifted = (double)exponent * density + 0x1.8p52;
    uint64_t nearest;
    memcpy(&nearest, &shifted, sizeof nearest);
    nearest -= 0x4338000000000000;
    int64_t rest = (int64_t)((uint64_t)exponent * ANCHORS - nearest * (uint64_t)order);

    const double angle = (double)rest * unit, square = angle * angle;
    pair series = (pair){-1. / 720, -1. / 5040} * square + (pair){1. / 24, 1. / 120};
    series = (series * square + (pair){-1. / 2, -1. / 6}) * square;
    const double cosine_less_one = series[0], sine = angle + angle * series[1];
    const struct anchor *near = &anchors[nearest % ANCHORS];
    return near->root + (near->tail + near->root * cosine_less_one + near->quarter_on * sine);
}

static inline __attribute__((always_inline)) void fill(const struct roots *restrict roots,
                                                       void *restrict table, size_t scalar_bytes) {
    const int64_t order = roots->order, run = roots->run, width = roots->width;
    const double density = ANCHORS / (double)order,
                 unit = (double)(8 * QUARTER_PI / ANCHORS / order);
    const double amplitude = (double)roots->amplitude;
    int64_t at = 0;
    for (int64_t row = 0; row < roots->rows; row++) {
        for (int64_t start = 0; start < run; start += width) {
            int64_t first = row * roots->period + (start < run - width ? start : run - width);
            for (int64_t leg = 0; leg < roots->legs; leg++, at += width) {
                const struct exponent e = {roots->first.start + leg * roots->next.start,
                                           roots->first.step + leg * roots->next.step,
                                           roots->first.square + leg * roots->next.square};
                for (int64_t lane = 0; lane < width; lane++, at++) {
                    int64_t k = first + roots->lanes[lane];
                    int64_t exponent = e.start + (e.step + e.square * k) * k;
                    if (scalar_bytes > sizeof(double)) {
                        long double *entry = (long double *)table + at;
                        long_root(exponent, order, entry, entry + width);
                        entry[0] *= amplitude, entry[width] *= amplitude;
                        continue;
                    }
                    pair entry = amplitude * root(exponent, order, density, unit);
                    if (scalar_bytes == sizeof(double)) {
                        ((double *)table)[at] = entry[0];
                        ((double *)table)[at + width] = entry[1];
                    } else {
                        ((float *)table)[at] = (float)entry[0];
                        ((float *)table)[at + width] = (float)entry[1];
                    }
                }
            }
        }
    }
}

/* Of one leg and one part. A vector is the one before times a factor, unless it starts anew. */
static void fill_residues(const struct roots *roots, double *table, int64_t leg, int64_t base) {
    const int64_t prime = roots->modulus, width = roots->width, run = roots->run;
    const int64_t start = power_modulo(base, roots->first.start + leg * roots->next.start, prime);
    const int64_t step = power_modulo(base, roots->first.step + leg * roots->next.step, prime);
    const int64_t factor = power_modulo(step, width, prime);
    int64_t lanes[MAX_LANES];
    for (int64_t row = 0; row < roots->rows; row++)
        for (int64_t at = 0; at < run; at += width, table += roots->legs * 2 * width)
            for (int64_t lane = 0; lane < width; lane++) {
                if (at && at <= run - width) {
                    lanes[lane] = product_modulo(lanes[lane], factor, prime);
                } else {
                    int64_t k = row * roots->period + (at ? run - width : 0) + roots->lanes[lane];
                    lanes[lane] = product_modulo(start, power_modulo(step, k, prime), prime);
                }
                table[lane] = least_residue(lanes[lane], prime);
            }
}

size_t fftgen_count_scalars(const struct roots *roots) {
    int64_t vectors = (roots->run + roots->width - 1) / roots->width;
    return (size_t)(roots->rows * vectors * roots->legs * 2 * roots->width);
}

void fftgen_fill_roots(const struct roots *roots, void *table, size_t scalar_bytes) {
    if (roots->modulus) {
        int64_t bases[] = {roots->base,
                           power_modulo(roots->base, roots->order - 1, roots->modulus)};
        for (int64_t k = 0; k < 2 * roots->legs; k++)
            fill_residues(roots, (double *)table + k * roots->width, k / 2, bases[k % 2]);
        return;
    }
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, prepare_anchors);
    if (scalar_bytes > sizeof(double))
        fill(roots, table, sizeof(long double));
    else if (scalar_bytes == sizeof(double))
        fill(roots, table, sizeof(double));
    else
        fill(roots, table, sizeof(float));
}

void fftgen_fill_powers(int64_t *table, int64_t count, int64_t base, int64_t prime, int64_t step) {
    /* A product with the inverse is quicker than a division, and misses by at most one. */
    const double ratio = (double)base / (double)prime;
    for (int64_t j = 0, power = 1; j < count; j++) {
        table[j] = step * power;
        power = power * base - (int64_t)((double)power * ratio) * prime;
        power += prime * ((power < 0) - (power >= prime));
    }
}
