/* The one-call fit on each of its paths, against the exact matrix. */
#include "check.h"
#include "ridge_fits.h"

/* Leaves no room for a dense matrix of more than 1,000 points. */
#define NOT_DENSE "memory_limit=1.6e7"

static void check_weights(const regression *r, const invaskit_ridge *ridge, double goal) {
    double residual = largest_residual(r, until_test_ends(new_ridge_weights(ridge)));
    CHECK_AT_MOST(residual, goal);
    if (ridge_result(ridge, "residual_rows") == (double)r->n)
        CHECK_NEAR(ridge_result(ridge, "residual"), residual, 1e-11);
    else
        CHECK_BETWEEN(ridge_result(ridge, "residual") / residual, 0.5, 2);
    CHECK_EQUAL(ridge_result(ridge, "lambda"), r->lambda);
}

static invaskit_ridge *checked_fit(const regression *r, double goal, const char *settings) {
    invaskit_ridge *ridge = NULL;
    CHECK_OK(MUST(fit_rows(NULL, r, 0, r->n, goal, settings, &ridge)));
    check_weights(r, ridge, goal);
    return ridge;
}

static void check_predictions(const regression *r, const invaskit_ridge *ridge) {
    enum { M = 37 };
    double *points = until_test_ends(new_points(POINTS_UNIFORM, M, r->d, 5));
    double *weights = until_test_ends(new_ridge_weights(ridge));
    double *y = until_test_ends(new_doubles(M * r->nrhs));
    CHECK_OK(invaskit_ridge_predict(ridge, M, points, r->d, 1, y, M));
    double *wanted = new_kernel_sums(&r->spec, r->d, M, points, r->n, r->points, r->nrhs, weights);
    CHECK_AT_MOST(relative_error(M * r->nrhs, y, until_test_ends(wanted)), 1e-10);
}

TEST(few_points_get_a_dense_solve_with_any_kernel) {
    const char *const kernels[] = {"gaussian lengthscale=0.3", "varying matern lengthscale=0.2",
                                   "matern lengthscale=0.1,1,9 + polynomial"};
    const int64_t sizes[] = {1, 2, 300};
    for (int trial = 0; trial < COUNT_OF(kernels) * COUNT_OF(sizes); trial++) {
        describe_case("%s, n=%d", kernels[trial / 3], (int)sizes[trial % 3]);
        regression r =
            regression_open(kernels[trial / 3], POINTS_UNIFORM, sizes[trial % 3], 3, 2, 0.2);
        invaskit_ridge *ridge = checked_fit(&r, 1e-10, "leaf_size=32");
        CHECK(ridge_result(ridge, "dense") == 1 && ridge_result(ridge, "iterations") == 0);
        CHECK(ridge_result(ridge, "d") == 3 && ridge_result(ridge, "classes") == 0);
        check_predictions(&r, ridge);
        invaskit_ridge_destroy(ridge);
        regression_close(&r);
    }
}

TEST(in_the_plane_compression_alone_reaches_the_residual) {
    regression r = regression_open("matern lengthscale=0.2", POINTS_UNIFORM, 3000, 2, 1, 0.05);
    invaskit_ridge *loose = checked_fit(&r, 1e-2, "sample_rows=600");
    invaskit_ridge *tight = checked_fit(&r, 1e-7, "");
    CHECK(ridge_result(loose, "dense") == 0 && ridge_result(loose, "iterations") == 0);
    CHECK_EQUAL(ridge_result(loose, "residual_rows"), 600);
    CHECK_BETWEEN(ridge_result(loose, "max_rank"), 10, ridge_result(tight, "max_rank") - 1);
    check_predictions(&r, tight);
    invaskit_ridge_destroy(loose);
    invaskit_ridge_destroy(tight);
    regression_close(&r);
}

TEST(where_nothing_compresses_it_iterates_on_the_exact_matrix) {
    const char *const kernels[] = {"gaussian lengthscale=0.4", "varying gaussian lengthscale=0.3",
                                   "gaussian lengthscale=0.03"};
    for (int i = 0; i < COUNT_OF(kernels); i++) {
        describe_case("%s", kernels[i]);
        regression r = regression_open(kernels[i], i < 2 ? POINTS_UNIFORM : POINTS_CLUSTERED, 1200,
                                       10, 2, 0.5);
        invaskit_ridge *ridge = checked_fit(&r, 1e-7, NOT_DENSE " leaf_size=64");
        CHECK(ridge_result(ridge, "dense") == 0 && ridge_result(ridge, "iterations") > 0);
        CHECK_EQUAL(ridge_result(ridge, "residual_rows"), r.n);
        invaskit_ridge_destroy(ridge);
        regression_close(&r);
    }
}

