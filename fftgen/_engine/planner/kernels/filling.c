/* From the recipe of a table to its contents. The floating-point modes must be the default ones. */
#include <math.h>
#include <string.h>

#include "fftgen/system.h"
#include "planner/kernels/tables.h"
#include "planner/residues.h"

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

static inline int64_t exponent_at(struct exponent e, int64_t k) {
    return e.start + (e.step + e.square * k) * k;
}

static void fill_long(const struct roots *roots, long double *table) {
    const int64_t width = roots->width;
    for (int64_t row = 0; row < roots->rows; row++)
        for (int64_t start = 0; start < roots->run; start += width)
            for (int64_t leg = 0; leg < roots->legs; leg++, table += width)
                for (int64_t lane = 0; lane < width; lane++, table++) {
                    int64_t k =
                        row * roots->period + least(start, roots->run - width) + roots->lanes[lane];
                    long_root(exponent_at(roots->first, k) + leg * exponent_at(roots->next, k),
                              roots->order, table, table + width);
                    table[0] *= roots->amplitude, table[width] *= roots->amplitude;
                }
}

/* A root is the nearest of these, turned by a small angle. As they have more digits than a double,
 * the product is rounded little more than once, with no arithmetic in long double. */
enum { ANCHORS = 256 };
static _Alignas(32) struct anchor { double x, y, x_tail, y_tail; } anchors[ANCHORS];

/* The doubles in the processor's widest vector, or 0 until the anchors are ready. */
static _Atomic int widest;

static void prepare(void) {
    for (int k = 0; k < ANCHORS / 4; k++) {
        long double x, y;
        long_root(k, ANCHORS, &x, &y);
        for (struct anchor *each = anchors + k; each < anchors + ANCHORS; each += ANCHORS / 4) {
            *each = (struct anchor){(double)x, (double)y, (double)(x - (double)x),
                                    (double)(y - (double)y)};
            long double next = -x;
            x = y, y = next;
        }
    }
    widest = fftgen_has_feature("avx512f") ? 8 : fftgen_has_feature("avx2") ? 4 : 2;
}

enum { BATCH = 64 };

/* So many consecutive positions of one leg, counted from the first. The exponent is ANCHORS times
 * that of the table, and `unit` is 2π/(ANCHORS·order). */
struct batch_of_roots {
    double start, step, square, order, inverse, unit, amplitude;
    int64_t count, width, pitch, bytes;
    double positions[BATCH];
};

static inline void put(void *table, int64_t scalar_bytes, int64_t at, double re, double im) {
    if (scalar_bytes == sizeof(double))
        ((double *)table)[at] = re, ((double *)table)[at + 1] = im;
    else
        ((float *)table)[at] = (float)re, ((float *)table)[at + 1] = (float)im;
}

#define NAME fill_in_2_lanes
#define TARGET
#define LANES 2
#define EACH_LANE(F, x) F(0, x), F(1, x)
#include "planner/kernels/lanes.h"

#ifdef __x86_64__
#define NAME fill_in_4_lanes
#define TARGET __attribute__((target("avx2")))
#define LANES 4
#define EACH_LANE(F, x) F(0, x), F(1, x), F(2, x), F(3, x)
#include "planner/kernels/lanes.h"

#define NAME fill_in_8_lanes
#define TARGET __attribute__((target("avx512f")))
#define LANES 8
#define EACH_LANE(F, x) F(0, x), F(1, x), F(2, x), F(3, x), F(4, x), F(5, x), F(6, x), F(7, x)
#include "planner/kernels/lanes.h"
#endif

static void fill_batch(const struct batch_of_roots *batch, void *table) {
#ifdef __x86_64__
    const int64_t lanes = batch->width > 1 ? least(batch->width, widest) : widest;
    (lanes == 8 ? fill_in_8_lanes : lanes == 4 ? fill_in_4_lanes : fill_in_2_lanes)(batch, table);
#else
    fill_in_2_lanes(batch, table);
#endif
}

