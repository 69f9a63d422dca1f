/* Vectors of doubles for one instruction set, with exp and sqrt. Only the simd_*.c sources, which
 * are compiled once for each, include this. */
#ifndef IK_BASE_SIMD_MATH_H
#define IK_BASE_SIMD_MATH_H

#include <math.h>
#include <string.h>

#include "base/common.h"

/* A register tile is ROW_VECTORS vectors high and TILE_COLS wide. */
#if defined(IK_AVX512)
#include <immintrin.h>
#define IK_VARIANT(name) name##_avx512
enum { LANES = 8, ROW_VECTORS = 4 };
#elif defined(IK_AVX2)
#include <immintrin.h>
#define IK_VARIANT(name) name##_avx2
enum { LANES = 4, ROW_VECTORS = 2 };
#else
#define IK_VARIANT(name) name##_portable
enum { LANES = 2, ROW_VECTORS = 2 };
#endif

enum { STRIP = ROW_VECTORS * LANES, TILE_COLS = 6 };

#define IK_INLINE static inline __attribute__((always_inline))

typedef double vec __attribute__((vector_size(LANES * sizeof(double)), may_alias));
typedef int64_t mask __attribute__((vector_size(LANES * sizeof(double))));
typedef uint64_t bits __attribute__((vector_size(LANES * sizeof(double))));

IK_INLINE vec splat(double value) {
    return value - (vec){0};
}

IK_INLINE vec load(const double *from) {
    vec value;
    memcpy(&value, from, sizeof value);
    return value;
}

IK_INLINE void store(double *to, vec value) {
    memcpy(to, &value, sizeof value);
}

/* The first `count` lanes, of which there may be fewer than 0 or more than LANES; the rest are 0.
 */
IK_INLINE vec load_first(int64_t count, const double *from) {
#if defined(IK_AVX512)
    return _mm512_maskz_loadu_pd((__mmask8)((1U << ik_max(ik_min(count, LANES), 0)) - 1), from);
#elif defined(IK_AVX2)
    return _mm256_maskload_pd(from, (__m256i)((mask){0, 1, 2, 3} < count));
#else
    return (vec){count > 0 ? from[0] : 0, count > 1 ? from[1] : 0};
#endif
}

IK_INLINE void store_first(int64_t count, double *to, vec value) {
#if defined(IK_AVX512)
    _mm512_mask_storeu_pd(to, (__mmask8)((1U << ik_max(ik_min(count, LANES), 0)) - 1), value);
#elif defined(IK_AVX2)
    _mm256_maskstore_pd(to, (__m256i)((mask){0, 1, 2, 3} < count), value);
#else
    for (int64_t lane = 0; lane < ik_min(count, LANES); lane++)
        to[lane] = value[lane];
#endif
}

IK_INLINE vec choose(mask where, vec yes, vec no) {
    return (vec)((where & (mask)yes) | (~where & (mask)no));
}

IK_INLINE double lane_sum(vec value) {
#if defined(IK_AVX512)
    return _mm512_reduce_add_pd(value);
#elif defined(IK_AVX2)
    return (value[0] + value[2]) + (value[1] + value[3]);
#else
    return value[0] + value[1];
#endif
}

IK_INLINE vec lesser(vec a, vec b) {
#if defined(IK_AVX512)
    return _mm512_min_pd(a, b);
#elif defined(IK_AVX2)
    return _mm256_min_pd(a, b);
#else
    return choose(a < b, a, b);
#endif
}

IK_INLINE vec greater(vec a, vec b) {
#if defined(IK_AVX512)
    return _mm512_max_pd(a, b);
#elif defined(IK_AVX2)
    return _mm256_max_pd(a, b);
#else
    return choose(a > b, a, b);
#endif
}

IK_INLINE bool any_less(vec a, vec b) {
#if defined(IK_AVX512)
    return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ) != 0;
#elif defined(IK_AVX2)
    return _mm256_movemask_pd((vec)(a < b)) != 0;
