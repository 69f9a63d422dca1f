#include "model/operators.h"

#include <math.h>

#include "base/random.h"
#include "onesided/treecode.h"
#include "parallel/comm.h"

/* Were all entries below the threshold skipped, the residual would move by a few times threshold *
 * variance * |x|, with |x| at most |b| / lambda. But only those far from a whole panel are. */
static const double skipped_share = 1;

static bool apply_operator(ik_run *run, const void *data, ik_mat x, ik_mat y) {
    const ik_operator *op = data;
    if (!ik_ok(run))
        return false;
    if (op->kind == IK_OPERATOR_EXACT && op->stored)
        ik_stored_multiply(run, op->stored, x, y);
    else if (op->kind == IK_OPERATOR_EXACT)
        ik_exact_multiply(run, op->exact, op->negligible, x, y);
    else if (op->kind == IK_OPERATOR_COMPRESSED)
        op->matrix->form->multiply(run, op->matrix, x, y);
    else
        ik_treecode_multiply(run, op->matrix, true, x, y);
    for (int64_t j = 0; op->lambda && j < x.cols && ik_ok(run); j++)
        for (int64_t i = 0; i < x.rows; i++)
            *ik_at(y, i, j) += op->lambda[i] * *ik_at(x, i, j);
    return ik_ok(run);
}

static ik_linear_map operator_map(const ik_operator *op) {
    const bool symmetric = op->kind == IK_OPERATOR_EXACT
                               ? op->exact->evaluator.symmetric
                               : op->kind == IK_OPERATOR_COMPRESSED && op->matrix->form->symmetric;
    return (ik_linear_map){apply_operator, op, symmetric};
}

/* Two trees of the same points have the caller's order in common. */
static bool reorder(ik_run *run, const invaskit_tree *from, ik_mat x, const invaskit_tree *to,
                    ik_mat y) {
    const ik_mat between = ik_scratch_mat(run, ik_caller_rows(from), x.cols);
    return ik_to_caller_order(run, from, x, between) && ik_route_fetch(run, &to->route, between, y);
}

static bool apply_inverse(ik_run *run, const void *data, ik_mat x, ik_mat y) {
    const ik_inverse *inverse = data;
    const invaskit_matrix *matrix = inverse->factors->matrix;
    ik_use_evaluator(run, &matrix->exact.evaluator);
    if (matrix->tree == inverse->tree) {
        ik_mat_copy(x, y);
        return matrix->form->solve(run, inverse->factors, y);
    }
    const ik_mark mark = ik_scratch_mark(run);
    const ik_mat own = ik_scratch_mat(run, matrix->tree->n, x.cols);
    if (reorder(run, inverse->tree, x, matrix->tree, own) &&
        matrix->form->solve(run, inverse->factors, own))
        reorder(run, matrix->tree, own, inverse->tree, y);
    ik_scratch_rewind(run, mark);
    return ik_ok(run);
}

ik_linear_map ik_inverse_map(const ik_inverse *inverse) {
    return (ik_linear_map){apply_inverse, inverse, inverse->factors->matrix->form->symmetric};
}

double ik_negligible_in_steps(const ik_exact *exact, double least_lambda, double goal) {
    const double relative = ik_lesser(1, least_lambda / exact->scale);
    return ik_greater(IK_NEGLIGIBLE, skipped_share * ik_lesser(goal, 1e-2) * relative);
}

bool ik_iterate(ik_run *run, const ik_operator *op, ik_krylov krylov, ik_mat b, bool warm, ik_mat x,
                ik_outcome *outcomes) {
    double least = INFINITY;
    for (int64_t i = 0; i < b.rows; i++)
        least = ik_lesser(least, op->lambda[i]);
    ik_operator rough = *op;
    rough.negligible =
        ik_negligible_in_steps(op->exact, -ik_max_over_ranks(run, -least), krylov.goal);
    ik_operator whole = *op;
    whole.stored = NULL;
    krylov.matrix = operator_map(&whole);
    krylov.rough_gain = op->stored ? IK_STORED_GAIN : 0;
    if (op->kind == IK_OPERATOR_EXACT)
        krylov.rough = operator_map(&rough);
    return ik_ok(run) && ik_krylov_solve(run, &krylov, b, warm, x, outcomes);
}