static void fill_in_batches(const struct roots *roots, char *table, int64_t bytes) {
    if (!widest) {
        lock_caches();
        if (!widest)
            prepare();
        unlock_caches();
    }
    const int64_t order = roots->order, run = roots->run, width = roots->width;
    struct batch_of_roots batch;
    batch.order = (double)order, batch.inverse = 1 / batch.order;
    batch.unit = (double)(8 * QUARTER_PI / ANCHORS / order);
    batch.amplitude = (double)roots->amplitude;
    batch.width = width, batch.pitch = 2 * roots->legs * width, batch.bytes = bytes;
    for (int64_t j = 0; j < least(BATCH, padded(run, MAX_LANES)); j++)
        batch.positions[j] = (double)((j & -width) + roots->lanes[j & (width - 1)]);
    for (int64_t row = 0; row < roots->rows; row++)
        for (int64_t done = 0; done < run; done += batch.count) {
            const int64_t k = row * roots->period + least(done, run - width);
            batch.count = most(width, least(BATCH, (run - done) & -width));
            struct exponent e = roots->first;
            for (int64_t leg = 0; leg < roots->legs; leg++) {
                /* Whole turns come off, so that doubles hold the exponents exactly. */
                int64_t start = exponent_at(e, k);
                start -= (int64_t)((double)start * batch.inverse) * order;
                batch.start = (double)(ANCHORS * start),
                batch.square = (double)(ANCHORS * e.square);
                batch.step = (double)(ANCHORS * (e.step + 2 * e.square * k));
                fill_batch(&batch, table + 2 * leg * width * bytes);
                e.start += roots->next.start, e.step += roots->next.step;
                e.square += roots->next.square;
            }
            table += 2 * roots->legs * batch.count * bytes;
        }
}

/* The first vector of a row, or the last one, which overlaps the one before. */
static void start_residues(const struct roots *roots, const int64_t bases[2], int64_t first,
                           double *vector) {
    const int64_t prime = roots->modulus;
    for (int64_t k = 0; k < 2 * roots->legs; k++) {
        int64_t start = roots->first.start + k / 2 * roots->next.start;
        int64_t step = roots->first.step + k / 2 * roots->next.step;
        int64_t common = power_modulo(bases[k % 2], start + step * first, prime);
        int64_t factor = power_modulo(bases[k % 2], step, prime);
        for (int64_t lane = 0; lane < roots->width; lane++) {
            int64_t own = power_modulo(factor, roots->lanes[lane], prime);
            *vector++ = least_residue(product_modulo(common, own, prime), prime);
        }
    }
}

/* Every other vector is the one before times a factor for each leg and part. So the table is
 * written once, in order, and the products of a vector do not wait for each other. */
static void fill_residues(const struct roots *roots, double *table) {
    const int64_t prime = roots->modulus, width = roots->width, run = roots->run;
    const int64_t bases[] = {roots->base, power_modulo(roots->base, roots->order - 1, prime)};
    const int64_t pitch = 2 * roots->legs * width;
    struct multiplier factors[2 * roots->legs];
    for (int64_t k = 0; k < 2 * roots->legs; k++) {
        int64_t step = roots->first.step + k / 2 * roots->next.step;
        factors[k] = multiplier_of(power_modulo(bases[k % 2], step * width, prime), prime);
    }
    for (int64_t row = 0; row < roots->rows; row++)
        for (int64_t at = 0; at < run; at += width, table += pitch) {
            if (!at || at > run - width) {
                start_residues(roots, bases, row * roots->period + (at ? run - width : 0), table);
                continue;
            }
            for (int64_t k = 0; k < 2 * roots->legs; k++)
                for (double *each = table + k * width; each < table + (k + 1) * width; each++)
                    *each = least_product(each[-pitch], factors[k], prime);
        }
}

static size_t count_scalars(const struct roots *roots) {
    int64_t vectors = (roots->run + roots->width - 1) / roots->width;
    return (size_t)(roots->rows * vectors * roots->legs * 2 * roots->width);
}

