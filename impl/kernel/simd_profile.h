/* The kernel families as functions on vectors. Only simd_engine.c includes this. */
#ifndef IK_KERNEL_SIMD_PROFILE_H
#define IK_KERNEL_SIMD_PROFILE_H

#include "base/simd_math.h"
#include "kernel/engine.h"

/* Every profile has long vanished here, and a cubic in its square root is still finite. */
static const double greatest_q = 1e100;

IK_INLINE vec look_up(const ik_table *table, vec q) {
    const bits clamped = (bits)greater(lesser(q, splat(table->highest)), splat(table->lowest));
    const bits start = ((clamped - (bits)splat(table->lowest)) >> IK_TABLE_SHIFT) * IK_TABLE_TERMS;
    /* The remaining bits of the mantissa make a number in [2, 4). */
    const vec t = (vec)((clamped << (64 - IK_TABLE_SHIFT) >> 12) | (bits)splat(2)) - 3;
    vec logarithm = gather(table->coefficients + IK_TABLE_TERMS - 1, start);
    for (int k = IK_TABLE_TERMS - 2; k >= 0; k--)
        logarithm = logarithm * t + gather(table->coefficients + k, start);
    return choose(q < table->lowest, splat(table->at_zero), decay(-logarithm));
}

IK_INLINE vec whole_power(vec base, int degree) {
    vec result = splat(1);
    for (; degree > 1; degree /= 2) {
        if (degree % 2)
            result *= base;
        base *= base;
    }
    return result * base;
}

IK_INLINE void take_roots(int64_t count, vec *values) {
    for (vec *q = values; q < values + count; q += ROW_VECTORS) {
        for (int v = 0; v < ROW_VECTORS; v++)
            q[v] = lesser(q[v], splat(greatest_q));
        square_roots(q);
    }
}

IK_INLINE void half_integer(const double *cubic, vec *z) {
    vec factors[ROW_VECTORS];
    for (int v = 0; v < ROW_VECTORS; v++)
        factors[v] = ((cubic[3] * z[v] + cubic[2]) * z[v] + cubic[1]) * z[v] + cubic[0];
    decay_several(ROW_VECTORS, z);
    for (int v = 0; v < ROW_VECTORS; v++)
        z[v] *= factors[v];
}

/* It may go on to the next multiple of ROW_VECTORS vectors. The variance is left to the caller, who
 * can often fold it into something else. */
IK_INLINE void apply_profile(const ik_term *term, int64_t count, vec *restrict values) {
    if (term->profile == IK_PROFILE_EXPONENTIAL || term->profile == IK_PROFILE_HALF_INTEGER)
        take_roots(count, values);
    switch (term->profile) {
    case IK_PROFILE_GAUSSIAN:
    case IK_PROFILE_EXPONENTIAL:
        for (int64_t i = 0; i < count; i += ROW_VECTORS)
            decay_several(ROW_VECTORS, values + i);
        break;
    case IK_PROFILE_GAUSSIAN_SLOPE:
        for (int64_t i = 0; i < count; i++)
            values[i] = 2 * lesser(values[i], splat(greatest_q)) * decay(values[i]);
        break;
    case IK_PROFILE_HALF_INTEGER:
        for (int64_t i = 0; i < count; i += ROW_VECTORS)
            half_integer(term->cubic, values + i);
        break;
    case IK_PROFILE_TABLE:
        for (int64_t i = 0; i < count; i++)
            values[i] = look_up(&term->table, values[i]);
        break;
    case IK_PROFILE_POLYNOMIAL:
        for (int64_t i = 0; i < count; i++)
            values[i] = whole_power(values[i] + term->offset, term->degree);
        break;
    default:
        break;
    }
}

#endif
