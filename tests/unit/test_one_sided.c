/* What only the one-sided form and the treecode do. The solver's other tests run in both forms. */
#include "check.h"

/* Not symmetric, and with eigenvalues of both signs. */
static int skewed_kernel(void *entries, int64_t d, int64_t m, const double *x, int64_t n,
                         const double *y, double *block, int64_t ld) {
    for (int64_t j = 0; j < n; j++)
        for (int64_t i = 0; i < m; i++) {
            const double u = x[i * d] - y[j * d];
            const double v = x[i * d + 1] - y[j * d + 1];
            block[i + j * ld] = exp(-4 * (u * u + v * v)) * (2 * x[i * d] - 1 + u);
        }
    if (entries)
        *(int64_t *)entries += m * n;
    return 0;
}

static solver open_plane(int64_t n, uint64_t seed, const char *settings, double **points) {
    const kernel_spec spec = parse_kernel("gaussian lengthscale=0.3");
    *points = until_test_ends(new_points(POINTS_UNIFORM, n, 2, seed));
    return solver_open(NULL, &spec, n, 2, *points, settings);
}

/* |w - A^-1 A w| / |w| */
static double inverse_error(const solver *s, double lambda) {
    const double *w = until_test_ends(new_normals(s->n, 5));
    double *b = until_test_ends(solver_multiply(s, 1, w));
    for (int64_t i = 0; i < s->n; i++)
        b[i] += lambda * w[i];
    return relative_error(s->n, until_test_ends(solver_solve(s, 1, b)), w);
}

TEST(variable_bandwidths_agree_with_dense_lu) {
    enum { N = 900 };
    const double lambda = 0.1;
    const double *points = until_test_ends(new_points(POINTS_UNIFORM, N, 2, 1));
    kernel_spec spec = parse_kernel("gaussian lengthscale=0.4");
    spec.terms[0].bandwidth_count = N;
    spec.terms[0].bandwidths = until_test_ends(new_uniforms(N, 0.7, 1.4, 2));
    truth exact = truth_of_kernel(&spec, N, 2, points, 1, &lambda);
    solver s = solver_open(NULL, &spec, N, 2, points, "leaf_size=40 tolerance=1e-11");
    CHECK_OK(solver_factor(&s, 1, &lambda));
    CHECK_EQUAL(matrix_result(s.matrix, "symmetric"), 0);
    CHECK_AT_MOST(matrix_result(s.matrix, "max_rank"), N / 2.0 - 1);
    CHECK_ERRORS(errors_of_solver(&exact, &s), &exact, 1e-11);
    solver_close(&s);
    truth_free(&exact);
}

TEST(the_determinant_has_its_sign) {
    const double lambda = 0.5;
    int negatives = 0;
    for (int64_t n = 200; n < 212; n++) {
        describe_case("n = %d", (int)n);
        double *points = NULL;
        solver s = open_plane(n, (uint64_t)n, "leaf_size=16 tolerance=1e-7", &points);
        solver_use_callback(&s, skewed_kernel, NULL, INVASKIT_KERNEL_THREAD_SAFE);
        CHECK_OK(solver_factor(&s, 1, &lambda));
        double *k = until_test_ends(new_doubles(n * n));
        skewed_kernel(NULL, 2, n, points, n, points, k, n);
        int wanted = 0;
        int sign = 0;
        double log_abs = NAN;
        const double dense =
            dense_logdet(n, until_test_ends(new_shifted(n, k, 1, &lambda)), &wanted);
        CHECK_OK(invaskit_logdet(s.factors, &log_abs, &sign));
        CHECK_NEAR(log_abs, dense, 1e-4);
        CHECK_EQUAL(sign, wanted);
        CHECK_MESSAGE(invaskit_logdet(s.factors, &log_abs, NULL), INVASKIT_ERROR_ARGUMENT, "sign");
        negatives += wanted < 0;
        solver_close(&s);
    }
    CHECK_BETWEEN(negatives, 1, 11);
}

