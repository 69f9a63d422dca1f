#include "ridge_run.h"

#include <cblas.h>
#include <lapacke.h>
#include <string.h>

#include "ridge_fits.h"

enum { VALIDATION_TRAIN = 3000, VALIDATION_TEST = 2000 };

/* Keeps the check by libm to a few seconds. */
static const double checked_coordinates = 3e9;

static void print_decision(void *start, const char *message) {
    if (strncmp(message, "stage", 5) != 0)
        report_text("  %7.2f s  %s", wall_seconds() - *(const double *)start, message);
}

static void report_model(const invaskit_ridge *ridge) {
    report_text("  tree %.2f s, skeletons %.2f s, factors %.2f s, solves and residuals %.2f s",
                ridge_result(ridge, "tree_seconds"), ridge_result(ridge, "skeleton_seconds"),
                ridge_result(ridge, "factor_seconds"), ridge_result(ridge, "iterate_seconds"));
    report_text("  rank %.0f mean, %.0f max; %.0f iterations; residual %.2g on %.0f rows",
                ridge_result(ridge, "mean_rank"), ridge_result(ridge, "max_rank"),
                ridge_result(ridge, "iterations"), ridge_result(ridge, "residual"),
                ridge_result(ridge, "residual_rows"));
}

static invaskit_ridge *fit_dataset(const dataset *data, double residual, double *log_start) {
    const double radius = data->kernel.sphere_radius;
    const char *settings = radius > 0 ? with_overrides("geometry=sphere radius=%.17g", radius)
                                      : with_overrides("%s", "");
    invaskit_context *context = make_context(settings);
    invaskit_options *options = make_options("%s", settings);
    invaskit_kernel *kernel = make_kernel(&data->kernel);
    invaskit_ridge *ridge = NULL;
    MUST(invaskit_context_set_log(context, log_start ? print_decision : NULL, log_start));
    if (MUST(invaskit_ridge_fit(context, data->train.n, data->d, data->train.points, data->d, 1, 1,
                                data->train.targets, data->train.n, kernel, data->lambda, residual,
                                options, &ridge)) != INVASKIT_SUCCESS)
        report_text("  warning: %s", invaskit_last_error());
    invaskit_kernel_destroy(kernel);
    invaskit_options_destroy(options);
    invaskit_context_destroy(context);
    return ridge;
}

static double *new_predictions(const dataset *data, const invaskit_ridge *ridge) {
    double *predicted = new_doubles(data->test.n);
    MUST(invaskit_ridge_predict(ridge, data->test.n, data->test.points, data->d, 1, predicted,
                                data->test.n));
    return predicted;
}

ridge_run run_ridge(const dataset *data, double residual, bool verbose) {
    reset_peak_memory();
    double start = wall_seconds();
    invaskit_ridge *ridge = fit_dataset(data, residual, verbose ? &start : NULL);
    ridge_run run = {.fit_seconds = wall_seconds() - start};
    double *predicted = new_predictions(data, ridge);
    run.seconds = wall_seconds() - start;
    run.megabytes = peak_megabytes();
    run.iterations = ridge_result(ridge, "iterations");
    run.residual = ridge_result(ridge, "residual");
    run.accuracy = test_accuracy_percent(data, predicted);
    run.rmse = test_rmse(data, predicted);
    double *weights = new_ridge_weights(ridge);
    if (verbose) {
        report_model(ridge);
        const double rows = fmin(1000, checked_coordinates / (double)(data->train.n * data->d));
        run.checked_residual =
            sampled_residual(&data->kernel, data->train.n, data->d, data->train.points,
                             data->lambda, weights, data->train.targets, (int64_t)rows);
        report("residual, by libm on sampled rows", run.checked_residual, "");
    }
    free(weights);
    free(predicted);
    invaskit_ridge_destroy(ridge);
    return run;
}

double dense_accuracy(const dataset *data, double *seconds) {
    const int n = (int)data->train.n;
    double *a = new_kernel_matrix(&data->kernel, n, data->d, data->train.points);
    double *weights = new_copy(n, data->train.targets);
    for (int64_t i = 0; i < n; i++)
        a[i * (n + 1)] += data->lambda;
    const int threads = openblas_get_num_threads();
    openblas_set_num_threads(bench_threads());
    const double start = wall_seconds();
    if (LAPACKE_dposv_work(LAPACK_COL_MAJOR, 'L', n, 1, a, n, weights, n) != 0)
        give_up("the dense Cholesky factorization failed");
    *seconds = wall_seconds() - start;
    openblas_set_num_threads(threads);
    double *predicted = new_kernel_sums(&data->kernel, data->d, data->test.n, data->test.points, n,
                                        data->train.points, 1, weights);
    const double accuracy = test_accuracy_percent(data, predicted);
    free(predicted);
    free(weights);
    free(a);
    return accuracy;
}

static sample random_part(const dataset *data, int64_t count, const int64_t *indices) {
    return (sample){count, new_selection(count, indices, data->d, data->train.points),
                    new_selection(count, indices, 1, data->train.targets)};
}

void choose_by_validation(dataset *data) {
    const double lengthscales[] = {3, 4.5, 7};
    const double lambdas[] = {0.01, 0.1, 1};
    int64_t *order = new_permutation(data->train.n, 1);
    dataset part = {.d = data->d,
                    .train = random_part(data, VALIDATION_TRAIN, order),
                    .test = random_part(data, VALIDATION_TEST, order + VALIDATION_TRAIN)};
    double best = INFINITY;
    for (int i = 0; i < COUNT_OF(lengthscales) * COUNT_OF(lambdas); i++) {
        part.kernel = parse_kernel("gaussian lengthscale=%g", lengthscales[i / COUNT_OF(lambdas)]);
        part.lambda = lambdas[i % COUNT_OF(lambdas)];
        const double rmse = run_ridge(&part, CLASSIFIER_RESIDUAL, false).rmse;
        if (rmse < best) {
            best = rmse;
            data->kernel = part.kernel;
            data->lambda = part.lambda;
        }
    }
    report_text("  validation chose lengthscale %g and lambda %g", data->kernel.terms[0].scales[0],
                data->lambda);
    dataset_free(&part);
    free(order);
}