TEST(slow_convergence_brings_better_factors) {
    regression r = regression_open("gaussian lengthscale=0.9", POINTS_UNIFORM, 2000, 8, 1, 1e-4);
    invaskit_ridge *ridge = checked_fit(&r, 1e-6, "memory_limit=6e7 leaf_size=64");
    CHECK_AT_LEAST(ridge_result(ridge, "factorizations"), 2);
    invaskit_ridge_destroy(ridge);
    regression_close(&r);
}

TEST(options_override_its_choices_and_falling_short_is_a_warning) {
    regression r = regression_open("matern lengthscale=0.3", POINTS_UNIFORM, 500, 3, 1, 0.1);
    invaskit_ridge *ridge = checked_fit(&r, 1e-9, "leaf_size=32 tolerance=1e-2 max_rank=20");
    CHECK(ridge_result(ridge, "tolerance") == 1e-2 && ridge_result(ridge, "max_rank") == 20);
    invaskit_ridge_destroy(ridge);
    const char *const cases[][2] = {{"max_iterations=0", "max_iterations"},
                                    {"max_iterations=3", "max_iterations"},
                                    {"operator=compressed", "approximation"},
                                    {"operator=corrected form=one-sided", "approximation"}};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        char settings[96];
        format_text(settings, sizeof settings, "leaf_size=32 max_rank=30 %s", cases[i][0]);
        describe_case("%s", settings);
        CHECK_MESSAGE(MUST(fit_rows(NULL, &r, 0, r.n, 1e-9, settings, &ridge)),
                      INVASKIT_WARNING_NOT_CONVERGED, cases[i][1]);
        check_weights(&r, ridge, 10);
        invaskit_ridge_destroy(ridge);
    }
    CHECK_MESSAGE(MUST(fit_rows(NULL, &r, 0, r.n, 1e-30, "", &ridge)),
                  INVASKIT_WARNING_NOT_CONVERGED, "stopped falling");
    check_weights(&r, ridge, 1e-12);
    invaskit_ridge_destroy(ridge);
    regression_close(&r);
}

TEST(a_refit_reuses_the_skeletons_and_leaves_the_original) {
    regression r = regression_open("matern lengthscale=0.2", POINTS_UNIFORM, 1200, 2, 2, 0.1);
    invaskit_ridge *first = checked_fit(&r, 1e-4, NOT_DENSE " leaf_size=64");
    invaskit_ridge *refits[3] = {NULL};
    invaskit_options *options = make_options("max_rank=12");
    CHECK_OK(MUST(invaskit_ridge_refit(first, 2, 1e-4, NULL, &refits[0])));
    CHECK_OK(MUST(invaskit_ridge_refit(first, 1e-5, 1e-6, NULL, &refits[1])));
    CHECK_OK(MUST(invaskit_ridge_refit(first, 1, 1e-6, options, &refits[2])));
    check_weights(&r, first, 1e-4);
    invaskit_ridge_destroy(first);
    invaskit_options_destroy(options);
    CHECK_EQUAL(ridge_result(refits[0], "skeleton_seconds"), 0);
    CHECK_EQUAL(ridge_result(refits[2], "max_rank"), 12);
    const double lambdas[] = {2, 1e-5, 1};
    for (int i = 0; i < COUNT_OF(refits); i++) {
        r.lambda = lambdas[i];
        double *weights = until_test_ends(new_ridge_weights(refits[i]));
        CHECK_AT_MOST(largest_residual(&r, weights), i == 0 ? 1e-4 : 1e-6);
        invaskit_ridge_destroy(refits[i]);
    }
    regression_close(&r);
}

TEST(without_lambda_it_interpolates_or_names_the_repeats) {
    regression r = regression_open("exponential lengthscale=0.2", POINTS_UNIFORM, 400, 5, 1, 0);
    invaskit_ridge *ridge = checked_fit(&r, 1e-8, "leaf_size=32");
    invaskit_ridge_destroy(ridge);
    memcpy(r.points, r.points + r.d, (size_t)r.d * sizeof(double));
    CHECK_MESSAGE(fit_rows(NULL, &r, 0, r.n, 1e-8, "", &ridge), INVASKIT_ERROR_SINGULAR, "repeats");
    regression_close(&r);
}

TEST(the_weights_have_the_same_bits_on_any_number_of_threads) {
    regression r = regression_open("gaussian lengthscale=0.15", POINTS_CLUSTERED, 1500, 6, 1, 0.5);
    invaskit_ridge *one = checked_fit(&r, 1e-5, NOT_DENSE " leaf_size=64 threads=1");
    invaskit_ridge *three = checked_fit(&r, 1e-5, NOT_DENSE " leaf_size=64 threads=3");
    CHECK(same_bits(r.n, until_test_ends(new_ridge_weights(one)),
                    until_test_ends(new_ridge_weights(three))));
    invaskit_ridge_destroy(one);
    invaskit_ridge_destroy(three);
    regression_close(&r);
}

