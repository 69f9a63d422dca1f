/* The Gaussian log-likelihood of 105,569 points in the plane. */
#include <cblas.h>

#include "pipeline.h"

static double log_likelihood(const dataset *data, const solution *result) {
    int64_t n = data->train.n;
    return gaussian_log_likelihood(n, dot_product(n, data->train.targets, result->x),
                                   solver_logdet(&result->s));
}

static void report_accuracy(const dataset *data, const solution *result) {
    double logdet = solver_logdet(&result->s);
    double value = log_likelihood(data, result);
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

static double new_lambda_seconds(const dataset *data, solver *s) {
    double start = wall_seconds();
    MUST(solver_factor(s, 1, (double[]){2 * data->lambda}));
    return wall_seconds() - start;
}

/* The machine drifts, so each seed's times are set against a DGEMM rate of their own. */
static void report_budgets(const dataset *data) {
    enum { SEEDS = 7 };
    const int seeds = bench_is_quick() ? 1 : SEEDS;
    double whole[SEEDS], again[SEEDS];
    for (int seed = 0; seed < seeds; seed++) {
        solution result =
            solve_dataset(NULL, data, with_overrides(HEATON_SETTINGS " seed=%d", seed));
        const double error = log_likelihood(data, &result) - HEATON_LOG_LIKELIHOOD;
        const double seconds = new_lambda_seconds(data, &result.s);
        solution_free(&result);
        const double rate = measure_dgemm(bench_threads());
        whole[seed] = rate * result.seconds;
        again[seed] = rate * seconds;
        report_text("  seed %d: error %+.3f in %.2f s, a new lambda in %.2f s; DGEMM %.1f GFlop/s",
                    seed, error, result.seconds, seconds, rate);
    }
    report_at_most("GEMM budget, median", median(seeds, whole), 135, "GFlop");
    report_at_most("a new lambda, GEMM budget, median", median(seeds, again), 35, "GFlop");
}

BENCH(heaton, "heaton", "points to log-likelihood, one solve and a new lambda") {
    dataset data = load_dataset(name);
    solution result = solve_dataset(NULL, &data, with_overrides("%s", HEATON_SETTINGS));
    report_solution(&result);
    report_accuracy(&data, &result);
    report_at_most("peak memory", result.megabytes, 500, "MB");
    report_solve(&data, &result);
    solution_free(&result);
    report_budgets(&data);
    dataset_free(&data);
}

BENCH(heaton_once, "heaton-once", "the seconds to the log-likelihood alone") {
    dataset data = load_dataset("heaton");
    report("points to solution",
           seconds_to_solve(NULL, &data, with_overrides("%s", HEATON_SETTINGS)), "s");
    report_text("  %s", openblas_get_config());
    dataset_free(&data);
}
