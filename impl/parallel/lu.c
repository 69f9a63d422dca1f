#include "parallel/lu.h"

#include <float.h>
#include <lapacke.h>
#include <math.h>

#include "parallel/team.h"

/* LAPACK gets panels up to PANEL_COLS, and recursion leaves the rest to GEMM. */
enum { PANEL_COLS = 64, SWAP_GRAIN = 512, STRIP = 16 };

bool ik_lu_allocate(ik_run *run, int64_t order, ik_lu *lu) {
    *lu = (ik_lu){order, ik_alloc(run, order, sizeof *lu->swaps),
                  ik_alloc(run, 2 * ik_packed_size(order), sizeof *lu->lower), NULL};
    if (lu->lower)
        lu->upper = lu->lower + ik_packed_size(order);
    return ik_ok(run);
}

void ik_lu_clear(ik_lu *lu) {
    ik_free(lu->swaps);
    ik_free(lu->lower);
    *lu = (ik_lu){0};
}

typedef struct {
    const int32_t *swaps;
    int64_t count;
    bool undo;
    ik_mat a;
} interchange;

static void swap_in_columns(ik_run *run, int64_t first, int64_t count, void *data) {
    const interchange *s = data;
    (void)run;
    for (int64_t j = first; j < first + count; j++) {
        double *column = ik_at(s->a, 0, j);
        for (int64_t step = 0; step < s->count; step++) {
            const int64_t i = s->undo ? s->count - 1 - step : step;
            const double held = column[i];
            column[i] = column[s->swaps[i]];
            column[s->swaps[i]] = held;
        }
    }
}

static void swap_rows(ik_run *run, interchange s) {
    ik_parallel_tiles(run, s.count > 0 ? s.a.cols : 0, SWAP_GRAIN, swap_in_columns, &s);
}

/* Factors a tall matrix in place. Its diagonal is left at 1, and that of U goes to `pivots`. */
static void eliminate(ik_run *run, ik_mat a, int32_t *swaps, double *pivots) {
    if (!ik_ok(run) || a.cols == 0)
        return;
    if (a.cols <= PANEL_COLS) {
        LAPACKE_dgetrf_work(LAPACK_COL_MAJOR, (int)a.rows, (int)a.cols, a.data, (int)a.ld, swaps);
        for (int64_t i = 0; i < a.cols; i++) {
            swaps[i]--;
            pivots[i] = *ik_at(a, i, i);
            *ik_at(a, i, i) = 1;
        }
        run->flops += (double)(a.cols * a.cols) * ((double)a.rows - (double)a.cols / 3);
        ik_poll(run);
        return;
    }
    const int64_t half = ik_ceil_div(a.cols / 2, STRIP) * STRIP;
    const ik_mat right = ik_cols(a, half, a.cols - half);
    const ik_mat below = ik_block(a, half, 0, a.rows - half, half);
    const ik_mat rest = ik_rows(right, half, below.rows);
    eliminate(run, ik_cols(a, 0, half), swaps, pivots);
    swap_rows(run, (interchange){swaps, half, false, right});
    ik_solve_left(run, IK_PLAIN, ik_block(a, 0, 0, half, half), ik_rows(right, 0, half));
    ik_gemm(run, IK_PLAIN, IK_PLAIN, -1, below, ik_rows(right, 0, half), 1, rest);
    eliminate(run, rest, swaps + half, pivots + half);
    swap_rows(run, (interchange){swaps + half, right.cols, false, below});
    for (int64_t i = half; i < a.cols && ik_ok(run); i++)
        swaps[i] += (int32_t)half;
}

/* Where column j of a packed triangle has its diagonal entry. */
static int64_t diagonal_index(int64_t order, int64_t j) {
    return ik_packed_size(order) - ik_packed_size(order - j);
}

static void pack_upper(ik_mat a, const double *pivots, double *packed) {
    for (int64_t first = 0; first < a.cols; first += STRIP) {
        const int64_t end = ik_min(first + STRIP, a.cols);
        for (int64_t i = 0; i < end; i++) {
            double *row = packed + diagonal_index(a.rows, i) - i;
            for (int64_t j = ik_max(first, i + 1); j < end; j++)
                row[j] = *ik_at(a, i, j);
        }
    }
    for (int64_t i = 0; i < a.rows; i++)
        packed[diagonal_index(a.rows, i)] = pivots[i];
}

static double largest_magnitude(int64_t count, const double *x) {
    double largest[4] = {0};
    for (int64_t i = 0; i < count; i++)
        largest[i % 4] = ik_greater(largest[i % 4], fabs(x[i]));
    return ik_greater(ik_greater(largest[0], largest[1]), ik_greater(largest[2], largest[3]));
}

bool ik_lu_factor(ik_run *run, ik_mat a, const ik_lu *lu) {
    const ik_mark mark = ik_scratch_mark(run);
    double *pivots = ik_scratch(run, a.cols, sizeof *pivots);
    double *noise = ik_scratch(run, a.cols, sizeof *noise);
    for (int64_t j = 0; noise && j < a.cols; j++)
        noise[j] = DBL_EPSILON * largest_magnitude(a.rows, ik_at(a, 0, j));
    eliminate(run, a, lu->swaps, pivots);
    bool regular = noise && ik_ok(run);
    for (int64_t j = 0; regular && j < a.cols; j++)
        regular = fabs(pivots[j]) > noise[j] && isfinite(pivots[j]);
    if (regular) {
        ik_pack_lower(a, lu->lower);
        pack_upper(a, pivots, lu->upper);
    }
    ik_scratch_rewind(run, mark);
    return regular;
}

void ik_lu_solve(ik_run *run, ik_trans trans, const ik_lu *lu, ik_mat b) {
    const bool plain = trans == IK_PLAIN;
    if (plain)
        swap_rows(run, (interchange){lu->swaps, lu->order, false, b});
    ik_solve_packed(run, IK_PLAIN, plain ? lu->lower : lu->upper, b);
    ik_solve_packed(run, IK_TRANSPOSED, plain ? lu->upper : lu->lower, b);
    if (!plain)
        swap_rows(run, (interchange){lu->swaps, lu->order, true, b});
}

double ik_lu_log_det(const ik_lu *lu, bool *negative) {
    double sum = 0;
    for (int64_t i = 0; i < lu->order; i++) {
        const double pivot = lu->upper[diagonal_index(lu->order, i)];
        *negative ^= (pivot < 0) != (lu->swaps[i] != i);
        sum += log(fabs(pivot));
    }
    return sum;
}