static void fill_powers(const struct powers *recipe, int64_t *table) {
    /* Several chains of products, which do not wait for each other. */
    enum { CHAINS = 4 };
    const int64_t prime = recipe->prime, step = recipe->step;
    int64_t powers[CHAINS], factor = 1;
    for (int k = 0; k < CHAINS; k++, factor = factor * recipe->base % prime)
        powers[k] = factor;
    for (int64_t j = 0; j < prime; j++) {
        table[j] = step * powers[j % CHAINS];
        powers[j % CHAINS] = product_modulo(powers[j % CHAINS], factor, prime);
    }
}

static void fill_reversal(const struct reversal *reversal, int64_t *places) {
    int64_t done = 1, step = reversal->step * product_of(&reversal->radices);
    places[0] = 0;
    for (int k = reversal->radices.count - 1; k >= 0; done *= reversal->radices.each[k--]) {
        step /= reversal->radices.each[k];
        for (int64_t j = done; j < done * reversal->radices.each[k]; j++)
            places[j] = places[j - done] + step;
    }
}

/* A constant whose root the field lacks is of a radix that does not divide the length. */
static void fill_field(const struct prime *prime, struct field *field) {
    int64_t p = prime->modulus;
    field->modulus = (double)p, field->reciprocal = 1 / (double)p;
    field->shift = least_residue(((int64_t)1 << 32) % p, p);
    field->scale = least_residue(power_modulo(prime->divisor % p, p - 2, p), p);
    for (int64_t k = 0; k < prime->constant_count; k++) {
        const struct constant *own = &prime->constants[k];
        int64_t sum = 0, root = power_modulo(prime->root, prime->order / own->order, p);
        for (int j = own->order - 1; j >= 0; j--)
            sum = (product_modulo(sum, root, p) + own->numerators[j] % p + p) % p;
        int64_t inverse = power_modulo(own->denominator % p, p - 2, p);
        field->constants[k] = least_residue(product_modulo(sum, inverse, p), p);
    }
}

static void alternate(const struct recipe *recipe, void *data) {
    size_t width = (size_t)recipe->roots.width, count = count_scalars(&recipe->roots);
    for (size_t start = width; start < count; start += 2 * width)
        for (size_t k = start; k < start + width; k += 2)
            if (recipe->scalar_bytes == sizeof(float))
                ((float *)data)[k] *= -1;
            else
                ((double *)data)[k] *= -1;
}

size_t fftgen_table_bytes(const struct recipe *recipe) {
    if (recipe->kind == FIELD)
        return sizeof(struct field) + (size_t)recipe->prime.constant_count * sizeof(double);
    size_t entries = recipe->kind == ROOTS      ? count_scalars(&recipe->roots)
                     : recipe->kind == REVERSAL ? (size_t)product_of(&recipe->reversal.radices)
                     : recipe->kind == POWERS   ? (size_t)recipe->powers.prime
                     : recipe->kind == RESPONSE ? 2 * (size_t)recipe->response.length
                                                : 2;
    return (size_t)least((int64_t)entries * recipe->scalar_bytes, MAX_BLOCK);
}

void fftgen_fill_table(const struct recipe *recipe, void *data) {
    if (recipe->kind == FIELD)
        fill_field(&recipe->prime, data);
    else if (recipe->kind == REVERSAL)
        fill_reversal(&recipe->reversal, data);
    else if (recipe->kind == POWERS)
        fill_powers(&recipe->powers, data);
    else if (recipe->roots.modulus)
        fill_residues(&recipe->roots, data);
    else if ((size_t)recipe->scalar_bytes > sizeof(double))
        fill_long(&recipe->roots, data);
    else
        fill_in_batches(&recipe->roots, data, recipe->scalar_bytes);
    if (recipe->kind == ROOTS && recipe->roots.alternating)
        alternate(recipe, data);
}