#else
    return a[0] < b[0] || a[1] < b[1];
#endif
}

IK_INLINE vec gather(const double *table, bits index) {
#if defined(IK_AVX512)
    return _mm512_i64gather_pd((__m512i)index, table, sizeof(double));
#elif defined(IK_AVX2)
    return _mm256_i64gather_pd(table, (__m256i)index, sizeof(double));
#else
    return (vec){table[index[0]], table[index[1]]};
#endif
}

/* Transposes LANES vectors in place. */
IK_INLINE void transpose(vec *v) {
#if defined(IK_AVX512)
    vec t[8];
    for (int i = 0; i < 8; i += 2) {
        t[i] = _mm512_unpacklo_pd(v[i], v[i + 1]);
        t[i + 1] = _mm512_unpackhi_pd(v[i], v[i + 1]);
    }
    for (int i = 0; i < 2; i++) {
        const vec even_low = _mm512_shuffle_f64x2(t[i], t[i + 2], 0x88);
        const vec odd_low = _mm512_shuffle_f64x2(t[i], t[i + 2], 0xdd);
        const vec even_high = _mm512_shuffle_f64x2(t[i + 4], t[i + 6], 0x88);
        const vec odd_high = _mm512_shuffle_f64x2(t[i + 4], t[i + 6], 0xdd);
        v[i] = _mm512_shuffle_f64x2(even_low, even_high, 0x88);
        v[i + 2] = _mm512_shuffle_f64x2(odd_low, odd_high, 0x88);
        v[i + 4] = _mm512_shuffle_f64x2(even_low, even_high, 0xdd);
        v[i + 6] = _mm512_shuffle_f64x2(odd_low, odd_high, 0xdd);
    }
#elif defined(IK_AVX2)
    const vec t[4] = {_mm256_unpacklo_pd(v[0], v[1]), _mm256_unpackhi_pd(v[0], v[1]),
                      _mm256_unpacklo_pd(v[2], v[3]), _mm256_unpackhi_pd(v[2], v[3])};
    for (int i = 0; i < 2; i++) {
        v[i] = _mm256_permute2f128_pd(t[i], t[i + 2], 0x20);
        v[i + 2] = _mm256_permute2f128_pd(t[i], t[i + 2], 0x31);
    }
#else
    const double corner = v[0][1];
    v[0][1] = v[1][0];
    v[1][0] = corner;
#endif
}

/* q = sqrt(q) for finite q >= 0, on ROW_VECTORS vectors in step. */
IK_INLINE void square_roots(vec *q) {
#if defined(IK_AVX512)
    /* Two Goldschmidt steps from 14 bits outrun the divider. */
    vec root[ROW_VECTORS], half_inverse[ROW_VECTORS], error[ROW_VECTORS];
    for (int i = 0; i < ROW_VECTORS; i++) {
        const vec estimate = _mm512_rsqrt14_pd(greater(q[i], splat(0x1p-1022)));
        root[i] = q[i] * estimate;
        half_inverse[i] = 0.5 * estimate;
    }
    for (int i = 0; i < ROW_VECTORS; i++)
        error[i] = 0.5 - root[i] * half_inverse[i];
    for (int i = 0; i < ROW_VECTORS; i++) {
        root[i] += root[i] * error[i];
        half_inverse[i] += half_inverse[i] * error[i];
    }
    for (int i = 0; i < ROW_VECTORS; i++)
        q[i] = root[i] + (q[i] - root[i] * root[i]) * half_inverse[i];
#else
    for (int i = 0; i < ROW_VECTORS; i++)
#if defined(IK_AVX2)
        q[i] = _mm256_sqrt_pd(q[i]);
#else
        q[i] = (vec){sqrt(q[i][0]), sqrt(q[i][1])};
#endif
#endif
}

