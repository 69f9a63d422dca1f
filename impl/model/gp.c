/* Generalised least squares and the likelihood, given the factors. */
#include "model/gp.h"

#include <math.h>

#include "model/gp_design.h"
#include "parallel/comm.h"
#include "parallel/dense.h"

static void clear_gp(void *object) {
    invaskit_gp *gp = object;
    const ik_mat owned[] = {gp->data.design,   gp->data.y, gp->data.noise, gp->alpha,
                            gp->solved_design, gp->beta,   gp->covariance, gp->information};
    for (int64_t i = 0; i < IK_LENGTH(owned); i++)
        ik_free(owned[i].data);
    ik_gp_parameters_clear(&gp->parameters);
    ik_guide_destroy(gp->guide);
    ik_release(gp->factors);
}

static ik_mat copy_of(ik_run *run, ik_mat original) {
    const ik_mat copy = ik_alloc_mat(run, original.rows, original.cols);
    if (copy.data)
        ik_mat_copy(original, copy);
    return copy;
}

static bool allocate(ik_run *run, invaskit_gp *gp, const ik_gp_data *data, double nugget) {
    const int64_t n = data->y.rows;
    const int64_t p = data->design.cols;
    gp->data = (ik_gp_data){copy_of(run, data->design), copy_of(run, data->y),
                            copy_of(run, data->noise), data->per_point};
    gp->alpha = ik_alloc_mat(run, n, 1);
    gp->solved_design = ik_alloc_mat(run, n, p);
    gp->beta = ik_alloc_mat(run, p, 1);
    gp->covariance = ik_alloc_mat(run, p, p);
    gp->information = ik_alloc_mat(run, p, p);
    return ik_gp_parameters_create(run, ik_gp_kernel(gp), nugget, &gp->parameters);
}

/* With Q' A^-1 Q = G G', the information has the factor R' G. */
static void set_covariance(ik_run *run, invaskit_gp *gp, ik_mat lower, ik_mat g) {
    const ik_mat inverse = ik_scratch_zero_mat(run, g.rows, g.rows);
    if (!ik_ok(run))
        return;
    for (int64_t j = 0; j < g.cols; j++) {
        ik_mat_zero(ik_block(g, 0, j, j, 1));
        *ik_at(inverse, j, j) = 1;
    }
    ik_gemm(run, IK_PLAIN, IK_PLAIN, 1, lower, g, 0, gp->information);
    ik_solve_left(run, IK_PLAIN, gp->information, inverse);
    ik_syrk(run, IK_TRANSPOSED, 1, inverse, 0, gp->covariance);
    if (ik_ok(run))
        ik_mat_mirror(gp->covariance);
}

/* It works in an orthonormal basis of X, so that a trend in raw coordinates or a large mean costs
 * no accuracy: gamma = (Q' A^-1 Q)^-1 Q' A^-1 e and beta = R^-1 (c + gamma). */
static bool estimate_mean(ik_run *run, invaskit_gp *gp) {
    const int64_t p = gp->beta.rows;
    const ik_mat solved = ik_scratch_mat(run, gp->alpha.rows, p + 1);
    ik_design_basis basis;
    if (!ik_orthogonalize_design(run, &gp->data, &basis))
        return false;
    ik_mat_copy(basis.columns, solved);
    gp->factors->matrix->form->solve(run, gp->factors, solved);
    const ik_mat products = ik_inner_products(run, ik_cols(basis.columns, 0, p), solved);
    if (!ik_ok(run))
        return false;
    const ik_mat g = ik_cols(products, 0, p);
    const ik_mat gamma = ik_cols(products, p, 1);
    if (!ik_cholesky(run, g))
        return ik_fail(run, INVASKIT_ERROR_NOT_POSITIVE_DEFINITE,
                       "X' A^-1 X is not positive definite in double precision; raise the nugget");
    ik_solve_left(run, IK_PLAIN, g, gamma);
    ik_solve_left(run, IK_TRANSPOSED, g, gamma);
    ik_mat_copy(ik_cols(solved, p, 1), gp->alpha);
    ik_gemm(run, IK_PLAIN, IK_PLAIN, -1, ik_cols(solved, 0, p), gamma, 1, gp->alpha);
    ik_gemm(run, IK_PLAIN, IK_TRANSPOSED, 1, ik_cols(solved, 0, p), basis.lower, 0,
            gp->solved_design);
    ik_mat_copy(basis.fitted, gp->beta);
    ik_mat_add(1, gamma, gp->beta);
    ik_solve_left(run, IK_TRANSPOSED, basis.lower, gp->beta);
    set_covariance(run, gp, basis.lower, g);
    gp->quadratic = ik_sum_over_ranks(
        run, ik_dot(gp->alpha.rows, ik_cols(basis.columns, p, 1).data, gp->alpha.data));
    return ik_ok(run);
}

