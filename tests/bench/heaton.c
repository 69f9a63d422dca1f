/* The Gaussian log-likelihood of 105,569 points in the plane. */
#include "pipeline.h"

static void report_accuracy(const dataset *data, const solution *result) {
    int64_t n = data->train.n;
    double logdet = solver_logdet(&result->s);
    double value =
        gaussian_log_likelihood(n, dot_product(n, data->train.targets, result->x), logdet);
    report_text("  log-likelihood %.3f, log det %.3f", value, logdet);
    report_at_most("error of the log-likelihood", fabs(value - HEATON_LOG_LIKELIHOOD), 0.1, "");
    report("error of log det", fabs(logdet - HEATON_LOGDET), "");
    report("exact residual", exact_residual(data, result->x), "");
    if (!bench_is_quick())
        report("held-out RMSE (reference 0.825)", held_out_rmse(data, result), "");
}

static double best_solve_seconds(const dataset *data, solution *result) {
    int64_t n = data->train.n;
    double best = INFINITY;
    for (int trial = 0; trial < 5; trial++) {
        double start = wall_seconds();
        MUST(invaskit_solve(result->s.factors, 1, data->train.targets, n, result->x, n));
        best = fmin(best, wall_seconds() - start);
    }
    return best;
}

/* A solve sweeps up the tree and down again, and so reads what it needs twice. */
static void report_solve(const dataset *data, solution *result) {
    double seconds = best_solve_seconds(data, result);
    double bytes =
        factors_result(result->s.factors, "bytes") + matrix_result(result->s.matrix, "bytes");
    double rate = 2e-9 * bytes / seconds;
    report("one solve", 1e3 * seconds, "ms");
    report("one solve, two sweeps over weights and factors", rate, "GB/s");
    report_at_least("one solve, of the memory bandwidth",
                    100 * rate / memory_bandwidth(bench_threads()), 50, "%");
}

static void report_new_lambda(const dataset *data, solver *s) {
    double start = wall_seconds();
    MUST(solver_factor(s, 1, (double[]){2 * data->lambda}));
    double seconds = wall_seconds() - start;
    report("a new lambda", seconds, "s");
    report_at_most("a new lambda, GEMM budget", gemm_budget(seconds), 35, "GFlop");
}

BENCH(heaton, "heaton", "points to log-likelihood, one solve and a new lambda, at tolerance 6e-6") {
    dataset data = load_dataset(name);
    solution result = solve_dataset(NULL, &data, with_overrides("%s", "tolerance=6e-6"));
    report_solution(&result);
    report_accuracy(&data, &result);
    report_at_most("GEMM budget, required", gemm_budget(result.seconds), 360, "GFlop");
    report_at_most("GEMM budget, aim", gemm_budget(result.seconds), 135, "GFlop");
    report_at_most("peak memory, required", result.megabytes, 800, "MB");
    report_at_most("peak memory, aim", result.megabytes, 500, "MB");
    report_solve(&data, &result);
    report_new_lambda(&data, &result.s);
    solution_free(&result);
    dataset_free(&data);
}
