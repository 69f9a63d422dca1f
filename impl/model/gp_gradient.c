#include "model/gp_gradient.h"

#include "model/gp_design.h"
#include "model/gp_evaluate.h"
#include "parallel/comm.h"
#include "parallel/dense.h"
#include "symmetric/inverse.h"

static double unit_of(double value) {
    return value > 0 ? value : 1;
}

/* y = dA x, for derivative `index` or, after the last, for the nugget. */
static bool apply_derivative(ik_run *run, const invaskit_gp *gp,
                             const ik_gp_derivatives *derivatives, int64_t index, ik_mat x,
                             ik_mat y) {
    if (index < derivatives->count)
        return ik_multiply_other(run, gp->factors->matrix, &derivatives->at[index], x, y);
    for (int64_t j = 0; j < x.cols; j++)
        for (int64_t i = 0; i < x.rows; i++)
            *ik_at(y, i, j) = unit_of(ik_gp_nugget(gp)) * gp->data.noise.data[i] * *ik_at(x, i, j);
    return ik_ok(run);
}

static bool set_traces(ik_run *run, const invaskit_gp *gp, const ik_gp_derivatives *derivatives,
                       double *traces) {
    const int64_t n = gp->alpha.rows;
    double *diagonal = ik_scratch(run, n, sizeof *diagonal);
    if (!diagonal || !ik_invert_selected(run, gp->factors, diagonal, derivatives->count,
                                         derivatives->at, traces))
        return false;
    traces[derivatives->count] = unit_of(ik_gp_nugget(gp)) *
                                 ik_sum_over_ranks(run, ik_dot(n, diagonal, gp->data.noise.data));
    return ik_ok(run);
}

/* v' P v / 2 for the columns v = dA alpha. */
static bool set_information(ik_run *run, const invaskit_gp *gp, ik_mat u, ik_mat v,
                            ik_mat information) {
    const ik_mat solved = ik_scratch_mat(run, v.rows, v.cols);
    if (!ik_ok(run))
        return false;
    ik_mat_copy(v, solved);
    ik_symmetric_solve(run, gp->factors, solved);
    ik_gemm(run, IK_PLAIN, IK_PLAIN, -1, u, ik_inner_products(run, u, v), 1, solved);
    const ik_mat products = ik_inner_products(run, v, solved);
    if (!ik_ok(run))
        return false;
    ik_mat_zero(information);
    ik_mat_add(0.5, products, information);
    ik_mat_mirror(information);
    return true;
}

/* With P = A^-1 - U U', tr(P dA) is tr(A^-1 dA) less the sum of u' dA u over the columns of U. */
static bool differentiate(ik_run *run, const invaskit_gp *gp, const ik_gp_derivatives *derivatives,
                          const ik_gp_slopes *slopes) {
    const int64_t n = gp->alpha.rows;
    const ik_mat u = ik_whitened_design(run, gp);
    const ik_mat x = ik_scratch_mat(run, n, 1 + (ik_gp_is_restricted(gp) ? u.cols : 0));
    const ik_mat y = ik_scratch_mat(run, n, x.cols);
    const ik_mat v = ik_scratch_mat(run, n, derivatives->count + 1);
    if (!ik_ok(run) || !set_traces(run, gp, derivatives, slopes->traces))
        return false;
    ik_mat_copy(gp->alpha, ik_cols(x, 0, 1));
    ik_mat_copy(ik_cols(u, 0, x.cols - 1), ik_cols(x, 1, x.cols - 1));
    ik_phase(run, "gradient", v.cols);
    for (int64_t i = 0; i < v.cols && apply_derivative(run, gp, derivatives, i, x, y); i++) {
        double sums[2] = {ik_dot(n, x.data, y.data),
                          ik_dot(n * (x.cols - 1), x.data + n, y.data + n)};
        ik_allreduce(run, sums, 2, IK_SUM_REAL);
        slopes->quadratics[i] = sums[0];
        slopes->traces[i] -= sums[1];
        ik_mat_copy(ik_cols(y, 0, 1), ik_cols(v, i, 1));
        ik_advance(run, 1);
    }
    return ik_ok(run) &&
           (!slopes->information.data || set_information(run, gp, u, v, slopes->information));
}

bool ik_gp_differentiate(ik_run *run, const invaskit_gp *gp, const ik_gp_derivatives *derivatives,
                         const ik_gp_slopes *slopes) {
    const ik_mark mark = ik_scratch_mark(run);
    differentiate(run, gp, derivatives, slopes);
    ik_scratch_rewind(run, mark);
    return ik_ok(run);
}

/* Kriging weights take no account of the derivatives. */
static void warn_if_unspanned(ik_run *run, const invaskit_factors *factors) {
    const double capped = ik_report_value(&factors->matrix->report, "capped_nodes");
    if (capped > 0)
        ik_warn(run, INVASKIT_WARNING_INACCURATE,
                "the gradient is rough, because %.0f node(s) hit the rank cap; raise max_rank or "
                "memory_limit",
                capped);
    else if (ik_report_value(&factors->report, "kriging_weights") > 0)
        ik_warn(run, INVASKIT_WARNING_INACCURATE,
                "the gradient is rough, because the factorization fell back to kriging weights; "
                "lower tolerance or raise the nugget");
}

bool ik_gp_gradient(ik_run *run, const invaskit_gp *gp, double *gradient) {
    const ik_gp_parameters *list = &gp->parameters;
    const ik_gp_slopes slopes = {.quadratics = gradient,
                                 .traces = ik_scratch(run, list->count, sizeof(double))};
    const ik_gp_problem problem = ik_gp_problem_of(gp);
    ik_gp_derivatives derivatives;
    invaskit_gp *spanning = NULL;
    if (ik_gp_derivatives_create(run, ik_gp_kernel(gp), &problem.tree->frame, list, list->count - 1,
                                 NULL, &derivatives))
        spanning =
            ik_gp_evaluate_on(run, &problem, ik_gp_kernel(gp), ik_gp_nugget(gp), &derivatives);
    if (spanning && ik_gp_differentiate(run, spanning, &derivatives, &slopes))
        for (int64_t i = 0; i < list->count; i++)
            gradient[i] = (slopes.quadratics[i] - slopes.traces[i]) / 2 / unit_of(list->values[i]);
    if (spanning)
        warn_if_unspanned(run, spanning->factors);
    ik_release(spanning);
    ik_gp_derivatives_clear(&derivatives);
    return ik_ok(run);
}
