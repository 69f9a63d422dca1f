#include "ridge_fits.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "dense.h"

regression regression_open(const char *kernel, point_layout layout, int64_t n, int64_t d,
                           int64_t nrhs, double lambda) {
    const bool varies = strncmp(kernel, "varying ", 8) == 0;
    regression r = {parse_kernel("%s", kernel + (varies ? 8 : 0)),
                    n,
                    d,
                    nrhs,
                    lambda,
                    new_points(layout, n, d, 11),
                    varies ? new_uniforms(n, 0.9, 1.1, 12) : NULL,
                    new_normals(n * nrhs, 13),
                    NULL};
    r.spec.terms[0].bandwidth_count = varies ? n : 0;
    r.spec.terms[0].bandwidths = r.bandwidths;
    r.k = new_kernel_matrix(&r.spec, n, d, r.points);
    return r;
}

void regression_close(regression *r) {
    free(r->points);
    free(r->bandwidths);
    free(r->b);
    free(r->k);
    *r = (regression){0};
}

double column_residual(const regression *r, const double *x, int64_t column) {
    const double *own = x + column * r->n;
    double *product = new_product(r->n, r->n, r->k, 1, own);
    for (int64_t i = 0; i < r->n; i++)
        product[i] += r->lambda * own[i];
    double residual = relative_error(r->n, product, r->b + column * r->n);
    free(product);
    return residual;
}

double largest_residual(const regression *r, const double *x) {
    double largest = 0;
    for (int64_t j = 0; j < r->nrhs; j++) {
        double residual = column_residual(r, x, j);
        largest = residual > largest || isnan(residual) ? residual : largest;
    }
    return largest;
}

invaskit_status fit_rows(invaskit_context *context, const regression *r, int64_t first,
                         int64_t count, double goal, const char *settings, invaskit_ridge **ridge) {
    kernel_spec spec = r->spec;
    if (r->bandwidths) {
        spec.terms[0].bandwidths += first;
        spec.terms[0].bandwidth_count = count;
    }
    invaskit_context *own = context ? NULL : make_context(settings);
    invaskit_kernel *kernel = make_kernel(&spec);
    invaskit_options *options = make_options("%s", settings);
    invaskit_status status =
        invaskit_ridge_fit(context ? context : own, count, r->d, r->points + first * r->d, r->d, 1,
                           r->nrhs, r->b + first, r->n, kernel, r->lambda, goal, options, ridge);
    invaskit_options_destroy(options);
    invaskit_kernel_destroy(kernel);
    invaskit_context_destroy(own);
    return status;
}

double ridge_result(const invaskit_ridge *ridge, const char *name) {
    double value = NAN;
    MUST(invaskit_ridge_get(ridge, name, &value));
    return value;
}

double *new_ridge_weights(const invaskit_ridge *ridge) {
    int64_t n = (int64_t)ridge_result(ridge, "n");
    double *weights = new_doubles(n * (int64_t)ridge_result(ridge, "outputs"));
    MUST(invaskit_ridge_weights(ridge, weights, n));
    return weights;
}
