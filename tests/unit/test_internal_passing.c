/* Nodes that pass candidates up untested, whose weights have fewer rows than their rank. */
#include "check.h"
#include "skeleton/matrix.h"

enum { N = 12000, ROWS = 500 };

static int64_t passed_candidates(const invaskit_matrix *matrix) {
    int64_t passed = 0;
    for (int64_t i = 0; i < matrix->tree->node_count; i++)
        if (matrix->skeletons[i].support > 0)
            passed += matrix->skeletons[i].rank - matrix->skeletons[i].support;
    return passed;
}

static void check_reloaded(const solver *s, const double *b) {
    int64_t size = 0;
    solver loaded = {.n = N};
    MUST(invaskit_factors_serialize(s->factors, 0, NULL, &size));
    void *bytes = until_test_ends(malloc((size_t)size));
    MUST(invaskit_factors_serialize(s->factors, size, bytes, &size));
    MUST(invaskit_factors_deserialize(s->matrix->tree->context, size, bytes, &loaded.factors));
    CHECK(same_bits(N, until_test_ends(solver_solve(s, 1, b)),
                    until_test_ends(solver_solve(&loaded, 1, b))));
    solver_close(&loaded);
}

/* |(K + lambda I) x - b| / |b| on the first ROWS exact rows. */
static double exact_residual(const kernel_spec *spec, const double *points, double lambda,
                             const double *b, const double *x) {
    double *reached = until_test_ends(new_kernel_sums(spec, 2, ROWS, points, N, points, 1, x));
    for (int64_t i = 0; i < ROWS; i++)
        reached[i] += lambda * x[i];
    return relative_error(ROWS, reached, b);
}

/* Selected inversion, against the solves that the exact rows have vouched for. */
static void check_inverse_diagonal(const solver *s) {
    enum { PROBED = 32 };
    double *diagonal = until_test_ends(new_doubles(N));
    double *units = until_test_ends(new_doubles((int64_t)N * PROBED));
    for (int64_t j = 0; j < PROBED; j++)
        units[j * N + j] = 1;
    const double *columns = until_test_ends(solver_solve(s, PROBED, units));
    MUST(invaskit_inverse_diagonal(s->factors, diagonal));
    for (int64_t j = 0; j < PROBED; j++)
        CHECK_NEAR(diagonal[j] / columns[j * N + j], 1, 1e-10);
}

TEST(both_forms_meet_the_tolerance) {
    const double lambda = 0.01, tolerance = 1e-5;
    const kernel_spec spec = parse_kernel("exponential");
    const double *points = until_test_ends(new_points(POINTS_UNIFORM, N, 2, 1));
    const double *b = until_test_ends(new_normals(N, 2));
    solver s = solver_open(NULL, &spec, N, 2, points, "");
    for (int f = 0; f < form_count; f++) {
        char settings[64];
        solver_compress(&s, format_text(settings, sizeof settings, "form=%s tolerance=%g", forms[f],
                                        tolerance));
        describe_case("%s", settings);
        CHECK_AT_LEAST((double)passed_candidates(s.matrix), 100);
        CHECK_OK(MUST(solver_factor(&s, 1, &lambda)));
        const double *x = until_test_ends(solver_solve(&s, 1, b));
        CHECK_AT_MOST(exact_residual(&spec, points, lambda, b, x), tolerance / lambda);
        check_reloaded(&s, b);
        if (s.matrix->form->symmetric)
            check_inverse_diagonal(&s);
    }
    solver_close(&s);
}
