/* The likelihood's gradient, and fits to simulated, satellite and ocean data. */
#include "gp_run.h"

static invaskit_kernel *unset_kernel(const char *family) {
    invaskit_kernel *kernel = NULL;
    MUST(invaskit_kernel_create(family, &kernel));
    return kernel;
}

static invaskit_kernel *fitted_kernel(const invaskit_gp *gp) {
    invaskit_kernel *kernel = NULL;
    MUST(invaskit_gp_kernel(gp, &kernel));
    return kernel;
}

/* 1, x, y, x^2, x y, y^2 */
static void polynomial_trend(const double *point, int64_t p, double *row, int64_t ld) {
    const double x = point[0], y = point[1];
    const double terms[] = {1, x, y, x * x, x * y, y * y};
    for (int64_t j = 0; j < p && j < COUNT_OF(terms); j++)
        row[j * ld] = terms[j];
}

BENCH(gp_heaton, "gp-heaton", "the cost of a gradient, and a fit from the default start") {
    dataset data = load_dataset("heaton");
    gp_study study = study_open(&data, polynomial_trend, "");
    invaskit_gp *gp = study_evaluate(&study, make_kernel(&data.kernel), data.lambda, 0);
    const double at_truth = gp_result(gp, "log_likelihood");
    report_model("true parameters", gp);
    double gradient[3];
    const double start = wall_seconds();
    MUST(invaskit_gp_gradient(gp, gradient));
    const double seconds = wall_seconds() - start;
    report_text("  gradient %.5g, %.5g, %.5g in %.2f s", gradient[0], gradient[1], gradient[2],
                seconds);
    report_at_most("the gradient, in likelihoods", seconds / gp_result(gp, "seconds"), 4, "");
    invaskit_gp_destroy(gp);

    gp = study_fit(&study, unset_kernel("exponential"), 0, 0);
    report_model("fitted", gp);
    report_at_least("log-likelihood above the true parameters'",
                    gp_result(gp, "log_likelihood") - at_truth, 0, "");
    report("peak memory", peak_megabytes(), "MB");
    report("the fit, GEMM budget", gemm_budget(gp_result(gp, "seconds")), "GFlop");
    invaskit_gp_destroy(gp);
    study_close(&study);
    dataset_free(&data);
}

/* The log-likelihood less Schwarz's penalty, since a larger model always has the higher one. */
static double merit(const invaskit_gp *gp) {
    return gp_result(gp, "log_likelihood") -
           (gp_result(gp, "parameters") + gp_result(gp, "p")) * log(gp_result(gp, "total_n")) / 2;
}

/* Destroys the other. */
static invaskit_gp *better(invaskit_gp *best, const char *title, invaskit_gp *challenger) {
    const bool wins = !best || merit(challenger) > merit(best);
    report_model(title, challenger);
    report_text("  %s", wins ? "the best so far" : "not better");
    invaskit_gp_destroy(wins ? best : challenger);
    return wins ? challenger : best;
}

static invaskit_kernel *with_two_lengthscales(const char *family, double x, double y) {
    invaskit_kernel *kernel = unset_kernel(family);
    MUST(invaskit_kernel_set(kernel, "lengthscale", 2, (double[]){x, y}));
    return kernel;
}

/* The terms start on either side of the one scale that the model has. */
static invaskit_kernel *with_two_scales(const invaskit_gp *gp) {
    const bool isotropic = gp_result(gp, "parameters") == 3;
    const double x = gp_parameter(gp, isotropic ? "lengthscale" : "lengthscale[1]");
    const double y = isotropic ? x : gp_parameter(gp, "lengthscale[2]");
    invaskit_kernel *parts[2] = {with_two_lengthscales("exponential", 4 * x, 4 * y),
                                 with_two_lengthscales("matern", x / 4, y / 4)};
    invaskit_kernel *sum = NULL;
    MUST(invaskit_kernel_create_sum(parts[0], parts[1], &sum));
    invaskit_kernel_destroy(parts[0]);
    invaskit_kernel_destroy(parts[1]);
    return sum;
}

/* One question after another, the cheapest first: anisotropy, one scale or two, the trend. No test
 * point is used. */
static invaskit_gp *choose_model(const gp_study *study) {
    apply_settings(study->options, with_overrides("fit_tolerance=50")); /* enough to compare */
    invaskit_gp *best =
        better(NULL, "exponential", study_fit(study, unset_kernel("exponential"), 0, 3));
    const double length = gp_parameter(best, "lengthscale");
    best = better(best, "anisotropic",
                  study_fit(study, with_two_lengthscales("exponential", length, length), 0, 3));
    apply_settings(study->options, with_overrides("fit_tolerance=1"));
    best = better(best, "exponential + Matern 3/2", study_fit(study, with_two_scales(best), 0, 3));
    const double nugget = gp_result(best, "nugget");
    best = better(best, "constant trend", study_evaluate(study, fitted_kernel(best), nugget, 1));
    return better(best, "quadratic trend", study_evaluate(study, fitted_kernel(best), nugget, 6));
}

