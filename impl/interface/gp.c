/* Exported: making Gaussian processes, and reading them. */
#include <math.h>
#include <string.h>

#include "interface/checks.h"
#include "model/gp_fit.h"
#include "model/gp_gradient.h"
#include "parallel/comm.h"

/* The arguments that invaskit_gp_create and invaskit_gp_fit share. */
typedef struct {
    const invaskit_tree *tree;
    const invaskit_kernel *kernel;
    int64_t count;
    const double *nugget, *y;
    int64_t p;
    const double *design;
    int64_t ldd;
    const invaskit_options *options;
} arguments;

static bool check_model(ik_run *run, const arguments *a) {
    if (!ik_check_handle(run, a->kernel, IK_KERNEL, "kernel") || !ik_check_options(run, a->options))
        return false;
    if (!ik_kernel_is_symmetric(a->kernel))
        return ik_fail(run, INVASKIT_ERROR_UNSUPPORTED,
                       "kernel is not a covariance: it has bandwidths, or a callback that is not "
                       "declared INVASKIT_KERNEL_SYMMETRIC");
    if (ik_option_int(a->options, IK_OPT_FORM) == IK_FORM_ONE_SIDED)
        return ik_fail(run, INVASKIT_ERROR_UNSUPPORTED,
                       "option \"form\" is \"one-sided\"; a Gaussian process needs the symmetric "
                       "form");
    if (ik_check_shared_count(run, "p", a->p) && a->p > a->tree->total_n)
        return ik_fail(run, INVASKIT_ERROR_ARGUMENT,
                       "p is %" PRId64 "; design cannot have more columns than the %" PRId64
                       " points",
                       a->p, a->tree->total_n);
    const int64_t n = ik_caller_rows(a->tree);
    return ik_check_input(run, "y", "n", n, 1, a->y, n) &&
           ik_check_input(run, "design", "ldd", n, a->p, a->design, a->ldd);
}

/* Splits the caller's nuggets into the parameter and the data's noise. Ranks with one point each
 * show by their values alone whether they mean one nugget or several. */
static bool read_nuggets(ik_run *run, const arguments *a, int64_t count, const double *values,
                         ik_gp_data *data, double *nugget) {
    double *given = ik_checked_diagonal(run, a->tree, "nugget", count, values);
    double extremes[3] = {(double)count, -INFINITY, -INFINITY};
    for (int64_t i = 0; given && i < a->tree->n; i++) {
        extremes[1] = ik_greater(extremes[1], given[i]);
        extremes[2] = ik_greater(extremes[2], -given[i]);
    }
    if (!given || !ik_allreduce(run, extremes, 3, IK_MAX_REAL))
        return false;
    data->per_point = extremes[0] > 1 || extremes[1] > -extremes[2];
    data->noise = ik_mat_of(given, a->tree->n, 1);
    *nugget = data->per_point ? 1 : extremes[1];
    for (int64_t i = 0; !data->per_point && i < a->tree->n; i++)
        given[i] = 1;
    return true;
}

/* A fit takes the nugget from the data, marked by a NaN, when no rank gives one. */
static bool read_start(ik_run *run, const arguments *a, ik_gp_data *data, double *nugget) {
    const double one = 1;
    if (ik_max_over_ranks(run, a->count != 0) > 0)
        return read_nuggets(run, a, a->count, a->nugget, data, nugget);
    const bool complete = read_nuggets(run, a, 1, &one, data, nugget);
    *nugget = NAN;
    return complete;
}

static invaskit_gp *make_model(ik_run *run, const arguments *a, bool fits) {
    const int64_t n = ik_caller_rows(a->tree);
    ik_gp_problem problem = {.tree = a->tree, .options = a->options};
    double nugget = 0;
    if (!check_model(run, a) ||
        !(fits ? read_start(run, a, &problem.data, &nugget)
               : read_nuggets(run, a, a->count, a->nugget, &problem.data, &nugget)))
        return NULL;
    problem.data.y = ik_to_tree_order(run, a->tree, ik_mat_of(a->y, n, 1));
    problem.data.design =
        ik_to_tree_order(run, a->tree, ik_mat_strided(a->design, n, a->p, a->ldd));
    return ik_ok(run) ? (fits ? ik_gp_fit : ik_gp_evaluate)(run, &problem, a->kernel, nugget)
                      : NULL;
}

static invaskit_status create_or_fit(const arguments *a, bool fits, invaskit_gp **gp) {
    if (!ik_is_handle(a->tree, IK_TREE, "tree"))
        return INVASKIT_ERROR_ARGUMENT;
    const double start = ik_seconds();
    ik_call call;
    ik_run *run = ik_run_begin(&call, a->tree->context);
    invaskit_gp *made = ik_check_given(run, gp, "gp") ? make_model(run, a, fits) : NULL;
    if (made)
        ik_gp_finish(run, made, start);
    return ik_end_with_handle(run, made, gp);
}

invaskit_status invaskit_gp_create(invaskit_tree *tree, const invaskit_kernel *kernel,
                                   int64_t count, const double *nugget, const double *y, int64_t p,
                                   const double *design, int64_t ldd,
                                   const invaskit_options *options, invaskit_gp **gp) {
    return create_or_fit(&(arguments){tree, kernel, count, nugget, y, p, design, ldd, options},
                         false, gp);
}

