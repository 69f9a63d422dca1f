/* Exported: iterations, and the errors of the paper. */
#include "interface/iterate.h"

#include <math.h>

#include "model/operators.h"
#include "parallel/comm.h"

bool ik_check_goal(ik_run *run, double residual) {
    if (!(residual > 0 && isfinite(residual)))
        ik_fail(run, INVASKIT_ERROR_ARGUMENT, "residual is %g; it must be positive and finite",
                residual);
    return ik_require_same_real(run, "residual", residual);
}

static bool check_preconditioner(ik_run *run, const invaskit_tree *tree,
                                 const invaskit_factors *preconditioner) {
    if (preconditioner && ik_check_handle(run, preconditioner, IK_FACTORS, "preconditioner")) {
        const invaskit_tree *other = preconditioner->matrix->tree;
        const ik_transport *transport = &other->context->transport;
        if (transport->size != ik_ranks(run) || transport->rank != ik_rank(run))
            ik_fail(run, INVASKIT_ERROR_ARGUMENT,
                    "preconditioner was made on other ranks than matrix; use one context for both");
        if (ik_caller_rows(other) != ik_caller_rows(tree))
            ik_fail(run, INVASKIT_ERROR_ARGUMENT,
                    "preconditioner has %" PRId64 " points and matrix has %" PRId64
                    "; make both from the same points",
                    ik_caller_rows(other), ik_caller_rows(tree));
    }
    return ik_ok(run) &&
           ik_require_same(run, "preconditioner",
                           preconditioner ? 1 + (preconditioner->matrix->tree == tree) : 0);
}

/* Checks what names a system, and gives its operator and b in tree order. */
static bool prepare(ik_run *run, const invaskit_matrix *matrix, int64_t count, const double *lambda,
                    const invaskit_options *options, int64_t nrhs, const double *b, int64_t ldb,
                    ik_operator *op, ik_mat *ordered) {
    const invaskit_tree *tree = matrix->tree;
    const int64_t n = ik_caller_rows(tree);
    if (!ik_check_options(run, options) || !ik_check_shared_count(run, "nrhs", nrhs) ||
        !ik_check_input(run, "b", "ldb", n, nrhs, b, ldb))
        return false;
    *op = ik_operator_of(matrix, ik_option_int(options, IK_OPT_OPERATOR),
                         ik_checked_diagonal(run, tree, "lambda", count, lambda));
    *ordered = ik_to_tree_order(run, tree, ik_mat_strided(b, n, nrhs, ldb));
    return ik_ok(run);
}

static void deliver_outcomes(const ik_outcome *outcomes, int64_t count, int64_t *iterations,
                             double *residuals) {
    for (int64_t j = 0; iterations && j < count; j++)
        iterations[j] = outcomes[j].steps;
    for (int64_t j = 0; residuals && j < count; j++)
        residuals[j] = outcomes[j].residual;
}

invaskit_status invaskit_iterate(const invaskit_matrix *matrix, int64_t count, const double *lambda,
                                 const invaskit_factors *preconditioner, double residual,
                                 const invaskit_options *options, int64_t nrhs, const double *b,
                                 int64_t ldb, double *x, int64_t ldx, int64_t *iterations,
                                 double *residuals) {
    if (!ik_is_handle(matrix, IK_MATRIX, "matrix"))
        return INVASKIT_ERROR_ARGUMENT;
    const invaskit_tree *tree = matrix->tree;
    ik_call call;
    ik_run *run = ik_run_begin(&call, tree->context);
    ik_operator op;
    ik_mat ordered;
    if (check_preconditioner(run, tree, preconditioner) && ik_check_goal(run, residual) &&
        prepare(run, matrix, count, lambda, options, nrhs, b, ldb, &op, &ordered) &&
        ik_check_output(run, "x", "ldx", ik_caller_rows(tree), nrhs, x, ldx)) {
        const ik_inverse inverse = {preconditioner, tree};
        ik_krylov krylov = ik_krylov_of(options, residual);
        if (preconditioner)
            krylov.preconditioner = ik_inverse_map(&inverse);
        const ik_mat solution = ik_scratch_mat(run, tree->n, nrhs);
        ik_outcome *outcomes = ik_scratch(run, nrhs, sizeof *outcomes);
        if (ik_iterate(run, &op, krylov, ordered, false, solution, outcomes) &&
            ik_deliver(run, tree, "x", solution, x, ldx)) {
            deliver_outcomes(outcomes, nrhs, iterations, residuals);
            ik_warn_unconverged(run, ik_worst_outcome(outcomes, nrhs), residual);
        }
    }
    return ik_run_end(run);
}

