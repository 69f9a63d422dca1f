/* Inputs on which other solvers have failed their users, each against dense LAPACK. */
#include "check.h"

/* Both forms follow the tolerance. Returns the largest rank of either. */
static double check_problem(const char *kernel, int64_t n, int64_t d, const double *points,
                            double tolerance, const char *settings) {
    kernel_spec spec = parse_kernel("%s", kernel);
    double lambda = 0.05;
    truth exact = truth_of_kernel(&spec, n, d, points, 1, &lambda);
    solver s = solver_open(NULL, &spec, n, d, points, settings);
    double rank = 0;
    for (int f = 0; f < form_count; f++) {
        char more[64];
        format_text(more, sizeof more, "form=%s tolerance=%g", forms[f], tolerance);
        describe_case("%s, n=%d d=%d %s %s", kernel, (int)n, (int)d, settings, more);
        solver_compress(&s, more);
        CHECK_OK(MUST(solver_factor(&s, 1, &lambda)));
        CHECK_ERRORS(errors_of_solver(&exact, &s), &exact, tolerance);
        rank = fmax(rank, matrix_result(s.matrix, "max_rank"));
    }
    solver_close(&s);
    truth_free(&exact);
    return rank;
}

static double *points_of(point_layout layout, int64_t n, int64_t d) {
    return until_test_ends(new_points(layout, n, d, 31 * n + d));
}

TEST(every_layout_with_either_split) {
    for (point_layout layout = 0; layout < POINT_LAYOUTS; layout++)
        for (int split = 0; split < 2; split++) {
            char settings[64];
            format_text(settings, sizeof settings, "leaf_size=32 split=%s seed=%d",
                        split ? "count" : "gaps", layout);
            check_problem("matern lengthscale=0.5", 700, 2, points_of(layout, 700, 2), 1e-6,
                          settings);
        }
}

TEST(sizes_around_multiples_of_the_leaf_size) {
    const int64_t multiples[] = {1, 2, 3, 4, 8, 16};
    for (point_layout layout = POINTS_UNIFORM; layout <= POINTS_CLUSTERED; layout++)
        for (int m = 0; m < COUNT_OF(multiples); m++)
            for (int64_t n = 32 * multiples[m] - 1; n <= 32 * multiples[m] + 1; n++)
                check_problem("gaussian lengthscale=0.4", n, 2, points_of(layout, 513, 2), 1e-8,
                              "leaf_size=32");
}

TEST(a_handful_of_points) {
    const char *const settings[] = {"", "leaf_size=1", "leaf_size=2 neighbors=0",
                                    "leaf_size=1 neighbors=64 split=count"};
    for (int64_t n = 1; n <= 5; n++)
        for (int64_t d = 1; d <= 54; d += d == 1 ? 1 : 52)
            for (int i = 0; i < COUNT_OF(settings); i++)
                check_problem("exponential", n, d, points_of(POINTS_UNIFORM, n, d), 1e-10,
                              settings[i]);
}

TEST(a_tiny_bandwidth_gives_rank_0_and_a_huge_one_rank_1) {
    for (int64_t d = 1; d <= 16; d *= 4) {
        double *points = points_of(POINTS_UNIFORM, 400, d);
        CHECK_EQUAL(
            check_problem("gaussian lengthscale=1e-9", 400, d, points, 1e-8, "leaf_size=20"), 0);
        CHECK_EQUAL(check_problem("gaussian lengthscale=1e9", 400, d, points, 1e-8, "leaf_size=20"),
                    1);
    }
}

TEST(clusters_far_apart) {
    enum { N = 600 };
    for (int64_t d = 2; d <= 20; d += 18) {
        double *points = points_of(POINTS_EMBEDDED, N, d);
        for (int64_t i = 0; i < N; i++)
            points[i * d] += 1e4 * (double)(i % 5 % 3);
        check_problem("matern lengthscale=0.5", N, d, points, 1e-9, "leaf_size=32 split=gaps");
        check_problem("matern lengthscale=0.5", N, d, points, 1e-9, "leaf_size=32 split=count");
    }
}

TEST(degenerate_sets_of_points) {
    enum { N = 500 };
    for (int64_t d = 3; d <= 30; d *= 10) {
        const char *settings = "leaf_size=16";
        double *equal = until_test_ends(new_filled(N * d, 0.25));
        CHECK_EQUAL(check_problem("exponential", N, d, equal, 1e-8, settings), 1);
        double *flat = points_of(POINTS_EMBEDDED, N, d);
        double *line = points_of(POINTS_UNIFORM, N, d);
        for (int64_t i = 0; i < N; i++) {
            flat[i * d + 1] = 42;
            for (int64_t k = 1; k < d; k++)
                line[i * d + k] = line[i * d] / (double)k;
            equal[i * d] = (double)(i % 3);
        }
        CHECK_AT_MOST(check_problem("exponential", N, d, equal, 1e-8, settings), 3);
        check_problem("gaussian", N, d, flat, 1e-8, settings);
        CHECK_AT_MOST(check_problem("exponential", N, d, line, 1e-8, settings), 8);
        check_problem("exponential", N, d, points_of(POINTS_REPEATED, N, d), 1e-8, settings);
    }
}