/* The polynomial with these coefficients, for `count` vectors in step. */
IK_INLINE void polynomials(int count, const vec *r, int degree, const double *coefficients,
                           vec *sums) {
    for (int i = 0; i < count; i++)
        sums[i] = splat(coefficients[degree]);
#pragma GCC unroll 12
    for (int k = degree - 1; k >= 0; k--)
        for (int i = 0; i < count; i++)
            sums[i] = sums[i] * r[i] + coefficients[k];
}

/* x = e^-x for x > -700, or 0 where that would be subnormal. The error is an ulp or two, and what
 * an ulp of x would make. Up to ROW_VECTORS vectors go in step, as one alone is a chain too long
 * for the processor to overlap. Adding `rounder` leaves a rounded number in the low bits of a
 * double. */
IK_INLINE void decay_several(int count, vec *x) {
    vec r[ROW_VECTORS], series[ROW_VECTORS];
#if defined(IK_AVX512)
    /* 2^t = 2^n 2^r for a multiple n of 1/16. Two registers hold 2^(j/16), and the polynomial
     * interpolates 2^r at Chebyshev points. */
    static const double powers[16] = {
        0x1.0000000000000p+0, 0x1.0b5586cf9890fp+0, 0x1.172b83c7d517bp+0, 0x1.2387a6e756238p+0,
        0x1.306fe0a31b715p+0, 0x1.3dea64c123422p+0, 0x1.4bfdad5362a27p+0, 0x1.5ab07dd485429p+0,
        0x1.6a09e667f3bcdp+0, 0x1.7a11473eb0187p+0, 0x1.8ace5422aa0dbp+0, 0x1.9c49182a3f090p+0,
        0x1.ae89f995ad3adp+0, 0x1.c199bdd85529cp+0, 0x1.d5818dcfba487p+0, 0x1.ea4afa2a490dap+0};
    static const double coefficients[] = {
        0x1.0000000000000p+0, 0x1.62e42fefa39fdp-1,  0x1.ebfbdff82c594p-3, 0x1.c6b08d6e8a384p-5,
        0x1.3b2ab6fb09b31p-7, 0x1.5d89be4c12513p-10, 0x1.430a49610efc6p-13};
    const double rounder = 0x1.8p48;
    for (int i = 0; i < count; i++)
        x[i] = _mm512_mul_round_pd(x[i], splat(-M_LOG2E),
                                   _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC); /* never fused */
    for (int i = 0; i < count; i++)
        r[i] = _mm512_reduce_pd(x[i], 4 << 4);
    polynomials(count, r, 6, coefficients, series);
    for (int i = 0; i < count; i++) {
        const vec power =
            _mm512_permutex2var_pd(load(powers), (__m512i)(x[i] + rounder), load(powers + 8));
        x[i] = _mm512_scalef_pd(power * series[i], x[i] - r[i]);
    }
#else
    /* 2^n e^-r with r = x + n log 2, by Taylor's series. */
    static const double coefficients[] = {
        1,          -1,         1. / 2,       -1. / 6,      1. / 24,        -1. / 120,     1. / 720,
        -1. / 5040, 1. / 40320, -1. / 362880, 1. / 3628800, -1. / 39916800, 1. / 479001600};
    const double log2_high = 0x1.62e42feep-1, log2_low = 0x1.a39ef35793c76p-33;
    const double rounder = 0x1.8p52;
    vec shifted[ROW_VECTORS];
    for (int i = 0; i < count; i++) {
        shifted[i] = rounder - x[i] * M_LOG2E;
        r[i] = x[i] + (shifted[i] - rounder) * log2_high + (shifted[i] - rounder) * log2_low;
    }
    polynomials(count, r, 12, coefficients, series);
    for (int i = 0; i < count; i++)
        x[i] = (vec)(((bits)series[i] + ((bits)shifted[i] << 52)) & (bits)(x[i] < 708));
#endif
}

IK_INLINE vec decay(vec x) {
    decay_several(1, &x);
    return x;
}

#endif
