#include "gp_run.h"

#include <string.h>

static void show_fit(void *user, const char *message) {
    (void)user;
    if (strncmp(message, "fit: ", 5) == 0)
        report_text("    %s", message + 5);
}

gp_study study_open(const dataset *data, trend_fn trend, const char *settings) {
    settings = with_overrides("%s", settings);
    gp_study study = {data, trend, make_options("%s", settings), NULL};
    invaskit_context *context = make_context(settings);
    MUST(invaskit_context_set_log(context, show_fit, NULL));
    MUST(invaskit_tree_create(context, data->train.n, data->d, data->train.points, data->d, 1,
                              study.options, &study.tree));
    invaskit_context_destroy(context);
    return study;
}

void study_close(gp_study *study) {
    invaskit_tree_destroy(study->tree);
    invaskit_options_destroy(study->options);
}

static double *new_design(const gp_study *study, const sample *rows, int64_t p) {
    double *design = new_doubles(rows->n * p);
    for (int64_t i = 0; p > 0 && i < rows->n; i++)
        study->trend(rows->points + i * study->data->d, p, design + i, rows->n);
    return design;
}

static void pass_on(invaskit_status status) {
    if (MUST(status) > 0)
        report_text("  warning: %s", invaskit_last_error());
}

static invaskit_gp *make(const gp_study *study, bool fits, invaskit_kernel *kernel, double nugget,
                         int64_t p) {
    const sample *train = &study->data->train;
    double *design = new_design(study, train, p);
    invaskit_gp *gp = NULL;
    pass_on((fits ? invaskit_gp_fit : invaskit_gp_create)(study->tree, kernel, !fits || nugget > 0,
                                                          &nugget, train->targets, p, design,
                                                          train->n, study->options, &gp));
    free(design);
    invaskit_kernel_destroy(kernel);
    return gp;
}

invaskit_gp *study_evaluate(const gp_study *study, invaskit_kernel *kernel, double nugget,
                            int64_t p) {
    return make(study, false, kernel, nugget, p);
}

invaskit_gp *study_fit(const gp_study *study, invaskit_kernel *kernel, double nugget, int64_t p) {
    return make(study, true, kernel, nugget, p);
}

void report_model(const char *title, const invaskit_gp *gp) {
    report_text("  %s: log-likelihood %.3f with %.0f coefficients; %.0f evaluations in %.2f s, "
                "tolerance %.1e, rank %.0f, residual estimate %.1e",
                title, gp_result(gp, "log_likelihood"), gp_result(gp, "p"),
                gp_result(gp, "evaluations"), gp_result(gp, "seconds"), gp_result(gp, "tolerance"),
                gp_result(gp, "max_rank"), gp_result(gp, "residual_estimate"));
    for (int64_t i = 0; invaskit_gp_parameter_name(gp, i); i++)
        report(invaskit_gp_parameter_name(gp, i),
               gp_parameter(gp, invaskit_gp_parameter_name(gp, i)), "");
}

scores scores_of(int64_t count, const double *errors, const double *variances) {
    const double share = 1 / (double)count;
    scores mean = {0};
    for (int64_t i = 0; i < count; i++) {
        const double error = fabs(errors[i]), s = sqrt(variances[i]);
        const double z = error / s, half_width = 1.959964 * s;
        mean.mae += share * error;
        mean.rmse += share * error * error;
        mean.crps +=
            share * s * (z * erf(z / M_SQRT2) + (M_SQRT2 * exp(-z * z / 2) - 1) / sqrt(M_PI));
        mean.interval += share * (2 * half_width + 40 * fmax(error - half_width, 0));
        mean.coverage += share * (error <= half_width);
    }
    mean.rmse = sqrt(mean.rmse);
    return mean;
}

scores study_score(const gp_study *study, const invaskit_gp *gp) {
    const sample *test = &study->data->test;
    const double nugget = gp_result(gp, "nugget");
    double *design = new_design(study, test, (int64_t)gp_result(gp, "p"));
    double *errors = new_doubles(test->n), *variances = new_doubles(test->n);
    pass_on(invaskit_gp_predict(gp, test->n, test->points, study->data->d, 1, design, test->n,
                                errors, variances));
    for (int64_t i = 0; i < test->n; i++) {
        errors[i] -= test->targets[i];
        variances[i] += nugget;
    }
    const scores result = scores_of(test->n, errors, variances);
    free(design);
    free(errors);
    free(variances);
    return result;
}
