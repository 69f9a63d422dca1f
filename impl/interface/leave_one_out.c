/* Exported: the diagonal of the inverse, and residuals. With precision matrix P and alpha = P y,
 * point i differs from its prediction by alpha_i / P_ii, with variance 1 / P_ii. */
#include "interface/checks.h"
#include "model/gp_design.h"
#include "parallel/comm.h"
#include "symmetric/inverse.h"

/* A precision that falls below this share when beta is estimated is rounding noise. */
static const double least_precision_kept = 1e-10;

/* As workspace. */
static ik_mat inverse_diagonal(ik_run *run, const invaskit_factors *factors) {
    if (!factors->matrix->form->symmetric)
        ik_fail(run, INVASKIT_ERROR_UNSUPPORTED,
                "factors are in the one-sided form; selected inversion needs the symmetric form");
    const ik_mat diagonal = ik_scratch_mat(run, factors->matrix->tree->n, 1);
    if (diagonal.data)
        ik_invert_selected(run, factors, diagonal.data, 0, NULL, NULL);
    return diagonal;
}

invaskit_status invaskit_inverse_diagonal(const invaskit_factors *factors, double *diagonal) {
    if (!ik_is_handle(factors, IK_FACTORS, "factors"))
        return INVASKIT_ERROR_ARGUMENT;
    const invaskit_tree *tree = factors->matrix->tree;
    const int64_t n = ik_caller_rows(tree);
    ik_call call;
    ik_run *run = ik_run_begin(&call, tree->context);
    if (ik_check_output(run, "diagonal", "n", n, 1, diagonal, n))
        ik_deliver(run, tree, "diagonal", inverse_diagonal(run, factors), diagonal, n);
    return ik_run_end(run);
}

typedef struct {
    double *residuals, *variances, *degrees_of_freedom;
} outputs;

/* Ranks may ask for different outputs, so all are made. The smoother is I - diag(lambda) P. */
static void deliver(ik_run *run, const invaskit_factors *factors, ik_mat alpha, ik_mat precision,
                    outputs out) {
    const invaskit_tree *tree = factors->matrix->tree;
    const ik_mat ordered = ik_scratch_zero_mat(run, tree->n, 2);
    const ik_mat given = ik_scratch_mat(run, ik_caller_rows(tree), 2);
    if (!ik_ok(run))
        return;
    double freedom = 0;
    for (int64_t i = 0; i < tree->n; i++) {
        freedom += 1 - factors->lambda[i] * precision.data[i];
        *ik_at(ordered, i, 1) = precision.data[i] == 0 ? 0 : 1 / precision.data[i];
        *ik_at(ordered, i, 0) = alpha.data[i] * *ik_at(ordered, i, 1);
    }
    freedom = ik_sum_over_ranks(run, freedom);
    if (!ik_deliver(run, tree, "residuals or variances", ordered, given.data, given.ld) ||
        !ik_agree(run))
        return;
    if (out.residuals)
        ik_mat_copy(ik_cols(given, 0, 1), ik_mat_of(out.residuals, given.rows, 1));
    if (out.variances)
        ik_mat_copy(ik_cols(given, 1, 1), ik_mat_of(out.variances, given.rows, 1));
    if (out.degrees_of_freedom)
        *out.degrees_of_freedom = freedom;
}

/* NOLINTBEGIN(readability-non-const-parameter): the outputs are written through a struct */
invaskit_status invaskit_leave_one_out(const invaskit_factors *factors, const double *y,
                                       double *residuals, double *variances,
                                       double *degrees_of_freedom) {
    if (!ik_is_handle(factors, IK_FACTORS, "factors"))
        return INVASKIT_ERROR_ARGUMENT;
    const invaskit_tree *tree = factors->matrix->tree;
    const int64_t n = ik_caller_rows(tree);
    ik_call call;
    ik_run *run = ik_run_begin(&call, tree->context);
    if (!y && !residuals)
        y = ik_scratch_zero(run, n, sizeof *y);
    if (ik_ok(run) && ik_check_input(run, "y", "n", n, 1, y, n)) {
        const ik_mat precision = inverse_diagonal(run, factors);
        const ik_mat alpha = ik_to_tree_order(run, tree, ik_mat_of(y, n, 1));
        if (ik_ok(run) && ik_symmetric_solve(run, factors, alpha))
            deliver(run, factors, alpha, precision,
                    (outputs){residuals, variances, degrees_of_freedom});
    }
    return ik_run_end(run);
}

/* P = A^-1 - U U'. It is 0 at a point that alone decides a coefficient. */
static void allow_for_mean(ik_run *run, const invaskit_gp *gp, bool must_predict,
                           ik_mat precision) {
    const ik_mat u = ik_whitened_design(run, gp);
    for (int64_t i = 0; i < u.rows && ik_ok(run); i++) {
        const double least = least_precision_kept * precision.data[i];
        for (int64_t j = 0; j < u.cols; j++)
            precision.data[i] -= *ik_at(u, i, j) * *ik_at(u, i, j);
        if (precision.data[i] > least)
            continue;
        precision.data[i] = 0;
        if (must_predict)
            ik_fail(run, INVASKIT_ERROR_SINGULAR,
                    "without point %" PRId64 " (from 0) the design is rank deficient, so the "
                    "others cannot predict it; drop the column that only it supports",
                    ik_gp_tree(gp)->origins[i]);
    }
}

invaskit_status invaskit_gp_leave_one_out(const invaskit_gp *gp, double *residuals,
                                          double *variances, double *degrees_of_freedom) {
    if (!ik_is_handle(gp, IK_GP, "gp"))
        return INVASKIT_ERROR_ARGUMENT;
    ik_call call;
    ik_run *run = ik_run_begin(&call, ik_gp_tree(gp)->context);
    const bool must_predict = ik_max_over_ranks(run, residuals || variances) > 0;
    const ik_mat precision = inverse_diagonal(run, gp->factors);
    allow_for_mean(run, gp, must_predict, precision);
    deliver(run, gp->factors, gp->alpha, precision,
            (outputs){residuals, variances, degrees_of_freedom});
    return ik_run_end(run);
}
/* NOLINTEND(readability-non-const-parameter) */

/* y - X beta - K~ alpha = diag(lambda) alpha */
invaskit_status invaskit_gp_residuals(const invaskit_gp *gp, double *residuals) {
    if (!ik_is_handle(gp, IK_GP, "gp"))
        return INVASKIT_ERROR_ARGUMENT;
    const invaskit_tree *tree = ik_gp_tree(gp);
    const int64_t n = ik_caller_rows(tree);
    ik_call call;
    ik_run *run = ik_run_begin(&call, tree->context);
    const ik_mat ordered = ik_scratch_mat(run, tree->n, 1);
    for (int64_t i = 0; ordered.data && i < tree->n; i++)
        ordered.data[i] = gp->factors->lambda[i] * gp->alpha.data[i];
    if (ik_check_output(run, "residuals", "n", n, 1, residuals, n))
        ik_deliver(run, tree, "residuals", ordered, residuals, n);
    return ik_run_end(run);
}
