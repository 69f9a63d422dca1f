/* CG, GMRES and the paper's three errors, against dense matrices. */
#include "check.h"
#include "ridge_fits.h"

enum { N = 600, COLUMNS = 6 };

typedef struct {
    invaskit_status status;
    double *x;
    int64_t steps[COLUMNS];
    double residuals[COLUMNS];
} iteration;

static iteration iterate(const regression *r, const solver *s, const invaskit_factors *factors,
                         double goal, const char *settings) {
    iteration it = {.x = until_test_ends(new_filled(r->n * r->nrhs, -7))};
    invaskit_options *options = make_options("%s", settings);
    it.status = invaskit_iterate(s->matrix, 1, &r->lambda, factors, goal, options, r->nrhs, r->b,
                                 r->n, it.x, r->n, it.steps, it.residuals);
    invaskit_options_destroy(options);
    return it;
}

static void check_true_residuals(const regression *r, const iteration *it) {
    for (int64_t j = 0; j < r->nrhs; j++)
        CHECK_NEAR(it->residuals[j], column_residual(r, it->x, j), 1e-11);
}

static iteration check_converges(const regression *r, const solver *s,
                                 const invaskit_factors *factors, const char *settings) {
    iteration it = iterate(r, s, factors, 1e-8, settings);
    CHECK_OK(it.status);
    CHECK_AT_MOST(largest_residual(r, it.x), 1e-8);
    check_true_residuals(r, &it);
    return it;
}

static solver factored(const regression *r, const char *settings) {
    solver s = solver_open(NULL, &r->spec, r->n, r->d, r->points, settings);
    MUST(solver_factor(&s, 1, &r->lambda));
    return s;
}

/* The operator's own matrix in place of r->k, a column at a time. */
static void take_operator(regression *r, const solver *s, const char *name) {
    double *identity = until_test_ends(new_identity(r->n));
    if (strcmp(name, "compressed") == 0)
        MUST(invaskit_matvec(s->matrix, r->n, identity, r->n, r->k, r->n));
    else
        MUST(invaskit_treecode_matvec(s->matrix, 1, r->n, identity, r->n, r->k, r->n));
}

TEST(each_method_reaches_the_residual_and_a_preconditioner_cuts_the_steps) {
    const char *const methods[] = {"method=auto", "method=gmres restart=200"};
    regression r = regression_open("matern lengthscale=0.2", POINTS_UNIFORM, N, 2, COLUMNS, 0.1);
    for (int trial = 0; trial < form_count * COUNT_OF(methods); trial++) {
        char settings[96];
        const char *method = methods[trial / form_count];
        format_text(settings, sizeof settings, "leaf_size=32 tolerance=1e-3 form=%s",
                    forms[trial % form_count]);
        describe_case("%s %s", settings, method);
        solver s = factored(&r, settings);
        iteration plain = check_converges(&r, &s, NULL, method);
        iteration helped = check_converges(&r, &s, s.factors, method);
        CHECK_BETWEEN((double)helped.steps[0], 2, (double)plain.steps[0] / 5);
        solver_close(&s);
    }
    regression_close(&r);
}

/* With three distinct eigenvalues the Krylov space is complete after three steps. */
TEST(the_steps_are_those_of_the_theory) {
    regression r = regression_open("polynomial degree=1", POINTS_UNIFORM, 200, 1, 2, 0.5);
    solver s = factored(&r, "leaf_size=32");
    CHECK_EQUAL(check_converges(&r, &s, NULL, "method=cg").steps[1], 3);
    CHECK_EQUAL(check_converges(&r, &s, NULL, "method=gmres").steps[1], 3);
    CHECK_EQUAL(check_converges(&r, &s, s.factors, "").steps[1], 1);
    solver_close(&s);
    regression_close(&r);
}

TEST(gmres_restarts_on_a_kernel_that_is_not_symmetric) {
    regression r = regression_open("varying gaussian lengthscale=0.1", POINTS_UNIFORM, N, 3, 3, 1);
    solver s = factored(&r, "leaf_size=32 max_rank=16");
    iteration whole = check_converges(&r, &s, NULL, "restart=500");
    CHECK(check_converges(&r, &s, NULL, "restart=3").steps[0] > whole.steps[0]);
    check_converges(&r, &s, s.factors, "restart=4");
    CHECK_MESSAGE(iterate(&r, &s, NULL, 1e-8, "method=cg").status, INVASKIT_ERROR_UNSUPPORTED,
                  "operator is not symmetric");
    solver_close(&s);
    regression_close(&r);
}

