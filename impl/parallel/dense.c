#include "parallel/dense.h"

#include <cblas.h>
#include <lapacke.h>

#include "parallel/team.h"

/* A tile is wide enough to repay BLAS's packing. OpenBLAS's triangular routines run well below its
 * GEMM, so they get only blocks up to BASE_ORDER, and recursion leaves the rest to GEMM. */
enum { TILE = 384, LONG_TILE = 4096, BASE_ORDER = 48 };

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

static void multiply(product p) {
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
    } else
        cblas_dgemm(CblasColMajor, blas_trans(p.trans_a), blas_trans(p.trans_b), (int)p.c.rows,
                    (int)p.c.cols, (int)inner, p.alpha, p.a.data, (int)p.a.ld, p.b.data,
                    (int)p.b.ld, p.beta, p.c.data, (int)p.c.ld);
}

static void multiply_rows(ik_run *run, int64_t first, int64_t count, void *data) {
    const product *p = data;
    (void)run;
    multiply(part_of(p, first, 0, count, p->c.cols));
}

static void multiply_tiled(ik_run *run, product p, int64_t row_grain) {
    if (p.c.rows <= row_grain)
        multiply(p);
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
        ik_parallel_tiles(run, c.cols, TILE, multiply_cols, &p);
    else
        multiply_tiled(run, p, c.cols * inner_size(&p) > (int64_t)64 * TILE ? 2 * TILE : LONG_TILE);
}

/* The lower triangle of a square product. Small diagonal blocks are computed whole. */
static void multiply_lower(product p) {
    const int64_t n = p.c.rows;
    if (n <= BASE_ORDER) {
        multiply(p);
        return;
    }
    const int64_t half = first_half(n);
    multiply_lower(part_of(&p, 0, 0, half, half));
    multiply(part_of(&p, half, 0, n - half, half));
    multiply_lower(part_of(&p, half, half, n - half, n - half));
}

static void multiply_lower_cols(ik_run *run, int64_t first, int64_t count, void *data) {
    const product *p = data;
    const int64_t below = first + count;
    multiply_lower(part_of(p, first, first, count, count));
    multiply_tiled(run, part_of(p, below, first, p->c.rows - below, count), LONG_TILE);
}

void ik_gemm_lower(ik_run *run, ik_trans trans_a, ik_trans trans_b, double alpha, ik_mat a,
                   ik_mat b, double beta, ik_mat c) {
    product p = {trans_a, trans_b, alpha, beta, a, b, c};
    run->flops += (double)ik_mat_size(c) * (double)inner_size(&p);
    ik_parallel_tiles(run, c.cols, TILE, multiply_lower_cols, &p);
}

void ik_syrk(ik_run *run, ik_trans trans, double alpha, ik_mat a, double beta, ik_mat c) {
    ik_gemm_lower(run, trans, flipped(trans), alpha, a, a, beta, c);
}

typedef struct {
    CBLAS_SIDE side;
    ik_trans trans;
    ik_mat l, b;
} triangular_system;

/* The part of a system that belongs to a diagonal block of l. */
static triangular_system diagonal_part(triangular_system s, int64_t first, int64_t count) {
    s.l = ik_block(s.l, first, first, count, count);
    s.b = s.side == CblasLeft ? ik_rows(s.b, first, count) : ik_cols(s.b, first, count);
    return s;
}

static void substitute(triangular_system s) {
    const int64_t n = s.l.rows;
    if (n <= BASE_ORDER) {
        cblas_dtrsm(CblasColMajor, s.side, CblasLower, blas_trans(s.trans), CblasNonUnit,
                    (int)s.b.rows, (int)s.b.cols, 1, s.l.data, (int)s.l.ld, s.b.data, (int)s.b.ld);
        return;
    }
    const int64_t half = first_half(n);
    const triangular_system halves[2] = {diagonal_part(s, 0, half),
                                         diagonal_part(s, half, n - half)};
    const bool forward = (s.side == CblasLeft) == (s.trans == IK_PLAIN);
    const triangular_system *early = &halves[!forward];
    const triangular_system *late = &halves[forward];
    const ik_mat coupling = ik_block(s.l, half, 0, n - half, half);
    substitute(*early);
    multiply(s.side == CblasLeft
                 ? (product){s.trans, IK_PLAIN, -1, 1, coupling, early->b, late->b}
                 : (product){IK_PLAIN, s.trans, -1, 1, early->b, coupling, late->b});
    substitute(*late);
}

static void substitute_tile(ik_run *run, int64_t first, int64_t count, void *data) {
    triangular_system s = *(const triangular_system *)data;
    s.b = s.side == CblasLeft ? ik_cols(s.b, first, count) : ik_rows(s.b, first, count);
    run->flops += (double)ik_mat_size(s.l) * (double)count;
    if (s.l.rows > 0)
        substitute(s);
}

void ik_solve_left(ik_run *run, ik_trans trans, ik_mat l, ik_mat b) {
    triangular_system s = {CblasLeft, trans, l, b};
    ik_parallel_tiles(run, b.cols, TILE, substitute_tile, &s);
}

void ik_solve_right(ik_run *run, ik_trans trans, ik_mat l, ik_mat b) {
    triangular_system s = {CblasRight, trans, l, b};
    ik_parallel_tiles(run, b.rows, TILE, substitute_tile, &s);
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
    if (b.cols > 3) {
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

void ik_multiply_packed(ik_run *run, ik_trans trans, const double *l, ik_mat b) {
    if (ik_mat_size(b) == 0)
        return;
    const ik_mark mark = ik_scratch_mark(run);
    const ik_mat full = unpacked(run, l, b.rows);
    if (full.data)
        cblas_dtrmm(CblasColMajor, CblasLeft, CblasLower, blas_trans(trans), CblasNonUnit,
                    (int)b.rows, (int)b.cols, 1, full.data, (int)full.ld, b.data, (int)b.ld);
    run->flops += (double)(b.rows * ik_mat_size(b));
    ik_scratch_rewind(run, mark);
}

static bool cholesky_base(ik_mat a) {
    if (a.rows > 0 &&
        LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', (int)a.rows, a.data, (int)a.ld) != 0)
        return false;
    for (int64_t i = 0; i < a.rows; i++)
        if (!(*ik_at(a, i, i) > 0)) /* OpenBLAS lets a NaN pivot through */
            return false;
    return true;
}

bool ik_cholesky(ik_run *run, ik_mat a) {
    const int64_t n = a.rows;
    if (!ik_ok(run))
        return false;
    if (n <= BASE_ORDER) {
        run->flops += (double)(n * n * n) / 3;
        return cholesky_base(a);
    }
    const int64_t half = ik_min(first_half(n), (int64_t)2 * TILE);
    const ik_mat top = ik_block(a, 0, 0, half, half);
    const ik_mat coupling = ik_block(a, half, 0, n - half, half);
    const ik_mat bottom = ik_block(a, half, half, n - half, n - half);
    if (!ik_cholesky(run, top))
        return false;
    ik_solve_right(run, IK_TRANSPOSED, top, coupling);
    ik_syrk(run, IK_PLAIN, -1, coupling, 1, bottom);
    return ik_cholesky(run, bottom);
}