/* One in six tiles of about 32 by 32 pixels: a sample that keeps both short and long distances. */
static dataset tiles_of(const dataset *data) {
    const double side = 0.3;
    const sample *all = &data->train;
    dataset tiles = {.d = 2, .train = {0, new_doubles(2 * all->n), new_doubles(all->n)}};
    for (int64_t i = 0; i < all->n; i++) {
        const double *point = all->points + 2 * i;
        if (lround(point[0] / side) % 3 != 0 || lround(point[1] / side) % 2 != 0)
            continue;
        tiles.train.points[2 * tiles.train.n] = point[0];
        tiles.train.points[2 * tiles.train.n + 1] = point[1];
        tiles.train.targets[tiles.train.n++] = all->targets[i];
    }
    return tiles;
}

static invaskit_gp *choose_on_tiles(const dataset *data) {
    const double start = wall_seconds();
    dataset tiles = tiles_of(data);
    gp_study study = study_open(&tiles, polynomial_trend, "");
    report_text("  choosing on %lld training points", (long long)tiles.train.n);
    invaskit_gp *chosen = choose_model(&study);
    report("choosing", wall_seconds() - start, "s");
    study_close(&study);
    dataset_free(&tiles);
    return chosen;
}

BENCH(gp_satellite_choice, "gp-satellite-choice", "choose a model, on tiles of the training set") {
    dataset data = load_dataset("satellite");
    invaskit_gp_destroy(choose_on_tiles(&data));
    dataset_free(&data);
}

BENCH(gp_satellite, "gp-satellite", "the same, then fit it to all, predict and score") {
    dataset data = load_dataset("satellite");
    const double start = wall_seconds();
    invaskit_gp *chosen = choose_on_tiles(&data);
    gp_study study = study_open(&data, polynomial_trend, "fit_tolerance=5");
    /* The first lengthscale is held: its variance makes up for it, and the climb zigzags in it. */
    invaskit_kernel *kernel = fitted_kernel(chosen);
    MUST(invaskit_kernel_fix(kernel, "1.lengthscale", 1));
    invaskit_gp *gp =
        study_fit(&study, kernel, gp_result(chosen, "nugget"), (int64_t)gp_result(chosen, "p"));
    report_model("on all the training points", gp);
    invaskit_gp_destroy(chosen);
    const scores s = study_score(&study, gp);
    const double seconds = wall_seconds() - start;
    report_text("  %-26s %6s %6s %6s %9s %9s", "", "MAE", "RMSE", "CRPS", "interval", "coverage");
    report_text("  %-26s %6.3f %6.3f %6.3f %9.3f %9.3f", "this model", s.mae, s.rmse, s.crps,
                s.interval, s.coverage);
    report_text("  %-26s %6s %6s %6s %9s", "published, best of each", "1.10", "1.53", "0.83",
                "7.44");
    report_text("  %-26s %6s %6s %6s %9s", "published, NNGP", "1.21", "1.64", "0.85", "7.57");
    report("with prediction and scores", seconds, "s");
    report("peak memory", peak_megabytes(), "MB");
    report_at_most("GEMM budget", gemm_budget(seconds), 13500, "GFlop");
    invaskit_gp_destroy(gp);
    study_close(&study);
    dataset_free(&data);
}

/* 1, the latitude and its square. */
static void zonal_trend(const double *point, int64_t p, double *row, int64_t ld) {
    for (int64_t j = 0; j < p; j++)
        row[j * ld] = pow(point[1], (double)j);
}

BENCH(gp_argo, "gp-argo", "ocean temperatures, with a space-time kernel on the sphere") {
    dataset data = {0};
    data.train = read_sample("argo2016", &data.d);
    gp_study study = study_open(&data, zonal_trend, "geometry=sphere radius=6371");
    invaskit_kernel *kernel = unset_kernel("exponential");
    MUST(invaskit_kernel_set(kernel, "lengthscale", 2, (double[]){1000, 100})); /* km and days */
    invaskit_gp *gp = study_fit(&study, kernel, 0, 3);
    report_model("exponential in space and time", gp);
    report_at_least("converged", gp_result(gp, "converged"), 1, "");
    double *residuals = new_doubles(data.train.n), *variances = new_doubles(data.train.n);
    MUST(invaskit_gp_leave_one_out(gp, residuals, variances, NULL));
    const scores s = scores_of(data.train.n, residuals, variances);
    report("leave-one-out RMSE", s.rmse, "degrees");
    report("leave-one-out coverage", s.coverage, "");
    report("peak memory", peak_megabytes(), "MB");
    report("the fit, GEMM budget", gemm_budget(gp_result(gp, "seconds")), "GFlop");
    free(residuals);
    free(variances);
    invaskit_gp_destroy(gp);
    study_close(&study);
    dataset_free(&data);
}