/* -2 log L = n log 2 pi + log det A + quadratic. The restricted likelihood has n - p for n, and
 * adds log det X' A^-1 X. */
static bool set_likelihood(ik_run *run, invaskit_gp *gp) {
    double deviance = (double)ik_gp_tree(gp)->total_n * log(2 * M_PI) + gp->factors->log_abs;
    for (int64_t j = 0; ik_gp_is_restricted(gp) && j < gp->beta.rows; j++)
        deviance += 2 * log(*ik_at(gp->information, j, j)) - log(2 * M_PI);
    gp->log_normalizer = -deviance / 2;
    gp->log_likelihood = gp->log_normalizer - gp->quadratic / 2;
    if (!isfinite(gp->log_likelihood) || ik_mat_find_nonfinite(gp->covariance) >= 0)
        ik_fail(run, INVASKIT_ERROR_OVERFLOW,
                "the likelihood or the coefficients would overflow a double; rescale y or design");
    return ik_ok(run);
}

static void write_report(invaskit_gp *gp) {
    const invaskit_tree *tree = ik_gp_tree(gp);
    const ik_report *matrix = &gp->factors->matrix->report;
    const ik_report *factors = &gp->factors->report;
    const double own_bytes = 8 * (double)tree->n * (double)(2 * gp->beta.rows + 3);
    const ik_result results[] = {
        {"n", (double)ik_caller_rows(tree)},
        {"total_n", (double)tree->total_n},
        {"d", (double)tree->frame.given_d},
        {"p", (double)gp->beta.rows},
        {"parameters", (double)gp->parameters.count},
        {"log_likelihood", gp->log_likelihood},
        {"log_det", gp->factors->log_abs},
        {"nugget", ik_gp_nugget(gp)},
        {"reml", ik_gp_is_restricted(gp)},
        {"residual_estimate", ik_report_value(factors, "residual_estimate")},
        {"iterations", 0},
        {"evaluations", 1},
        {"converged", 1},
        {"tolerance", ik_report_value(matrix, "tolerance")},
        {"max_rank", ik_report_value(matrix, "max_rank")},
        {"bytes", ik_report_value(matrix, "bytes") + ik_report_value(factors, "bytes") + own_bytes},
        {"seconds", 0}};
    for (int64_t i = 0; i < IK_LENGTH(results); i++)
        ik_report_set(&gp->report, results[i].name, results[i].value);
}

invaskit_gp *ik_gp_from_factors(ik_run *run, const invaskit_factors *factors,
                                const ik_gp_data *data, double nugget,
                                const invaskit_options *options) {
    invaskit_gp *gp = ik_new_handle(run, IK_GP, sizeof *gp, clear_gp);
    if (!gp)
        return NULL;
    gp->factors = ik_retain(factors);
    ik_options_copy(options, &gp->options);
    const ik_mark mark = ik_scratch_mark(run);
    const bool complete =
        allocate(run, gp, data, nugget) && estimate_mean(run, gp) && set_likelihood(run, gp);
    ik_scratch_rewind(run, mark);
    if (!complete) {
        ik_release(gp);
        return NULL;
    }
    write_report(gp);
    return gp;
}

static ik_mat reordered(ik_run *run, ik_mat rows, const invaskit_tree *from,
                        const invaskit_tree *to) {
    const ik_mat given = ik_scratch_mat(run, ik_caller_rows(from), rows.cols);
    ik_to_caller_order(run, from, rows, given);
    return ik_to_tree_order(run, to, given);
}

ik_gp_data ik_gp_data_reordered(ik_run *run, const ik_gp_data *data, const invaskit_tree *from,
                                const invaskit_tree *to) {
    ik_gp_data moved = *data;
    if (from != to) {
        moved.design = reordered(run, data->design, from, to);
        moved.y = reordered(run, data->y, from, to);
        moved.noise = reordered(run, data->noise, from, to);
    }
    return moved;
}