TEST(repeated_points_without_lambda_are_named) {
    enum { N = 300 };
    kernel_spec spec = parse_kernel("exponential lengthscale=0.1");
    double *one_repeat = points_of(POINTS_UNIFORM, N, 2);
    memcpy(one_repeat + 34, one_repeat + 400, 2 * sizeof(double));
    const double *sets[] = {one_repeat, points_of(POINTS_REPEATED, N, 2),
                            until_test_ends(new_filled(2L * N, 1))};
    for (int f = 0; f < form_count; f++)
        for (int i = 0; i < COUNT_OF(sets); i++) {
            describe_case("%s, set %d", forms[f], i);
            solver s = solver_open(NULL, &spec, N, 2, sets[i], "leaf_size=32 tolerance=1e-8");
            MUST(invaskit_options_set_string(s.options, "form", forms[f]));
            CHECK(solver_factor(&s, 1, (double[]){0}) < 0);
            CHECK(strstr(invaskit_last_error(), "repeat"));
            CHECK_OK(solver_factor(&s, 1, (double[]){0.1}));
            solver_close(&s);
        }
}

TEST(utm_metres_and_unix_times) {
    enum { N = 600 };
    double *metres = points_of(POINTS_OFFSET, N, 2);
    check_problem("exponential lengthscale=0.3", N, 2, metres, 1e-11, "leaf_size=40");
    double *times = until_test_ends(new_uniforms(N, 1.7e9, 1.7e9 + 60, 1));
    check_problem("matern lengthscale=3", N, 1, times, 1e-11, "leaf_size=40");
    double *wide = points_of(POINTS_OFFSET, N, 54);
    check_problem("exponential lengthscale=3", N, 54, wide, 1e-11, "leaf_size=40");
}

/* Each of the settings, in turn, is no more than three times worse than the best before it. */
static void check_no_worse(const char *fixed, const char *name, const double *values, int count) {
    enum { N = 900 };
    kernel_spec spec = parse_kernel("gaussian lengthscale=0.25");
    double *points = points_of(POINTS_CLUSTERED, N, 3);
    double lambda = 0.1;
    truth exact = truth_of_kernel(&spec, N, 3, points, 1, &lambda);
    for (int f = 0; f < form_count; f++) {
        double best = INFINITY;
        for (int i = 0; i < count; i++) {
            char settings[128];
            format_text(settings, sizeof settings, "leaf_size=48 form=%s %s %s=%g", forms[f], fixed,
                        name, values[i]);
            describe_case("%s", settings);
            solver s = solver_open(NULL, &spec, N, 3, points, settings);
            MUST(solver_factor(&s, 1, &lambda));
            double error = errors_of_solver(&exact, &s).solve;
            CHECK_AT_MOST(error, 3 * best + allowed_errors(&exact, 0).solve);
            best = fmin(best, error);
            solver_close(&s);
        }
    }
    truth_free(&exact);
}

TEST(asking_for_more_does_not_make_it_worse) {
    check_no_worse("tolerance=1e-6", "neighbors", (double[]){0, 1, 4, 16, 64, 256}, 6);
    check_no_worse("tolerance=1e-12", "max_rank", (double[]){8, 16, 32, 64, 128, 256, 512}, 7);
    check_no_worse("", "fixed_rank", (double[]){8, 16, 32, 64, 128, 256, 512}, 7);
    check_no_worse("", "tolerance", (double[]){1e-4, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10, 1e-12, 1e-14},
                   8);
}

TEST(log_determinants_over_many_sizes_and_seeds) {
    uint64_t state = 14;
    for (int seed = 0; seed < (long_run() ? 1000 : 80); seed++) {
        char settings[64];
        int64_t n = 2 + random_below(&state, 400);
        int64_t d = 1 + seed % 3;
        format_text(settings, sizeof settings, "leaf_size=%d seed=%d", 4 + seed % 37, seed);
        check_problem(seed % 2 ? "gaussian lengthscale=0.3" : "matern lengthscale=0.7", n, d,
                      points_of(POINTS_UNIFORM, n, d), 1e-9, settings);
    }
}

static double deviance(solver *s, double lengthscale, const double *y) {
    MUST(invaskit_kernel_set(s->kernel, "lengthscale", 1, &lengthscale));
    solver_compress(s, "");
    MUST(solver_factor(s, 1, (double[]){0.05}));
    return solver_logdet(s) + dot_product(s->n, y, until_test_ends(solver_solve(s, 1, y)));
}

