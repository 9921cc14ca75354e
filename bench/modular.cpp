// One product of polynomials in FLINT or in NTL, for modular.py.
#include <cstdint>
#include <initializer_list>

#ifdef WITH_FLINT
#include <flint/nmod_poly.h>

static nmod_poly_t a, b, product;

extern "C" void prepare(int64_t modulus, int64_t terms, const int64_t *x, const int64_t *h) {
    for (auto each : {a, b, product}) {
        nmod_poly_clear(each);
        nmod_poly_init(each, modulus);
    }
    for (int64_t k = 0; k < terms; k++) {
        nmod_poly_set_coeff_ui(a, k, x[k]);
        nmod_poly_set_coeff_ui(b, k, h[k]);
    }
}

extern "C" void multiply() {
    nmod_poly_mul(product, a, b);
}

static int64_t coefficient(int64_t k) {
    return nmod_poly_get_coeff_ui(product, k);
}
#else
#include <NTL/lzz_pX.h>

static NTL::zz_pX a, b, product;

// NTL takes a single transform only if it is told that the prime has the roots.
extern "C" void prepare(int64_t modulus, int64_t terms, const int64_t *x, const int64_t *h) {
    if ((modulus - 1) % (4 << NTL::NextPowerOfTwo(terms)))
        NTL::zz_p::init(modulus);
    else
        NTL::zz_p::UserFFTInit(modulus);
    a.kill(), b.kill();
    for (int64_t k = 0; k < terms; k++) {
        SetCoeff(a, k, x[k]);
        SetCoeff(b, k, h[k]);
    }
}

extern "C" void multiply() {
    mul(product, a, b);
}

static int64_t coefficient(int64_t k) {
    return rep(coeff(product, k));
}
#endif

extern "C" void fetch(int64_t terms, int64_t *out) {
    for (int64_t k = 0; k < terms; k++)
        out[k] = coefficient(k);
}
