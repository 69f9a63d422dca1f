/* Algebra on at most IK_THIN_COLS vectors. It waits for memory alone, so the matrix is read once
 * and in the order of its storage. */
#include "parallel/simd_dense.h"

#include "base/simd_math.h"

/* In doubles. The processor's own prefetching falls behind on short columns. */
enum { AHEAD = 384 };

/* Column r of y += factors[r] a, for the first `width` columns. */
IK_INLINE void add_multiples(int width, const double *a, const double *factors, ik_mat y) {
    vec scale[IK_THIN_COLS];
    for (int r = 0; r < width; r++)
        scale[r] = splat(factors[r]);
    int64_t i = 0;
    for (; i + LANES <= y.rows; i += LANES) {
        __builtin_prefetch(a + i + AHEAD);
        const vec entries = load(a + i);
        for (int r = 0; r < width; r++)
            store(ik_at(y, i, r), load(ik_at(y, i, r)) + entries * scale[r]);
    }
    __builtin_prefetch(a + i + AHEAD);
    const vec entries = load_first(y.rows - i, a + i);
    for (int r = 0; r < width && i < y.rows; r++)
        store_first(y.rows - i, ik_at(y, i, r),
                    load_first(y.rows - i, ik_at(y, i, r)) + entries * scale[r]);
}

/* dots[r] = a' (column r of x) */
IK_INLINE void take_dots(int width, const double *a, ik_mat x, double *dots) {
    vec sums[IK_THIN_COLS] = {{0}};
    int64_t i = 0;
    for (; i + LANES <= x.rows; i += LANES) {
        __builtin_prefetch(a + i + AHEAD);
        const vec entries = load(a + i);
        for (int r = 0; r < width; r++)
            sums[r] += entries * load(ik_at(x, i, r));
    }
    __builtin_prefetch(a + i + AHEAD);
    const vec entries = load_first(x.rows - i, a + i);
    for (int r = 0; r < width; r++)
        dots[r] = lane_sum(sums[r] + entries * load_first(x.rows - i, ik_at(x, i, r)));
}

IK_INLINE void multiply(int width, bool transposed, double alpha, ik_mat a, ik_mat b, ik_mat c) {
    double values[IK_THIN_COLS];
    for (int64_t k = 0; !transposed && k < a.cols; k++) {
        for (int r = 0; r < width; r++)
            values[r] = alpha * *ik_at(b, k, r);
        add_multiples(width, ik_at(a, 0, k), values, c);
    }
    for (int64_t k = 0; transposed && k < a.cols; k++) {
        take_dots(width, ik_at(a, 0, k), b, values);
        for (int r = 0; r < width; r++)
            *ik_at(c, k, r) += alpha * values[r];
    }
}

IK_INLINE void solve(int width, bool transposed, const double *l, ik_mat b) {
    const int64_t n = b.rows;
    double values[IK_THIN_COLS];
    for (int64_t k = 0; !transposed && k < n; l += n - k, k++) {
        const double inverse = 1 / l[0];
        for (int r = 0; r < width; r++)
            values[r] = -(*ik_at(b, k, r) *= inverse);
        add_multiples(width, l + 1, values, ik_rows(b, k + 1, n - k - 1));
    }
    l += transposed ? ik_packed_size(n) : 0;
    for (int64_t k = n - 1; transposed && k >= 0; k--) {
        l -= n - k;
        for (int64_t i = 0; i < n - k; i += IK_CACHE_LINE_DOUBLES)
            __builtin_prefetch(l + i - AHEAD);
        const double inverse = 1 / l[0];
        take_dots(width, l + 1, ik_rows(b, k + 1, n - k - 1), values);
        for (int r = 0; r < width; r++)
            *ik_at(b, k, r) = (*ik_at(b, k, r) - values[r]) * inverse;
    }
}

void IK_VARIANT(ik_multiply_thin)(bool transposed, double alpha, ik_mat a, ik_mat b, ik_mat c) {
    if (c.cols == 1)
        multiply(1, transposed, alpha, a, b, c);
    else if (c.cols == IK_THIN_COLS)
        multiply(IK_THIN_COLS, transposed, alpha, a, b, c);
    else
        multiply((int)c.cols, transposed, alpha, a, b, c);
}

void IK_VARIANT(ik_solve_thin)(bool transposed, const double *l, ik_mat b) {
    if (b.cols == 1)
        solve(1, transposed, l, b);
    else if (b.cols == IK_THIN_COLS)
        solve(IK_THIN_COLS, transposed, l, b);
    else
        solve((int)b.cols, transposed, l, b);
}
