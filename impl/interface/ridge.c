/* Exported: kernel ridge regression and classification. */
#include "model/ridge.h"

#include <string.h>

#include "interface/iterate.h"
#include "model/solver.h"
#include "parallel/comm.h"

/* What both fits take. */
typedef struct {
    int64_t n, d;
    const double *points;
    int64_t point_stride, coordinate_stride;
    const invaskit_kernel *kernel;
    double lambda, residual;
    const invaskit_options *options;
} request;

static bool check_wishes(ik_run *run, double lambda, double residual) {
    if (!(lambda >= 0 && lambda <= 1e200))
        ik_fail(run, INVASKIT_ERROR_ARGUMENT, "lambda is %g; its range is 0 to 1e200", lambda);
    return ik_require_same_real(run, "lambda", lambda) && ik_check_goal(run, residual);
}

static bool check_request(ik_run *run, const request *r, invaskit_ridge **ridge) {
    return ik_check_given(run, ridge, "ridge") &&
           ik_check_handle(run, r->kernel, IK_KERNEL, "kernel") &&
           check_wishes(run, r->lambda, r->residual) &&
           ik_check_tree_arguments(run, r->n, r->d, r->points, r->point_stride,
                                   r->coordinate_stride, r->options);
}

static void solve_and_time(ik_run *run, invaskit_ridge *ridge, double lambda, double residual,
                           double start, double tree_seconds) {
    if (!ik_ridge_solve(run, ridge, lambda, residual))
        return;
    ik_check_result(run, "the weights", ridge->weights);
    ik_report_set(&ridge->report, "tree_seconds", tree_seconds);
    ik_report_set(&ridge->report, "seconds", ik_seconds() - start);
}

static invaskit_ridge *fit(ik_run *run, const request *r, ik_mat targets, int64_t class_count,
                           const int64_t *classes) {
    const double start = ik_seconds();
    invaskit_tree *tree = ik_tree_create(run, r->n, r->d, r->points, r->point_stride,
                                         r->coordinate_stride, r->options);
    invaskit_tree *suited = tree ? ik_tree_for_kernel(run, tree, r->kernel) : NULL;
    ik_release(tree);
    invaskit_ridge *ridge =
        suited ? ik_ridge_new(run, suited, r->kernel, targets.cols, class_count, r->options) : NULL;
    if (ridge && ik_route_fetch(run, &suited->route, targets, ridge->targets)) {
        for (int64_t i = 0; i < class_count; i++)
            ridge->classes[i] = classes[i];
        solve_and_time(run, ridge, r->lambda, r->residual, start, ik_seconds() - start);
    }
    ik_release(suited);
    return ridge;
}

invaskit_status invaskit_ridge_fit(invaskit_context *context, int64_t n, int64_t d,
                                   const double *points, int64_t point_stride,
                                   int64_t coordinate_stride, int64_t nrhs, const double *targets,
                                   int64_t ldt, const invaskit_kernel *kernel, double lambda,
                                   double residual, const invaskit_options *options,
                                   invaskit_ridge **ridge) {
    if (!ik_is_handle(context, IK_CONTEXT, "context"))
        return INVASKIT_ERROR_ARGUMENT;
    const request r = {n,      d,      points,   point_stride, coordinate_stride,
                       kernel, lambda, residual, options};
    ik_call call;
    ik_run *run = ik_run_begin(&call, context);
    invaskit_ridge *made = NULL;
    if (check_request(run, &r, ridge) && ik_check_shared_count(run, "nrhs", nrhs) &&
        ik_check_input(run, "targets", "ldt", n, nrhs, targets, ldt))
        made = fit(run, &r, ik_mat_strided(targets, n, nrhs, ldt), 0, NULL);
    return ik_end_with_handle(run, made, ridge);
}

invaskit_status invaskit_ridge_fit_classes(invaskit_context *context, int64_t n, int64_t d,
                                           const double *points, int64_t point_stride,
                                           int64_t coordinate_stride, const int64_t *labels,
                                           const invaskit_kernel *kernel, double lambda,
                                           double residual, const invaskit_options *options,
                                           invaskit_ridge **ridge) {
    if (!ik_is_handle(context, IK_CONTEXT, "context"))
        return INVASKIT_ERROR_ARGUMENT;
    const request r = {n,      d,      points,   point_stride, coordinate_stride,
                       kernel, lambda, residual, options};
    ik_call call;
    ik_run *run = ik_run_begin(&call, context);
    int64_t count = 0;
    const int64_t *classes = NULL;
    invaskit_ridge *made = NULL;
    if (check_request(run, &r, ridge) && (n == 0 || ik_check_given(run, labels, "labels")))
        classes = ik_distinct_labels(run, n, labels, &count);
    if (classes && count < 2)
        ik_fail(run, INVASKIT_ERROR_ARGUMENT,
                "labels are all %" PRId64 "; a classifier needs at least two classes", classes[0]);
    else if (classes)
        made = fit(run, &r, ik_class_targets(run, n, labels, count, classes), count, classes);
    return ik_end_with_handle(run, made, ridge);
}

