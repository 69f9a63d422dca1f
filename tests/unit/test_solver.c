/* What the solver's calls promise beyond their accuracy: layouts, ownership, caps and results. */
#include <sys/mman.h>

#include "check.h"
#include "rehearsal.h"

static rehearsal open_plane(int64_t n, int form) {
    char settings[64];
    describe_case("%s", forms[form]);
    format_text(settings, sizeof settings, "leaf_size=32 tolerance=1e-9 form=%s", forms[form]);
    return rehearsal_open(make_context(""), n, 2, 1, settings);
}

TEST(one_lambda_a_point_and_a_new_lambda_on_the_same_skeletons) {
    enum { N = 700 };
    kernel_spec spec = parse_kernel("matern smoothness=2.5");
    for (int f = 0; f < form_count; f++) {
        rehearsal r = open_plane(N, f);
        const invaskit_matrix *matrix = r.s.matrix;
        for (int trial = 0; trial < 4; trial++) {
            double *lambda =
                until_test_ends(new_uniforms(N, pow(10, -trial), pow(10, 2 - trial), 2));
            int64_t count = trial % 2 ? N : 1;
            truth exact = truth_of_kernel(&spec, N, 2, r.points, count, lambda);
            CHECK_OK(MUST(solver_factor(&r.s, count, lambda)));
            CHECK_ERRORS(errors_of_solver(&exact, &r.s), &exact, 1e-9);
            truth_free(&exact);
        }
        CHECK(r.s.matrix == matrix);
        rehearsal_close(&r);
    }
}

static void check_columns(const rehearsal *r, solver_step step, int64_t nrhs, const double *a) {
    int64_t n = r->s.n;
    int64_t ldx = n + 3;
    int64_t ldy = n + 5;
    double *x = until_test_ends(new_normals(ldx * nrhs, nrhs));
    double *y = until_test_ends(new_filled(ldy * nrhs, 7));
    for (int64_t c = 0; c < nrhs; c++)
        x[n + c * ldx] = NAN;
    double *in_place = until_test_ends(new_copy(ldx * nrhs, x));
    CHECK_OK(rehearse_columns(r, step, nrhs, x, ldx, y, ldy));
    CHECK_OK(rehearse_columns(r, step, nrhs, in_place, ldx, in_place, ldx));
    for (int64_t c = 0; c < nrhs; c++) {
        double *exact = until_test_ends(new_product(n, n, a, 1, x + c * ldx));
        CHECK_AT_MOST(relative_error(n, y + c * ldy, exact), 1e-7);
        CHECK(same_bits(n, y + c * ldy, in_place + c * ldx));
        CHECK(all_equal_to(ldy - n, y + n + c * ldy, 7));
    }
}

TEST(many_columns_with_padding_and_in_place) {
    enum { N = 300 };
    const int64_t counts[] = {0, 1, 2, 5, 33, 300};
    kernel_spec spec = parse_kernel("matern smoothness=2.5");
    for (int f = 0; f < form_count; f++) {
        rehearsal r = open_plane(N, f);
        double *k = until_test_ends(new_kernel_matrix(&spec, N, 2, r.points));
        double *a = until_test_ends(new_shifted(N, k, 1, &r.lambda));
        double *inverse = until_test_ends(new_inverse(N, a));
        for (solver_step step = STEP_MATVEC; step < STEPS; step++)
            for (int i = 0; i < COUNT_OF(counts); i++) {
                describe_case("%s, %s, nrhs=%d", forms[f], step_name(step), (int)counts[i]);
                check_columns(&r, step, counts[i], step == STEP_SOLVE ? inverse : k);
                CHECK_OK(rehearse_columns(&r, step, 0, NULL, N, NULL, N));
            }
        rehearsal_close(&r);
    }
}

