/* How close the factorizations come to the DGEMM rate, on the paper's synthetic cloud. */
#include "pipeline.h"

enum { MOST_ROUNDS = 7 };

/* 2d flops for each entry that the form must evaluate, once, on a balanced tree of full rank. */
static double distance_flops(const dataset *data, const solver *s) {
    const double n = (double)data->train.n, leaves = tree_result(s->tree, "leaves");
    const double rank = matrix_result(s->matrix, "max_rank");
    const double entries = matrix_result(s->matrix, "symmetric") != 0
                               ? n * n / leaves / 2 + (leaves - 1) * rank * rank
                               : n * n / leaves + n * rank * log2(leaves);
    return 2 * (double)data->d * entries;
}

/* The machine drifts, so each round is set against the DGEMM rates just before and after it. */
static void report_rates(const dataset *data, solver *s, int rounds) {
    double algebra[MOST_ROUNDS], useful[MOST_ROUNDS];
    double before = measure_dgemm(bench_threads());
    for (int round = 0; round < rounds; round++) {
        MUST(solver_factor(s, 1, &data->lambda));
        const double after = measure_dgemm(bench_threads());
        const double seconds = factors_result(s->factors, "seconds");
        const double percent_a_flop = 1e-7 / seconds / ((before + after) / 2);
        algebra[round] = percent_a_flop * factors_result(s->factors, "flops");
        useful[round] = algebra[round] + percent_a_flop * distance_flops(data, s);
        report_text("  %.2f s without the probe: %.0f%%; DGEMM %.1f and %.1f GFlop/s", seconds,
                    useful[round], before, after);
        before = after;
    }
    report("its matrix algebra alone, of the DGEMM rate", median(rounds, algebra), "%");
    report_at_least("with the distances, of the DGEMM rate", median(rounds, useful), 65, "%");
}

/* Returns the peak megabytes. */
static double run_normal(const char *name, const char *settings) {
    char own[32];
    dataset data = load_dataset(
        format_text(own, sizeof own, "normal-%lld", (long long)size_in_name(name, 1024)));
    solution result = solve_dataset(NULL, &data, with_overrides("%s", settings));
    report_solution(&result);
    report("exact residual", exact_residual(&data, result.x), "");
    report_rates(&data, &result.s, bench_is_quick() ? 1 : data.train.n > 500000 ? 3 : MOST_ROUNDS);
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
