#include "parallel/lu.h"

#include <cblas.h>
#include <lapacke.h>

#include "parallel/team.h"

/* LAPACK gets panels up to PANEL_COLS, and recursion leaves the rest to GEMM. */
enum { PANEL_COLS = 16, SWAP_GRAIN = 512, FEW_COLS = 4 };

typedef struct {
    const int32_t *swaps;
    int64_t count;
    ik_mat a;
} interchange;

static void swap_in_columns(ik_run *run, int64_t first, int64_t count, void *data) {
    const interchange *s = data;
    (void)run;
    for (int64_t j = first; j < first + count; j++) {
        double *column = ik_at(s->a, 0, j);
        for (int64_t i = 0; i < s->count; i++) {
            const double held = column[i];
            column[i] = column[s->swaps[i]];
            column[s->swaps[i]] = held;
        }
    }
}

static void swap_rows(ik_run *run, interchange s) {
    ik_parallel_tiles(run, s.a.cols, SWAP_GRAIN, swap_in_columns, &s);
}

_Static_assert(sizeof(lapack_int) == 4, "pivots need a LAPACK with 32-bit integers");

static bool factor_panel(ik_run *run, ik_mat a, int32_t *swaps) {
    const lapack_int info =
        LAPACKE_dgetrf_work(LAPACK_COL_MAJOR, (int)a.rows, (int)a.cols, a.data, (int)a.ld, swaps);
    if (info < 0) /* above 0 it tells of a zero pivot, which the caller finds in U */
        return ik_fail(run, INVASKIT_ERROR_ARGUMENT, "LAPACK's dgetrf rejected its arguments");
    for (int64_t i = 0; i < a.cols; i++)
        swaps[i]--;
    run->flops += (double)(a.cols * a.cols) * ((double)a.rows - (double)a.cols / 3);
    ik_poll(run);
    return ik_ok(run);
}

bool ik_lu(ik_run *run, ik_mat a, int32_t *swaps) {
    if (!ik_ok(run) || a.cols == 0)
        return ik_ok(run);
    if (a.cols <= PANEL_COLS)
        return factor_panel(run, a, swaps);
    const int64_t half = ik_ceil_div(a.cols / 2, PANEL_COLS) * PANEL_COLS;
    const ik_mat right = ik_cols(a, half, a.cols - half);
    const ik_mat below = ik_block(a, half, 0, a.rows - half, half);
    const ik_mat rest = ik_rows(right, half, below.rows);
    ik_lu(run, ik_cols(a, 0, half), swaps);
    swap_rows(run, (interchange){swaps, half, right});
    ik_solve_triangular(run, IK_UNIT_DIAGONAL, IK_PLAIN, ik_block(a, 0, 0, half, half),
                        ik_rows(right, 0, half));
    ik_gemm(run, IK_PLAIN, IK_PLAIN, -1, below, ik_rows(right, 0, half), 1, rest);
    ik_lu(run, rest, swaps + half);
    swap_rows(run, (interchange){swaps + half, right.cols, below});
    for (int64_t i = half; i < a.cols && ik_ok(run); i++)
        swaps[i] += (int32_t)half;
    return ik_ok(run);
}

void ik_lu_solve(ik_run *run, ik_mat lu, ik_mat b) {
    if (b.cols > FEW_COLS) {
        ik_solve_triangular(run, IK_UNIT_DIAGONAL, IK_PLAIN, lu, b);
        ik_solve_triangular(run, IK_UPPER, IK_PLAIN, lu, b);
        return;
    }
    for (int64_t j = 0; j < b.cols && b.rows > 0 && ik_ok(run); j++) {
        cblas_dtrsv(CblasColMajor, CblasLower, CblasNoTrans, CblasUnit, (int)b.rows, lu.data,
                    (int)lu.ld, ik_at(b, 0, j), 1);
        cblas_dtrsv(CblasColMajor, CblasUpper, CblasNoTrans, CblasNonUnit, (int)b.rows, lu.data,
                    (int)lu.ld, ik_at(b, 0, j), 1);
        run->flops += 2 * (double)ik_mat_size(lu);
    }
}
