/* The experiments of the Inv-ASKIT paper at sizes for one machine, as the table of docs/paper.md.
 */
#include "pipeline.h"
#include "ridge_fits.h"
#include "ridge_run.h"
#include "truth.h"

enum { MOST_ROWS = 48, CELL = 160 };

static char rows[MOST_ROWS][3 * CELL];
static int row_count;

static void add_row(const char *data, const char *what, const char *here, const char *paper) {
    if (row_count == MOST_ROWS)
        give_up("the table has more than %d rows", MOST_ROWS);
    format_text(rows[row_count++], sizeof rows[0], "| %s | %s | %s | %s |", data, what, here,
                paper);
}

static void print_table(void) {
    report_text("\n| Data | Experiment | Here | Paper |\n|---|---|---|---|");
    for (int i = 0; i < row_count; i++)
        report_text("%s", rows[i]);
    row_count = 0;
}

static double matvec_error(const solver *s, const char *operator) {
    invaskit_options *options = make_options("operator=%s", operator);
    double error = NAN;
    MUST(invaskit_matvec_error(s->matrix, options, &error));
    invaskit_options_destroy(options);
    return error;
}

static solver open_one_sided(const dataset *data, const char *settings) {
    return solver_open(NULL, &data->kernel, data->train.n, data->d, data->train.points,
                       with_overrides("form=one-sided %s", settings));
}

static void polynomial_error(void) {
    dataset data = load_dataset("normal-64k");
    data.kernel = parse_kernel("polynomial");
    solver s = open_one_sided(&data, "leaf_size=512 max_rank=512 tolerance=1e-14");
    solver_compress(&s, "");
    const double error = matvec_error(&s, "compressed");
    char here[CELL];
    report_at_most("normal-64k, polynomial: epsilon_M", error, 1e-10, "");
    add_row(
        "normal-64k", "ε_M, polynomial kernel",
        format_text(here, CELL, "%.1e at rank %.0f", error, matrix_result(s.matrix, "max_rank")),
        "1e-12");
    solver_close(&s);
    dataset_free(&data);
}

static void variable_bandwidths(void) {
    regression r =
        regression_open("varying gaussian lengthscale=0.2", POINTS_UNIFORM, 3000, 2, 1, 1);
    truth exact = truth_of_matrix(r.n, r.k, 1, &r.lambda);
    solver s = solver_open(NULL, &r.spec, r.n, r.d, r.points, with_overrides("tolerance=1e-11"));
    MUST(solver_factor(&s, 1, &r.lambda));
    const double error = errors_of_solver(&exact, &s).solve;
    char here[CELL];
    report_at_most("variable bandwidths: distance from dense LU", error, 1e-8, "");
    add_row("3,000 in the plane", "Variable bandwidths, distance from dense LU",
            format_text(here, CELL, "%.1e", error), "");
    solver_close(&s);
    truth_free(&exact);
    regression_close(&r);
}

/* GMRES stops as in the paper, at a residual of 1e-3 or after 100 steps. Returns the steps. */
static double classify(const char *name, const dataset *data, const solver *s, bool corrected,
                       bool preconditioned, const char *paper) {
    const int64_t n = data->train.n;
    const int64_t m = data->test.n;
    invaskit_options *options = make_options("operator=%s method=gmres max_iterations=100",
                                             corrected ? "corrected" : "compressed");
    double *w = new_doubles(n);
    double *predicted = new_doubles(m);
    int64_t steps = 0;
    double rho = NAN;
    double seconds = wall_seconds();
    MUST(invaskit_iterate(s->matrix, 1, &data->lambda, preconditioned ? s->factors : NULL, 1e-3,
                          options, 1, data->train.targets, n, w, n, &steps, &rho));
    seconds = wall_seconds() - seconds;
    seconds += preconditioned ? factors_result(s->factors, "seconds") : 0;
    MUST(invaskit_exact_predict(s->tree, s->kernel, m, data->test.points, data->d, 1, 1, w, n,
                                predicted, m));
    char what[CELL];
    char here[CELL];
    add_row(name,
            format_text(what, CELL, "GMRES on %s, %s", corrected ? "K̃ + S" : "K̃",
                        preconditioned ? "preconditioned" : "plain"),
            format_text(here, CELL, "%d step%s, ρ %.0e, %.1f%%, %.1f s", (int)steps,
                        steps == 1 ? "" : "s", rho, test_accuracy_percent(data, predicted),
                        seconds),
            paper);
    free(predicted);
    free(w);
    invaskit_options_destroy(options);
    return (double)steps;
}

/* `paper` has its errors and then its four runs. Returns the preconditioner's gain on K~ + S. */
static double experiment(const char *name, const char *settings, const char *const paper[6]) {
    dataset data = load_dataset(name);
    solver s = open_one_sided(&data, settings);
    MUST(solver_factor(&s, 1, &data.lambda));
    report_text(" %s", name);
    report_solver(&s);
    double inverse = NAN;
    MUST(invaskit_inverse_error(s.factors, NULL, &inverse));
    const double errors[2] = {matvec_error(&s, "compressed"), matvec_error(&s, "corrected")};
    char here[CELL];
    report_at_most("epsilon_I", inverse, 1e-10, "");
    report_at_most("epsilon_M with S, over that without", errors[1] / errors[0], 0.99, "");
    add_row(name, "ε_I", format_text(here, CELL, "%.1e", inverse), paper[0]);
    add_row(name, "ε_M of K̃; of K̃ + S", format_text(here, CELL, "%.1e; %.1e", errors[0], errors[1]),
            paper[1]);
    double steps[4];
    for (int run = 0; run < 4; run++)
        steps[run] = classify(name, &data, &s, run / 2, run % 2, paper[2 + run]);
    solver_close(&s);
    dataset_free(&data);
    return steps[2] / steps[3];
}