invaskit_status invaskit_ridge_refit(const invaskit_ridge *ridge, double lambda, double residual,
                                     const invaskit_options *options, invaskit_ridge **refitted) {
    if (!ik_is_handle(ridge, IK_RIDGE, "ridge"))
        return INVASKIT_ERROR_ARGUMENT;
    const double start = ik_seconds();
    ik_call call;
    ik_run *run = ik_run_begin(&call, ridge->exact.tree->context);
    invaskit_ridge *made = NULL;
    if (ik_check_given(run, refitted, "refitted") && check_wishes(run, lambda, residual) &&
        ik_check_options(run, options))
        made = ik_ridge_copy(run, ridge, options);
    if (made)
        solve_and_time(run, made, lambda, residual, start, 0);
    return ik_end_with_handle(run, made, refitted);
}

/* Collective. Leaves K(points, data) w in y, once no rank can fail any more. */
static bool predict(ik_run *run, const invaskit_ridge *ridge, int64_t m, const double *points,
                    int64_t point_stride, int64_t coordinate_stride, ik_mat *y) {
    ik_phase(run, "predict", m * ik_ranks(run));
    const ik_mat targets =
        ik_tree_map_points(run, ridge->exact.tree, m, points, point_stride, coordinate_stride);
    *y = ik_scratch_mat(run, m, ridge->weights.cols);
    ik_exact_at(run, &ridge->exact, IK_NEGLIGIBLE, targets, ridge->weights, *y);
    ik_check_result(run, "a prediction", *y);
    return ik_agree(run);
}

invaskit_status invaskit_ridge_predict(const invaskit_ridge *ridge, int64_t m, const double *points,
                                       int64_t point_stride, int64_t coordinate_stride, double *y,
                                       int64_t ldy) {
    if (!ik_is_handle(ridge, IK_RIDGE, "ridge"))
        return INVASKIT_ERROR_ARGUMENT;
    const invaskit_tree *tree = ridge->exact.tree;
    ik_call call;
    ik_run *run = ik_run_begin(&call, tree->context);
    ik_mat predictions;
    if (ik_check_new_points(run, tree, m, points, point_stride, coordinate_stride) &&
        ik_check_output(run, "y", "ldy", m, ridge->weights.cols, y, ldy) &&
        predict(run, ridge, m, points, point_stride, coordinate_stride, &predictions))
        ik_mat_copy(predictions, ik_mat_strided(y, m, predictions.cols, ldy));
    return ik_run_end(run);
}

static bool is_classifier(const invaskit_ridge *ridge) {
    if (ridge->class_count == 0)
        ik_status(INVASKIT_ERROR_ARGUMENT,
                  "ridge is a regression and has no classes; fit with invaskit_ridge_fit_classes");
    return ridge->class_count > 0;
}

invaskit_status invaskit_ridge_classify(const invaskit_ridge *ridge, int64_t m,
                                        const double *points, int64_t point_stride,
                                        int64_t coordinate_stride, int64_t *labels) {
    if (!ik_is_handle(ridge, IK_RIDGE, "ridge") || !is_classifier(ridge))
        return INVASKIT_ERROR_ARGUMENT;
    const invaskit_tree *tree = ridge->exact.tree;
    ik_call call;
    ik_run *run = ik_run_begin(&call, tree->context);
    ik_mat predictions;
    if (ik_check_new_points(run, tree, m, points, point_stride, coordinate_stride) &&
        (m == 0 || ik_check_given(run, labels, "labels")) &&
        predict(run, ridge, m, points, point_stride, coordinate_stride, &predictions))
        for (int64_t i = 0; i < m; i++)
            labels[i] = ik_predicted_label(ridge, predictions, i);
    return ik_run_end(run);
}

invaskit_status invaskit_ridge_weights(const invaskit_ridge *ridge, double *weights, int64_t ldw) {
    if (!ik_is_handle(ridge, IK_RIDGE, "ridge"))
        return INVASKIT_ERROR_ARGUMENT;
    const invaskit_tree *tree = ridge->exact.tree;
    ik_call call;
    ik_run *run = ik_run_begin(&call, tree->context);
    if (ik_check_output(run, "weights", "ldw", ik_caller_rows(tree), ridge->weights.cols, weights,
                        ldw))
        ik_deliver(run, tree, "weights", ridge->weights, weights, ldw);
    return ik_run_end(run);
}

invaskit_status invaskit_ridge_classes(const invaskit_ridge *ridge, int64_t *labels) {
    if (!ik_is_handle(ridge, IK_RIDGE, "ridge") || !is_classifier(ridge) ||
        !ik_is_given(labels, "labels"))
        return INVASKIT_ERROR_ARGUMENT;
    memcpy(labels, ridge->classes, (size_t)ridge->class_count * sizeof *labels);
    return INVASKIT_SUCCESS;
}

void invaskit_ridge_destroy(invaskit_ridge *ridge) {
    ik_release(ridge);
}
