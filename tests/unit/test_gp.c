/* The likelihood, its gradient and leave-one-out, against their dense formulas. */
#include "check.h"
#include "gp_reference.h"

static void check_mean(const gp_case *c, const gp_answers *exact, const invaskit_gp *gp) {
    enum { LD = GP_MOST_COLUMNS + 1 };
    double beta[GP_MOST_COLUMNS], covariance[LD * GP_MOST_COLUMNS];
    CHECK_OK(invaskit_gp_coefficients(gp, beta, covariance, LD));
    for (int64_t j = 0; j < c->p; j++) {
        const double deviation = sqrt(exact->covariance[j * (c->p + 1)]);
        CHECK_NEAR(beta[j], exact->beta[j], 1e-3 * deviation);
        for (int64_t i = 0; i < c->p; i++)
            CHECK_NEAR(covariance[i + j * LD], exact->covariance[i + j * c->p],
                       1e-3 * deviation * sqrt(exact->covariance[i * (c->p + 1)]));
    }
}

static void check_gradient(const gp_case *c, const gp_answers *exact, const invaskit_gp *gp) {
    double computed[GP_MOST_PARAMETERS], gradient[GP_MOST_PARAMETERS], traces[GP_MOST_PARAMETERS];
    const int count = dense_gradient(c, exact, gradient, traces);
    CHECK_EQUAL(gp_result(gp, "parameters"), count);
    CHECK_OK(invaskit_gp_gradient(gp, computed));
    for (int i = 0; i < count; i++)
        CHECK_AT_MOST(fabs((computed[i] - gradient[i]) / traces[i]), 1e-3);
}

static double lambda_of(const gp_case *c, int64_t i) {
    return c->nugget * (c->noise ? c->noise[i] : 1);
}

/* `results` holds the residuals, their variances and the degrees of freedom. */
static void check_left_out(const gp_case *c, const double *precision, const double *results) {
    const int64_t n = c->n;
    double *alpha = until_test_ends(new_product(n, n, precision, 1, c->y));
    double *errors = until_test_ends(new_doubles(2 * n));
    double freedom = 0;
    for (int64_t i = 0; i < n; i++) {
        const double diagonal = precision[i * (n + 1)];
        errors[i] = (results[i] - alpha[i] / diagonal) * sqrt(diagonal);
        errors[n + i] = results[n + i] * diagonal - 1;
        freedom += 1 - lambda_of(c, i) * diagonal;
    }
    CHECK_AT_MOST(largest_magnitude(n, errors), 1e-2);
    CHECK_AT_MOST(largest_magnitude(n, errors + n), 1e-3);
    CHECK_NEAR(results[2 * n], freedom, 1e-3 * freedom);
}

static void check_residuals(const gp_case *c, const gp_answers *exact, const invaskit_gp *gp) {
    const int64_t n = c->n;
    double *out = until_test_ends(new_doubles(2 * n + 1));
    invaskit_factors *factors = NULL;
    CHECK_OK(invaskit_gp_leave_one_out(gp, out, out + n, out + 2 * n));
    check_left_out(c, exact->precision, out);
    MUST(invaskit_gp_factors(gp, &factors));
    CHECK_OK(invaskit_leave_one_out(factors, c->y, out, out + n, out + 2 * n));
    check_left_out(c, exact->inverse, out);
    CHECK_OK(invaskit_inverse_diagonal(factors, out));
    CHECK_OK(invaskit_gp_residuals(gp, out + n));
    for (int64_t i = 0; i < n; i++) {
        out[i] = out[i] / exact->inverse[i * (n + 1)] - 1;
        out[n + i] = (out[n + i] - lambda_of(c, i) * exact->alpha[i]) / sqrt(c->nugget + 1e-300);
    }
    CHECK_AT_MOST(largest_magnitude(n, out), 1e-3);
    CHECK_AT_MOST(largest_magnitude(n, out + n), 1e-2);
    invaskit_factors_destroy(factors);
}

/* Takes over the case. */
static void check_case(gp_case c, const char *settings) {
    gp_answers exact = gp_answers_of(&c);
    invaskit_gp *gp = make_gp(NULL, &c, 0, c.n, settings);
    CHECK_NEAR(gp_result(gp, "log_likelihood"), exact.log_likelihood, 0.01);
    CHECK_NEAR(gp_result(gp, "log_det"), exact.log_det, 0.01);
    CHECK_AT_MOST(gp_result(gp, "residual_estimate"), 1e-2);
    check_mean(&c, &exact, gp);
    check_gradient(&c, &exact, gp);
    check_residuals(&c, &exact, gp);
    invaskit_gp_destroy(gp);
    gp_answers_free(&exact);
    gp_case_free(&c);
}

static gp_case case_of(const char *kernel, point_layout layout, int64_t n, int64_t d, int64_t p,
                       double nugget) {
    describe_case("%s, nugget %g, %s, n = %d", kernel, nugget, layout_name(layout), (int)n);
    return gp_case_draw(parse_kernel("%s", kernel), n, d, new_points(layout, n, d, 1), p, nugget,
                        NULL);
}

