/* Exported: trees, matrices and factors. */
#include "model/solver.h"
#include "interface/checks.h"

invaskit_status invaskit_tree_create(invaskit_context *context, int64_t n, int64_t d,
                                     const double *points, int64_t point_stride,
                                     int64_t coordinate_stride, const invaskit_options *options,
                                     invaskit_tree **tree) {
    if (!ik_is_handle(context, IK_CONTEXT, "context"))
        return INVASKIT_ERROR_ARGUMENT;
    ik_call call;
    ik_run *run = ik_run_begin(&call, context);
    invaskit_tree *made = NULL;
    if (ik_check_given(run, tree, "tree") &&
        ik_check_tree_arguments(run, n, d, points, point_stride, coordinate_stride, options))
        made = ik_tree_create(run, n, d, points, point_stride, coordinate_stride, options);
    return ik_end_with_handle(run, made, tree);
}

/* A cap that the caller set is no surprise, and the factorization's probe will measure its effect.
 */
static void warn_of_shortfall(ik_run *run, const invaskit_matrix *matrix,
                              const ik_compression *settings) {
    const double capped = ik_report_value(&matrix->report, "capped_nodes");
    const double unverified = ik_report_value(&matrix->report, "unverified_nodes");
    const double error = ik_report_value(&matrix->report, "block_error");
    if (capped > 0 && !settings->max_rank && !settings->fixed_rank)
        ik_warn(run, INVASKIT_WARNING_INACCURATE,
                "%.0f node(s) hit the default rank cap, and a block is off by %.2g, not by "
                "tolerance %.2g; "
                "set max_rank, or raise tolerance or memory_limit",
                capped, error, settings->tolerance);
    else if (unverified > 0 && capped == 0 && error > 10 * settings->tolerance)
        ik_warn(run, INVASKIT_WARNING_INACCURATE,
                "%.0f node(s) failed on rows outside the largest sample, and a block is off by "
                "%.2g, not by "
                "tolerance %.2g; raise neighbors or tolerance",
                unverified, error, settings->tolerance);
}

invaskit_status invaskit_skeletonize(invaskit_tree *tree, const invaskit_kernel *kernel,
                                     const invaskit_options *options, invaskit_matrix **matrix) {
    if (!ik_is_handle(tree, IK_TREE, "tree"))
        return INVASKIT_ERROR_ARGUMENT;
    ik_call call;
    ik_run *run = ik_run_begin(&call, tree->context);
    invaskit_tree *suited = NULL;
    invaskit_matrix *made = NULL;
    if (ik_check_handle(run, kernel, IK_KERNEL, "kernel") &&
        ik_check_given(run, matrix, "matrix") && ik_check_options(run, options))
        suited = ik_tree_for_kernel(run, tree, kernel);
    if (suited) {
        const ik_compression settings = ik_compression_of(options);
        made =
            ik_matrix_create(run, suited, kernel, ik_option_int(options, IK_OPT_FORM), &settings);
        if (made)
            warn_of_shortfall(run, made, &settings);
    }
    ik_release(suited);
    return ik_end_with_handle(run, made, matrix);
}

invaskit_status invaskit_matvec(const invaskit_matrix *matrix, int64_t nrhs, const double *x,
                                int64_t ldx, double *y, int64_t ldy) {
    if (!ik_is_handle(matrix, IK_MATRIX, "matrix"))
        return INVASKIT_ERROR_ARGUMENT;
    const invaskit_tree *tree = matrix->tree;
    const int64_t n = ik_caller_rows(tree);
    ik_call call;
    ik_run *run = ik_run_begin(&call, tree->context);
    if (ik_check_shared_count(run, "nrhs", nrhs) &&
        ik_check_input(run, "x", "ldx", n, nrhs, x, ldx) &&
        ik_check_output(run, "y", "ldy", n, nrhs, y, ldy)) {
        ik_phase(run, "matvec", 1);
        const ik_mat ordered = ik_to_tree_order(run, tree, ik_mat_strided(x, n, nrhs, ldx));
        const ik_mat product = ik_scratch_mat(run, tree->n, nrhs);
        if (ik_ok(run) && matrix->form->multiply(run, matrix, ordered, product))
            ik_deliver(run, tree, "y", product, y, ldy);
    }
    return ik_run_end(run);
}

invaskit_status invaskit_factor(invaskit_matrix *matrix, int64_t count, const double *lambda,
                                const invaskit_options *options, invaskit_factors **factors) {
    if (!ik_is_handle(matrix, IK_MATRIX, "matrix"))
        return INVASKIT_ERROR_ARGUMENT;
    ik_call call;
    ik_run *run = ik_run_begin(&call, matrix->tree->context);
    const double *diagonal = NULL;
    if (ik_check_given(run, factors, "factors") && ik_check_options(run, options))
        diagonal = ik_checked_diagonal(run, matrix->tree, "lambda", count, lambda);
    invaskit_factors *made = diagonal ? ik_factors_create(run, matrix, diagonal) : NULL;
    if (made)
        ik_factors_probe(run, made, options);
    return ik_end_with_handle(run, made, factors);
}

invaskit_status invaskit_solve(const invaskit_factors *factors, int64_t nrhs, const double *b,
                               int64_t ldb, double *x, int64_t ldx) {
    if (!ik_is_handle(factors, IK_FACTORS, "factors"))
        return INVASKIT_ERROR_ARGUMENT;
    const invaskit_tree *tree = factors->matrix->tree;
    const int64_t n = ik_caller_rows(tree);
    ik_call call;
    ik_run *run = ik_run_begin(&call, tree->context);
    if (ik_check_shared_count(run, "nrhs", nrhs) &&
        ik_check_input(run, "b", "ldb", n, nrhs, b, ldb) &&
        ik_check_output(run, "x", "ldx", n, nrhs, x, ldx)) {
        ik_phase(run, "solve", 1);
        const ik_mat ordered = ik_to_tree_order(run, tree, ik_mat_strided(b, n, nrhs, ldb));
        if (ik_ok(run) && factors->matrix->form->solve(run, factors, ordered))
            ik_deliver(run, tree, "x", ordered, x, ldx);
    }
    return ik_run_end(run);
}

invaskit_status invaskit_logdet(const invaskit_factors *factors, double *log_abs, int *sign) {
    if (!ik_is_handle(factors, IK_FACTORS, "factors") || !ik_is_given(log_abs, "log_abs") ||
        (!factors->matrix->form->symmetric && !ik_is_given(sign, "sign")))
        return INVASKIT_ERROR_ARGUMENT;
    *log_abs = factors->log_abs;
    if (sign)
        *sign = factors->sign;
    return INVASKIT_SUCCESS;
}

void invaskit_tree_destroy(invaskit_tree *tree) {
    ik_release(tree);
}

void invaskit_matrix_destroy(invaskit_matrix *matrix) {
    ik_release(matrix);
}

void invaskit_factors_destroy(invaskit_factors *factors) {
    ik_release(factors);
}