/* Copies the points to `origin` with the strides, and expects the same bits from there. */
static void check_strides(rehearsal *r, double *origin, int64_t point_stride,
                          int64_t coordinate_stride) {
    solver *s = &r->s;
    int64_t n = s->n;
    describe_case("strides %lld and %lld", (long long)point_stride, (long long)coordinate_stride);
    for (int64_t i = 0; i < 2 * n; i++)
        origin[i / 2 * point_stride + i % 2 * coordinate_stride] = r->points[i];
    double *x = until_test_ends(solver_solve(s, 1, r->b));
    double *y = until_test_ends(new_doubles(n));
    CHECK_OK(rehearse(r, STEP_EXACT_PREDICT).status);
    CHECK_OK(invaskit_exact_predict(s->tree, s->kernel, n, origin, point_stride, coordinate_stride,
                                    1, r->b, n, y, n));
    CHECK(same_bits(n, y, r->y));
    invaskit_tree_destroy(s->tree);
    MUST(invaskit_tree_create(r->context, n, 2, origin, point_stride, coordinate_stride, s->options,
                              &s->tree));
    origin[0] = NAN;
    CHECK(still_solves_to(r, x));
}

TEST(points_are_copied_from_any_strides) {
    enum { N = 200 };
    rehearsal r = open_plane(N, 0);
    double *room = until_test_ends(new_filled(8L * N, NAN));
    check_strides(&r, room, 1, N);
    check_strides(&r, room, 1, N + 7);
    check_strides(&r, room, 7, 3);
    rehearsal_close(&r);
}

