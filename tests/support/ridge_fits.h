/* Small regression problems with their exact matrices, for the iterations and the one-call fit. */
#ifndef SUPPORT_RIDGE_FITS_H
#define SUPPORT_RIDGE_FITS_H

#include "handles.h"
#include "points.h"

typedef struct {
    kernel_spec spec;
    int64_t n, d, nrhs;
    double lambda;
    double *points, *bandwidths;
    double *b; /* nrhs columns of standard normals */
    double *k; /* by libm */
} regression;

/* A kernel text that starts with "varying " gets a random bandwidth for each point. */
regression regression_open(const char *kernel, point_layout layout, int64_t n, int64_t d,
                           int64_t nrhs, double lambda);
void regression_close(regression *r);

/* |(K + lambda I) x - b| / |b| for one column of x and b, and the largest over all columns. */
double column_residual(const regression *r, const double *x, int64_t column);
double largest_residual(const regression *r, const double *x);

/* invaskit_ridge_fit on `count` rows from `first` on. A NULL context stands for a new serial one,
 * configured by the settings. */
invaskit_status fit_rows(invaskit_context *context, const regression *r, int64_t first,
                         int64_t count, double goal, const char *settings, invaskit_ridge **ridge);

double ridge_result(const invaskit_ridge *ridge, const char *name);
/* This rank's rows of the weights, packed; free() them. */
double *new_ridge_weights(const invaskit_ridge *ridge);

#endif