invaskit_status invaskit_residual(const invaskit_matrix *matrix, int64_t count,
                                  const double *lambda, const invaskit_options *options,
                                  int64_t nrhs, const double *b, int64_t ldb, const double *x,
                                  int64_t ldx, double *residuals) {
    if (!ik_is_handle(matrix, IK_MATRIX, "matrix"))
        return INVASKIT_ERROR_ARGUMENT;
    const int64_t n = ik_caller_rows(matrix->tree);
    ik_call call;
    ik_run *run = ik_run_begin(&call, matrix->tree->context);
    ik_operator op;
    ik_mat ordered;
    if (prepare(run, matrix, count, lambda, options, nrhs, b, ldb, &op, &ordered) &&
        ik_check_input(run, "x", "ldx", n, nrhs, x, ldx) && nrhs > 0 &&
        ik_check_given(run, residuals, "residuals")) {
        const ik_mat solution =
            ik_to_tree_order(run, matrix->tree, ik_mat_strided(x, n, nrhs, ldx));
        const ik_mat found =
            ik_mat_of(ik_residuals(run, &op, ik_option_int(options, IK_OPT_SEED),
                                   ik_option_int(options, IK_OPT_SAMPLE_ROWS), ordered, solution),
                      nrhs, 1);
        if (ik_check_result(run, "residuals", found) && ik_agree(run))
            ik_mat_copy(found, ik_mat_of(residuals, nrhs, 1));
    }
    return ik_run_end(run);
}

static invaskit_status end_with_error(ik_run *run, double found, double *error) {
    const invaskit_status status = ik_run_end(run);
    if (status >= 0)
        *error = found;
    return status;
}

invaskit_status invaskit_matvec_error(const invaskit_matrix *matrix,
                                      const invaskit_options *options, double *error) {
    if (!ik_is_handle(matrix, IK_MATRIX, "matrix"))
        return INVASKIT_ERROR_ARGUMENT;
    ik_call call;
    ik_run *run = ik_run_begin(&call, matrix->tree->context);
    if (!ik_check_given(run, error, "error") || !ik_check_options(run, options))
        return ik_run_end(run);
    const int64_t kind = ik_option_is_set(options, IK_OPT_OPERATOR)
                             ? ik_option_int(options, IK_OPT_OPERATOR)
                             : IK_OPERATOR_COMPRESSED;
    return end_with_error(run,
                          ik_matvec_error(run, matrix, kind, ik_option_int(options, IK_OPT_SEED),
                                          ik_option_int(options, IK_OPT_SAMPLE_ROWS)),
                          error);
}

invaskit_status invaskit_inverse_error(const invaskit_factors *factors,
                                       const invaskit_options *options, double *error) {
    if (!ik_is_handle(factors, IK_FACTORS, "factors"))
        return INVASKIT_ERROR_ARGUMENT;
    ik_call call;
    ik_run *run = ik_run_begin(&call, factors->matrix->tree->context);
    if (!ik_check_given(run, error, "error") || !ik_check_options(run, options))
        return ik_run_end(run);
    return end_with_error(run, ik_inverse_error(run, factors, ik_option_int(options, IK_OPT_SEED)),
                          error);
}
