#include "pipeline.h"

solution solve_dataset(invaskit_context *context, const dataset *data, const char *settings) {
    reset_peak_memory();
    double resident = resident_megabytes();
    double start = wall_seconds();
    solution result = {.s = solver_open(context, &data->kernel, data->train.n, data->d,
                                        data->train.points, settings)};
    result.status = MUST(solver_factor(&result.s, 1, &data->lambda));
    if (result.status != INVASKIT_SUCCESS)
        format_text(result.warning, sizeof result.warning, "%.1000s", invaskit_last_error());
    result.x = solver_solve(&result.s, 1, data->train.targets);
    result.seconds = wall_seconds() - start;
    result.megabytes = peak_megabytes();
    result.added_megabytes = result.megabytes - resident;
    return result;
}

void solution_free(solution *result) {
    solver_close(&result->s);
    free(result->x);
    result->x = NULL;
}

double seconds_to_solve(invaskit_context *context, const dataset *data, const char *settings) {
    solution result = solve_dataset(context, data, settings);
    solution_free(&result);
    return result.seconds;
}

void report_solution(const solution *result) {
    report_solver(&result->s);
    if (result->status != INVASKIT_SUCCESS)
        report_text("  warning: %s", result->warning);
    report("points to solution", result->seconds, "s");
    report("peak memory", result->megabytes, "MB");
    report("of which above the start", result->added_megabytes, "MB");
}

double held_out_rmse(const dataset *data, const solution *result) {
    int64_t m = data->test.n;
    double *predicted = new_doubles(m);
    MUST(invaskit_exact_predict(result->s.tree, result->s.kernel, m, data->test.points, data->d, 1,
                                1, result->x, data->train.n, predicted, m));
    double rmse = test_rmse(data, predicted);
    free(predicted);
    return rmse;
}
