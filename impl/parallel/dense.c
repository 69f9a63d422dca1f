#include "parallel/dense.h"

#include <cblas.h>
#include <math.h>

#include "parallel/simd_dense.h"
#include "parallel/team.h"

/* A tile is wide enough to repay BLAS's packing. OpenBLAS's triangular routines run at a third of
 * its GEMM's speed, so recursion leaves most of their work to GEMM and the rest to simd_dense.c. */
enum {
    TILE = 512,
    LONG_TILE = 4096,
    PRODUCT_BASE = 96,
    CHOLESKY_BASE = 16,
    SLICE_PRODUCTS = 1 << 30
};

/* The entries of three operands that stay near the core, and a stride at which they collide in it.
 */
enum { CACHED_ENTRIES = 800000, COLLIDING_STRIDE = 128 };

static const ik_dense_engine *engine_of(const ik_run *run) {
    return IK_FOR_SIMD(run->call->context->simd, ik_dense_engine);
}

static CBLAS_TRANSPOSE blas_trans(ik_trans trans) {
    return trans == IK_PLAIN ? CblasNoTrans : CblasTrans;
}

static ik_trans flipped(ik_trans trans) {
    return trans == IK_PLAIN ? IK_TRANSPOSED : IK_PLAIN;
}

/* Rows, and columns, of op(a). */
static ik_mat op_rows(ik_trans trans, ik_mat a, int64_t first, int64_t count) {
    return trans == IK_PLAIN ? ik_rows(a, first, count) : ik_cols(a, first, count);
}

static ik_mat op_cols(ik_trans trans, ik_mat a, int64_t first, int64_t count) {
    return op_rows(flipped(trans), a, first, count);
}

/* About half, at a multiple of the width of BLAS's register tiles. */
static int64_t first_half(int64_t n) {
    return (n / 2 + 15) / 16 * 16;
}

/* Narrower tiles share a small matrix more evenly. */
static int64_t tile_for(int64_t count) {
    return count > (int64_t)4 * TILE ? TILE : TILE / 2;
}

typedef struct {
    ik_trans trans_a, trans_b;
    double alpha, beta;
    ik_mat a, b, c;
} product;

static int64_t inner_size(const product *p) {
    return p->trans_a == IK_PLAIN ? p->a.cols : p->a.rows;
}

static product part_of(const product *p, int64_t row, int64_t col, int64_t rows, int64_t cols) {
    product part = *p;
    part.a = op_rows(p->trans_a, p->a, row, rows);
    part.b = op_cols(p->trans_b, p->b, col, cols);
    part.c = ik_block(p->c, row, col, rows, cols);
    return part;
}

static ik_strided strided(ik_trans trans, ik_mat a) {
    return trans == IK_PLAIN ? (ik_strided){a.data, 1, a.ld} : (ik_strided){a.data, a.ld, 1};
}

/* Declines what BLAS does better. That includes processors for which the library has no vectors. */
static bool multiply_in_cache(const ik_run *run, const product *p, bool lower) {
    if (run->call->context->simd == IK_SIMD_PORTABLE ||
        ik_mat_size(p->a) + ik_mat_size(p->b) + ik_mat_size(p->c) >
            (1 + lower) * (int64_t)CACHED_ENTRIES ||
        (p->trans_b == IK_TRANSPOSED && p->b.ld % COLLIDING_STRIDE == 0))
        return false;
    const ik_strided_product own = {
        p->alpha,      p->beta, strided(p->trans_a, p->a), strided(p->trans_b, p->b),
        inner_size(p), p->c};
    engine_of(run)->multiply(&own, lower);
    return true;
}

/* In slices of the inner dimension, between which the call may be cancelled. */
static void multiply_by_blas(ik_run *run, const product *p, bool gram) {
    const int64_t inner = inner_size(p);
    const int64_t step = ik_max(SLICE_PRODUCTS / ik_mat_size(p->c), TILE);
    const ik_mat c = p->c;
    for (int64_t k = 0; k < inner && ik_goes_on(run); k += step) {
        const int64_t count = ik_min(step, inner - k);
        const ik_mat a = op_cols(p->trans_a, p->a, k, count),
                     b = op_rows(p->trans_b, p->b, k, count);
        const double beta = k == 0 ? p->beta : 1;
        if (gram)
            cblas_dsyrk(CblasColMajor, CblasLower, blas_trans(p->trans_a), (int)c.rows, (int)count,
                        p->alpha, a.data, (int)a.ld, beta, c.data, (int)c.ld);
        else
            cblas_dgemm(CblasColMajor, blas_trans(p->trans_a), blas_trans(p->trans_b), (int)c.rows,
                        (int)c.cols, (int)count, p->alpha, a.data, (int)a.ld, b.data, (int)b.ld,
                        beta, c.data, (int)c.ld);
    }
}

