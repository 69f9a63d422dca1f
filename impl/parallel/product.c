#include "parallel/product.h"

/* The entries of three operands that stay near the core, and a stride that collides in its cache.
 */
enum { CACHED_ENTRIES = 800000, COLLIDING_STRIDE = 128 };
enum { THINNEST_SLICE = 512, PRODUCT_BASE = 96 };

static ik_strided strided(ik_trans trans, ik_mat a) {
    return trans == IK_PLAIN ? (ik_strided){a.data, 1, a.ld} : (ik_strided){a.data, a.ld, 1};
}

/* Declines what BLAS does better. That includes processors for which the library has no vectors. */
static bool multiply_in_cache(const ik_run *run, const ik_product *p, bool lower) {
    if (run->call->context->simd == IK_SIMD_PORTABLE ||
        ik_mat_size(p->a) + ik_mat_size(p->b) + ik_mat_size(p->c) >
            (1 + lower) * (int64_t)CACHED_ENTRIES ||
        (p->trans_b == IK_TRANSPOSED && p->b.ld % COLLIDING_STRIDE == 0))
        return false;
    const ik_strided_product own = {
        p->alpha,         p->beta, strided(p->trans_a, p->a), strided(p->trans_b, p->b),
        ik_inner_size(p), p->c};
    ik_dense_engine_of(run)->multiply(&own, lower);
    return true;
}

/* In slices of the inner dimension, between which the call may be cancelled. */
static void multiply_by_blas(ik_run *run, const ik_product *p, bool gram) {
    const int64_t inner = ik_inner_size(p);
    const int64_t step = ik_max(IK_SLICE_PRODUCTS / ik_mat_size(p->c), THINNEST_SLICE);
    const ik_mat c = p->c;
    for (int64_t k = 0; k < inner && ik_goes_on(run); k += step) {
        const int64_t count = ik_min(step, inner - k);
        const ik_mat a = ik_op_cols(p->trans_a, p->a, k, count),
                     b = ik_op_rows(p->trans_b, p->b, k, count);
        const double beta = k == 0 ? p->beta : 1;
        if (gram)
            cblas_dsyrk(CblasColMajor, CblasLower, ik_blas_trans(p->trans_a), (int)c.rows,
                        (int)count, p->alpha, a.data, (int)a.ld, beta, c.data, (int)c.ld);
        else
            cblas_dgemm(CblasColMajor, ik_blas_trans(p->trans_a), ik_blas_trans(p->trans_b),
                        (int)c.rows, (int)c.cols, (int)count, p->alpha, a.data, (int)a.ld, b.data,
                        (int)b.ld, beta, c.data, (int)c.ld);
    }
}

void ik_multiply_tile(ik_run *run, ik_product p) {
    const int64_t inner = ik_inner_size(&p);
    if (p.c.rows == 0 || p.c.cols == 0)
        return;
    if (inner > 0 && (p.c.cols > IK_THIN_COLS || p.trans_b == IK_TRANSPOSED)) {
        if (!multiply_in_cache(run, &p, false))
            multiply_by_blas(run, &p, false);
        return;
    }
    if (p.beta == 0)
        ik_mat_zero(p.c);
    else if (p.beta != 1)
        ik_mat_add(p.beta - 1, p.c, p.c);
    if (inner > 0)
        ik_dense_engine_of(run)->multiply_thin(p.trans_a == IK_TRANSPOSED, p.alpha, p.a, p.b, p.c);
}

/* BLAS has a routine for Gram matrices alone, so other small diagonal blocks are computed whole. */
void ik_multiply_lower_tile(ik_run *run, ik_product p) {
    const int64_t n = p.c.rows;
    if (ik_inner_size(&p) > 0 && multiply_in_cache(run, &p, true))
        return;
    if (n <= PRODUCT_BASE || ik_inner_size(&p) == 0) {
        ik_multiply_tile(run, p);
        return;
    }
    if (p.a.data == p.b.data && p.trans_a != p.trans_b) {
        multiply_by_blas(run, &p, true);
        return;
    }
    const int64_t half = ik_first_half(n);
    ik_multiply_lower_tile(run, ik_part_of_product(&p, 0, 0, half, half));
    ik_multiply_tile(run, ik_part_of_product(&p, half, 0, n - half, half));
    ik_multiply_lower_tile(run, ik_part_of_product(&p, half, half, n - half, n - half));
}
