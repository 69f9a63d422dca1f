#include "parallel/dense.h"

#include <cblas.h>
#include <math.h>

#include "parallel/product.h"
#include "parallel/team.h"

/* A tile is wide enough to repay BLAS's packing. OpenBLAS's triangular routines run at a third of
 * its GEMM's speed, so recursion leaves most of their work to GEMM and the rest to simd_dense.c. */
enum { TILE = 512, LONG_TILE = 4096, CHOLESKY_BASE = 16 };

/* Narrower tiles share a small matrix more evenly. */
static int64_t tile_for(int64_t count) {
    return count > (int64_t)4 * TILE ? TILE : TILE / 2;
}

static void multiply_rows(ik_run *run, int64_t first, int64_t count, void *data) {
    const ik_product *p = data;
    ik_multiply_tile(run, ik_part_of_product(p, first, 0, count, p->c.cols));
}

static void multiply_tiled(ik_run *run, ik_product p, int64_t row_grain) {
    if (p.c.rows <= row_grain)
        ik_multiply_tile(run, p);
    else
        ik_parallel_tiles(run, p.c.rows, row_grain, multiply_rows, &p);
}

static void multiply_cols(ik_run *run, int64_t first, int64_t count, void *data) {
    const ik_product *p = data;
    multiply_tiled(run, ik_part_of_product(p, 0, first, p->c.rows, count), LONG_TILE);
}

void ik_gemm(ik_run *run, ik_trans trans_a, ik_trans trans_b, double alpha, ik_mat a, ik_mat b,
             double beta, ik_mat c) {
    ik_product p = {trans_a, trans_b, alpha, beta, a, b, c};
    if (!ik_ok(run))
        return;
    run->flops += 2.0 * (double)ik_mat_size(c) * (double)ik_inner_size(&p);
    if (c.cols > TILE)
        ik_parallel_tiles(run, c.cols, tile_for(c.cols), multiply_cols, &p);
    else
        multiply_tiled(run, p,
                       c.cols * ik_inner_size(&p) > (int64_t)64 * TILE ? 2 * TILE : LONG_TILE);
}

static void multiply_lower_cols(ik_run *run, int64_t first, int64_t count, void *data) {
    const ik_product *p = data;
    const int64_t below = first + count;
    ik_multiply_lower_tile(run, ik_part_of_product(p, first, first, count, count));
    multiply_tiled(run, ik_part_of_product(p, below, first, p->c.rows - below, count), LONG_TILE);
}

void ik_gemm_lower(ik_run *run, ik_trans trans_a, ik_trans trans_b, double alpha, ik_mat a,
                   ik_mat b, double beta, ik_mat c) {
    ik_product p = {trans_a, trans_b, alpha, beta, a, b, c};
    run->flops += (double)ik_mat_size(c) * (double)ik_inner_size(&p);
    ik_parallel_tiles(run, c.cols, tile_for(c.cols), multiply_lower_cols, &p);
}

void ik_syrk(ik_run *run, ik_trans trans, double alpha, ik_mat a, double beta, ik_mat c) {
    ik_gemm_lower(run, trans, ik_flipped(trans), alpha, a, a, beta, c);
}

void ik_transpose(const ik_run *run, ik_mat from, ik_mat to) {
    if (ik_ok(run))
        ik_dense_engine_of(run)->transpose(from, to);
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
    return ik_dense_engine_of(run)->sum_of_squares(count, x);
}

int64_t ik_finish_pivot(ik_run *run, ik_mat panel, double *squares) {
    run->flops += 2 * (double)ik_mat_size(panel);
    return ik_dense_engine_of(run)->finish_pivot(panel, squares);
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
    ik_dense_engine_of(run)->substitute(s->left ? s->b.cols : s->b.rows, n, u, s->unit, b,
                                        workspace);
}

static void substitute(ik_run *run, triangular_system s, double *workspace) {
    const int64_t n = s.t.rows;
    if (!ik_ok(run))
        return;
    if (n <= IK_SUBSTITUTION_ORDER) {
        substitute_base(run, &s, workspace);
        return;
    }
    const int64_t half = ik_first_half(n);
    const triangular_system halves[2] = {diagonal_part(s, 0, half),
                                         diagonal_part(s, half, n - half)};
    const triangular_system *early = &halves[!runs_forward(&s)];
    const triangular_system *late = &halves[runs_forward(&s)];
    const ik_mat coupling =
        s.upper ? ik_block(s.t, 0, half, half, n - half) : ik_block(s.t, half, 0, n - half, half);
    substitute(run, *early, workspace);
    ik_multiply_tile(run,
                     s.left ? (ik_product){s.trans, IK_PLAIN, -1, 1, coupling, early->b, late->b}
                            : (ik_product){IK_PLAIN, s.trans, -1, 1, early->b, coupling, late->b});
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
    if (b.cols > IK_THIN_COLS) {
        const ik_mark mark = ik_scratch_mark(run);
        ik_solve_left(run, trans, unpacked(run, l, b.rows), b);
        ik_scratch_rewind(run, mark);
        return;
    }
    ik_dense_engine_of(run)->solve_thin(trans == IK_TRANSPOSED, l, b);
    run->flops += (double)(b.rows * ik_mat_size(b));
}

typedef struct {
    ik_trans trans;
    ik_mat l, b;
} triangular_product;

static void multiply_triangular(ik_run *run, int64_t first, int64_t count, void *data) {
    const triangular_product *p = data;
    cblas_dtrmm(CblasColMajor, CblasLeft, CblasLower, ik_blas_trans(p->trans), CblasNonUnit,
                (int)p->b.rows, (int)count, 1, p->l.data, (int)p->l.ld, ik_at(p->b, 0, first),
                (int)p->b.ld);
    run->flops += (double)ik_mat_size(p->l) * (double)count;
}

void ik_multiply_packed(ik_run *run, ik_trans trans, const double *l, ik_mat b) {
    if (ik_mat_size(b) == 0)
        return;
    const ik_mark mark = ik_scratch_mark(run);
    triangular_product p = {trans, unpacked(run, l, b.rows), b};
    ik_parallel_tiles(run, b.cols, ik_max(IK_SLICE_PRODUCTS / ik_mat_size(p.l), 16),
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
    const int64_t half = ik_min(ik_first_half(n), TILE);
    const ik_mat top = ik_block(a, 0, 0, half, half);
    const ik_mat coupling = ik_block(a, half, 0, n - half, half);
    const ik_mat bottom = ik_block(a, half, half, n - half, n - half);
    if (!ik_cholesky(run, top))
        return false;
    ik_solve_right(run, IK_TRANSPOSED, top, coupling);
    ik_syrk(run, IK_PLAIN, -1, coupling, 1, bottom);
    return ik_cholesky(run, bottom);
}
