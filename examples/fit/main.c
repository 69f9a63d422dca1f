/* invaskit-fit: kernel ridge regression or classification of a table, scored on held-out rows. */
#include <stdio.h>

#include "model.h"
#include "report.h"

enum { EXIT_DONE, EXIT_ERROR, EXIT_USAGE, EXIT_NOT_CONVERGED };

static bool make_context(const arguments *given, invaskit_context **context, failure *why) {
    double threads = 0;
    if (!succeeded(invaskit_context_create(INVASKIT_ABI_VERSION, context), why) ||
        !succeeded(invaskit_context_configure(*context, given->options), why) ||
        !succeeded(invaskit_context_set_progress(*context, report_progress, NULL), why) ||
        !succeeded(invaskit_context_set_log(*context, given->verbose ? report_log : NULL, NULL),
                   why) ||
        !succeeded(invaskit_context_get(*context, "threads", &threads), why))
        return false;
    printf("libinvaskit  %s, %.0f thread%s, %s\n", invaskit_version(), threads,
           threads == 1 ? "" : "s", invaskit_context_simd(*context));
    return true;
}

static bool score(const invaskit_ridge *ridge, const problem *job, failure *why) {
    double error = 0, baseline = 0;
    if (job->held_out.n == 0)
        return true;
    if (!model_error(ridge, job, job->held_out, &error, why) ||
        !model_error(NULL, job, job->held_out, &baseline, why))
        return false;
    if (job->classify)
        printf("held-out     accuracy %.2f%%, against %.2f%% for the commonest label\n",
               100 * (1 - error), 100 * (1 - baseline));
    else
        printf("held-out     RMSE %.4g, against %.4g for the mean\n", error, baseline);
    return true;
}

static int run(const arguments *given, failure *why) {
    const double started = seconds_now();
    invaskit_context *context = NULL;
    problem job = {0};
    model best = {0};
    bool ok = make_context(given, &context, why) && problem_prepare(given, &job, why) &&
              model_fit(context, given, &job, &best, why);
    if (ok) {
        printf("lambda       %g\n", result_of(best.ridge, "lambda"));
        report_fit(best.ridge);
        ok = score(best.ridge, &job, why);
    }
    invaskit_ridge_destroy(best.ridge);
    invaskit_context_destroy(context);
    table_free(&job.data);
    if (!ok)
        return EXIT_ERROR;
    printf("total        %.2f s\n", seconds_now() - started);
    *why = best.warning;
    return best.converged ? EXIT_DONE : EXIT_NOT_CONVERGED;
}

int main(int argc, char **argv) {
    setvbuf(stdout, NULL, _IOLBF, 0); /* keeps results and progress in order in one log */
    arguments given;
    failure why = {""};
    int status = EXIT_DONE;
    if (!arguments_parse(argc, argv, &given, &why))
        status = EXIT_USAGE;
    else if (given.help)
        arguments_print_help();
    else
        status = run(&given, &why);
    invaskit_options_destroy(given.options);
    if (status == EXIT_DONE && (fflush(stdout) != 0 || ferror(stdout))) {
        failure_set(&why, "the results could not be written");
        status = EXIT_ERROR;
    }
    if (status != EXIT_DONE)
        fprintf(stderr, "%s: %s%s\n", status == EXIT_NOT_CONVERGED ? "warning" : "error", why.text,
                status == EXIT_USAGE ? "\n--help lists the options." : "");
    return status;
}