static void multiply(ik_run *run, product p) {
    const int64_t inner = inner_size(&p);
    if (p.c.rows == 0 || p.c.cols == 0)
        return;
    if (inner == 0 && p.beta == 0)
        ik_mat_zero(p.c);
    else if (inner == 0)
        ik_mat_add(p.beta - 1, p.c, p.c);
    else if (p.c.cols == 1) {
        if (p.beta == 0) /* OpenBLAS's GEMV would scale what c holds, NaN included */
            ik_mat_zero(p.c);
        cblas_dgemv(CblasColMajor, blas_trans(p.trans_a), (int)p.a.rows, (int)p.a.cols, p.alpha,
                    p.a.data, (int)p.a.ld, p.b.data, p.trans_b == IK_PLAIN ? 1 : (int)p.b.ld,
                    p.beta, p.c.data, 1);
    } else if (!multiply_in_cache(run, &p, false))
        multiply_by_blas(run, &p, false);
}

static void multiply_rows(ik_run *run, int64_t first, int64_t count, void *data) {
    const product *p = data;
    multiply(run, part_of(p, first, 0, count, p->c.cols));
}

static void multiply_tiled(ik_run *run, product p, int64_t row_grain) {
    if (p.c.rows <= row_grain)
        multiply(run, p);
    else
        ik_parallel_tiles(run, p.c.rows, row_grain, multiply_rows, &p);
}

static void multiply_cols(ik_run *run, int64_t first, int64_t count, void *data) {
    const product *p = data;
    multiply_tiled(run, part_of(p, 0, first, p->c.rows, count), LONG_TILE);
}

void ik_gemm(ik_run *run, ik_trans trans_a, ik_trans trans_b, double alpha, ik_mat a, ik_mat b,
             double beta, ik_mat c) {
    product p = {trans_a, trans_b, alpha, beta, a, b, c};
    if (!ik_ok(run))
        return;
    run->flops += 2.0 * (double)ik_mat_size(c) * (double)inner_size(&p);
    if (c.cols > TILE)
        ik_parallel_tiles(run, c.cols, tile_for(c.cols), multiply_cols, &p);
    else
        multiply_tiled(run, p, c.cols * inner_size(&p) > (int64_t)64 * TILE ? 2 * TILE : LONG_TILE);
}

/* The lower triangle of a square product. Unless it is a Gram matrix, small diagonal blocks are
 * computed whole. */
static void multiply_lower(ik_run *run, product p) {
    const int64_t n = p.c.rows;
    if (inner_size(&p) > 0 && multiply_in_cache(run, &p, true))
        return;
    if (n <= PRODUCT_BASE || inner_size(&p) == 0) {
        multiply(run, p);
        return;
    }
    if (p.a.data == p.b.data && p.trans_a != p.trans_b) {
        multiply_by_blas(run, &p, true);
        return;
    }
    const int64_t half = first_half(n);
    multiply_lower(run, part_of(&p, 0, 0, half, half));
    multiply(run, part_of(&p, half, 0, n - half, half));
    multiply_lower(run, part_of(&p, half, half, n - half, n - half));
}

static void multiply_lower_cols(ik_run *run, int64_t first, int64_t count, void *data) {
    const product *p = data;
    const int64_t below = first + count;
    multiply_lower(run, part_of(p, first, first, count, count));
    multiply_tiled(run, part_of(p, below, first, p->c.rows - below, count), LONG_TILE);
}

void ik_gemm_lower(ik_run *run, ik_trans trans_a, ik_trans trans_b, double alpha, ik_mat a,
                   ik_mat b, double beta, ik_mat c) {
    product p = {trans_a, trans_b, alpha, beta, a, b, c};
    run->flops += (double)ik_mat_size(c) * (double)inner_size(&p);
    ik_parallel_tiles(run, c.cols, tile_for(c.cols), multiply_lower_cols, &p);
}

