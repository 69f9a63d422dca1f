/* The inputs of test_field_faults.c again, for all that is built on the solver. */
#include <sys/mman.h>

#include "check.h"
#include "gp_reference.h"
#include "kriged.h"
#include "ridge_fits.h"

enum { N = 150, M = 12 };
static const double lambda = 0.05;

typedef struct {
    const char *name, *kernel;
    int64_t n;
    point_layout layout;
    double scales[2], far; /* on the two coordinates; and the distance between three groups */
} hard_case;

static const hard_case hard_cases[] = {
    {"one point", "matern", 1, POINTS_UNIFORM, {1, 1}, 0},
    {"two points", "matern", 2, POINTS_UNIFORM, {1, 1}, 0},
    {"three points", "exponential", 3, POINTS_UNIFORM, {1, 1}, 0},
    {"one above four leaves", "matern lengthscale=0.3", 65, POINTS_CLUSTERED, {1, 1}, 0},
    {"rank 0", "gaussian lengthscale=1e-9", N, POINTS_UNIFORM, {1, 1}, 0},
    {"rank 1", "gaussian lengthscale=1e9", N, POINTS_UNIFORM, {1, 1}, 0},
    {"far apart", "matern lengthscale=0.5", N, POINTS_UNIFORM, {1, 1}, 1e4},
    {"repeated", "exponential", N, POINTS_REPEATED, {1, 1}, 0},
    {"all equal", "matern", N, POINTS_UNIFORM, {0, 0}, 0},
    {"a constant coordinate", "matern lengthscale=0.2,3", N, POINTS_UNIFORM, {1, 0}, 0},
    {"a large offset", "exponential lengthscale=0.3", N, POINTS_OFFSET, {1, 1}, 0}};

static const char *const tight = "leaf_size=16 tolerance=1e-10";

static double *new_hard_points(const hard_case *c, int64_t n, uint64_t seed) {
    describe_case("%s", c->name);
    double *points = new_points(c->layout, n, 2, seed);
    for (int64_t i = 0; i < n; i++) {
        points[2 * i] = points[2 * i] * c->scales[0] + c->far * (double)(i % 3);
        points[2 * i + 1] *= c->scales[1];
    }
    return points;
}

static void check_iteration_and_treecode(const solver *s, const truth *exact) {
    const int64_t n = s->n;
    double x[N];
    CHECK_OK(invaskit_iterate(s->matrix, 1, &lambda, s->factors, 1e-11, NULL, 1, exact->b, n, x, n,
                              NULL, NULL));
    CHECK_AT_MOST(relative_error(n, x, exact->solution), 1e-8);
    for (int corrected = 0; corrected < 2; corrected++) {
        CHECK_OK(invaskit_treecode_matvec(s->matrix, corrected, 1, exact->b, n, x, n));
        CHECK_AT_MOST(relative_error(n, x, exact->product), 1e-7);
    }
}

static void check_loaded_factors(const solver *s, const truth *exact) {
    int64_t size = 0;
    MUST(invaskit_factors_serialize(s->factors, 0, NULL, &size));
    void *buffer = until_test_ends(new_array(size, 1));
    MUST(invaskit_factors_serialize(s->factors, size, buffer, &size));
    invaskit_context *context = make_context("");
    solver loaded = {.n = s->n};
    MUST(invaskit_factors_deserialize(context, size, buffer, &loaded.factors));
    const double *x = until_test_ends(solver_solve(&loaded, 1, exact->b));
    CHECK_AT_MOST(relative_error(s->n, x, exact->solution), 1e-6);
    solver_close(&loaded);
    invaskit_context_destroy(context);
}

static void check_root_and_diagonal(const solver *s, const truth *exact) {
    const int64_t n = s->n;
    const int whiten = INVASKIT_SQRT_INVERSE;
    double x[N];
    CHECK_OK(invaskit_sqrt_apply(s->factors, whiten, 1, exact->b, n, x, n));
    CHECK_OK(invaskit_sqrt_apply(s->factors, whiten + INVASKIT_SQRT_TRANSPOSE, 1, x, n, x, n));
    CHECK_AT_MOST(relative_error(n, x, exact->solution), 1e-6);
    const double *inverse = until_test_ends(new_inverse(n, exact->a));
    CHECK_OK(invaskit_inverse_diagonal(s->factors, x));
    for (int64_t i = 0; i < n; i++)
        x[i] = x[i] / inverse[i * (n + 1)] - 1;
    CHECK_AT_MOST(largest_magnitude(n, x), 1e-6);
}