TEST(the_preconditioner_may_have_another_tree_kernel_and_form) {
    regression r = regression_open("matern lengthscale=0.2", POINTS_CLUSTERED, N, 2, 2, 0.01);
    solver s = factored(&r, "leaf_size=50 max_rank=1");
    r.spec = parse_kernel("matern lengthscale=0.21");
    for (int f = 0; f < form_count; f++) {
        char settings[64];
        describe_case("%s", forms[f]);
        solver other = factored(&r, format_text(settings, sizeof settings,
                                                "leaf_size=20 split=count form=%s", forms[f]));
        CHECK_AT_MOST((double)check_converges(&r, &s, other.factors, "").steps[0], 10);
        solver_close(&other);
    }
    solver_close(&s);
    regression_close(&r);
}

TEST(the_compressed_and_the_corrected_operator_are_solved_and_measured) {
    const char *const operators[] = {"compressed", "corrected"};
    for (int trial = 0; trial < form_count * COUNT_OF(operators); trial++) {
        char settings[96];
        regression r = regression_open("gaussian lengthscale=0.2", POINTS_UNIFORM, 400, 4, 2, 2);
        format_text(settings, sizeof settings, "leaf_size=32 max_rank=24 form=%s operator=%s",
                    forms[trial % form_count], operators[trial / form_count]);
        describe_case("%s", settings);
        solver s = factored(&r, settings);
        iteration exact = check_converges(&r, &s, s.factors, "");
        take_operator(&r, &s, operators[trial / form_count]);
        check_converges(&r, &s, s.factors, settings);
        MUST(invaskit_residual(s.matrix, 1, &r.lambda, s.options, 2, r.b, r.n, exact.x, r.n,
                               exact.residuals));
        check_true_residuals(&r, &exact);
        CHECK_AT_LEAST(exact.residuals[0], 1e-3);
        solver_close(&s);
        regression_close(&r);
    }
}

TEST(columns_end_on_their_own_at_any_scale) {
    regression r = regression_open("gaussian lengthscale=0.05", POINTS_UNIFORM, N, 2, 4, 0.3);
    solver s = factored(&r, "leaf_size=32");
    for (int64_t i = 0; i < N; i++) {
        r.b[i + N] = 0;
        r.b[i + (int64_t)2 * N] = ldexp(r.b[i], 900);
        r.b[i + (int64_t)3 * N] = ldexp(r.b[i], -900);
    }
    for (int gmres = 0; gmres < 2; gmres++) {
        iteration it = iterate(&r, &s, NULL, 1e-8, gmres ? "method=gmres" : "method=cg");
        CHECK_OK(it.status);
        CHECK_AT_MOST(column_residual(&r, it.x, 0), 1e-8);
        CHECK(it.steps[1] == 0 && it.residuals[1] == 0 && all_equal_to(N, it.x + N, 0));
        CHECK_NEAR(ldexp(it.x[(int64_t)2 * N], -900), it.x[0], 1e-7);
        CHECK_NEAR(ldexp(it.x[(int64_t)3 * N], 900), it.x[0], 1e-7);
    }
    solver_close(&s);
    regression_close(&r);
}

TEST(more_columns_than_a_batch_in_place_with_one_lambda_a_point) {
    regression r = regression_open("exponential", POINTS_UNIFORM, 50, 2, 300, 0);
    double *lambda = until_test_ends(new_uniforms(r.n, 0.1, 1, 3));
    double *x = until_test_ends(new_copy(r.n * r.nrhs, r.b));
    solver s = factored(&r, "leaf_size=16");
    CHECK_OK(invaskit_iterate(s.matrix, r.n, lambda, NULL, 1e-10, NULL, r.nrhs, x, r.n, x, r.n,
                              NULL, NULL));
    for (int64_t i = 0; i < r.n; i++)
        r.k[i * (r.n + 1)] += lambda[i];
    CHECK_AT_MOST(largest_residual(&r, x), 1e-10);
    CHECK_OK(invaskit_iterate(s.matrix, 1, lambda, NULL, 1, NULL, 0, NULL, 0, NULL, 0, NULL, NULL));
    solver_close(&s);
    regression_close(&r);
}

