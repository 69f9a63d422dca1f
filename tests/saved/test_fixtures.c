/* Files of every version of the format must keep loading, and keep giving the dense results.
 *
 * They are never written again. INVASKIT_NEW_FIXTURES=PREFIX saves those of a new version. */
#include "samples.h"

enum { N = 32 };

static model load_fixture(sample_id id) {
    describe_case("%s", sample_name(id));
    invaskit_context *context = make_context("");
    const char *prefix = getenv("INVASKIT_NEW_FIXTURES");
    if (prefix) {
        char path[4096];
        model made = new_sample(context, id, N, "leaf_size=4 neighbors=2 tolerance=1e-4");
        MUST(model_save(made,
                        format_text(path, sizeof path, "%s%s.invaskit", prefix, sample_name(id))));
        model_destroy(&made);
    }
    model loaded = {.kind = sample_kind(id)};
    MUST(model_deserialize(context, bytes_of_fixture(id), &loaded));
    invaskit_context_destroy(context);
    const observations seen = observe(loaded, true);
    CHECK_EQUAL(seen.errors, 0);
    CHECK_EQUAL(model_result(loaded, "n"), N);
    free(seen.values);
    return loaded;
}

static const double *dense_matrix(const ingredients *in) {
    const double *k = until_test_ends(new_kernel_matrix(&in->spec, N, in->d, in->points));
    return until_test_ends(new_shifted(N, k, N, in->lambda));
}

TEST(factors_of_version_1_solve) {
    for (sample_id id = SAMPLE_SYMMETRIC; id <= SAMPLE_ONE_SIDED; id++) {
        const ingredients in = ingredients_of(id, N);
        const solver s = {.n = N, .factors = load_fixture(id).factors};
        double log_abs = NAN;
        const double *x =
            until_test_ends(new_solution(N, dense_matrix(&in), 2, in.columns, &log_abs, NULL));
        CHECK_AT_MOST(
            relative_error((int64_t)2 * N, until_test_ends(solver_solve(&s, 2, in.columns)), x),
            1e-3);
        CHECK_NEAR(solver_logdet(&s), log_abs, 1e-2);
        CHECK_EQUAL(factors_result(s.factors, "symmetric"), id == SAMPLE_SYMMETRIC);
        CHECK_BETWEEN(factors_result(s.factors, "residual_estimate"), 1e-12, 1e-3);
        invaskit_factors_destroy(s.factors);
    }
}

TEST(ridge_models_of_version_1_predict) {
    for (sample_id id = SAMPLE_REGRESSION; id <= SAMPLE_CLASSIFIER; id++) {
        const ingredients in = ingredients_of(id, N);
        model m = load_fixture(id);
        const int64_t outputs = id == SAMPLE_REGRESSION ? 2 : 3;
        double targets[3 * N];
        for (int64_t i = 0; i < outputs * N; i++)
            if (id == SAMPLE_REGRESSION)
                targets[i] = in.columns[i];
            else
                targets[i] = in.labels[i % N] == in.labels[i / N] ? 1 : -1;
        const double *w =
            until_test_ends(new_solution(N, dense_matrix(&in), outputs, targets, NULL, NULL));
        const double *exact = until_test_ends(
            new_kernel_sums(&in.spec, in.d, N, in.points, N, in.points, outputs, w));
        double predicted[3 * N];
        CHECK_OK(invaskit_ridge_predict(m.ridge, N, in.points, in.d, 1, predicted, N));
        CHECK_AT_MOST(relative_error(outputs * N, predicted, exact), 1e-8);
        CHECK_EQUAL(model_result(m, "lambda"), in.lambda[0]);
        int64_t labels[3] = {0};
        if (id == SAMPLE_CLASSIFIER && CHECK_OK(invaskit_ridge_classes(m.ridge, labels)))
            CHECK(memcmp(labels, in.labels, sizeof labels) == 0);
        model_destroy(&m);
    }
}

TEST(a_gaussian_process_of_version_1_has_its_coefficient) {
    const ingredients in = ingredients_of(SAMPLE_GP, N);
    model m = load_fixture(SAMPLE_GP);
    const double *design = in.columns + N;
    double log_abs = NAN;
    const double *solved =
        until_test_ends(new_solution(N, dense_matrix(&in), 1, design, &log_abs, NULL));
    double beta = NAN;
    CHECK_OK(invaskit_gp_coefficients(m.gp, &beta, NULL, 1));
    CHECK_NEAR(beta, dot_product(N, solved, in.columns) / dot_product(N, solved, design), 1e-3);
    CHECK_NEAR(model_result(m, "log_det"), log_abs, 1e-2);
    CHECK_EQUAL(model_result(m, "reml"), 1);
    model_destroy(&m);
}