/* The tolerance among the options keeps the fit from a dense solve. */
static void check_ridge(const solver *s, const double *points, const truth *exact) {
    const int64_t n = s->n;
    invaskit_context *context = make_context("");
    invaskit_ridge *ridge = NULL;
    CHECK_OK(MUST(invaskit_ridge_fit(context, n, 2, points, 2, 1, 1, exact->b, n, s->kernel, lambda,
                                     1e-10, s->options, &ridge)));
    CHECK_AT_MOST(relative_error(n, until_test_ends(new_ridge_weights(ridge)), exact->solution),
                  1e-7);
    invaskit_ridge_destroy(ridge);
    invaskit_context_destroy(context);
}

TEST(iterations_treecodes_roots_files_and_ridge_in_both_forms) {
    for (int trial = 0; trial < COUNT_OF(hard_cases) * form_count; trial++) {
        const hard_case *c = &hard_cases[trial / form_count];
        const kernel_spec spec = parse_kernel("%s", c->kernel);
        const double *points = until_test_ends(new_hard_points(c, c->n, 1));
        truth exact = truth_of_kernel(&spec, c->n, 2, points, 1, &lambda);
        describe_case("%s, %s", c->name, forms[trial % form_count]);
        solver s = solver_open(NULL, &spec, c->n, 2, points, tight);
        MUST(invaskit_options_set_string(s.options, "form", forms[trial % form_count]));
        CHECK_OK(MUST(solver_factor(&s, 1, &lambda)));
        check_iteration_and_treecode(&s, &exact);
        check_loaded_factors(&s, &exact);
        check_ridge(&s, points, &exact);
        if (factors_result(s.factors, "symmetric") > 0)
            check_root_and_diagonal(&s, &exact);
        solver_close(&s);
        truth_free(&exact);
    }
}

TEST(kriging_and_conditional_draws) {
    for (int i = 0; i < COUNT_OF(hard_cases); i++) {
        const hard_case *c = &hard_cases[i];
        double *points = new_hard_points(c, c->n, 1);
        double *targets = new_hard_points(c, M, 2);
        memcpy(targets, points, 2 * sizeof *points);
        kriged k = kriged_problem(parse_kernel("%s", c->kernel), 2, 1, c->n, points, M, targets,
                                  lambda, 4 * lambda);
        invaskit_gp *gp = kriged_model(&k, NULL, 0, k.n, "leaf_size=16 tolerance=1e-8");
        double mean[M], variance[M];
        CHECK_OK(kriged_predict(&k, gp, 0, M, mean, variance));
        CHECK_AT_MOST(kriged_mean_error(&k, 0, M, mean), 1e-3);
        CHECK_AT_MOST(kriged_variance_error(&k, 0, M, variance), 1e-3);
        double *draws = until_test_ends(new_doubles(M * (k.n + M)));
        CHECK_OK(kriged_simulate(&k, gp, 0, M, 0, k.n + M, until_test_ends(new_identity(k.n + M)),
                                 draws));
        CHECK_AT_MOST(kriged_covariance_error(&k, mean, draws), 1e-3);
        invaskit_gp_destroy(gp);
        kriged_free(&k);
    }
}

/* Takes over the points. Derivatives are compared in the logarithm of each parameter. */
static void check_likelihood(kernel_spec spec, int64_t n, double *points) {
    gp_case c = gp_case_draw(spec, n, 2, points, 1, lambda, NULL);
    gp_answers exact = gp_answers_of(&c);
    invaskit_gp *gp = make_gp(NULL, &c, 0, n, tight);
    CHECK_NEAR(gp_result(gp, "log_likelihood"), exact.log_likelihood, 1e-5);
    double computed[GP_MOST_PARAMETERS], wanted[GP_MOST_PARAMETERS], traces[GP_MOST_PARAMETERS];
    double values[GP_MOST_PARAMETERS];
    const int count = dense_gradient(&c, &exact, wanted, traces);
    CHECK_OK(invaskit_gp_gradient(gp, computed));
    MUST(invaskit_gp_parameters(gp, values));
    for (int i = 0; i < count; i++)
        if (isinf(values[i]))
            CHECK_EQUAL(computed[i], 0);
        else
            CHECK_NEAR(computed[i] * values[i], wanted[i] * values[i], 1e-3);
    invaskit_gp_destroy(gp);
    gp_answers_free(&exact);
    gp_case_free(&c);
}

