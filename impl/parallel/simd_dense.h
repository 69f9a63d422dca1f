/* The dense kernels that OpenBLAS runs slowly at the sizes of a node. Their sources are compiled
 * once for each instruction set. */
#ifndef IK_PARALLEL_SIMD_DENSE_H
#define IK_PARALLEL_SIMD_DENSE_H

#include "base/mat.h"

enum { IK_SUBSTITUTION_ORDER = 192, IK_THIN_COLS = 4 };

/* Entry (i, j) is data[i * row_stride + j * col_stride]. Strides may be negative. */
typedef struct {
    double *data;
    int64_t row_stride, col_stride;
} ik_strided;

static inline double *ik_entry(ik_strided a, int64_t row, int64_t col) {
    return a.data + row * a.row_stride + col * a.col_stride;
}

/* c = alpha a b + beta c, with inner > 0. */
typedef struct {
    double alpha, beta;
    ik_strided a, b;
    int64_t inner;
    ik_mat c;
} ik_strided_product;

/* If `lower`, entries above the diagonal may be left out. */
typedef void ik_product_fn(const ik_strided_product *product, bool lower);
ik_product_fn ik_multiply_in_cache_portable, ik_multiply_in_cache_avx2, ik_multiply_in_cache_avx512;

/* c += alpha op(a) b, and b = op(l)^-1 b for a packed lower triangle, on at most IK_THIN_COLS. */
typedef void ik_thin_product_fn(bool transposed, double alpha, ik_mat a, ik_mat b, ik_mat c);
typedef void ik_thin_solve_fn(bool transposed, const double *l, ik_mat b);
ik_thin_product_fn ik_multiply_thin_portable, ik_multiply_thin_avx2, ik_multiply_thin_avx512;
ik_thin_solve_fn ik_solve_thin_portable, ik_solve_thin_avx2, ik_solve_thin_avx512;

static inline int64_t ik_substitution_workspace(int64_t order) {
    const int64_t padded = ik_min(order, IK_SUBSTITUTION_ORDER) + 6;
    return padded * (32 + padded);
}

typedef struct {
    ik_product_fn *multiply;
    ik_thin_product_fn *multiply_thin;
    ik_thin_solve_fn *solve_thin;
    /* b = b u^-1, for an upper triangular u of at most IK_SUBSTITUTION_ORDER columns. */
    void (*substitute)(int64_t rows, int64_t cols, ik_strided u, bool unit, ik_strided b,
                       double *workspace);
    void (*transpose)(ik_mat from, ik_mat to);
    int64_t (*finish_pivot)(ik_mat panel, double *squares);
    double (*sum_of_squares)(int64_t count, const double *x);
} ik_dense_engine;

extern const ik_dense_engine ik_dense_engine_portable, ik_dense_engine_avx2, ik_dense_engine_avx512;

#endif