void ik_syrk(ik_run *run, ik_trans trans, double alpha, ik_mat a, double beta, ik_mat c) {
    ik_gemm_lower(run, trans, flipped(trans), alpha, a, a, beta, c);
}

void ik_transpose(const ik_run *run, ik_mat from, ik_mat to) {
    if (ik_ok(run))
        engine_of(run)->transpose(from, to);
}

void ik_mirror(const ik_run *run, ik_mat a) {
    enum { BAND = 16 };
    for (int64_t first = 0; first < a.rows && ik_ok(run); first += BAND) {
        const int64_t width = ik_min(BAND, a.rows - first);
        const int64_t below = a.rows - first - width;
        ik_mat_mirror(ik_block(a, first, first, width, width));
        ik_transpose(run, ik_block(a, first + width, first, below, width),
                     ik_block(a, first, first + width, width, below));
    }
}

double ik_sum_of_squares(const ik_run *run, int64_t count, const double *x) {
    return engine_of(run)->sum_of_squares(count, x);
}

int64_t ik_finish_pivot(ik_run *run, ik_mat panel, double *squares) {
    run->flops += 2 * (double)ik_mat_size(panel);
    return engine_of(run)->finish_pivot(panel, squares);
}

typedef struct {
    bool left, upper, unit;
    ik_trans trans;
    ik_mat t, b;
} triangular_system;

static bool runs_forward(const triangular_system *s) {
    return (s->left == (s->trans == IK_PLAIN)) != s->upper;
}

/* The part of a system that belongs to a diagonal block of t. */
static triangular_system diagonal_part(triangular_system s, int64_t first, int64_t count) {
    s.t = ik_block(s.t, first, first, count, count);
    s.b = s.left ? ik_rows(s.b, first, count) : ik_cols(s.b, first, count);
    return s;
}

/* Every case is X U = B for an upper U, once the strides are exchanged or reversed. */
static void substitute_base(const ik_run *run, const triangular_system *s, double *workspace) {
    const int64_t n = s->t.rows;
    const bool as_stored = s->left != (s->trans == IK_PLAIN);
    const int64_t way = runs_forward(s) ? 1 : -1;
    const int64_t start = way > 0 ? 0 : n - 1;
    const ik_strided u = {ik_at(s->t, start, start), way * (as_stored ? 1 : s->t.ld),
                          way * (as_stored ? s->t.ld : 1)};
    const ik_strided b = s->left ? (ik_strided){ik_at(s->b, start, 0), s->b.ld, way}
                                 : (ik_strided){ik_at(s->b, 0, start), 1, way * s->b.ld};
    engine_of(run)->substitute(s->left ? s->b.cols : s->b.rows, n, u, s->unit, b, workspace);
}

static void substitute(ik_run *run, triangular_system s, double *workspace) {
    const int64_t n = s.t.rows;
    if (!ik_ok(run))
        return;
    if (n <= IK_SUBSTITUTION_ORDER) {
        substitute_base(run, &s, workspace);
        return;
    }
    const int64_t half = first_half(n);
    const triangular_system halves[2] = {diagonal_part(s, 0, half),
                                         diagonal_part(s, half, n - half)};
    const triangular_system *early = &halves[!runs_forward(&s)];
    const triangular_system *late = &halves[runs_forward(&s)];
    const ik_mat coupling =
        s.upper ? ik_block(s.t, 0, half, half, n - half) : ik_block(s.t, half, 0, n - half, half);
    substitute(run, *early, workspace);
    multiply(run, s.left ? (product){s.trans, IK_PLAIN, -1, 1, coupling, early->b, late->b}
                         : (product){IK_PLAIN, s.trans, -1, 1, early->b, coupling, late->b});
    substitute(run, *late, workspace);
}

static void substitute_tile(ik_run *run, int64_t first, int64_t count, void *data) {
    triangular_system s = *(const triangular_system *)data;
    double *workspace = ik_scratch(run, ik_substitution_workspace(s.t.rows), sizeof *workspace);
    s.b = s.left ? ik_cols(s.b, first, count) : ik_rows(s.b, first, count);
    run->flops += (double)ik_mat_size(s.t) * (double)count;
    if (workspace && s.t.rows > 0)
        substitute(run, s, workspace);
}