TEST(matern_at_the_default_settings) {
    const int64_t n = long_run() ? 3000 : 1300;
    check_case(case_of("exponential variance=16 lengthscale=0.3", POINTS_UNIFORM, n, 2, 1, 0.05),
               "");
    check_case(case_of("matern lengthscale=0.3", POINTS_UNIFORM, n, 2, 3, 0.01), "");
    check_case(case_of("matern smoothness=2.5 range=0.1", POINTS_UNIFORM, n, 2, 0, 3e-4), "");
}

TEST(every_family_and_layout) {
    const char *const kernels[] = {
        "gaussian lengthscale=0.1",
        "matern smoothness=0.8 variance=3 range=0.05,0.6",
        "rational_quadratic alpha=0.6 lengthscale=0.2",
        "polynomial degree=3 offset=0.5 lengthscale=2 + exponential variance=0.1 lengthscale=0.1",
        "gaussian variance=50 lengthscale=0.5 + matern variance=0.02 lengthscale=0.03",
        "polynomial degree=1 offset=0 + polynomial degree=2 offset=0"};
    const point_layout layouts[] = {POINTS_CLUSTERED, POINTS_GRIDDED, POINTS_REPEATED};
    for (int i = 0; i < COUNT_OF(kernels); i++) {
        gp_case c = case_of(kernels[i], layouts[i % 3], 600, 2, i % 2 ? 0 : 2, 0.01);
        c.restricted = i % 4 == 0;
        check_case(c, "leaf_size=64");
    }
}

TEST(restricted_in_space_and_time_with_unequal_nuggets) {
    const int64_t n = 700;
    describe_case("on the sphere");
    kernel_spec spec = parse_kernel("matern lengthscale=9000,3");
    spec.sphere_radius = 6371;
    gp_case c =
        gp_case_draw(spec, n, 3, new_sphere_points(n, 3, 2), 3, 1, new_uniforms(n, 0.002, 0.5, 3));
    c.restricted = true;
    check_case(c, "leaf_size=64");
}

TEST(without_a_nugget) {
    check_case(case_of("exponential lengthscale=0.2", POINTS_GRIDDED, 625, 2, 1, 0),
               "leaf_size=64");
}

TEST(a_few_points) {
    for (int64_t n = 2; n <= 4; n++)
        check_case(case_of("matern", POINTS_UNIFORM, n, 1, n - 2, 0.1), "leaf_size=1");
}

/* The formula behind leave-one-out is itself put to the test: by leaving a point out. */
TEST(leave_one_out_is_prediction_from_the_others) {
    enum { N = 200 };
    gp_case c = case_of("matern lengthscale=0.2", POINTS_UNIFORM, N, 2, 3, 0.05);
    invaskit_gp *all = make_gp(NULL, &c, 0, N, "");
    invaskit_gp *others = make_gp(NULL, &c, 1, N - 1, "");
    double residuals[N], variances[N], mean = 0, variance = 0;
    MUST(invaskit_gp_leave_one_out(all, residuals, variances, NULL));
    MUST(invaskit_gp_predict(others, 1, c.points, 2, 1, c.design, N, &mean, &variance));
    CHECK_NEAR(residuals[0], c.y[0] - mean, 1e-4);
    CHECK_NEAR(variances[0], variance + c.nugget, 1e-4);
    invaskit_gp_destroy(all);
    invaskit_gp_destroy(others);
    gp_case_free(&c);
}

TEST(a_trend_far_from_the_origin_costs_no_accuracy) {
    gp_case c = case_of("exponential lengthscale=0.2", POINTS_UNIFORM, 400, 2, 3, 0.05);
    gp_answers exact = gp_answers_of(&c);
    for (int64_t i = 0; i < c.n; i++) {
        c.y[i] += 1e8;
        c.design[c.n + i] += 5e6;
    }
    invaskit_gp *gp = make_gp(NULL, &c, 0, c.n, "");
    double beta[3];
    MUST(invaskit_gp_coefficients(gp, beta, NULL, 0));
    CHECK_NEAR(gp_result(gp, "log_likelihood"), exact.log_likelihood, 0.01);
    CHECK_NEAR(beta[1], exact.beta[1], 1e-3);
    invaskit_gp_destroy(gp);
    gp_answers_free(&exact);
    gp_case_free(&c);
}

static double updated_likelihood(const invaskit_gp *gp, const double *values) {
    invaskit_gp *updated = NULL;
    MUST(invaskit_gp_update(gp, values, &updated));
    const double value = gp_result(updated, "log_likelihood");
    invaskit_gp_destroy(updated);
    return value;
}