TEST(falling_short_is_a_warning_with_the_true_residual) {
    regression r = regression_open("matern lengthscale=0.2", POINTS_UNIFORM, N, 2, 2, 0.01);
    solver s = factored(&r, "leaf_size=32");
    for (int gmres = 0; gmres < 2; gmres++) {
        iteration it = iterate(&r, &s, NULL, 1e-8,
                               gmres ? "max_iterations=7 method=gmres" : "max_iterations=7");
        CHECK_MESSAGE(it.status, INVASKIT_WARNING_NOT_CONVERGED, "max_iterations");
        CHECK_EQUAL(it.steps[0], 7);
        check_true_residuals(&r, &it);
        it = iterate(&r, &s, s.factors, 1e-25, gmres ? "method=gmres" : "method=cg");
        CHECK_MESSAGE(it.status, INVASKIT_WARNING_NOT_CONVERGED, "stopped falling");
        CHECK_AT_MOST((double)it.steps[0], 100);
        CHECK_AT_MOST(largest_residual(&r, it.x), 1e-11);
    }
    solver_close(&s);
    regression_close(&r);
}

/* For a normal w, |E w| / |K w| is near the ratio of the Frobenius norms if K is far from low rank.
 */
TEST(the_three_errors_match_dense_ones) {
    for (int f = 0; f < form_count; f++) {
        char settings[64];
        describe_case("%s", forms[f]);
        regression r = regression_open("gaussian lengthscale=0.1", POINTS_UNIFORM, N, 3, 1, 1);
        solver s = factored(&r, format_text(settings, sizeof settings,
                                            "leaf_size=32 max_rank=24 form=%s", forms[f]));
        double *x = until_test_ends(solver_solve(&s, 1, r.b));
        double error = NAN;
        CHECK_OK(invaskit_residual(s.matrix, 1, &r.lambda, NULL, 1, r.b, N, x, N, &error));
        CHECK_NEAR(error, column_residual(&r, x, 0), 1e-12);
        apply_settings(s.options, "sample_rows=300");
        CHECK_OK(invaskit_residual(s.matrix, 1, &r.lambda, s.options, 1, r.b, N, x, N, &error));
        CHECK_BETWEEN(error / column_residual(&r, x, 0), 0.75, 1.3);

        double *exact = until_test_ends(new_copy(r.n * r.n, r.k));
        take_operator(&r, &s, "compressed");
        CHECK_OK(invaskit_matvec_error(s.matrix, NULL, &error));
        CHECK_BETWEEN(error / relative_error(r.n * r.n, r.k, exact), 0.6, 1.6);
        double corrected = NAN;
        apply_settings(s.options, "operator=corrected");
        CHECK_OK(invaskit_matvec_error(s.matrix, s.options, &corrected));
        CHECK_BETWEEN(corrected, 1e-6, 0.7 * error);
        CHECK_OK(invaskit_inverse_error(s.factors, NULL, &error));
        CHECK_BETWEEN(error, 1e-17, 1e-12);
        solver_close(&s);
        regression_close(&r);
    }
}

TEST(bad_arguments_are_named_and_change_nothing) {
    regression r = regression_open("gaussian", POINTS_UNIFORM, 40, 2, 1, 1);
    solver s = factored(&r, "");
    r.n--;
    solver fewer = factored(&r, "");
    r.n++;
    const invaskit_status bad = INVASKIT_ERROR_ARGUMENT;
    CHECK_MESSAGE(iterate(&r, &s, fewer.factors, 1e-3, "").status, bad, "has 39 points");
    CHECK_MESSAGE(iterate(&r, &s, (invaskit_factors *)s.tree, 1e-3, "").status, bad, "precond");
    CHECK_MESSAGE(iterate(&r, &s, NULL, 0, "").status, bad, "residual");
    CHECK_MESSAGE(iterate(&r, &s, NULL, NAN, "").status, bad, "residual");
    CHECK_MESSAGE(invaskit_matvec_error(s.matrix, NULL, NULL), bad, "error");
    CHECK_MESSAGE(invaskit_inverse_error(NULL, NULL, r.k), bad, "factors");
    CHECK_MESSAGE(invaskit_residual(s.matrix, 1, &r.lambda, NULL, 1, r.b, 40, r.b, 39, r.k), bad,
                  "ldx");
    CHECK_MESSAGE(invaskit_residual(s.matrix, 1, &r.lambda, NULL, 1, r.b, 40, r.b, 40, NULL), bad,
                  "residuals");
    r.lambda = -1;
    CHECK_MESSAGE(iterate(&r, &s, NULL, 1e-3, "").status, bad, "lambda");
    r.lambda = 1;
    r.b[3] = INFINITY;
    iteration it = iterate(&r, &s, NULL, 1e-3, "");
    CHECK_MESSAGE(it.status, bad, "b is infinite");
    CHECK(all_equal_to(r.n, it.x, -7));
    solver_close(&fewer);
    solver_close(&s);
    regression_close(&r);
}
