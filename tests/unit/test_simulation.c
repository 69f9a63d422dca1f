/* The square root, and unconditional and conditional draws, against dense matrices. */
#include "check.h"
#include "kriged.h"

enum { N = 400 };

static solver factored(const char *settings, truth *exact) {
    kernel_spec spec = parse_kernel("matern smoothness=2.5 lengthscale=0.5");
    double *points = until_test_ends(new_points(POINTS_CLUSTERED, N, 2, 1));
    double *lambda = until_test_ends(new_uniforms(N, 0.05, 1, 2));
    solver s = solver_open(NULL, &spec, N, 2, points, settings);
    MUST(solver_factor(&s, N, lambda));
    if (exact)
        *exact = truth_of_kernel(&spec, N, 2, points, N, lambda);
    return s;
}

/* In place, on an identity matrix. */
static double *dense_root(const solver *s, int flags) {
    double *w = until_test_ends(new_identity(N));
    CHECK_OK(invaskit_sqrt_apply(s->factors, flags, N, w, N, w, N));
    return w;
}

static double product_error(const double *a, const double *b, const double *wanted) {
    return largest_difference((int64_t)N * N, until_test_ends(new_product(N, N, a, N, b)), wanted);
}

TEST(the_four_roots_fit_together) {
    truth exact;
    solver s = factored("leaf_size=24 tolerance=1e-8", &exact);
    const double *identity = until_test_ends(new_identity(N));
    const double *w = dense_root(&s, 0);
    const double *transposed = dense_root(&s, INVASKIT_SQRT_TRANSPOSE);
    CHECK_AT_MOST(product_error(w, transposed, exact.a), 1e-7);
    CHECK_AT_MOST(product_error(w, dense_root(&s, INVASKIT_SQRT_INVERSE), identity), 1e-11);
    CHECK_AT_MOST(product_error(transposed, dense_root(&s, 3), identity), 1e-11);
    double asymmetry = 0;
    for (int64_t i = 0; i < (int64_t)N * N; i++)
        asymmetry += fabs(w[i] - transposed[i / N + i % N * N]);
    CHECK_AT_MOST(asymmetry, 1e-9);
    truth_free(&exact);
    solver_close(&s);
}

TEST(seeded_draws_repeat_and_whiten_to_standard_normals) {
    const int64_t draws = 300;
    const int64_t size = N * draws;
    solver s = factored("leaf_size=24 threads=1", NULL);
    solver threaded = factored("leaf_size=24 threads=3", NULL);
    double *y = until_test_ends(new_doubles(size));
    double *again = until_test_ends(new_doubles(size));
    CHECK_OK(invaskit_simulate(s.factors, 5, draws, y, N));
    CHECK_OK(invaskit_simulate(threaded.factors, 5, draws, again, N));
    CHECK(same_bits(size, y, again));
    CHECK_OK(invaskit_simulate(s.factors, 5, 1, again, N));
    CHECK_AT_MOST(largest_difference(N, y, again), 1e-12);
    CHECK_OK(invaskit_simulate(s.factors, 6, 1, again, N));
    CHECK_AT_LEAST(largest_difference(N, y, again), 1);
    CHECK_OK(invaskit_sqrt_apply(s.factors, INVASKIT_SQRT_INVERSE, draws, y, N, y, N));
    const double spread = 4 * sqrt(2 / (double)size);
    CHECK_NEAR(dot_product(size, y, y) / (double)size, 1, spread);
    CHECK_NEAR(dot_product(size - 1, y, y + 1) / (double)size, 0, spread);
    CHECK_NEAR(dot_product(size - N, y, y + N) / (double)size, 0, spread);
    solver_close(&s);
    solver_close(&threaded);
}

TEST(the_root_refuses_bad_input) {
    const invaskit_status refused = INVASKIT_ERROR_ARGUMENT;
    solver s = factored("", NULL);
    const double *x = until_test_ends(new_normals(N, 3));
    const double *bad = until_test_ends(new_filled(N, NAN));
    double *y = until_test_ends(new_filled(N, 7));
    CHECK_MESSAGE(invaskit_sqrt_apply(NULL, 0, 1, x, N, y, N), refused, "factors");
    CHECK_MESSAGE(invaskit_sqrt_apply(s.factors, 4, 1, x, N, y, N), refused, "flags");
    CHECK_MESSAGE(invaskit_sqrt_apply(s.factors, -1, 1, x, N, y, N), refused, "flags");
    CHECK_MESSAGE(invaskit_sqrt_apply(s.factors, 0, 1, bad, N, y, N), refused, "x");
    CHECK_MESSAGE(invaskit_sqrt_apply(s.factors, 0, 1, x, N, y, N - 1), refused, "ldy");
    CHECK_MESSAGE(invaskit_simulate(s.factors, 0, -1, y, N), refused, "nsim");
    CHECK_MESSAGE(invaskit_simulate(s.factors, 0, 1, NULL, N), refused, "y");
    CHECK_OK(invaskit_sqrt_apply(s.factors, 0, 0, NULL, N, NULL, N));
    CHECK_OK(invaskit_simulate(s.factors, 0, 0, NULL, N));
    solver_compress(&s, "form=one-sided");
    MUST(solver_factor(&s, 1, (double[]){1}));
    CHECK_MESSAGE(invaskit_sqrt_apply(s.factors, 0, 1, x, N, y, N), INVASKIT_ERROR_UNSUPPORTED,
                  "one-sided");
    CHECK_STATUS(invaskit_simulate(s.factors, 0, 1, y, N), INVASKIT_ERROR_UNSUPPORTED);
    CHECK(all_equal_to(N, y, 7));
    solver_close(&s);
}