TEST(the_solve_inverts_the_product_at_any_rank) {
    const char *const settings[] = {"fixed_rank=1", "fixed_rank=7", "fixed_rank=70",
                                    "fixed_rank=600", "fixed_rank=0 tolerance=1e-3"};
    const double lambda = 0.3;
    double *points = NULL;
    solver s = open_plane(1000, 1, "form=one-sided leaf_size=20 residual_limit=1e300", &points);
    for (int i = 0; i < COUNT_OF(settings); i++) {
        describe_case("%s", settings[i]);
        solver_compress(&s, settings[i]);
        CHECK_OK(solver_factor(&s, 1, &lambda));
        CHECK_AT_MOST(inverse_error(&s, lambda), 1e-10);
    }
    solver_close(&s);
}

/* The condition number is about 5e10, so dense LU would lose 11 digits, and the
 * Sherman-Morrison-Woodbury formula as it stands all of them. */
TEST(a_tiny_lambda_costs_no_more_than_the_condition_number) {
    const double lambda = 1e-8;
    double *points = NULL;
    solver s = open_plane(1500, 1, "form=one-sided leaf_size=50 tolerance=1e-12", &points);
    MUST(solver_factor(&s, 1, &lambda));
    CHECK_AT_MOST(inverse_error(&s, lambda), 1e-4);
    const double *b = until_test_ends(new_normals(s.n, 6));
    const double *x = until_test_ends(solver_solve(&s, 1, b));
    double *product = until_test_ends(solver_multiply(&s, 1, x));
    for (int64_t i = 0; i < s.n; i++)
        product[i] += lambda * x[i];
    CHECK_AT_MOST(relative_error(s.n, product, b), 1e-4);
    solver_close(&s);
}

TEST(a_singular_matrix_is_an_error_and_the_skeletons_stay_usable) {
    enum { N = 300 };
    const kernel_spec spec = parse_kernel("gaussian lengthscale=1e12");
    const double *points = until_test_ends(new_points(POINTS_UNIFORM, N, 2, 1));
    const double lambdas[2] = {0, 1};
    solver s = solver_open(NULL, &spec, N, 2, points, "form=one-sided leaf_size=20");
    CHECK_MESSAGE(solver_factor(&s, 1, &lambdas[0]), INVASKIT_ERROR_SINGULAR, "raise lambda");
    CHECK(s.factors == NULL);
    CHECK_OK(solver_factor(&s, 1, &lambdas[1]));
    CHECK_NEAR(solver_logdet(&s), log(N + 1), 1e-10);
    solver_close(&s);
}

TEST(a_polynomial_kernel_is_compressed_exactly) {
    enum { N = 1500, D = 6 };
    const kernel_spec spec = parse_kernel("polynomial degree=2");
    const double *points = until_test_ends(new_normals((int64_t)N * D, 1));
    const double *x = until_test_ends(new_normals(N, 2));
    solver s = solver_open(NULL, &spec, N, D, points, "form=one-sided leaf_size=64");
    solver_compress(&s, "tolerance=1e-12");
    CHECK_EQUAL(matrix_result(s.matrix, "max_rank"), (D + 1) * (D + 2) / 2.0);
    CHECK_AT_MOST(
        relative_error(N, until_test_ends(solver_multiply(&s, 1, x)),
                       until_test_ends(new_kernel_sums(&spec, D, N, points, N, points, 1, x))),
        1e-12);
    solver_close(&s);
}

/* With m = 2s = 16, four times the points add two levels: 16 entries a target, and to the flops of
 * a point the same amount each time. The memory of a point stays as it is. */
TEST(work_grows_like_log_n_a_point) {
    enum { M = 100 };
    const double lambda = 100;
    double flops[3];
    double bytes[3];
    for (int step = 0; step < 3; step++) {
        const int64_t n = 512 << 2 * step;
        double *points = NULL;
        int64_t entries = 0;
        solver s = open_plane(n, 1, "split=count leaf_size=16 fixed_rank=8", &points);
        solver_use_callback(&s, skewed_kernel, &entries, 0);
        MUST(solver_factor(&s, 1, &lambda));
        flops[step] = factors_result(s.factors, "flops") / (double)n;
        bytes[step] = factors_result(s.factors, "bytes") / (double)n;
        double y[M];
        entries = 0;
        CHECK_OK(invaskit_treecode_predict(s.matrix, 0, M, points, 2, 1, 1, points, n, y, M));
        CHECK_EQUAL(entries, M * (16 + 8 * (5 + 2 * step)));
        solver_close(&s);
    }
    CHECK_NEAR((flops[2] - flops[1]) / (flops[1] - flops[0]), 1, 0.1);
    CHECK_NEAR(bytes[2] / bytes[0], 1, 0.05);
}

