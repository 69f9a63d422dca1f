#include "reference.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "dense.h"
#include "matern.h"
#include "points.h"

/* Two sets of points in Cartesian coordinates, with 1 / l^2 for each term and coordinate. */
typedef struct {
    const kernel_spec *spec;
    int64_t d;
    double *x, *y, *weights;
} pairing;

static double *new_cartesian(double radius, int64_t n, int64_t d, const double *points) {
    if (radius <= 0)
        return new_copy(n * d, points);
    double *placed = new_doubles(n * (d + 1));
    for (int64_t i = 0; i < n; i++) {
        long double longitude = points[i * d] * M_PIl / 180;
        long double latitude = points[i * d + 1] * M_PIl / 180;
        double *point = placed + i * (d + 1);
        point[0] = (double)(radius * cosl(latitude) * cosl(longitude));
        point[1] = (double)(radius * cosl(latitude) * sinl(longitude));
        point[2] = (double)(radius * sinl(latitude));
        memcpy(point + 3, points + i * d + 2, (d - 2) * sizeof(double));
    }
    return placed;
}

static pairing pair_up(const kernel_spec *spec, int64_t d, int64_t m, const double *x, int64_t n,
                       const double *y) {
    bool sphere = spec->sphere_radius > 0;
    pairing pairs = {spec, d + sphere, new_cartesian(spec->sphere_radius, m, d, x),
                     new_cartesian(spec->sphere_radius, n, d, y),
                     new_doubles(spec->term_count * (d + 1))};
    for (int t = 0; t < spec->term_count; t++)
        for (int64_t k = 0; k < pairs.d; k++) {
            int64_t own = !sphere ? k : k < 3 ? 0 : k - 2;
            double scale = spec->terms[t].scales[spec->terms[t].scale_count > 1 ? own : 0];
            pairs.weights[t * pairs.d + k] = 1 / (scale * scale);
        }
    return pairs;
}

static void unpair(pairing *pairs) {
    free(pairs->x);
    free(pairs->y);
    free(pairs->weights);
}

static double weighted_dot(int64_t d, const double *weights, const double *x, const double *y) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int64_t k = 0; k < d; k++)
        sum += weights[k] * x[k] * y[k];
    return sum;
}

static double weighted_square(int64_t d, const double *weights, const double *x, const double *y) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int64_t k = 0; k < d; k++)
        sum += weights[k] * (x[k] - y[k]) * (x[k] - y[k]);
    return sum;
}

static double matern(const kernel_term *term, double square) {
    double nu = term->smoothness;
    if (isinf(nu))
        return exp(-square / 2);
    double z = sqrt(term->is_range ? square : 2 * nu * square);
    if (nu == 0.5 || nu == 1.5 || nu == 2.5)
        return exp(-z) * (1 + (nu > 1 ? z : 0) + (nu > 2 ? z * z / 3 : 0));
    return matern_correlation(nu, z);
}

/* `argument` is r^2 / l^2, or x.y / l^2 for the polynomial. */
static double profile(const kernel_term *term, double argument) {
    switch (term->family) {
    case FAMILY_GAUSSIAN:
        return exp(-argument / 2);
    case FAMILY_EXPONENTIAL:
        return exp(-sqrt(argument));
    case FAMILY_MATERN:
        return matern(term, argument);
    case FAMILY_RATIONAL_QUADRATIC:
        return exp(-term->alpha * log1p(argument / (2 * term->alpha)));
    default:
        return pow(argument + term->offset, term->degree);
    }
}

static double entry(const pairing *pairs, int64_t i, int64_t j) {
    int64_t d = pairs->d;
    double sum = 0;
    for (int t = 0; t < pairs->spec->term_count; t++) {
        const kernel_term *term = &pairs->spec->terms[t];
        double argument = (term->family == FAMILY_POLYNOMIAL ? weighted_dot : weighted_square)(
            d, pairs->weights + t * d, pairs->x + i * d, pairs->y + j * d);
        if (term->bandwidths)
            argument /= term->bandwidths[j] * term->bandwidths[j];
        sum += term->variance * profile(term, argument);
    }
    return sum;
}

int reference_callback(void *spec, int64_t d, int64_t m, const double *x, int64_t n,
                       const double *y, double *block, int64_t ld) {
    pairing pairs = pair_up(spec, d, m, x, n, y);
    for (int64_t j = 0; j < n; j++)
        for (int64_t i = 0; i < m; i++)
            block[i + j * ld] = entry(&pairs, i, j);
    unpair(&pairs);
    return 0;
}

double *new_kernel_block(const kernel_spec *spec, int64_t d, int64_t m, const double *x, int64_t n,
                         const double *y) {
    double *block = new_doubles(m * n);
    reference_callback((void *)spec, d, m, x, n, y, block, m);
    return block;
}

double *new_kernel_matrix(const kernel_spec *spec, int64_t n, int64_t d, const double *points) {
    for (int t = 0; t < spec->term_count; t++)
        if (spec->terms[t].bandwidths)
            return new_kernel_block(spec, d, n, points, n, points);
    double *matrix = new_doubles(n * n);
    pairing pairs = pair_up(spec, d, n, points, n, points);
    for (int64_t j = 0; j < n; j++)
        for (int64_t i = j; i < n; i++)
            matrix[i + j * n] = matrix[j + i * n] = entry(&pairs, i, j);
    unpair(&pairs);
    return matrix;
}

double *new_kernel_sums(const kernel_spec *spec, int64_t d, int64_t m, const double *x, int64_t n,
                        const double *y, int64_t nrhs, const double *w) {
    double *sums = new_doubles(m * nrhs);
    pairing pairs = pair_up(spec, d, m, x, n, y);
    for (int64_t j = 0; j < n; j++)
        for (int64_t i = 0; i < m; i++) {
            double value = entry(&pairs, i, j);
            for (int64_t c = 0; c < nrhs; c++)
                sums[i + c * m] += value * w[j + c * n];
        }
    unpair(&pairs);
    return sums;
}

double sampled_residual(const kernel_spec *spec, int64_t n, int64_t d, const double *points,
                        double lambda, const double *x, const double *b, int64_t rows) {
    int64_t count = rows < n ? rows : n;
    int64_t *sample = new_permutation(n, 20160523);
    double *targets = new_selection(count, sample, d, points);
    double *wanted = new_selection(count, sample, 1, b);
    double *reached = new_kernel_sums(spec, d, count, targets, n, points, 1, x);
    for (int64_t i = 0; i < count; i++)
        reached[i] += lambda * x[sample[i]];
    double residual = relative_error(count, reached, wanted);
    free(reached);
    free(wanted);
    free(targets);
    free(sample);
    return residual;
}
