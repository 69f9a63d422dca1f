#include "model.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "geometry.h"
#include "report.h"

/* The search starts at this share of the variance and moves by factors of 10, for as long as each
 * step lowers the validation error by MIN_GAIN. */
static const double FIRST_LAMBDA = 0.1, MIN_GAIN = 0.005;
enum { MOST_STEPS = 6 };

static bool set_if_given(invaskit_kernel *kernel, const char *name, double value, failure *why) {
    if (isnan(value))
        return true;
    return succeeded(invaskit_kernel_set(kernel, name, 1, &value), why);
}

static bool set_lengthscale(invaskit_kernel *kernel, const arguments *given, const problem *job,
                            failure *why) {
    if (!given->lengthscale)
        return set_if_given(kernel, "lengthscale", typical_distance(job, given->sphere), why);
    double *values = calloc((size_t)job->d, sizeof *values);
    if (!values)
        return FAIL(why, "out of memory");
    const int64_t count = parse_list(given->lengthscale, job->d, values);
    const int64_t full = job->d - given->sphere; /* the two angles share one */
    const bool ok =
        count == 1 || (count > 1 && count == full)
            ? succeeded(invaskit_kernel_set(kernel, "lengthscale", count, values), why)
            : FAIL(why, "--lengthscale takes a number or a list of %" PRId64 ", not \"%s\"", full,
                   given->lengthscale);
    free(values);
    return ok;
}

static void describe_kernel(const invaskit_kernel *kernel, const arguments *given) {
    static const char *const names[] = {"smoothness", "degree", "lengthscale", "variance"};
    printf("kernel       %s", given->family);
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        double first = 0;
        int64_t count = 0;
        if (invaskit_kernel_get(kernel, names[i], 1, &first, &count) == INVASKIT_SUCCESS && count)
            printf(", %s %.4g%s", names[i], first, count > 1 ? " ..." : "");
    }
    if (given->sphere)
        puts("; chords of the Earth in km");
    else if (given->scale == SCALE_NONE)
        puts("; features as given");
    else
        puts(given->scale == SCALE_UNIT ? "; features scaled to [0, 1]"
                                        : "; features standardised");
}

static bool make_kernel(const arguments *given, const problem *job, invaskit_kernel **kernel,
                        failure *why) {
    if (!succeeded(invaskit_kernel_create(given->family, kernel), why) ||
        !set_if_given(*kernel, "variance", given->variance, why) ||
        !set_if_given(*kernel, "smoothness", given->smoothness, why) ||
        !set_if_given(*kernel, "degree", given->degree, why) ||
        !set_lengthscale(*kernel, given, job, why))
        return false;
    describe_kernel(*kernel, given);
    return true;
}

/* A column of targets or of labels, whichever the task has. */
typedef struct {
    double *values;
    int64_t *labels;
} answers;

static bool answers_create(const problem *job, int64_t n, answers *column, failure *why) {
    *column = (answers){0};
    if (job->classify)
        column->labels = calloc((size_t)n, sizeof *column->labels);
    else
        column->values = calloc((size_t)n, sizeof *column->values);
    return column->labels || column->values || FAIL(why, "out of memory");
}

static void answers_free(answers column) {
    free(column.values);
    free(column.labels);
}

bool model_error(const invaskit_ridge *ridge, const problem *job, part rows, double *error,
                 failure *why) {
    answers guess;
    if (!answers_create(job, rows.n, &guess, why))
        return false;
    invaskit_status status = INVASKIT_SUCCESS;
    if (ridge && guess.labels)
        status = invaskit_ridge_classify(ridge, rows.n, rows.points, rows.stride, 1, guess.labels);
    else if (ridge)
        status = invaskit_ridge_predict(ridge, rows.n, rows.points, rows.stride, 1, guess.values,
                                        rows.n);
    report_clear_progress();
    double sum = 0;
    for (int64_t i = 0; i < rows.n; i++)
        if (guess.labels)
            sum += target_of(rows, i) != (ridge ? (double)guess.labels[i] : job->baseline);
        else
            sum += pow(target_of(rows, i) - job->baseline - guess.values[i], 2);
    *error = job->classify ? sum / (double)rows.n : sqrt(sum / (double)rows.n);
    answers_free(guess);
    return succeeded(status, why);
}