TEST(the_treecode_takes_many_columns_on_any_number_of_threads) {
    enum { N = 700, D = 8, COLUMNS = 260, SIZE = N * COLUMNS };
    const kernel_spec spec = parse_kernel("gaussian lengthscale=0.5");
    const double *points = until_test_ends(new_points(POINTS_EMBEDDED, N, D, 1));
    const double *x = until_test_ends(new_normals(SIZE, 2));
    const double *exact =
        until_test_ends(new_kernel_sums(&spec, D, N, points, N, points, COLUMNS, x));
    double *y[2];
    double *predicted[2];
    for (int i = 0; i < 2; i++) {
        solver s = solver_open(NULL, &spec, N, D, points, i ? "threads=3" : "threads=1");
        solver_compress(&s, "tolerance=1e-9");
        y[i] = until_test_ends(new_copy(SIZE, x));
        predicted[i] = until_test_ends(new_doubles(SIZE));
        CHECK_OK(invaskit_treecode_matvec(s.matrix, 1, COLUMNS, y[i], N, y[i], N));
        CHECK_OK(invaskit_treecode_predict(s.matrix, 1, N, points, D, 1, COLUMNS, x, N,
                                           predicted[i], N));
        solver_close(&s);
    }
    CHECK_AT_MOST(relative_error(SIZE, y[0], exact), 1e-8);
    CHECK_AT_MOST(relative_error(SIZE, predicted[0], exact), 1e-8);
    CHECK(same_bits(SIZE, y[0], y[1]));
    CHECK(same_bits(SIZE, predicted[0], predicted[1]));
}

TEST(the_treecode_refuses_bad_input_and_allows_empty_input) {
    enum { N = 50, BAD = INVASKIT_ERROR_ARGUMENT };
    double *p = NULL;
    solver s = open_plane(N, 1, "leaf_size=8 neighbors=0", &p);
    solver_compress(&s, "");
    double *x = until_test_ends(new_filled(N, 1));
    double *y = until_test_ends(new_filled(N, 7));
    const double nowhere[2] = {0, NAN};
    CHECK_MESSAGE(invaskit_treecode_matvec(NULL, 0, 1, x, N, y, N), BAD, "matrix");
    CHECK_MESSAGE(invaskit_treecode_matvec(s.matrix, 0, -1, x, N, y, N), BAD, "nrhs");
    CHECK_MESSAGE(invaskit_treecode_matvec(s.matrix, 0, 1, x, N - 1, y, N), BAD, "ldx");
    CHECK_MESSAGE(invaskit_treecode_matvec(s.matrix, 0, 1, x, N, NULL, N), BAD, "y");
    CHECK_MESSAGE(invaskit_treecode_predict(NULL, 1, 1, p, 2, 1, 1, x, N, y, 1), BAD, "matrix");
    CHECK_MESSAGE(invaskit_treecode_predict(s.matrix, 1, 1, nowhere, 2, 1, 1, x, N, y, 1), BAD,
                  "points");
    CHECK_MESSAGE(invaskit_treecode_predict(s.matrix, 1, 2, p, 2, 1, 1, x, N, y, 1), BAD, "ldy");
    CHECK_OK(invaskit_treecode_matvec(s.matrix, 1, 0, NULL, N, NULL, N));
    CHECK_OK(invaskit_treecode_predict(s.matrix, 1, 0, NULL, 2, 1, 1, x, N, NULL, 1));
    const double *huge = until_test_ends(new_filled(N, 1e308));
    CHECK_STATUS(invaskit_treecode_matvec(s.matrix, 1, 1, huge, N, y, N), INVASKIT_ERROR_OVERFLOW);
    CHECK_STATUS(invaskit_treecode_predict(s.matrix, 1, N, p, 2, 1, 1, huge, N, y, N),
                 INVASKIT_ERROR_OVERFLOW);
    CHECK(all_equal_to(N, y, 7));
    solver_close(&s);
}
