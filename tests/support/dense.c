#include "dense.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "basics.h"

double *new_shifted(int64_t n, const double *a, int64_t count, const double *lambda) {
    double *shifted = new_copy(n * n, a);
    for (int64_t i = 0; i < n; i++)
        shifted[i + i * n] += lambda[count == 1 ? 0 : i];
    return shifted;
}

double *new_identity(int64_t n) {
    double *identity = new_doubles(n * n);
    for (int64_t i = 0; i < n; i++)
        identity[i + i * n] = 1;
    return identity;
}

double *new_product(int64_t m, int64_t k, const double *a, int64_t nrhs, const double *x) {
    double *product = new_doubles(m * nrhs);
    if (m > 0 && k > 0)
        cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, (int)m, (int)nrhs, (int)k, 1, a,
                    (int)m, x, (int)k, 0, product, (int)m);
    return product;
}

static double lu_logdet(int64_t n, const double *lu, const int *pivots, int *sign) {
    long double sum = 0;
    int parity = 1;
    for (int64_t i = 0; i < n; i++) {
        sum += log(fabs(lu[i + i * n]));
        if ((lu[i + i * n] < 0) != (pivots[i] != i + 1))
            parity = -parity;
    }
    if (sign)
        *sign = parity;
    return (double)sum;
}

double *new_solution(int64_t n, const double *a, int64_t nrhs, const double *b, double *log_abs,
                     int *sign) {
    int size = (int)n;
    double *lu = new_copy(n * n, a);
    double *x = new_copy(n * nrhs, b);
    int *pivots = new_array(n, sizeof(int));
    int info = LAPACKE_dgesv_work(LAPACK_COL_MAJOR, size, (int)nrhs, lu, size, pivots, x, size);
    if (info != 0)
        give_up("the dense reference failed: DGESV gave %d", info);
    double logdet = lu_logdet(n, lu, pivots, sign);
    if (log_abs)
        *log_abs = logdet;
    free(pivots);
    free(lu);
    return x;
}

double *new_inverse(int64_t n, const double *a) {
    double *identity = new_identity(n);
    double *inverse = new_solution(n, a, n, identity, NULL, NULL);
    free(identity);
    return inverse;
}

double dense_logdet(int64_t n, const double *a, int *sign) {
    double log_abs = 0;
    free(new_solution(n, a, 1, a, &log_abs, sign));
    return log_abs;
}

double smallest_eigenvalue(int64_t n, const double *a) {
    double *copy = new_copy(n * n, a);
    double *values = new_doubles(n);
    int info = LAPACKE_dsyev(LAPACK_COL_MAJOR, 'N', 'L', (int)n, copy, (int)n, values);
    double smallest = info == 0 ? values[0] : NAN;
    free(values);
    free(copy);
    return smallest;
}

double dot_product(int64_t count, const double *x, const double *y) {
    long double sum = 0;
    for (int64_t i = 0; i < count; i++)
        sum += (long double)x[i] * y[i];
    return (double)sum;
}

/* A NULL y stands for zeros, here and below. */
static double distance(int64_t count, const double *x, const double *y) {
    long double sum = 0;
    for (int64_t i = 0; i < count; i++) {
        long double difference = y ? x[i] - y[i] : x[i];
        sum += difference * difference;
    }
    return (double)sqrtl(sum);
}

double largest_difference(int64_t count, const double *x, const double *y) {
    double largest = 0;
    for (int64_t i = 0; i < count; i++) {
        double difference = fabs(y ? x[i] - y[i] : x[i]);
        if (difference > largest || isnan(difference))
            largest = difference;
    }
    return largest;
}

double two_norm(int64_t count, const double *x) {
    return distance(count, x, NULL);
}

double largest_magnitude(int64_t count, const double *x) {
    return largest_difference(count, x, NULL);
}

double relative_error(int64_t count, const double *computed, const double *exact) {
    double norm = two_norm(count, exact);
    return distance(count, computed, exact) / (norm == 0 ? 1 : norm);
}

bool same_bits(int64_t count, const double *x, const double *y) {
    return memcmp((const void *)x, (const void *)y, count * sizeof(double)) == 0;
}

bool all_equal_to(int64_t count, const double *x, double value) {
    for (int64_t i = 0; i < count; i++)
        if (x[i] != value)
            return false;
    return true;
}