TEST(updates_follow_the_dense_likelihood_onto_another_tree) {
    gp_case c = case_of("exponential lengthscale=0.02,0.5", POINTS_UNIFORM, 600, 2, 2, 1);
    c.noise = new_uniforms(c.n, 0.01, 0.1, 4);
    invaskit_gp *gp = make_gp(NULL, &c, 0, c.n, "leaf_size=64");
    CHECK_EQUAL(updated_likelihood(gp, (double[]){1, 0.02, 0.5, 1}),
                gp_result(gp, "log_likelihood"));
    c.spec = parse_kernel("exponential variance=2 lengthscale=0.7,0.03");
    c.nugget = 3;
    CHECK_NEAR(updated_likelihood(gp, (double[]){2, 0.7, 0.03, 3}), dense_log_likelihood(&c), 0.01);
    invaskit_gp_destroy(gp);
    gp_case_free(&c);
}

/* Second differences along a line show the noise that a caller's optimiser would see. */
TEST(the_likelihood_is_smooth_along_a_line) {
    enum { STEPS = 9 };
    const double step = 1e-4;
    gp_case c = case_of("matern lengthscale=0.2", POINTS_UNIFORM, 1500, 2, 1, 0.01);
    invaskit_gp *gp = make_gp(NULL, &c, 0, c.n, "");
    double values[STEPS], gradient[4];
    MUST(invaskit_gp_gradient(gp, gradient));
    for (int i = 0, middle = STEPS / 2; i < STEPS; i++)
        values[i] = updated_likelihood(gp, (double[]){1, 0.2 + (i - middle) * step, 1.5, 0.01});
    for (int i = 2; i + 1 < STEPS; i++)
        CHECK_NEAR(values[i + 1] - 3 * values[i] + 3 * values[i - 1] - values[i - 2], 0, 1e-3);
    CHECK_NEAR((values[STEPS - 1] - values[0]) / ((STEPS - 1) * step), gradient[1], 1);
    invaskit_gp_destroy(gp);
    gp_case_free(&c);
}

TEST(a_gradient_under_a_rank_cap_says_that_it_is_rough) {
    gp_case c = case_of("exponential lengthscale=0.3", POINTS_UNIFORM, 400, 2, 0, 0.1);
    invaskit_gp *gp = make_gp(NULL, &c, 0, c.n, "leaf_size=64 max_rank=10");
    double gradient[3];
    CHECK_MESSAGE(invaskit_gp_gradient(gp, gradient), INVASKIT_WARNING_INACCURATE, "max_rank");
    invaskit_gp_destroy(gp);
    gp_case_free(&c);
}

TEST(parameters_have_names_and_come_back_as_a_kernel) {
    const char *const names[] = {"1.variance", "1.range[1]",    "1.range[2]", "1.smoothness",
                                 "2.variance", "2.lengthscale", "2.offset",   "nugget"};
    const double given[] = {2, 0.1, 0.2, 0.7, 3, 4, 5, 0.25};
    gp_case c = case_of("matern variance=2 range=0.1,0.2 smoothness=0.7 + polynomial variance=3 "
                        "lengthscale=4 offset=5",
                        POINTS_UNIFORM, 30, 2, 1, 0.25);
    invaskit_gp *gp = make_gp(NULL, &c, 0, c.n, "likelihood=reml");
    for (int i = 0; i < COUNT_OF(names); i++) {
        CHECK(strcmp(invaskit_gp_parameter_name(gp, i), names[i]) == 0);
        CHECK_EQUAL(gp_parameter(gp, names[i]), given[i]);
    }
    CHECK(!invaskit_gp_parameter_name(gp, COUNT_OF(names)) && !invaskit_gp_parameter_name(gp, -1));
    CHECK(gp_result(gp, "n") == 30 && gp_result(gp, "d") == 2 && gp_result(gp, "reml") == 1);
    invaskit_kernel *kernel = NULL;
    MUST(invaskit_gp_kernel(gp, &kernel));
    invaskit_gp_destroy(gp);
    double ranges[2];
    int64_t count = 0;
    MUST(invaskit_kernel_get(kernel, "1.range", 2, ranges, &count));
    CHECK(count == 2 && same_bits(2, ranges, given + 1));
    invaskit_kernel_destroy(kernel);
    gp_case_free(&c);
}

TEST(the_same_bits_on_any_number_of_threads) {
    gp_case c = case_of("exponential lengthscale=0.3", POINTS_UNIFORM, 1500, 3, 2, 0.05);
    double *results[2];
    for (int i = 0; i < 2; i++) {
        invaskit_gp *gp = make_gp(NULL, &c, 0, c.n, i ? "threads=3" : "threads=1");
        results[i] = until_test_ends(new_doubles(c.n + 3));
        MUST(invaskit_gp_gradient(gp, results[i] + c.n));
        MUST(invaskit_gp_leave_one_out(gp, results[i], NULL, NULL));
        invaskit_gp_destroy(gp);
    }
    CHECK(same_bits(c.n + 3, results[0], results[1]));
    gp_case_free(&c);
}
