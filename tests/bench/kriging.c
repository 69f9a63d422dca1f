/* Kriging means and variances: on heaton, and their cost as the data grow. */
#include "bench.h"
#include "kriged.h"
#include "points.h"

typedef struct {
    double model_seconds, first_seconds, seconds, flops_per_point;
    double *mean, *variance;
} prediction;

static prediction predict(const dataset *data) {
    const char *settings = with_overrides("%s", "");
    const int64_t m = data->test.n;
    prediction result = {.mean = new_doubles(m), .variance = new_doubles(m)};
    invaskit_context *context = make_context(settings);
    MUST(invaskit_context_set_log(context, note_kriging_flops, &result.flops_per_point));
    const double start = wall_seconds();
    solver s =
        solver_open(context, &data->kernel, data->train.n, data->d, data->train.points, settings);
    invaskit_gp *gp = NULL;
    MUST(invaskit_gp_create(s.tree, s.kernel, 1, &data->lambda, data->train.targets, 0, NULL, 0,
                            s.options, &gp));
    result.model_seconds = wall_seconds() - start;
    MUST(invaskit_gp_predict(gp, 0, NULL, data->d, 1, NULL, 0, NULL, NULL));
    result.first_seconds = wall_seconds() - start - result.model_seconds;
    if (MUST(invaskit_gp_predict(gp, m, data->test.points, data->d, 1, NULL, 0, result.mean,
                                 result.variance)) > 0)
        report_text("  warning: %s", invaskit_last_error());
    result.seconds = wall_seconds() - start - result.model_seconds;
    invaskit_gp_destroy(gp);
    solver_close(&s);
    invaskit_context_destroy(context);
    return result;
}

static double coverage(const dataset *data, const prediction *result) {
    double inside = 0;
    for (int64_t i = 0; i < data->test.n; i++)
        inside += fabs(data->test.targets[i] - result->mean[i]) <=
                  1.959964 * sqrt(result->variance[i] + data->lambda);
    return inside / (double)data->test.n;
}

BENCH(kriging_heaton, "kriging-heaton", "means and variances at heaton's test points") {
    dataset data = load_dataset("heaton");
    prediction result = predict(&data);
    report("peak memory", peak_megabytes(), "MB");
    report_at_most("test RMSE", test_rmse(&data, result.mean), 0.83, "");
    report_at_least("coverage", coverage(&data, &result), 0.94, "");
    report_at_most("coverage", coverage(&data, &result), 0.96, "");
    report("tree and model", result.model_seconds, "s");
    report("means and variances", result.seconds, "s");
    report("of which once for the model", result.first_seconds, "s");
    report("linear algebra for a point", 1e-6 * result.flops_per_point, "MFlop");
    report("tree and model, GEMM budget", gemm_budget(result.model_seconds), "GFlop");
    report_at_most("means and variances, GEMM budget", gemm_budget(result.seconds), 900, "GFlop");
    report_at_most("together, GEMM budget", gemm_budget(result.model_seconds + result.seconds), 900,
                   "GFlop");
    free(result.mean);
    free(result.variance);
    dataset_free(&data);
}

static prediction cost_in_square(const char *kernel, int64_t n) {
    const int64_t m = bench_is_quick() ? 2000 : 10000;
    dataset data = {2,
                    {n, new_points(POINTS_UNIFORM, n, 2, 1), new_normals(n, 2)},
                    {m, new_points(POINTS_UNIFORM, m, 2, 3), NULL},
                    parse_kernel("%s", kernel),
                    0.01,
                    0};
    prediction result = predict(&data);
    result.seconds -= result.first_seconds;
    report_text("  %s, N = %ld: %.1f microseconds and %.2f MFlop a point", kernel, (long)n,
                1e6 * result.seconds / (double)m, 1e-6 * result.flops_per_point);
    free(result.mean);
    free(result.variance);
    dataset_free(&data);
    return (prediction){.seconds = result.seconds, .flops_per_point = result.flops_per_point};
}

BENCH(kriging_growth, "kriging-growth-N",
      "the cost of a point with N / 16 and N data in a square") {
    const char *const kernels[] = {"exponential lengthscale=0.3", "matern lengthscale=0.2"};
    const int64_t n = size_in_name(name, 1000);
    for (int i = 0; i < COUNT_OF(kernels); i++) {
        const prediction few = cost_in_square(kernels[i], (n + 15) / 16);
        const prediction many = cost_in_square(kernels[i], n);
        report("time for a point, as a power of N", log(many.seconds / few.seconds) / log(16), "");
        report("flops for a point, as a power of N",
               log(many.flops_per_point / few.flops_per_point) / log(16), "");
    }
}
