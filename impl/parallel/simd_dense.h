/* The dense kernels that OpenBLAS runs slowly at the sizes of a node. simd_dense.c is compiled once
 * for each instruction set. */
#ifndef IK_PARALLEL_SIMD_DENSE_H
#define IK_PARALLEL_SIMD_DENSE_H

#include "base/mat.h"

enum { IK_SUBSTITUTION_ORDER = 192 };

/* Entry (i, j) is data[i * row_stride + j * col_stride]. Strides may be negative. */
typedef struct {
    double *data;
    int64_t row_stride, col_stride;
} ik_strided;

static inline int64_t ik_substitution_workspace(int64_t order) {
    const int64_t padded = ik_min(order, IK_SUBSTITUTION_ORDER) + 6;
    return padded * (32 + padded);
}

typedef struct {
    /* b = b u^-1, for an upper triangular u of at most IK_SUBSTITUTION_ORDER columns. */
    void (*substitute)(int64_t rows, int64_t cols, ik_strided u, bool unit, ik_strided b,
                       double *workspace);
    void (*transpose)(ik_mat from, ik_mat to);
    double (*sum_of_squares)(int64_t count, const double *x);
} ik_dense_engine;

extern const ik_dense_engine ik_dense_engine_portable, ik_dense_engine_avx2, ik_dense_engine_avx512;

#endif