static invaskit_status fit_labels(const regression *r, const int64_t *labels,
                                  invaskit_ridge **ridge) {
    invaskit_context *context = make_context("");
    invaskit_kernel *kernel = make_kernel(&r->spec);
    invaskit_status status = invaskit_ridge_fit_classes(
        context, r->n, r->d, r->points, r->d, 1, labels, kernel, r->lambda, 1e-9, NULL, ridge);
    invaskit_kernel_destroy(kernel);
    invaskit_context_destroy(context);
    return status;
}

/* The classes are stripes. The two largest labels are equal as doubles. */
TEST(classes_are_columns_of_plus_and_minus_one) {
    enum { N = 400 };
    const int64_t names[] = {INT64_MIN, -3, INT64_MAX - 1, INT64_MAX};
    for (int64_t count = 2; count <= 4; count += 2) {
        regression r = regression_open("gaussian lengthscale=0.1", POINTS_UNIFORM, N, 2,
                                       count == 2 ? 1 : count, 0.1);
        int64_t labels[N];
        int64_t found[N];
        for (int64_t i = 0; i < N; i++) {
            int64_t stripe = (int64_t)(r.points[2 * i] * (double)count);
            labels[i] = names[stripe];
            for (int64_t j = 0; j < r.nrhs; j++)
                r.b[i + j * N] = stripe == j + (count == 2) ? 1 : -1;
        }
        invaskit_ridge *ridge = NULL;
        CHECK_OK(MUST(fit_labels(&r, labels, &ridge)));
        CHECK(ridge_result(ridge, "classes") == count && ridge_result(ridge, "outputs") == r.nrhs);
        check_weights(&r, ridge, 1e-9);
        CHECK_OK(invaskit_ridge_classes(ridge, found));
        CHECK(memcmp(found, names, (size_t)count * sizeof *names) == 0);
        CHECK_OK(invaskit_ridge_classify(ridge, N, r.points, 2, 1, found));
        double right = 0;
        for (int64_t i = 0; i < N; i++)
            right += found[i] == labels[i];
        CHECK_AT_LEAST(right / N, 0.96);
        invaskit_ridge_destroy(ridge);
        regression_close(&r);
    }
}

TEST(bad_arguments_are_named_and_change_nothing) {
    const invaskit_status bad = INVASKIT_ERROR_ARGUMENT;
    regression r = regression_open("gaussian", POINTS_UNIFORM, 20, 2, 1, 1);
    invaskit_ridge *good = checked_fit(&r, 1e-9, "");
    invaskit_ridge *ridge = NULL;
    int64_t labels[20] = {0};
    CHECK_MESSAGE(fit_labels(&r, labels, &ridge), bad, "two classes");
    CHECK_MESSAGE(fit_labels(&r, NULL, &ridge), bad, "labels");
    CHECK_MESSAGE(fit_rows(NULL, &r, 0, 0, 1e-3, "", &ridge), bad, "n is 0");
    CHECK_MESSAGE(fit_rows(NULL, &r, 0, 20, -1, "", &ridge), bad, "residual");
    CHECK_MESSAGE(fit_rows(NULL, &r, 0, 20, 1e-3, "", NULL), bad, "ridge");
    CHECK_MESSAGE(invaskit_ridge_refit(good, NAN, 1e-3, NULL, &ridge), bad, "lambda");
    CHECK_MESSAGE(invaskit_ridge_refit(NULL, 1, 1e-3, NULL, &ridge), bad, "ridge");
    CHECK_MESSAGE(invaskit_ridge_classes(good, labels), bad, "regression");
    CHECK_MESSAGE(invaskit_ridge_classify(good, 1, r.points, 2, 1, labels), bad, "regression");
    CHECK_MESSAGE(invaskit_ridge_weights(good, r.b, 19), bad, "ldw");
    CHECK_MESSAGE(invaskit_ridge_predict(good, 20, r.points, 2, 1, NULL, 20), bad, "y is NULL");
    CHECK_MESSAGE(invaskit_ridge_get(good, "residuals", r.b), INVASKIT_ERROR_OPTION, "residual");
    r.b[7] = NAN;
    CHECK_MESSAGE(fit_rows(NULL, &r, 0, 20, 1e-3, "", &ridge), bad, "targets is NaN in row 7");
    CHECK(ridge == NULL);
    invaskit_ridge_destroy(good);
    regression_close(&r);
}
