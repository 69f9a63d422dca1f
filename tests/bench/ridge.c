/* The one-call fit, with every choice left to the library. */
#include "ridge_run.h"

static ridge_run run_and_report(const dataset *data, double residual) {
    ridge_run run = run_ridge(data, residual, true);
    report_at_most("residual, as reported", run.residual, residual, "");
    report("fit", run.fit_seconds, "s");
    report("fit and prediction", run.seconds, "s");
    return run;
}

BENCH(ridge_covtype, "ridge-covtype-N", "the one-call classifier (the targets are for 500k)") {
    dataset data = load_dataset(name + sizeof "ridge");
    ridge_run run = run_and_report(&data, CLASSIFIER_RESIDUAL);
    report_at_least("held-out accuracy", run.accuracy, 96, "%");
    report_at_most("peak memory", run.megabytes / 1e3, 8, "GB");
    report_at_most("GEMM budget", gemm_budget(run.seconds), 8100, "GFlop");
    dataset_free(&data);
}

BENCH(ridge_susy, "ridge-susy", "the one-call fit to 1e-6, against LAPACK's Cholesky") {
    dataset data = load_dataset("susy");
    ridge_run run = run_and_report(&data, 1e-6);
    double seconds = 0;
    double accuracy = dense_accuracy(&data, &seconds);
    report("LAPACK's Cholesky, without the kernel", seconds, "s");
    report_at_most("fit, over that", run.fit_seconds / seconds, 1, "times");
    report_at_least("held-out accuracy", run.accuracy, accuracy - 0.3, "%");
    dataset_free(&data);
}

/* Dense Cholesky would take 13 GB. It cannot be faster than its n^3 / 3 flops at the DGEMM rate. */
BENCH(ridge_kin40k, "ridge-kin40k", "the one-call fit to 1e-6, against the flops of Cholesky") {
    dataset data = load_dataset("kin40k");
    ridge_run run = run_and_report(&data, 1e-6);
    report("peak memory", run.megabytes / 1e3, "GB");
    report_at_most("GEMM budget", gemm_budget(run.fit_seconds), pow((double)data.train.n, 3) / 3e9,
                   "GFlop");
    dataset_free(&data);
}

BENCH(ridge_geoid, "ridge-geoid-N", "the one-call fit to 1e-3 on the sphere") {
    dataset data = load_dataset(name + sizeof "ridge");
    ridge_run run = run_and_report(&data, 1e-3);
    report("held-out RMSE", run.rmse, "m");
    report("peak memory", run.megabytes / 1e3, "GB");
    report("GEMM budget of the fit", gemm_budget(run.fit_seconds), "GFlop");
    dataset_free(&data);
}
