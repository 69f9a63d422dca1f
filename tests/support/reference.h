/* The kernels of invaskit.h by libm, one entry at a time, sharing nothing with the library.
 * Points are runs of d coordinates and matrices are column-major. */
#ifndef SUPPORT_REFERENCE_H
#define SUPPORT_REFERENCE_H

#include <stdbool.h>

#include "basics.h"

enum { SPEC_MAX_TERMS = 8, SPEC_MAX_SCALES = 64 };

typedef enum {
    FAMILY_GAUSSIAN,
    FAMILY_EXPONENTIAL,
    FAMILY_MATERN,
    FAMILY_RATIONAL_QUADRATIC,
    FAMILY_POLYNOMIAL,
    FAMILIES
} kernel_family;

typedef struct {
    kernel_family family;
    double variance, smoothness, alpha, offset, degree;
    bool is_range; /* `scales` is the "range", not the "lengthscale" */
    int64_t scale_count;
    double scales[SPEC_MAX_SCALES];
    int64_t bandwidth_count; /* 0, or one for each column */
    const double *bandwidths;
} kernel_term;

typedef struct {
    int term_count;
    kernel_term terms[SPEC_MAX_TERMS];
    double sphere_radius; /* above 0: points start with longitude and latitude in degrees */
} kernel_spec;

/* Reads, after printf, "matern smoothness=0.8 range=1,2 + gaussian variance=3". What is left out
 * has the library's default. Set bandwidths and sphere_radius in the result. */
kernel_spec parse_kernel(const char *format, ...) PRINTF_LIKE(1);

/* The library's kernel with the same parameters. */
invaskit_kernel *make_kernel(const kernel_spec *spec);

/* K(x, y), m by n. */
double *new_kernel_block(const kernel_spec *spec, int64_t d, int64_t m, const double *x, int64_t n,
                         const double *y);

/* K(points, points), n by n. */
double *new_kernel_matrix(const kernel_spec *spec, int64_t n, int64_t d, const double *points);

/* K(x, y) w, m by nrhs, without storing K. w is n by nrhs. */
double *new_kernel_sums(const kernel_spec *spec, int64_t d, int64_t m, const double *x, int64_t n,
                        const double *y, int64_t nrhs, const double *w);

/* A thread-safe invaskit_block_fn. `spec` is a kernel_spec without bandwidths. */
int reference_callback(void *spec, int64_t d, int64_t m, const double *x, int64_t n,
                       const double *y, double *block, int64_t ld);

/* |(K + lambda I) x - b| / |b| on `rows` sampled rows of the exact K, or on all if n is less. */
double sampled_residual(const kernel_spec *spec, int64_t n, int64_t d, const double *points,
                        double lambda, const double *x, const double *b, int64_t rows);

#endif