static void errors_and_classification(void) {
    const char *const covtype[] = {"4e-12",
                                   "1e-1",
                                   "100 steps, ρ 4e-3, 96%",
                                   "0 steps, ρ 2e-11, 96%",
                                   "100 steps, ρ 3e-3, 97%",
                                   "43 steps, ρ 1e-3, 97%"};
    const char *const susy[] = {"3e-14",
                                "2e-1",
                                "49 steps, ρ 1e-3, 79%",
                                "0 steps, ρ 1e-14, 79%",
                                "47 steps, ρ 1e-3, 79%",
                                "7 steps, ρ 1e-3, 79%"};
    const char *const settings = "leaf_size=256 max_rank=256 tolerance=1e-2 neighbors=16";
    report_at_least("steps on K~ + S, plain over preconditioned",
                    experiment("covtype-100k", settings, covtype), 3, "times");
    experiment("susy", settings, susy);
    polynomial_error();
    variable_bandwidths();
}

static ridge_run one_call(const char *name, const dataset *data, double least, const char *paper) {
    report_text(" %s, by the one-call fit", name);
    const ridge_run run = run_ridge(data, CLASSIFIER_RESIDUAL, true);
    char here[CELL];
    report_at_most("residual", run.residual, CLASSIFIER_RESIDUAL, "");
    report_at_least("held-out accuracy", run.accuracy, least, "%");
    add_row(name, "One-call fit and prediction",
            format_text(here, CELL, "%.2f%%, %.0f steps, %.1f s, %.1f GB, GEMM budget %.0f",
                        run.accuracy, run.iterations, run.seconds, run.megabytes / 1e3,
                        gemm_budget(run.seconds)),
            paper);
    return run;
}

static void fit_covtype_and_susy(void) {
    dataset data = load_dataset("covtype-500k");
    const ridge_run run = one_call("covtype-500k", &data, 96, "96% in 62 s; 97% in 950 s");
    report_at_most("GEMM budget", gemm_budget(run.seconds), 8100, "GFlop");
    report_at_most("peak memory", run.megabytes / 1e3, 8, "GB");
    dataset_free(&data);
    data = load_dataset("susy");
    double seconds = 0;
    const double dense = dense_accuracy(&data, &seconds);
    char here[CELL];
    one_call("susy", &data, dense - 0.3, "79%");
    add_row("susy", "Dense Cholesky by LAPACK", format_text(here, CELL, "%.2f%%", dense), "");
    dataset_free(&data);
}

static void fit_mnist(void) {
    dataset data = load_dataset("mnist");
    choose_by_validation(&data);
    one_call("mnist", &data, 99.5, "100%");
    dataset_free(&data);
}

/* The slope of log seconds on log N by least squares, for N that doubles. */
static double exponent(int count, const double *seconds) {
    double products = 0;
    double squares = 0;
    for (int i = 0; i < count; i++) {
        const double centred = i - (count - 1) / 2.0;
        products += centred * log2(seconds[i]);
        squares += centred * centred;
    }
    return products / squares;
}

static void scaling(void) {
    const char *const sizes[] = {"normal-32k", "normal-64k", "normal-128k", "normal-256k"};
    const char *const compared[] = {"form=symmetric", "form=one-sided"};
    double seconds[2][COUNT_OF(sizes)];
    for (int i = 0; i < COUNT_OF(sizes); i++) {
        dataset data = load_dataset(sizes[i]);
        solver s = open_one_sided(&data, "split=count " NORMAL_SCALING_SETTINGS);
        for (int f = 0; f < 2; f++) {
            solver_compress(&s, compared[f]);
            MUST(solver_factor(&s, 1, &data.lambda));
            seconds[f][i] = factors_result(s.factors, "seconds");
        }
        solver_close(&s);
        dataset_free(&data);
    }
    for (int f = 0; f < 2; f++) {
        const double *t = seconds[f];
        char here[CELL];
        add_row("normal-32k, 64k, 128k, 256k",
                f ? "Factorization at rank 128, one-sided" : "Factorization at rank 128, symmetric",
                format_text(here, CELL, "%.2f, %.2f, %.2f, %.2f s: N^%.2f", t[0], t[1], t[2], t[3],
                            exponent(COUNT_OF(sizes), t)),
                f ? "N log² N" : "");
    }
}

BENCH(paper_iterations, "paper-iterations", "a part of paper: the errors, and GMRES with S") {
    errors_and_classification();
    print_table();
}

BENCH(paper_covtype, "paper-covtype",
      "a part of paper: the one-call fit of covtype-500k and susy") {
    fit_covtype_and_susy();
    print_table();
}

BENCH(paper_mnist, "paper-mnist", "a part of paper: the one-call fit of mnist") {
    fit_mnist();
    print_table();
}

BENCH(paper_scaling, "paper-scaling", "a part of paper: factorization time against N") {
    scaling();
    print_table();
}

BENCH(paper, "paper", "the whole table of docs/paper.md") {
    errors_and_classification();
    fit_covtype_and_susy();
    fit_mnist();
    scaling();
    print_table();
}