TEST(the_likelihood_and_its_gradient) {
    for (int i = 0; i < COUNT_OF(hard_cases); i++) {
        const hard_case *c = &hard_cases[i];
        const int64_t n = c->n < 80 ? c->n : 80;
        check_likelihood(parse_kernel("%s", c->kernel), n, new_hard_points(c, n, 1));
    }
}

TEST(the_matern_gradient_at_distance_0_for_any_smoothness) {
    const double orders[] = {1e-3, 0.2, 0.5, 1, 2, 40, 1e4, INFINITY};
    for (int i = 0; i < COUNT_OF(orders); i++) {
        describe_case("smoothness %g", orders[i]);
        check_likelihood(parse_kernel("matern lengthscale=0.3 smoothness=%g", orders[i]), 18,
                         new_points(POINTS_REPEATED, 18, 2, 1));
    }
}

TEST(wild_values_from_an_optimiser_give_a_status_or_finite_results) {
    const double wild[] = {NAN, -1, 0, 1e-300, 1e-100, 1e-12, 1e12, 1e100, 1e300, INFINITY};
    gp_case c = gp_case_draw(parse_kernel("matern lengthscale=0.3"), 60, 2,
                             new_points(POINTS_UNIFORM, 60, 2, 1), 1, lambda, NULL);
    invaskit_gp *gp = make_gp(NULL, &c, 0, c.n, "leaf_size=16");
    for (int trial = 0; trial <= 4 * COUNT_OF(wild); trial++) {
        const bool tame = trial == 4 * COUNT_OF(wild);
        double values[4], gradient[4];
        MUST(invaskit_gp_parameters(gp, values));
        if (!tame)
            values[trial % 4] = wild[trial / 4];
        describe_case("parameter %d is %g", trial % 4, values[trial % 4]);
        invaskit_gp *updated = NULL;
        CHECK((invaskit_gp_update(gp, values, &updated) < 0) == !updated);
        if (updated && invaskit_gp_gradient(updated, gradient) >= 0)
            CHECK(isfinite(gp_result(updated, "log_likelihood") + largest_magnitude(4, gradient)));
        if (tame)
            CHECK_EQUAL(gp_result(updated, "log_likelihood"), gp_result(gp, "log_likelihood"));
        invaskit_gp_destroy(updated);
    }
    invaskit_gp_destroy(gp);
    gp_case_free(&c);
}

/* BLAS counts in 32 bits, so such an array must be copied before it gets there. */
TEST(a_design_and_draws_with_a_leading_dimension_above_2_to_the_31) {
    const int64_t far = (1LL << 31) + 5;
    const size_t bytes = (far + 4L * M) * sizeof(double);
    double *room = mmap(NULL, bytes, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (room == MAP_FAILED)
        give_up("this test needs 16 GB of address space");
    kriged k = kriged_with_gap("matern lengthscale=0.3", 2, 2, 60, M, lambda, lambda);
    invaskit_gp *gp = kriged_model(&k, NULL, 0, k.n, tight);
    memcpy(room, k.target_design, M * sizeof *room);
    memcpy(room + far, k.target_design + M, M * sizeof *room);
    double mean[M], variance[M], draws[2 * M];
    CHECK_OK(invaskit_gp_predict(gp, M, k.targets, 2, 1, room, far, mean, variance));
    CHECK_AT_MOST(kriged_mean_error(&k, 0, M, mean), 1e-3);
    CHECK_AT_MOST(kriged_variance_error(&k, 0, M, variance), 1e-3);
    CHECK_OK(kriged_simulate(&k, gp, 0, M, 7, 2, NULL, draws));
    CHECK_OK(invaskit_gp_simulate(gp, M, k.targets, 2, 1, room, far, 7, 2, NULL, 0, room + M, far));
    CHECK_AT_MOST(relative_error(M, room + far + M, draws + M), 1e-12);
    munmap(room, bytes);
    invaskit_gp_destroy(gp);
    kriged_free(&k);
}