/* An optimiser's line search needs the slope between close values, here to 1%. */
TEST(the_likelihood_repeats_and_is_smooth_along_a_line) {
    enum { N = 600, STEPS = 8 };
    kernel_spec spec = parse_kernel("matern");
    double *points = points_of(POINTS_UNIFORM, N, 2);
    double *y = until_test_ends(new_normals(N, 2));
    for (int f = 0; f < form_count; f++) {
        describe_case("%s", forms[f]);
        solver s = solver_open(NULL, &spec, N, 2, points, "leaf_size=40 tolerance=1e-6");
        MUST(invaskit_options_set_string(s.options, "form", forms[f]));
        double values[STEPS];
        for (int i = 0; i < STEPS; i++)
            values[i] = deviance(&s, 0.5 + 5e-4 * i, y);
        CHECK_EQUAL(deviance(&s, 0.5, y), values[0]);
        for (int i = 2; i < STEPS; i++)
            CHECK_NEAR(values[i] - values[i - 1], values[i - 1] - values[i - 2],
                       0.01 * fabs(values[1] - values[0]));
        solver_close(&s);
    }
}

/* A jitter of 1e-10 would show in the log-determinant. */
TEST(lambda_0_gets_no_hidden_jitter) {
    enum { N = 400 };
    kernel_spec spec = parse_kernel("exponential lengthscale=0.2");
    double *points = points_of(POINTS_GRIDDED, N, 2);
    double lambda = 0;
    truth exact = truth_of_kernel(&spec, N, 2, points, 1, &lambda);
    for (int f = 0; f < form_count; f++) {
        describe_case("%s", forms[f]);
        solver s = solver_open(NULL, &spec, N, 2, points, "leaf_size=32 tolerance=1e-13");
        MUST(invaskit_options_set_string(s.options, "form", forms[f]));
        CHECK_OK(MUST(solver_factor(&s, 1, &lambda)));
        solver_errors errors = errors_of_solver(&exact, &s);
        CHECK_AT_MOST(errors.residual, 1e-10);
        CHECK_AT_MOST(errors.logdet, 1e-9);
        solver_close(&s);
    }
    truth_free(&exact);
}

/* Success must mean a right answer, and a warning a finite one. */
static void check_status_is_honest(solver *s, const kernel_spec *spec, const double *points,
                                   double lambda) {
    invaskit_matrix *matrix = NULL;
    invaskit_factors *factors = NULL;
    invaskit_status status = invaskit_skeletonize(s->tree, s->kernel, s->options, &matrix);
    if (status >= 0)
        status = invaskit_factor(matrix, 1, &lambda, s->options, &factors);
    double *b = until_test_ends(new_normals(s->n, 3));
    double *x = until_test_ends(new_doubles(s->n));
    bool accurate = status == INVASKIT_SUCCESS;
    if (status >= 0 && invaskit_solve(factors, 1, b, s->n, x, s->n) >= 0) {
        CHECK(isfinite(largest_magnitude(s->n, x)));
        if (accurate)
            CHECK_AT_MOST(sampled_residual(spec, s->n, 2, points, lambda, x, b, s->n), 3e-2);
    }
    invaskit_factors_destroy(factors);
    invaskit_matrix_destroy(matrix);
}

TEST(wild_parameters_give_a_status_and_leave_the_handles_usable) {
    enum { N = 120 };
    const double wild[] = {1e-300, 1e-100, 1e-12, 1, 1e12, 1e100, 1e300};
    const double lambdas[] = {0, 1e-300, 1e-14, 1, 1e300};
    double *points = points_of(POINTS_UNIFORM, N, 2);
    for (int trial = 0; trial < 2 * form_count; trial++) {
        kernel_spec spec = parse_kernel(trial % 2 ? "gaussian" : "matern");
        kernel_term *term = spec.terms;
        solver s = solver_open(NULL, &spec, N, 2, points, "leaf_size=16");
        MUST(invaskit_options_set_string(s.options, "form", forms[trial / 2]));
        for (int i = 0; i < COUNT_OF(wild) * COUNT_OF(wild) * COUNT_OF(lambdas); i++) {
            double lambda = lambdas[i / COUNT_OF(wild) / COUNT_OF(wild)];
            term->scales[0] = wild[i % COUNT_OF(wild)];
            term->variance = wild[i / COUNT_OF(wild) % COUNT_OF(wild)];
            describe_case("%s, family %d, lengthscale %g, variance %g, lambda %g", forms[trial / 2],
                          term->family, term->scales[0], term->variance, lambda);
            if (invaskit_kernel_set(s.kernel, "lengthscale", 1, term->scales) >= 0 &&
                invaskit_kernel_set(s.kernel, "variance", 1, &term->variance) >= 0)
                check_status_is_honest(&s, &spec, points, lambda);
        }
        MUST(invaskit_kernel_set(s.kernel, "lengthscale", 1, (double[]){1}));
        MUST(invaskit_kernel_set(s.kernel, "variance", 1, (double[]){1}));
        CHECK_OK(solver_factor(&s, 1, (double[]){0.5}));
        solver_close(&s);
    }
}
