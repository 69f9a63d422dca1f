/* How close the factorizations come to the DGEMM rate, on the paper's synthetic cloud. */
#include "pipeline.h"

/* 2d flops for each entry that the form must evaluate, once, on a balanced tree of full rank. */
static double distance_flops(const dataset *data, const solver *s) {
    const double n = (double)data->train.n, leaves = tree_result(s->tree, "leaves");
    const double rank = matrix_result(s->matrix, "max_rank");
    const double entries = matrix_result(s->matrix, "symmetric") != 0
                               ? n * n / leaves / 2 + (leaves - 1) * rank * rank
                               : n * n / leaves + n * rank * log2(leaves);
    return 2 * (double)data->d * entries;
}

/* Returns the peak megabytes. */
static double run_normal(const char *name, const char *settings) {
    char own[32];
    dataset data = load_dataset(
        format_text(own, sizeof own, "normal-%lld", (long long)size_in_name(name, 1024)));
    solution result = solve_dataset(NULL, &data, with_overrides("%s", settings));
    const invaskit_factors *factors = result.s.factors;
    double seconds = factors_result(factors, "seconds");
    double rate = 1e-9 * factors_result(factors, "flops") / seconds;
    double useful = rate + 1e-9 * distance_flops(&data, &result.s) / seconds;
    double dgemm = dgemm_rate(bench_threads());
    report_solution(&result);
    report("exact residual", exact_residual(&data, result.x), "");
    report("factorization without its probe", seconds, "s");
    report("its matrix algebra alone, of the DGEMM rate", 100 * rate / dgemm, "%");
    report_at_least("with the distances, of the DGEMM rate", 100 * useful / dgemm, 65, "%");
    solution_free(&result);
    dataset_free(&data);
    return result.megabytes;
}

BENCH(normal, "normal-N", "the symmetric factorization at m = s = 512, against DGEMM") {
    double megabytes = run_normal(name, "form=symmetric split=count leaf_size=512 fixed_rank=512");
    report_at_most("peak memory (the target is for 1M)", megabytes / 1e3, 14, "GB");
}

BENCH(normal_one_sided, "normal-one-sided-N", "the one-sided one at m = 512, s = 256") {
    run_normal(name, "form=one-sided split=count leaf_size=512 fixed_rank=256");
}
