/* Pivoted QR by way of pivoted Cholesky of A'A, which runs at the speed of GEMM but sees only the
 * top seven digits of A. Where more are wanted, the pivots found so far are removed from the other
 * columns, and the search starts again on what is left. */
#include "skeleton/decompose.h"

#include <cblas.h>
#include <float.h>
#include <lapacke.h>
#include <math.h>

#include "parallel/dense.h"
#include "parallel/team.h"

enum { PIVOT_BLOCK = 48, REFLECTOR_BLOCK = 48, LAZY_SHARE = 10, REFLECT_COLS = 256 };

/* A pivot below gram_range times the first is too close to the Gram matrix's rounding error. */
static const double gram_range = 2e-7;
/* A column norm usually falls by lazy_range within the first 1/LAZY_SHARE of the pivots, and so
 * many cost less one at a time than the Gram matrix does. */
static const double lazy_range = 1e-4;

typedef struct {
    ik_mat a; /* from column `rank` on, what is left of A */
    ik_decomposition *result;
    double *squares; /* of the residual columns' norms */
} search;

static void swap_strided(int64_t count, double *x, int64_t x_stride, double *y, int64_t y_stride) {
    for (int64_t i = 0; i < count; i++) {
        const double kept = x[i * x_stride];
        x[i * x_stride] = y[i * y_stride];
        y[i * y_stride] = kept;
    }
}

static int64_t largest_from(const search *s, int64_t first) {
    int64_t best = first;
    double largest = s->squares[first];
    for (int64_t j = first + 1; j < s->a.cols; j++)
        if (__builtin_expect(s->squares[j] > largest, 0))
            largest = s->squares[best = j];
    return best;
}

static double largest_norm(const search *s, int64_t first) {
    return first < s->a.cols ? sqrt(ik_greater(s->squares[largest_from(s, first)], 0)) : 0;
}

static void measure_columns(const ik_run *run, const search *s) {
    const int64_t done = s->result->rank;
    for (int64_t j = done; j < s->a.cols; j++)
        s->squares[j] = ik_sum_of_squares(run, s->a.rows, ik_at(s->a, 0, j));
}

static void swap_candidates(const search *s, int64_t k, int64_t pivot, bool in_a) {
    const ik_mat factor = s->result->factor;
    const int32_t kept = s->result->order[k];
    s->result->order[k] = s->result->order[pivot];
    s->result->order[pivot] = kept;
    swap_strided(1, &s->squares[k], 1, &s->squares[pivot], 1);
    swap_strided(k, ik_at(factor, k, 0), factor.ld, ik_at(factor, pivot, 0), factor.ld);
    if (in_a)
        swap_strided(s->a.rows, ik_at(s->a, 0, k), 1, ik_at(s->a, 0, pivot), 1);
}

/* Column k of the factor holds the Gram matrix's, as it stood before the columns from `since` on.
 * Returns the next pivot. */
static int64_t finish_column(ik_run *run, const search *s, int64_t k, int64_t since) {
    const ik_mat factor = s->result->factor;
    return k + ik_finish_pivot(run, ik_block(factor, k, since, factor.rows - k, k - since + 1),
                               s->squares + k);
}

/* Forms only the pivots' columns of the Gram matrix. Returns the end of the pivots. */
static int64_t pivot_lazily(ik_run *run, const search *s, double stop, int64_t most) {
    const int64_t done = s->result->rank;
    int64_t k = done;
    for (; k < ik_min(most, done + 1 + s->a.cols / LAZY_SHARE) && largest_norm(s, k) > stop &&
           ik_ok(run);
         k++) {
        const int64_t below = s->a.cols - k - 1;
        swap_candidates(s, k, largest_from(s, k), true);
        ik_gemm(run, IK_TRANSPOSED, IK_PLAIN, 1, ik_cols(s->a, k + 1, below), ik_cols(s->a, k, 1),
                0, ik_block(s->result->factor, k + 1, k, below, 1));
        finish_column(run, s, k, done);
    }
    return k;
}

/* Swaps row and column k with `pivot`, and moves the new column k, below the diagonal, to `column`.
 */
static void take_gram_column(ik_mat gram, int64_t k, int64_t pivot, double *column) {
    for (int64_t i = k + 1; i < pivot; i++) {
        column[i] = *ik_at(gram, pivot, i);
        *ik_at(gram, pivot, i) = *ik_at(gram, i, k);
    }
    column[pivot] = *ik_at(gram, pivot, k);
    for (int64_t i = pivot + 1; i < gram.rows; i++) {
        column[i] = *ik_at(gram, i, pivot);
        *ik_at(gram, i, pivot) = *ik_at(gram, i, k);
    }
}

static int64_t pivot_on_gram(ik_run *run, const search *s, double stop, int64_t most, bool in_a) {
    const ik_mat factor = s->result->factor;
    const int64_t done = s->result->rank;
    const int64_t n = s->a.cols;
    const ik_mark mark = ik_scratch_mark(run);
    const ik_mat gram = ik_scratch_padded(run, n - done, n - done);
    ik_syrk(run, IK_TRANSPOSED, 1, ik_cols(s->a, done, n - done), 0, gram);
    int64_t k = done;
    int64_t pivot = largest_from(s, k);
    for (int64_t since = done; k < most && s->squares[pivot] > stop * stop && ik_ok(run); k++) {
        if (k - since == PIVOT_BLOCK) {
            ik_syrk(run, IK_PLAIN, -1, ik_block(factor, k, since, n - k, PIVOT_BLOCK), 1,
                    ik_block(gram, k - done, k - done, n - k, n - k));
            since = k;
        }
        swap_candidates(s, k, pivot, in_a);
        take_gram_column(gram, k - done, pivot - done, ik_at(factor, done, k));
        pivot = finish_column(run, s, k, since);
    }
    ik_scratch_rewind(run, mark);
    return k;
}

