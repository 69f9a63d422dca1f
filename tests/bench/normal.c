/* How close the factorizations come to the DGEMM rate, on the paper's synthetic cloud. */
#include "pipeline.h"

/* Returns the peak megabytes. */
static double run_normal(const char *name, const char *settings) {
    char own[32];
    dataset data = load_dataset(
        format_text(own, sizeof own, "normal-%lld", (long long)size_in_name(name, 1024)));
    solution result = solve_dataset(NULL, &data, with_overrides("%s", settings));
    const invaskit_factors *factors = result.s.factors;
    double seconds = factors_result(factors, "seconds");
    double rate = 1e-9 * factors_result(factors, "flops") / seconds;
    report_solution(&result);
    report("exact residual", exact_residual(&data, result.x), "");
    report("factorization without its probe", seconds, "s");
    report("factorization, useful flops", rate, "GFlop/s");
    solution_free(&result);
    dataset_free(&data);
    report_at_least("factorization, of the DGEMM rate", 100 * rate / dgemm_rate(bench_threads()),
                    65, "%");
    return result.megabytes;
}

BENCH(normal, "normal-N", "the symmetric factorization at m = s = 512, against DGEMM") {
    double megabytes = run_normal(name, "form=symmetric split=count leaf_size=512 fixed_rank=512");
    report_at_most("peak memory (the target is for 1M)", megabytes / 1e3, 14, "GB");
}

BENCH(normal_one_sided, "normal-one-sided-N", "the one-sided one at m = 512, s = 256") {
    run_normal(name, "form=one-sided split=count leaf_size=512 fixed_rank=256");
}
