#include "model/gp_objective.h"

#include <math.h>
#include <stdio.h>

#include "model/gp_gradient.h"

/* All the parameters at x, as workspace. A bound is met exactly. */
static double *values_at(ik_run *run, const ik_gp_space *space, const double *x) {
    double *values = ik_scratch(run, space->list.count, sizeof *values);
    for (int64_t i = 0; values && i < space->list.count; i++)
        values[i] = space->list.values[i];
    for (int64_t i = 0; values && i < space->count; i++) {
        double *value = &values[space->chosen[i]];
        *value = x[i] < space->lower[i] + 1e-12 ? space->least[i] : exp(x[i]);
        *value = x[i] > space->upper[i] - 1e-12 ? space->greatest[i] : *value;
    }
    return values;
}

/* A times c adds -(m log c + quadratic (1 / c - 1)) / 2, with m = n, or n - p if restricted. That
 * is greatest at c = quadratic / m. Returns c. */
static double profile_scale(const ik_gp_space *space, const invaskit_gp *gp, ik_trial *trial) {
    const double m = (double)(ik_gp_tree(gp)->total_n - ik_gp_is_restricted(gp) * gp->beta.rows);
    double shift = space->scalable && gp->quadratic > 0 && m > 0 ? log(gp->quadratic / m) : 0;
    for (int64_t i = 0; i < space->count; i++)
        if (space->amplitude[i])
            shift = ik_lesser(ik_greater(shift, ik_lesser(space->lower[i] - trial->x[i], 0)),
                              ik_greater(space->upper[i] - trial->x[i], 0));
    for (int64_t i = 0; i < space->count; i++)
        trial->x[i] += space->amplitude[i] ? shift : 0;
    /* The likelihood is rebuilt from its parts, as the quadratic may be too large to subtract. */
    trial->value = gp->log_normalizer - (m * shift + gp->quadratic * exp(-shift)) / 2;
    return exp(shift);
}

/* Under that factor the traces stay as they are, and all that holds alpha is divided by it.
 * An amplitude's share of A is a Rayleigh quotient of P dA. */
static void set_slopes(ik_run *run, const ik_gp_space *space, const invaskit_gp *gp,
                       const ik_gp_derivatives *derivatives, double scale, ik_trial *trial) {
    const int64_t size = derivatives->count + 1;
    const int64_t count = trial->curvature.rows;
    const ik_gp_slopes slopes = {ik_scratch(run, size, sizeof(double)),
                                 ik_scratch(run, size, sizeof(double)),
                                 ik_scratch_mat(run, size, size)};
    if (!ik_ok(run) || !ik_gp_differentiate(run, gp, derivatives, &slopes))
        return;
    for (int64_t i = 0; i < count; i++) {
        trial->gradient[i] = (slopes.quadratics[i] / scale - slopes.traces[i]) / 2;
        trial->share[i] = space->amplitude[i] && slopes.quadratics[i] > 0
                              ? 2 * *ik_at(slopes.information, i, i) / slopes.quadratics[i]
                              : 1;
    }
    ik_mat_zero(trial->curvature);
    ik_mat_add(1 / scale, ik_block(slopes.information, 0, 0, count, count), trial->curvature);
    if (ik_mat_find_nonfinite(trial->curvature) >= 0 ||
        ik_mat_find_nonfinite(ik_mat_of(trial->gradient, count, 1)) >= 0)
        ik_fail(run, INVASKIT_ERROR_OVERFLOW,
                "the gradient would overflow a double; rescale y or start elsewhere");
}

/* The last tree serves again, unless the lengthscales have moved far apart from it. */
static bool suit_tree(ik_run *run, ik_gp_search *search, const invaskit_kernel *kernel,
                      ik_gp_problem *suited) {
    const ik_gp_problem *problem = search->problem;
    invaskit_tree *tree =
        ik_tree_for_kernel(run, search->tree ? search->tree : problem->tree, kernel);
    if (!tree)
        return false;
    ik_release(search->tree);
    search->tree = tree;
    *suited = (ik_gp_problem){tree, ik_gp_data_reordered(run, &problem->data, problem->tree, tree),
                              problem->options, search->rough};
    return ik_ok(run);
}

static void evaluate_kernel(ik_run *run, ik_gp_search *search, const invaskit_kernel *kernel,
                            double nugget, ik_trial *trial) {
    const ik_gp_space *space = search->space;
    const bool with_nugget =
        space->count > 0 && space->chosen[space->count - 1] == space->list.count - 1;
    ik_gp_derivatives derivatives = {0};
    ik_gp_problem suited;
    if (suit_tree(run, search, kernel, &suited) &&
        ik_gp_derivatives_create(run, kernel, &suited.tree->frame, &space->list,
                                 search->values_only ? 0 : space->count - with_nugget,
                                 space->chosen, &derivatives))
        trial->handle = ik_gp_evaluate_on(run, &suited, kernel, nugget, &derivatives);
    if (trial->handle) {
        const double scale = profile_scale(space, trial->handle, trial);
        if (!search->values_only)
            set_slopes(run, space, trial->handle, &derivatives, scale, trial);
    }
    ik_gp_derivatives_clear(&derivatives);
}

static void log_trial(ik_run *run, const ik_gp_search *search, const ik_trial *trial) {
    const ik_gp_space *space = search->space;
    char text[IK_MESSAGE_SIZE] = "";
    size_t used = 0;
    for (int64_t i = 0; i < space->count && used < sizeof text; i++)
        used += (size_t)snprintf(text + used, sizeof text - used, ", %s %.5g",
                                 space->list.at[space->chosen[i]].name, exp(trial->x[i]));
    ik_log(run, "fit: evaluation %" PRId64 " on %" PRId64 " points: log-likelihood %.3f%s",
           search->evaluations, search->problem->tree->total_n, trial->value, text);
}

static bool evaluate(ik_run *run, ik_trial *trial, void *data) {
    ik_gp_search *search = data;
    const ik_gp_space *space = search->space;
    const ik_mark mark = ik_scratch_mark(run);
    const double *values = values_at(run, space, trial->x);
    invaskit_kernel *kernel =
        values ? ik_kernel_at(run, space->kernel, &space->list, values) : NULL;
    if (kernel)
        evaluate_kernel(run, search, kernel, values[space->list.count - 1], trial);
    ik_release(kernel);
    ik_scratch_rewind(run, mark);
    search->evaluations++;
    const bool wild = !search->strict && (ik_recover(run, INVASKIT_ERROR_NOT_POSITIVE_DEFINITE) ||
                                          ik_recover(run, INVASKIT_ERROR_SINGULAR) ||
                                          ik_recover(run, INVASKIT_ERROR_OVERFLOW));
    if (wild)
        trial->value = -INFINITY;
    if (ik_ok(run))
        log_trial(run, search, trial);
    return !wild && ik_ok(run);
}

ik_objective ik_gp_objective(ik_gp_search *search, double tolerance, int64_t max_iterations) {
    const ik_gp_space *space = search->space;
    const double noise = 0.05 + 2e-3 * sqrt((double)search->problem->tree->total_n);
    return (ik_objective){space->count, space->lower, space->upper, evaluate,
                          search,       tolerance,    noise,        max_iterations};
}