typedef struct {
    ik_mat reflectors, triangles, rest;
} reflection;

static void reflect_columns(ik_run *run, int64_t first, int64_t count, void *data) {
    const reflection *r = data;
    const ik_mat part = ik_cols(r->rest, first, count);
    double *work = ik_scratch(run, count * r->triangles.rows, sizeof *work);
    if (work && LAPACKE_dlarfb_work(LAPACK_COL_MAJOR, 'L', 'T', 'F', 'C', (int)part.rows,
                                    (int)count, (int)r->reflectors.cols, r->reflectors.data,
                                    (int)r->reflectors.ld, r->triangles.data, (int)r->triangles.ld,
                                    part.data, (int)part.ld, work, (int)count) != 0)
        ik_fail(run, INVASKIT_ERROR_ARGUMENT, "LAPACK's dlarfb rejected its arguments");
    run->flops += 4 * (double)ik_mat_size(part) * (double)r->reflectors.cols;
}

/* Removes the columns up to `end` from the others, and records their rows of R. */
static void reflect(ik_run *run, search *s, int64_t end) {
    double triangle[REFLECTOR_BLOCK * REFLECTOR_BLOCK];
    for (int64_t k = s->result->rank; k < end && ik_ok(run); k += REFLECTOR_BLOCK) {
        const int64_t width = ik_min(REFLECTOR_BLOCK, end - k);
        const ik_mat a = s->a;
        reflection r = {ik_cols(a, k, width), ik_mat_of(triangle, width, width),
                        ik_cols(a, k + width, a.cols - k - width)};
        if (LAPACKE_dgeqrt3_work(LAPACK_COL_MAJOR, (int)r.reflectors.rows, (int)width,
                                 r.reflectors.data, (int)a.ld, triangle, (int)width) != 0)
            ik_fail(run, INVASKIT_ERROR_ARGUMENT, "LAPACK's dgeqrt3 rejected its arguments");
        ik_parallel_tiles(run, r.rest.cols, REFLECT_COLS, reflect_columns, &r);
        ik_transpose(run, ik_block(a, 0, k, width, a.cols - k),
                     ik_block(s->result->factor, k, k, a.cols - k, width));
        s->a = ik_rows(a, width, a.rows - width);
    }
    s->result->rank = end;
    measure_columns(run, s);
}

/* The same for first pivots within lazy_range of each other, at half the cost: A_R -= A_S T. */
static void subtract_pivots(ik_run *run, const search *s, int64_t end) {
    const ik_mat factor = s->result->factor;
    const ik_mat weights = ik_scratch_mat(run, s->a.cols - end, end);
    if (!weights.data)
        return;
    ik_mat_copy(ik_block(factor, end, 0, weights.rows, end), weights);
    ik_solve_right(run, IK_PLAIN, ik_block(factor, 0, 0, end, end), weights);
    ik_gemm(run, IK_PLAIN, IK_TRANSPOSED, -1, ik_cols(s->a, 0, end), weights, 1,
            ik_cols(s->a, end, weights.rows));
    s->result->rank = end;
    measure_columns(run, s);
}

static bool start_search(ik_run *run, ik_mat a, int64_t most, ik_decomposition *result, search *s) {
    *result = (ik_decomposition){.order = ik_scratch(run, a.cols, sizeof(int32_t)),
                                 .factor = ik_scratch_padded(run, a.cols, most)};
    *s = (search){a, result, ik_scratch(run, a.cols, sizeof(double))};
    if (!s->squares)
        return false;
    for (int32_t j = 0; j < a.cols; j++)
        result->order[j] = j;
    measure_columns(run, s);
    result->floor = 8 * DBL_EPSILON * largest_norm(s, 0);
    return true;
}

bool ik_decompose(ik_run *run, ik_mat a, double threshold, int64_t most, ik_decomposition *result) {
    search s;
    most = ik_min(most, ik_min(a.rows, a.cols));
    if (!start_search(run, a, most, result, &s))
        return false;
    threshold = ik_greater(ik_greater(threshold, result->floor), 1e-140);
    for (bool lazy = true; ik_ok(run); lazy = false) {
        const double norm = largest_norm(&s, result->rank);
        if (result->rank == most || norm <= threshold)
            break;
        /* Once the norm is down to `handover`, one Gram matrix can finish the job. */
        const double handover = threshold / gram_range;
        const bool last = norm <= handover;
        if (!last && lazy && norm * lazy_range < handover) {
            subtract_pivots(run, &s, pivot_lazily(run, &s, handover / 2, most));
            continue;
        }
        const double stop = last ? threshold : ik_greater(handover / 2, norm * gram_range);
        const int64_t end = pivot_on_gram(run, &s, stop, most, !last);
        if (last || (end == most && (end == a.cols || largest_norm(&s, end) > stop))) {
            result->rank = end;
            break;
        }
        reflect(run, &s, end);
    }
    result->error = largest_norm(&s, result->rank);
    return ik_ok(run);
}

void ik_least_squares_weights(ik_run *run, const ik_decomposition *result, ik_mat weights) {
    const ik_mat rest = ik_block(result->factor, weights.rows, 0, weights.cols, weights.rows);
    ik_solve_right(run, IK_PLAIN, ik_block(result->factor, 0, 0, weights.rows, weights.rows), rest);
    ik_transpose(run, rest, weights);
}