invaskit_status invaskit_gp_fit(invaskit_tree *tree, const invaskit_kernel *kernel, int64_t count,
                                const double *nugget, const double *y, int64_t p,
                                const double *design, int64_t ldd, const invaskit_options *options,
                                invaskit_gp **gp) {
    return create_or_fit(&(arguments){tree, kernel, count, nugget, y, p, design, ldd, options},
                         true, gp);
}

static bool check_values(ik_run *run, const invaskit_gp *gp, const double *values) {
    const int64_t count = gp->parameters.count;
    if (!ik_check_given(run, values, "values"))
        return false;
    if (!(values[count - 1] >= 0 && values[count - 1] <= 1e100))
        return ik_fail(run, INVASKIT_ERROR_ARGUMENT,
                       "values[%" PRId64 "], the nugget, is %g; its range is 0 to 1e100", count - 1,
                       values[count - 1]);
    return ik_require_same_real(run, "the nugget in values", values[count - 1]);
}

invaskit_status invaskit_gp_update(const invaskit_gp *gp, const double *values,
                                   invaskit_gp **updated) {
    if (!ik_is_handle(gp, IK_GP, "gp"))
        return INVASKIT_ERROR_ARGUMENT;
    const double start = ik_seconds();
    const ik_gp_problem problem = ik_gp_problem_of(gp);
    ik_call call;
    ik_run *run = ik_run_begin(&call, problem.tree->context);
    invaskit_kernel *kernel = NULL;
    if (ik_check_given(run, updated, "updated") && check_values(run, gp, values))
        kernel = ik_kernel_at(run, ik_gp_kernel(gp), &gp->parameters, values);
    invaskit_gp *made =
        kernel ? ik_gp_evaluate(run, &problem, kernel, values[gp->parameters.count - 1]) : NULL;
    if (made)
        ik_gp_finish(run, made, start);
    ik_release(kernel);
    return ik_end_with_handle(run, made, updated);
}

invaskit_status invaskit_gp_gradient(const invaskit_gp *gp, double *gradient) {
    if (!ik_is_handle(gp, IK_GP, "gp"))
        return INVASKIT_ERROR_ARGUMENT;
    ik_call call;
    ik_run *run = ik_run_begin(&call, ik_gp_tree(gp)->context);
    const ik_mat result = ik_scratch_mat(run, gp->parameters.count, 1);
    if (ik_check_given(run, gradient, "gradient") && ik_gp_gradient(run, gp, result.data) &&
        ik_check_result(run, "gradient", result) && ik_agree(run))
        ik_mat_copy(result, ik_mat_of(gradient, result.rows, 1));
    return ik_run_end(run);
}

const char *invaskit_gp_parameter_name(const invaskit_gp *gp, int64_t index) {
    if (!ik_is_handle(gp, IK_GP, "gp") || index < 0 || index >= gp->parameters.count)
        return NULL;
    return gp->parameters.at[index].name;
}

invaskit_status invaskit_gp_parameters(const invaskit_gp *gp, double *values) {
    if (!ik_is_handle(gp, IK_GP, "gp") || !ik_is_given(values, "values"))
        return INVASKIT_ERROR_ARGUMENT;
    memcpy(values, gp->parameters.values, (size_t)gp->parameters.count * sizeof *values);
    return INVASKIT_SUCCESS;
}

invaskit_status invaskit_gp_coefficients(const invaskit_gp *gp, double *coefficients,
                                         double *covariance, int64_t ldc) {
    if (!ik_is_handle(gp, IK_GP, "gp"))
        return INVASKIT_ERROR_ARGUMENT;
    const int64_t p = gp->beta.rows;
    if (covariance && p > 0 && (ldc < p || ldc > INT32_MAX))
        return ik_status(INVASKIT_ERROR_ARGUMENT,
                         "ldc is %" PRId64 "; its range is from the %" PRId64
                         " rows of covariance to %d",
                         ldc, p, INT32_MAX);
    if (coefficients)
        ik_mat_copy(gp->beta, ik_mat_of(coefficients, p, 1));
    if (covariance)
        ik_mat_copy(gp->covariance, ik_mat_strided(covariance, p, p, ldc));
    return INVASKIT_SUCCESS;
}

invaskit_status invaskit_gp_kernel(const invaskit_gp *gp, invaskit_kernel **kernel) {
    if (!ik_is_handle(gp, IK_GP, "gp") || !ik_is_given(kernel, "kernel"))
        return INVASKIT_ERROR_ARGUMENT;
    return ik_kernel_join(ik_gp_kernel(gp), NULL, kernel);
}

invaskit_status invaskit_gp_factors(const invaskit_gp *gp, invaskit_factors **factors) {
    if (!ik_is_handle(gp, IK_GP, "gp") || !ik_is_given(factors, "factors"))
        return INVASKIT_ERROR_ARGUMENT;
    *factors = ik_retain(gp->factors);
    return INVASKIT_SUCCESS;
}

void invaskit_gp_destroy(invaskit_gp *gp) {
    ik_release(gp);
}
