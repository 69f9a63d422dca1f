/* Dense LAPACK results and error norms. Matrices are column-major and packed; free() the new. */
#ifndef SUPPORT_DENSE_H
#define SUPPORT_DENSE_H

#include <stdbool.h>
#include <stdint.h>

/* A + diag(lambda), where count is 1 or n. */
double *new_shifted(int64_t n, const double *a, int64_t count, const double *lambda);
double *new_identity(int64_t n);

/* A X, where A is m by k and X is k by nrhs. */
double *new_product(int64_t m, int64_t k, const double *a, int64_t nrhs, const double *x);

/* A^-1 B by LU with pivoting, and det A = sign exp(log_abs). Those two may be NULL. */
double *new_solution(int64_t n, const double *a, int64_t nrhs, const double *b, double *log_abs,
                     int *sign);
double *new_inverse(int64_t n, const double *a);
double dense_logdet(int64_t n, const double *a, int *sign);

/* Of the symmetric matrix whose lower triangle is that of A. */
double smallest_eigenvalue(int64_t n, const double *a);

/* A NaN in the input gives NaN, which fails every check. */
double dot_product(int64_t count, const double *x, const double *y);
double two_norm(int64_t count, const double *x);
double largest_magnitude(int64_t count, const double *x);
double largest_difference(int64_t count, const double *x, const double *y);

/* |computed - exact| / |exact| in the 2-norm; the numerator alone if exact is 0. */
double relative_error(int64_t count, const double *computed, const double *exact);

bool same_bits(int64_t count, const double *x, const double *y);
bool all_equal_to(int64_t count, const double *x, double value);

#endif