/* Only the few pages that are touched take memory. */
TEST(strides_and_leading_dimensions_above_2_to_the_31) {
    enum { N = 100 };
    const int64_t far = (1LL << 31) + 5;
    size_t bytes = (far + 2L * N) * sizeof(double);
    double *room = mmap(NULL, bytes, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (room == MAP_FAILED)
        give_up("this test needs 16 GB of address space");
    for (int f = 0; f < form_count; f++) {
        rehearsal r = open_plane(N, f);
        for (solver_step step = STEP_MATVEC; step < STEPS; step++) {
            memcpy(room, r.b, N * sizeof(double));
            memcpy(room + far, r.b, N * sizeof(double));
            CHECK_OK(rehearse_columns(&r, step, 2, room, far, room, far));
            CHECK_OK(rehearse(&r, step).status);
            CHECK_AT_MOST(relative_error(N, room + far, r.y), 1e-11);
        }
        check_strides(&r, room, 1, far);
        rehearsal_close(&r);
    }
    munmap(room, bytes);
}

static void destroy_one(rehearsal *r, int64_t which) {
    if (which == 0)
        invaskit_context_destroy(r->context);
    else if (which == 1)
        invaskit_options_destroy(r->s.options);
    else if (which == 2)
        invaskit_kernel_destroy(r->s.kernel);
    else if (which == 3)
        invaskit_tree_destroy(r->s.tree);
    else if (which == 4)
        invaskit_matrix_destroy(r->s.matrix);
    else
        invaskit_factors_destroy(r->s.factors);
}

TEST(handles_may_be_destroyed_in_any_order) {
    for (int trial = 0; trial < 40; trial++) {
        rehearsal r = open_plane(100, trial % form_count);
        double *x = until_test_ends(solver_solve(&r.s, 1, r.b));
        int64_t *order = until_test_ends(new_permutation(6, trial));
        bool gone[6] = {false};
        for (int i = 0; i < 6; i++) {
            destroy_one(&r, order[i]);
            gone[order[i]] = true;
            if (!gone[4])
                CHECK_OK(rehearse(&r, STEP_MATVEC).status);
            if (!gone[4] && !gone[1])
                CHECK_OK(rehearse(&r, STEP_FACTOR).status);
            if (!gone[5])
                CHECK(rehearse(&r, STEP_SOLVE).status == 0 && same_bits(100, r.y, x));
        }
        r.context = NULL;
        r.s = (solver){0};
        rehearsal_close(&r);
    }
}

TEST(later_changes_to_a_kernel_or_options_do_not_reach_a_matrix) {
    for (int f = 0; f < form_count; f++) {
        rehearsal r = open_plane(300, f);
        double *x = until_test_ends(solver_solve(&r.s, 1, r.b));
        CHECK_OK(invaskit_kernel_set(r.s.kernel, "lengthscale", 2, (double[]){0.01, 5}));
        apply_settings(r.s.options, "tolerance=0.5 max_rank=1");
        CHECK_OK(MUST(solver_factor(&r.s, 1, &r.lambda)));
        CHECK(same_bits(300, x, until_test_ends(solver_solve(&r.s, 1, r.b))));
        rehearsal_close(&r);
    }
}

static void check_capped(solver *s, const truth *exact, int cap) {
    char settings[32];
    int64_t n = s->n;
    solver_compress(s, format_text(settings, sizeof settings, "max_rank=%d", cap));
    CHECK_MESSAGE(MUST(solver_factor(s, 1, &exact->smallest_lambda)), INVASKIT_WARNING_INACCURATE,
                  "max_rank");
    CHECK_AT_MOST(matrix_result(s->matrix, "max_rank"), cap);
    CHECK_AT_LEAST(matrix_result(s->matrix, "capped_nodes"), 1);
    double residual = errors_of_solver(exact, s).residual;
    CHECK_BETWEEN(factors_result(s->factors, "residual_estimate"), residual / 3, residual * 3);
    double *inverse = until_test_ends(solver_solve(s, n, until_test_ends(new_identity(n))));
    CHECK(smallest_eigenvalue(n, inverse) > 0);
    int sign = 0;
    CHECK_NEAR(solver_logdet(s), -dense_logdet(n, inverse, &sign), 1e-6);
    CHECK_EQUAL(sign, 1);
}

/* Like kin40k: eight full dimensions, which do not compress. */
TEST(positive_definite_at_any_rank_cap_with_the_warning) {
    enum { N = 500, D = 8 };
    const int caps[] = {1, 2, 7, 30, 100};
    kernel_spec spec = parse_kernel("gaussian lengthscale=1.5");
    double *points = until_test_ends(new_uniforms((int64_t)N * D, -1.7, 1.7, 3));
    solver s = solver_open(NULL, &spec, N, D, points, "leaf_size=32 form=symmetric");
    for (int digits = 2; digits <= 6; digits += 4) {
        truth exact = truth_of_kernel(&spec, N, D, points, 1, (double[]){pow(10, -digits)});
        for (int i = 0; i < COUNT_OF(caps); i++) {
            describe_case("lambda=1e-%d max_rank=%d", digits, caps[i]);
            check_capped(&s, &exact, caps[i]);
        }
        truth_free(&exact);
    }
    solver_close(&s);
}

TEST(positive_definite_when_the_tolerance_is_far_above_lambda) {
    enum { N = 600 };
    kernel_spec spec = parse_kernel("gaussian lengthscale=0.2");
    double *points = until_test_ends(new_points(POINTS_UNIFORM, N, 2, 4));
    solver s = solver_open(NULL, &spec, N, 2, points, "leaf_size=32 form=symmetric tolerance=1e-2");
    CHECK_MESSAGE(MUST(solver_factor(&s, 1, (double[]){1e-7})), INVASKIT_WARNING_INACCURATE,
                  "tolerance");
    double *inverse = until_test_ends(solver_solve(&s, N, until_test_ends(new_identity(N))));
    CHECK(smallest_eigenvalue(N, inverse) > 0);
    solver_close(&s);
}

TEST(the_residual_estimate_is_true_and_decides_the_warning) {
    enum { N = 1200 };
    kernel_spec spec = parse_kernel("matern smoothness=2.5");
    for (int f = 0; f < form_count; f++) {
        rehearsal r = open_plane(N, f);
        truth exact = truth_of_kernel(&spec, N, 2, r.points, 1, &r.lambda);
        for (int digits = 3; digits <= 9; digits += 2) {
            MUST(invaskit_options_set_real(r.s.options, "tolerance", pow(10, -digits)));
            solver_compress(&r.s, "residual_limit=1");
            CHECK_OK(MUST(solver_factor(&r.s, 1, &r.lambda)));
            double estimate = factors_result(r.s.factors, "residual_estimate");
            CHECK_BETWEEN(estimate / errors_of_solver(&exact, &r.s).residual, 1.0 / 3, 3);
            MUST(invaskit_options_set_real(r.s.options, "residual_limit", 1.01 * estimate));
            CHECK_OK(solver_factor(&r.s, 1, &r.lambda));
            MUST(invaskit_options_set_real(r.s.options, "residual_limit", 0.99 * estimate));
            CHECK_MESSAGE(solver_factor(&r.s, 1, &r.lambda), INVASKIT_WARNING_INACCURATE,
                          "residual");
        }
        truth_free(&exact);
        rehearsal_close(&r);
    }
}

TEST(a_fixed_rank_overrides_the_tolerance) {
    for (int f = 0; f < form_count; f++) {
        rehearsal r = open_plane(1024, f);
        solver_compress(&r.s, "fixed_rank=12 tolerance=0.5 max_rank=3");
        CHECK_EQUAL(matrix_result(r.s.matrix, "max_rank"), 12);
        CHECK_NEAR(matrix_result(r.s.matrix, "mean_rank"), 12, 0.5);
        rehearsal_close(&r);
    }
}

TEST(results_describe_the_problem) {
    for (int f = 0; f < form_count; f++) {
        rehearsal r = open_plane(1000, f);
        const solver *s = &r.s;
        bool symmetric = strcmp(forms[f], "symmetric") == 0;
        CHECK(tree_result(s->tree, "n") == 1000 && tree_result(s->tree, "total_n") == 1000);
        CHECK(matrix_result(s->matrix, "n") == 1000 && matrix_result(s->matrix, "total_n") == 1000);
        CHECK(factors_result(s->factors, "n") == 1000 && tree_result(s->tree, "d") == 2);
        CHECK_EQUAL(matrix_result(s->matrix, "symmetric"), symmetric);
        CHECK_EQUAL(factors_result(s->factors, "symmetric"), symmetric);
        CHECK_EQUAL(matrix_result(s->matrix, "tolerance"), 1e-9);
        CHECK_EQUAL(matrix_result(s->matrix, "capped_nodes"), 0);
        CHECK_BETWEEN(matrix_result(s->matrix, "max_rank"), matrix_result(s->matrix, "mean_rank"),
                      matrix_result(s->matrix, "rank_cap"));
        CHECK_BETWEEN(factors_result(s->factors, "bytes"), 8e3, 3 * 8e6);
        CHECK_BETWEEN(factors_result(s->factors, "flops"), 1e5, 2e9);
        CHECK(factors_result(s->factors, "seconds") > 0);
        CHECK(factors_result(s->factors, "probe_seconds") > 0);
        CHECK_EQUAL(context_result(r.context, "ranks"), 1);
        CHECK_EQUAL(context_result(r.context, "messages"), 0);
        rehearsal_close(&r);
    }
}

TEST(a_split_by_count_is_balanced_for_any_points) {
    kernel_spec spec = parse_kernel("gaussian");
    for (point_layout layout = 0; layout < POINT_LAYOUTS; layout++)
        for (int64_t d = 1; d <= 54; d += d == 1 ? 2 : 51) {
            int64_t n = 2000 + 100 * layout + d;
            describe_case("%s, d=%d", layout_name(layout), (int)d);
            double *points = until_test_ends(new_points(layout, n, d, 5));
            solver s = solver_open(NULL, &spec, n, d, points, "split=count leaf_size=50");
            CHECK_EQUAL(tree_result(s.tree, "leaves"), 64);
            CHECK_EQUAL(tree_result(s.tree, "depth"), 6);
            CHECK_EQUAL(tree_result(s.tree, "smallest_leaf"), floor((double)n / 64));
            CHECK_EQUAL(tree_result(s.tree, "largest_leaf"), ceil((double)n / 64));
            CHECK_BETWEEN(tree_result(s.tree, "recall"), d <= 3 ? 1 : 0.1, 1);
            solver_close(&s);
        }
}
