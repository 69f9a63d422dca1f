/* A data set taken through the one-call fit to its held-out predictions, timed. */
#ifndef BENCH_RIDGE_RUN_H
#define BENCH_RIDGE_RUN_H

#include "bench.h"

/* The residual that the one-call classifiers are fitted to. Only the signs of predictions count. */
#define CLASSIFIER_RESIDUAL 1e-2

typedef struct {
    double fit_seconds, seconds; /* without and with the prediction */
    double megabytes;            /* the process's peak, the data included */
    double iterations, residual; /* as the library reports them */
    double checked_residual;     /* by libm, on up to 1,000 sampled rows */
    double accuracy, rmse;       /* at the held-out points, the first in percent */
} ridge_run;

/* If `verbose`, it prints the fit's decisions and its results. */
ridge_run run_ridge(const dataset *data, double residual, bool verbose);

/* The held-out accuracy by libm and LAPACK's Cholesky, and the seconds of LAPACK alone. */
double dense_accuracy(const dataset *data, double *seconds);

/* Gives the data the Gaussian kernel and the lambda that do best on a validation split of a part of
 * its training points. */
void choose_by_validation(dataset *data);

#endif