void ik_solve_triangular(ik_run *run, int flags, ik_trans trans, ik_mat t, ik_mat b) {
    triangular_system s = {
        !(flags & IK_FROM_RIGHT), flags & IK_UPPER, flags & IK_UNIT_DIAGONAL, trans, t, b};
    const int64_t count = s.left ? b.cols : b.rows;
    ik_parallel_tiles(run, count, tile_for(count), substitute_tile, &s);
}

void ik_solve_left(ik_run *run, ik_trans trans, ik_mat l, ik_mat b) {
    ik_solve_triangular(run, 0, trans, l, b);
}

void ik_solve_right(ik_run *run, ik_trans trans, ik_mat l, ik_mat b) {
    ik_solve_triangular(run, IK_FROM_RIGHT, trans, l, b);
}

static ik_mat unpacked(ik_run *run, const double *packed, int64_t order) {
    const ik_mat l = ik_scratch_mat(run, order, order);
    if (l.data)
        ik_unpack_lower(packed, l);
    return l;
}

void ik_solve_packed(ik_run *run, ik_trans trans, const double *l, ik_mat b) {
    if (!ik_ok(run) || b.rows == 0)
        return;
    if (b.cols > 4) {
        const ik_mark mark = ik_scratch_mark(run);
        ik_solve_left(run, trans, unpacked(run, l, b.rows), b);
        ik_scratch_rewind(run, mark);
        return;
    }
    for (int64_t j = 0; j < b.cols; j++)
        cblas_dtpsv(CblasColMajor, CblasLower, blas_trans(trans), CblasNonUnit, (int)b.rows, l,
                    ik_at(b, 0, j), 1);
    run->flops += (double)(b.rows * ik_mat_size(b));
}

typedef struct {
    ik_trans trans;
    ik_mat l, b;
} triangular_product;

static void multiply_triangular(ik_run *run, int64_t first, int64_t count, void *data) {
    const triangular_product *p = data;
    cblas_dtrmm(CblasColMajor, CblasLeft, CblasLower, blas_trans(p->trans), CblasNonUnit,
                (int)p->b.rows, (int)count, 1, p->l.data, (int)p->l.ld, ik_at(p->b, 0, first),
                (int)p->b.ld);
    run->flops += (double)ik_mat_size(p->l) * (double)count;
}

void ik_multiply_packed(ik_run *run, ik_trans trans, const double *l, ik_mat b) {
    if (ik_mat_size(b) == 0)
        return;
    const ik_mark mark = ik_scratch_mark(run);
    triangular_product p = {trans, unpacked(run, l, b.rows), b};
    ik_parallel_tiles(run, b.cols, ik_max(SLICE_PRODUCTS / ik_mat_size(p.l), 16),
                      multiply_triangular, &p);
    ik_scratch_rewind(run, mark);
}

static bool cholesky_base(ik_mat a) {
    for (int64_t j = 0; j < a.rows; j++) {
        double *column = ik_at(a, 0, j);
        if (!(column[j] > 0))
            return false;
        const double inverse = 1 / sqrt(column[j]);
        for (int64_t i = j; i < a.rows; i++)
            column[i] *= inverse;
        for (int64_t k = j + 1; k < a.rows; k++)
            for (int64_t i = k; i < a.rows; i++)
                *ik_at(a, i, k) -= column[i] * column[k];
    }
    return true;
}

bool ik_cholesky(ik_run *run, ik_mat a) {
    const int64_t n = a.rows;
    if (!ik_ok(run))
        return false;
    if (n <= CHOLESKY_BASE) {
        run->flops += (double)(n * n * n) / 3;
        return cholesky_base(a);
    }
    const int64_t half = ik_min(first_half(n), TILE);
    const ik_mat top = ik_block(a, 0, 0, half, half);
    const ik_mat coupling = ik_block(a, half, 0, n - half, half);
    const ik_mat bottom = ik_block(a, half, half, n - half, n - half);
    if (!ik_cholesky(run, top))
        return false;
    ik_solve_right(run, IK_TRANSPOSED, top, coupling);
    ik_syrk(run, IK_PLAIN, -1, coupling, 1, bottom);
    return ik_cholesky(run, bottom);
}
