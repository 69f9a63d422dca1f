/* One thread's share of a matrix product, by whichever routine is fastest for its shape. */
#ifndef IK_PARALLEL_PRODUCT_H
#define IK_PARALLEL_PRODUCT_H

#include <cblas.h>

#include "parallel/dense.h"
#include "parallel/simd_dense.h"

/* Multiplications between two looks at cancellation. */
enum { IK_SLICE_PRODUCTS = 1 << 30 };

static inline const ik_dense_engine *ik_dense_engine_of(const ik_run *run) {
    return IK_FOR_SIMD(run->call->context->simd, ik_dense_engine);
}

static inline CBLAS_TRANSPOSE ik_blas_trans(ik_trans trans) {
    return trans == IK_PLAIN ? CblasNoTrans : CblasTrans;
}

static inline ik_trans ik_flipped(ik_trans trans) {
    return trans == IK_PLAIN ? IK_TRANSPOSED : IK_PLAIN;
}

/* Rows, and columns, of op(a). */
static inline ik_mat ik_op_rows(ik_trans trans, ik_mat a, int64_t first, int64_t count) {
    return trans == IK_PLAIN ? ik_rows(a, first, count) : ik_cols(a, first, count);
}

static inline ik_mat ik_op_cols(ik_trans trans, ik_mat a, int64_t first, int64_t count) {
    return ik_op_rows(ik_flipped(trans), a, first, count);
}

/* About half, at a multiple of the width of BLAS's register tiles. */
static inline int64_t ik_first_half(int64_t n) {
    return (n / 2 + 15) / 16 * 16;
}

/* c = alpha op(a) op(b) + beta c */
typedef struct {
    ik_trans trans_a, trans_b;
    double alpha, beta;
    ik_mat a, b, c;
} ik_product;

static inline int64_t ik_inner_size(const ik_product *p) {
    return p->trans_a == IK_PLAIN ? p->a.cols : p->a.rows;
}

static inline ik_product ik_part_of_product(const ik_product *p, int64_t row, int64_t col,
                                            int64_t rows, int64_t cols) {
    ik_product part = *p;
    part.a = ik_op_rows(p->trans_a, p->a, row, rows);
    part.b = ik_op_cols(p->trans_b, p->b, col, cols);
    part.c = ik_block(p->c, row, col, rows, cols);
    return part;
}

void ik_multiply_tile(ik_run *run, ik_product p);
/* Only the lower triangle of a square c is needed. */
void ik_multiply_lower_tile(ik_run *run, ik_product p);

#endif
