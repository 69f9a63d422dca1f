/* The references that judge the library, against values known by other means. */
#include <cblas.h>

#include "check.h"
#include "matern.h"

/* For nu = p + 1/2: M(z) = exp(-z) sum_i c_i (2z)^i, c_i = p! (2p - i)! / ((2p)! i! (p - i)!). */
static double half_integer_matern(int p, long double z) {
    long double term = 1;
    long double sum = 1;
    for (int i = 0; i < p; i++) {
        term *= 2 * z * (p - i) / ((2 * p - i) * (i + 1));
        sum += term;
    }
    return (double)(expl(-z) * sum);
}

TEST(matern_agrees_with_the_closed_forms) {
    const int orders[] = {0, 1, 2, 3, 10, 100};
    for (int o = 0; o < COUNT_OF(orders); o++)
        for (int step = -200; step < 18; step++) {
            double z = pow(1.27, step);
            double exact = half_integer_matern(orders[o], z);
            describe_case("nu = %d.5, z = %g", orders[o], z);
            CHECK_NEAR(matern_by_quadrature(orders[o] + 0.5, z), exact, 1e-15 * exact);
            CHECK_NEAR(matern_correlation(orders[o] + 0.5, z), exact, (1 + z) * 1e-15 * exact);
        }
}

/* M_(nu+1)(z) = M_nu(z) + z^2 M_(nu-1)(z) / (4 nu (nu - 1)), from the recurrence of K_nu. */
TEST(matern_of_any_order_obeys_the_recurrence) {
    const double orders[] = {1.015625, 1.25, 2, 7.75};
    for (int o = 0; o < COUNT_OF(orders); o++)
        for (int step = -30; step < 10; step++) {
            double nu = orders[o];
            double z = pow(1.5, step);
            double lower = z * z * matern_correlation(nu - 1, z) / (4 * nu * (nu - 1));
            describe_case("nu = %g, z = %g", nu, z);
            CHECK_NEAR(matern_correlation(nu + 1, z), matern_correlation(nu, z) + lower, 1e-14);
        }
    CHECK_NEAR(matern_correlation(1, 1), 0.6019072301972346, 1e-15); /* K_1(1) */
}

static double entry_of(kernel_spec spec, int64_t d, const double *x, const double *y) {
    return *(double *)until_test_ends(new_kernel_block(&spec, d, 1, x, 1, y));
}

TEST(kernels_have_their_defining_values) {
    const double x[] = {1, 2};
    const double y[] = {4, 6};
    CHECK_NEAR(entry_of(parse_kernel("gaussian lengthscale=3,4"), 2, x, y), exp(-1), 1e-15);
    CHECK_NEAR(entry_of(parse_kernel("matern range=5"), 2, x, y), 2 / M_E, 1e-15);
    CHECK_NEAR(entry_of(parse_kernel("rational_quadratic alpha=2 lengthscale=2.5"), 2, x, y), 0.25,
               1e-15);
    CHECK_NEAR(entry_of(parse_kernel("exponential variance=3 + polynomial lengthscale=2"), 2, x, y),
               3 * exp(-5) + 25, 1e-14);
    kernel_spec sphere = parse_kernel("gaussian lengthscale=2,3");
    sphere.sphere_radius = 2;
    CHECK_NEAR(entry_of(sphere, 3, (double[]){10, 90, 0}, (double[]){-70, 0, 3}), exp(-1.5), 1e-15);
}

TEST(dense_algebra_keeps_the_sign_of_the_determinant) {
    const double a[] = {0, 2, 3, 1};
    int sign = 0;
    CHECK_NEAR(dense_logdet(2, a, &sign), log(6), 1e-15);
    CHECK_EQUAL(sign, -1);
    double *inverse = until_test_ends(new_inverse(2, a));
    CHECK_AT_MOST(relative_error(4, inverse, (double[]){-1.0 / 6, 1.0 / 3, 0.5, 0}), 1e-15);
    CHECK(isnan(relative_error(2, (double[]){NAN, 1}, a)));
    CHECK(isnan(largest_difference(2, (double[]){NAN, 1}, a)));
}

TEST(a_bad_argument_of_blas_is_noticed) {
    double one = 1;
    cblas_dgemv(CblasColMajor, CblasNoTrans, 1, 1, 1, &one, 0, &one, 1, 0, &one, 1);
    CHECK_EQUAL(take_blas_complaints(), 1);
}