/* Rows of op x - b: a sample of them for the exact K, and otherwise all. */
static ik_mat residual_rows(ik_run *run, const ik_operator *op, int64_t seed, int64_t rows,
                            ik_mat b, ik_mat x) {
    if (op->kind != IK_OPERATOR_EXACT) {
        const ik_mat r = ik_scratch_mat(run, x.rows, x.cols);
        if (apply_operator(run, op, x, r))
            ik_mat_add(-1, b, r);
        return r;
    }
    const ik_row_sample s = ik_exact_sample(run, op->exact, ik_stream(seed, "residual"), rows, x);
    for (int64_t j = 0; j < x.cols && ik_ok(run); j++)
        for (int64_t i = 0; i < s.y.rows; i++)
            *ik_at(s.y, i, j) +=
                op->lambda[s.rows[i]] * *ik_at(x, s.rows[i], j) - *ik_at(b, s.rows[i], j);
    return s.y;
}

double *ik_residuals(ik_run *run, const ik_operator *op, int64_t seed, int64_t rows, ik_mat b,
                     ik_mat x) {
    const int64_t total = op->exact->tree->total_n;
    ik_phase(run, "residual", ik_min(rows, total));
    const ik_mat r = residual_rows(run, op, seed, rows, b, x);
    const double weight = sqrt((double)total / ik_sum_over_ranks(run, (double)r.rows));
    const double *b_norms = ik_column_norms(run, b);
    double *norms = ik_column_norms(run, r);
    for (int64_t j = 0; norms && j < b.cols; j++)
        norms[j] =
            isinf(b_norms[j]) ? INFINITY : weight * (norms[j] / (b_norms[j] > 0 ? b_norms[j] : 1));
    return norms;
}

static ik_mat normal_vector(ik_run *run, const invaskit_tree *tree, uint64_t stream) {
    const ik_mat w = ik_scratch_mat(run, tree->n, 1);
    for (int64_t i = 0; w.data && i < tree->n; i++)
        w.data[i] = ik_normal(stream, tree->origins[i]);
    return w;
}

/* |found - wanted| / |wanted|. It overwrites `found`. */
static double relative_difference(ik_run *run, ik_mat found, ik_mat wanted) {
    if (ik_ok(run))
        ik_mat_add(-1, wanted, found);
    const double *size = ik_column_norms(run, wanted);
    const double *difference = ik_column_norms(run, found);
    return difference ? *difference / (*size > 0 ? *size : 1) : NAN;
}

double ik_matvec_error(ik_run *run, const invaskit_matrix *matrix, int64_t kind, int64_t seed,
                       int64_t rows) {
    const invaskit_tree *tree = matrix->tree;
    const ik_operator op = ik_operator_of(matrix, kind, NULL);
    const ik_mat w = normal_vector(run, tree, ik_stream(seed, "matvec error"));
    const ik_mat product = ik_scratch_mat(run, tree->n, 1);
    ik_phase(run, "matvec error", tree->total_n + ik_min(rows, tree->total_n));
    if (!apply_operator(run, &op, w, product))
        return NAN;
    const ik_row_sample s = ik_exact_sample(run, op.exact, ik_stream(seed, "error rows"), rows, w);
    const ik_mat found = ik_scratch_mat(run, s.y.rows, 1);
    for (int64_t i = 0; found.data && i < found.rows; i++)
        found.data[i] = product.data[s.rows[i]];
    return relative_difference(run, found, s.y);
}

double ik_inverse_error(ik_run *run, const invaskit_factors *factors, int64_t seed) {
    const invaskit_matrix *matrix = factors->matrix;
    const ik_operator op = ik_operator_of(matrix, IK_OPERATOR_COMPRESSED, factors->lambda);
    const ik_mat w = normal_vector(run, matrix->tree, ik_stream(seed, "inverse error"));
    const ik_mat back = ik_scratch_mat(run, w.rows, 1);
    ik_phase(run, "inverse error", 1);
    if (apply_operator(run, &op, w, back))
        matrix->form->solve(run, factors, back);
    return relative_difference(run, back, w);
}
