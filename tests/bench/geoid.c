/* Geoid heights on the sphere, up to a million of them. */
#include "pipeline.h"

/* Returns the solution with only its figures left. */
static solution run_geoid(int64_t n) {
    char name[32];
    dataset data = load_dataset(format_text(name, sizeof name, "geoid-%lld", (long long)n));
    solution result = solve_dataset(NULL, &data, with_overrides("%s", "tolerance=2e-5"));
    report_solution(&result);
    report_at_most("exact residual", exact_residual(&data, result.x), 1e-3, "");
    report("held-out RMSE", held_out_rmse(&data, &result), "m");
    solution_free(&result);
    dataset_free(&data);
    return result;
}

BENCH(geoid, "geoid-N", "points to a solution with a residual of 1e-3") {
    report("GEMM budget", gemm_budget(run_geoid(size_in_name(name, 1000)).seconds), "GFlop");
}

BENCH(geoid_growth, "geoid-growth-N",
      "the time and memory of geoid-N over those of a tenth of it") {
    int64_t n = size_in_name(name, 1000);
    report_text(" %lld points", (long long)n / 10);
    solution small = run_geoid(n / 10);
    report_text(" %lld points", (long long)n);
    solution large = run_geoid(n);
    report_at_most("time, for ten times the points", large.seconds / small.seconds, 15, "times");
    report_at_most("memory, for ten times the points",
                   large.added_megabytes / small.added_megabytes, 12, "times");
}