static bool record(invaskit_status status, model *fitted, failure *why) {
    report_clear_progress();
    fitted->converged = status == INVASKIT_SUCCESS;
    if (status > 0)
        failure_set(&fitted->warning, "%s", invaskit_last_error());
    return succeeded(status, why);
}

/* A regression is of the targets less their mean. */
static bool first_fit(invaskit_context *context, const invaskit_kernel *kernel,
                      const arguments *given, const problem *job, model *fitted, failure *why) {
    const part rows = job->train;
    const double lambda = isnan(given->lambda) ? FIRST_LAMBDA * given->variance : given->lambda;
    answers truth;
    if (!answers_create(job, rows.n, &truth, why))
        return false;
    for (int64_t i = 0; i < rows.n; i++)
        if (truth.labels)
            truth.labels[i] = (int64_t)target_of(rows, i);
        else
            truth.values[i] = target_of(rows, i) - job->baseline;
    const invaskit_status status =
        truth.labels ? invaskit_ridge_fit_classes(context, rows.n, job->d, rows.points, rows.stride,
                                                  1, truth.labels, kernel, lambda, given->residual,
                                                  given->options, &fitted->ridge)
                     : invaskit_ridge_fit(context, rows.n, job->d, rows.points, rows.stride, 1, 1,
                                          truth.values, rows.n, kernel, lambda, given->residual,
                                          given->options, &fitted->ridge);
    answers_free(truth);
    return record(status, fitted, why);
}

static bool validate(const problem *job, model *fitted, double started, failure *why) {
    if (!model_error(fitted->ridge, job, job->validation, &fitted->validation_error, why))
        return false;
    printf("  lambda %-8g validation %s %.4g%s, %.2f s%s\n", result_of(fitted->ridge, "lambda"),
           job->classify ? "error" : "RMSE", (job->classify ? 100 : 1) * fitted->validation_error,
           job->classify ? "%" : "", seconds_now() - started,
           fitted->converged ? "" : ", short of the residual");
    return true;
}

/* Refits at another lambda, on the same skeletons, and keeps the result if it is better. A lambda
 * that cannot be fitted only ends the search. */
static bool improve(const arguments *given, const problem *job, double factor, model *best) {
    const double lambda = factor * result_of(best->ridge, "lambda"), started = seconds_now();
    model trial = {0};
    failure why;
    const bool ok = record(invaskit_ridge_refit(best->ridge, lambda, given->residual,
                                                given->options, &trial.ridge),
                           &trial, &why) &&
                    validate(job, &trial, started, &why);
    if (!ok)
        printf("  lambda %-8g not fitted: %s\n", lambda, why.text);
    const bool better =
        ok && trial.converged &&
        (!best->converged || trial.validation_error < (1 - MIN_GAIN) * best->validation_error);
    invaskit_ridge_destroy(better ? best->ridge : trial.ridge);
    if (better)
        *best = trial;
    return better;
}

static int walk(const arguments *given, const problem *job, double factor, model *best) {
    int steps = 0;
    while (steps < MOST_STEPS && improve(given, job, factor, best))
        steps++;
    return steps;
}

bool model_fit(invaskit_context *context, const arguments *given, const problem *job, model *best,
               failure *why) {
    const double started = seconds_now();
    invaskit_kernel *kernel = NULL;
    const bool ok =
        make_kernel(given, job, &kernel, why) && first_fit(context, kernel, given, job, best, why);
    invaskit_kernel_destroy(kernel);
    if (!ok || !isnan(given->lambda))
        return ok;
    if (!validate(job, best, started, why))
        return false;
    if (!best->converged || walk(given, job, 0.1, best) == 0)
        walk(given, job, 10, best);
    return true;
}