/* Normals of 0 give the mean, and an identity matrix gives a root of the covariance. */
static void check_conditional(kriged k) {
    const int64_t rows = k.n + k.m;
    invaskit_gp *gp = kriged_model(&k, NULL, 0, k.n, "leaf_size=32");
    double *mean = until_test_ends(new_doubles(k.m));
    double *y = until_test_ends(new_doubles(k.m * rows));
    CHECK_OK(kriged_predict(&k, gp, 0, k.m, mean, NULL));
    CHECK_OK(kriged_simulate(&k, gp, 0, k.m, 0, 1, until_test_ends(new_doubles(rows)), y));
    CHECK_AT_MOST(largest_difference(k.m, y, mean), 1e-9);
    CHECK_OK(kriged_simulate(&k, gp, 0, k.m, 0, rows, until_test_ends(new_identity(rows)), y));
    CHECK_AT_MOST(kriged_covariance_error(&k, mean, y), 1e-3);
    invaskit_gp_destroy(gp);
    kriged_free(&k);
}

TEST(conditional_draws_have_the_kriging_mean_and_covariance) {
    const char *const kernels[] = {"exponential lengthscale=0.3", "matern lengthscale=0.05,1",
                                   "matern smoothness=2.5 lengthscale=0.3",
                                   "gaussian lengthscale=0.3"};
    for (int i = 0; i < COUNT_OF(kernels); i++) {
        describe_case("%s", kernels[i]);
        check_conditional(kriged_with_gap(kernels[i], 2, i, 500, 300, 0.01, 0.1));
    }
}

TEST(conditional_draws_at_many_repeated_points_and_on_the_sphere) {
    check_conditional(kriged_problem(parse_kernel("gaussian lengthscale=0.5"), 2, 1, 20,
                                     new_points(POINTS_UNIFORM, 20, 2, 1), 700,
                                     new_points(POINTS_REPEATED, 700, 2, 2), 1e-3, 1e-3));
    kernel_spec spec = parse_kernel("matern lengthscale=3000,50");
    spec.sphere_radius = 6371;
    check_conditional(kriged_problem(spec, 3, 1, 200, new_sphere_points(200, 3, 1), 100,
                                     new_sphere_points(100, 3, 2), 0.01, 0.1));
}

TEST(seeded_conditional_draws_repeat_and_have_the_variance) {
    const int64_t draws = 2000;
    kriged k = kriged_with_gap("matern lengthscale=0.3", 2, 1, 150, 20, 0.01, 0.1);
    invaskit_gp *gp = kriged_model(&k, NULL, 0, k.n, "leaf_size=32");
    double *y = until_test_ends(new_doubles(k.m * draws));
    double *again = until_test_ends(new_doubles(k.m * draws));
    double *variance = until_test_ends(new_doubles(k.m));
    CHECK_OK(kriged_simulate(&k, gp, 0, k.m, 5, draws, NULL, y));
    CHECK_OK(kriged_simulate(&k, gp, 0, k.m, 5, draws, NULL, again));
    CHECK(same_bits(k.m * draws, y, again));
    CHECK_OK(kriged_simulate(&k, gp, 0, k.m, 6, 1, NULL, again));
    CHECK_AT_LEAST(largest_difference(k.m, y, again), 0.1);
    for (int64_t i = 0; i < k.m * draws; i++)
        variance[i % k.m] += pow(y[i] - k.mean[i % k.m], 2) / (double)draws;
    CHECK_AT_MOST(kriged_variance_error(&k, 0, k.m, variance), 4 * sqrt(2 / (double)draws));
    invaskit_gp_destroy(gp);
    kriged_free(&k);
}

TEST(conditional_draws_refuse_bad_input_and_warn_of_a_rank_cap) {
    const invaskit_status refused = INVASKIT_ERROR_ARGUMENT;
    kriged k = kriged_with_gap("exponential", 2, 0, 10, 200, 0.1, 0.1);
    invaskit_gp *gp = kriged_model(&k, NULL, 0, k.n, "leaf_size=32 max_rank=10");
    const double *bad = until_test_ends(new_filled(k.n + k.m, NAN));
    double *y = until_test_ends(new_filled(k.m, 7));
    CHECK_MESSAGE(kriged_simulate(&k, NULL, 0, k.m, 0, 1, NULL, y), refused, "gp");
    CHECK_MESSAGE(kriged_simulate(&k, gp, 0, k.m, 0, -1, NULL, y), refused, "nsim");
    CHECK_MESSAGE(kriged_simulate(&k, gp, 0, k.m, 0, 1, bad, y), refused, "normals");
    CHECK_MESSAGE(kriged_simulate(&k, gp, 0, k.m, 0, 1, NULL, NULL), refused, "y");
    CHECK_MESSAGE(invaskit_gp_simulate(gp, 5, k.targets, 2, 1, NULL, 0, 0, 1, y, 14, y, 5), refused,
                  "ldn");
    CHECK_OK(kriged_simulate(&k, gp, 0, 0, 0, 1, NULL, NULL));
    CHECK_OK(kriged_simulate(&k, gp, 0, k.m, 0, 0, NULL, NULL));
    CHECK(all_equal_to(k.m, y, 7));
    CHECK_MESSAGE(kriged_simulate(&k, gp, 0, k.m, 0, 1, NULL, y), INVASKIT_WARNING_INACCURATE,
                  "max_rank");
    invaskit_gp_destroy(gp);
    kriged_free(&k);
}
