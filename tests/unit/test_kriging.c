/* Kriging means and variances against the dense formula. */
#include "check.h"
#include "kriged.h"
#include "rehearsal.h"

typedef struct {
    double *mean, *variance;
} moments;

static moments room_for(int64_t m) {
    return (moments){until_test_ends(new_filled(m, NAN)), until_test_ends(new_filled(m, NAN))};
}

/* Means are held to ten times the variances' relative error, in standard deviations. */
static void check_kriging(kriged k, const char *settings, double allowed) {
    invaskit_gp *gp = kriged_model(&k, NULL, 0, k.n, settings);
    moments got = room_for(k.m);
    CHECK_OK(kriged_predict(&k, gp, 0, k.m, got.mean, got.variance));
    CHECK_AT_MOST(kriged_variance_error(&k, 0, k.m, got.variance), allowed);
    CHECK_AT_MOST(kriged_mean_error(&k, 0, k.m, got.mean), 10 * allowed);
    invaskit_gp_destroy(gp);
    kriged_free(&k);
}

TEST(default_settings_in_a_gap_outside_and_at_the_data) {
    const struct {
        const char *kernel;
        double least_noise, most_noise;
    } cases[] = {{"exponential variance=16 lengthscale=0.5", 0.05, 0.05},
                 {"matern smoothness=1.5 lengthscale=0.2", 1e-2, 1e-2},
                 {"matern smoothness=1.5 variance=900 lengthscale=0.4", 0.1, 30},
                 {"matern smoothness=2.5 lengthscale=2", 1e-2, 1e-2},
                 {"gaussian lengthscale=0.5", 1e-2, 1},
                 {"matern smoothness=2.5 lengthscale=0.3", 1e-4, 1e-4}};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        describe_case("%s, noise from %g", cases[i].kernel, cases[i].least_noise);
        check_kriging(kriged_with_gap(cases[i].kernel, 2, 3, long_run() ? 5000 : 2000, 400,
                                      cases[i].least_noise, cases[i].most_noise),
                      "", 1e-3);
    }
}

TEST(other_kernels_and_dimensions_in_a_deep_tree) {
    const struct {
        const char *kernel;
        int64_t d, p;
    } cases[] = {{"gaussian lengthscale=0.1", 2, 0},
                 {"gaussian lengthscale=0.002", 2, 1},
                 {"gaussian lengthscale=100", 2, 0},
                 {"matern smoothness=0.8 range=0.05", 1, 2},
                 {"exponential lengthscale=0.1", 1, 0},
                 {"matern lengthscale=0.02,1", 2, 1},
                 {"gaussian lengthscale=0.01 + matern smoothness=2.5 lengthscale=0.5", 2, 1},
                 {"polynomial degree=3", 2, 0},
                 {"rational_quadratic lengthscale=0.5", 3, 4},
                 {"gaussian lengthscale=2", 10, 1}};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        describe_case("%s, d=%d", cases[i].kernel, (int)cases[i].d);
        check_kriging(kriged_with_gap(cases[i].kernel, cases[i].d, cases[i].p, 600, 300, 0.01, 0.5),
                      "leaf_size=24", 1e-3);
    }
}

TEST(every_layout_of_points_and_the_sphere) {
    const int64_t n = 600;
    const int64_t m = 200;
    for (point_layout layout = 0; layout < POINT_LAYOUTS; layout++) {
        describe_case("%s", layout_name(layout));
        check_kriging(kriged_problem(parse_kernel("matern lengthscale=0.2"), 2, 1, n,
                                     new_points(layout, n, 2, 1), m, new_points(layout, m, 2, 2),
                                     0.01, 0.1),
                      "leaf_size=24", 1e-3);
    }
    describe_case("sphere");
    kernel_spec spec = parse_kernel("matern lengthscale=3000,50");
    spec.sphere_radius = 6371;
    check_kriging(kriged_problem(spec, 3, 1, n, new_sphere_points(n, 3, 1), m,
                                 new_sphere_points(m, 3, 2), 0.01, 0.1),
                  "leaf_size=24", 1e-3);
}

TEST(few_points_and_a_tight_tolerance) {
    for (int64_t n = 1; n <= 3; n++)
        check_kriging(kriged_with_gap("matern", 2, 1, n, 7, 0.1, 0.2),
                      "leaf_size=1 tolerance=1e-10", 1e-6);
    check_kriging(
        kriged_with_gap("matern smoothness=2.5 lengthscale=0.3", 2, 3, 800, 200, 0.01, 0.1),
        "leaf_size=32 tolerance=1e-12", 1e-8);
}

TEST(the_batch_changes_only_rounding_and_the_threads_nothing) {
    kriged k = kriged_with_gap("matern lengthscale=0.3", 2, 2, 900, 700, 0.01, 0.1);
    invaskit_gp *gp = kriged_model(&k, NULL, 0, k.n, "leaf_size=32 threads=1");
    invaskit_gp *threaded = kriged_model(&k, NULL, 0, k.n, "leaf_size=32 threads=3");
    moments whole = room_for(k.m);
    moments other = room_for(k.m);
    CHECK_OK(kriged_predict(&k, gp, 0, k.m, whole.mean, whole.variance));
    CHECK_OK(kriged_predict(&k, threaded, 0, k.m, other.mean, NULL));
    CHECK_OK(kriged_predict(&k, threaded, 0, k.m, NULL, other.variance));
    CHECK(same_bits(k.m, whole.mean, other.mean));
    CHECK(same_bits(k.m, whole.variance, other.variance));
    other = room_for(k.m);
    for (int64_t first = 0, count = 0; first < k.m; first += count) {
        count = first < 20 ? 1 : 68;
        CHECK_OK(kriged_predict(&k, gp, first, count, other.mean + first, other.variance + first));
    }
    CHECK_AT_MOST(largest_difference(k.m, whole.mean, other.mean), 1e-10);
    CHECK_AT_MOST(largest_difference(k.m, whole.variance, other.variance), 1e-11);
    invaskit_gp_destroy(gp);
    invaskit_gp_destroy(threaded);
    kriged_free(&k);
}

TEST(more_targets_than_one_round_takes) {
    const int64_t copies = 700;
    kriged k = kriged_with_gap("matern lengthscale=0.3", 2, 0, 40, 100, 0.01, 0.1);
    invaskit_gp *gp = kriged_model(&k, NULL, 0, k.n, "leaf_size=16");
    double *targets = until_test_ends(new_doubles(2 * k.m * copies));
    moments got = room_for(k.m * copies);
    for (int64_t i = 0; i < 2 * k.m * copies; i++)
        targets[i] = k.targets[i % (2 * k.m)];
    CHECK_OK(invaskit_gp_predict(gp, k.m * copies, targets, 2, 1, NULL, 0, got.mean, got.variance));
    for (int64_t copy = 0; copy < copies; copy++)
        CHECK_AT_MOST(kriged_variance_error(&k, 0, k.m, got.variance + copy * k.m), 1e-3);
    invaskit_gp_destroy(gp);
    kriged_free(&k);
}

TEST(without_a_nugget_it_interpolates_and_no_variance_is_negative) {
    kriged k = kriged_with_gap("matern lengthscale=0.1", 2, 0, 700, 1, 0, 0);
    invaskit_gp *gp = kriged_model(&k, NULL, 0, k.n, "leaf_size=32");
    moments got = room_for(k.n);
    CHECK_OK(invaskit_gp_predict(gp, k.n, k.points, 2, 1, NULL, 0, got.mean, got.variance));
    CHECK_AT_MOST(largest_difference(k.n, got.mean, k.y), 1e-4);
    for (int64_t i = 0; i < k.n; i++)
        CHECK_BETWEEN(got.variance[i], 0, 1e-8);
    invaskit_gp_destroy(gp);
    kriged_free(&k);
}

TEST(rough_factors_give_a_warning) {
    const char *const settings[] = {"max_rank=6", "max_rank=6 residual_limit=1e9"};
    const char *const words[] = {"residual_limit", "below 0"};
    kriged k = kriged_with_gap("matern lengthscale=0.3", 2, 1, 500, 100, 1e-3, 1e-3);
    for (int i = 0; i < COUNT_OF(settings); i++) {
        invaskit_gp *gp = kriged_model(&k, NULL, 0, k.n, settings[i]);
        moments got = room_for(k.m);
        CHECK_MESSAGE(kriged_predict(&k, gp, 0, k.m, got.mean, got.variance),
                      INVASKIT_WARNING_INACCURATE, words[i]);
        for (int64_t j = 0; j < k.m; j++)
            CHECK_AT_LEAST(got.variance[j], 0);
        invaskit_gp_destroy(gp);
    }
    kriged_free(&k);
}

/* Matern 3/2 on a line, at lengthscale 0.1. */
static int count_entries(void *entries, int64_t d, int64_t m, const double *x, int64_t n,
                         const double *y, double *block, int64_t ld) {
    *(int64_t *)entries += m * n;
    for (int64_t i = 0; i < m * n; i++) {
        const double z = sqrt(300) * fabs(x[i % m] - y[i / m]);
        block[i % m + i / m * ld] = (1 + z) * exp(-z);
    }
    return d != 1;
}

static double entries_for_one_point(int64_t n) {
    const kernel_spec spec = parse_kernel("matern");
    int64_t entries = 0;
    double *points = until_test_ends(new_points(POINTS_UNIFORM, n, 1, 1));
    double *y = until_test_ends(new_normals(n, 2));
    solver s = solver_open(NULL, &spec, n, 1, points, "leaf_size=16 tolerance=1e-6");
    solver_use_callback(&s, count_entries, &entries, INVASKIT_KERNEL_SYMMETRIC);
    invaskit_gp *gp = NULL;
    MUST(invaskit_gp_create(s.tree, s.kernel, 1, (double[]){1}, y, 0, NULL, 0, s.options, &gp));
    CHECK_OK(invaskit_gp_predict(gp, 1, points, 1, 1, NULL, 0, y, y + 1));
    entries = 0;
    for (int i = 0; i < 20; i++)
        CHECK_OK(invaskit_gp_predict(gp, 1, (double[]){i / 20.0}, 1, 1, NULL, 0, y, y + 1));
    invaskit_gp_destroy(gp);
    solver_close(&s);
    return (double)entries / 20;
}

TEST(sixteen_times_the_data_costs_a_point_less_than_twice_the_entries) {
    CHECK_AT_MOST(entries_for_one_point(8000) / entries_for_one_point(500), 2);
}

/* The flops for a point, once the variances are seen to be right. */
static double checked_flops(const kriged *k, const char *settings) {
    double flops = NAN;
    invaskit_context *context = make_context("");
    MUST(invaskit_context_set_log(context, note_kriging_flops, &flops));
    invaskit_gp *gp = kriged_model(k, context, 0, k->n, settings);
    moments got = room_for(k->m);
    CHECK_OK(kriged_predict(k, gp, 0, k->m, got.mean, got.variance));
    CHECK_AT_MOST(kriged_variance_error(k, 0, k->m, got.variance), 3e-4);
    invaskit_gp_destroy(gp);
    invaskit_context_destroy(context);
    return flops;
}

TEST(screening_by_a_subtree_saves_work_and_stays_right) {
    kriged k = kriged_with_gap("exponential lengthscale=0.05", 2, 1, 2500, 500, 0.01, 0.01);
    const double screened = checked_flops(&k, "leaf_size=32 tolerance=1e-5");
    CHECK_AT_MOST(screened / checked_flops(&k, "leaf_size=32 tolerance=1e-9"), 0.5);
    kriged_free(&k);
}

TEST(bad_input_and_cancellation_change_nothing) {
    const invaskit_status refused = INVASKIT_ERROR_ARGUMENT;
    kriged k = kriged_with_gap("matern", 2, 2, 50, 5, 0.1, 0.1);
    invaskit_context *context = make_context("threads=1");
    invaskit_gp *gp = kriged_model(&k, context, 0, k.n, "");
    double *out = until_test_ends(new_filled(10, 7));
    const double *bad = until_test_ends(new_filled(10, NAN));
    const double *huge = until_test_ends(new_filled(10, 1e300));
    const double *at = k.targets;
    const double *x = k.target_design;
    CHECK_MESSAGE(invaskit_gp_predict(NULL, 5, at, 2, 1, x, 5, out, out + 5), refused, "gp");
    CHECK_MESSAGE(invaskit_gp_predict(gp, -1, at, 2, 1, x, 5, out, out + 5), refused, "m is");
    CHECK_MESSAGE(invaskit_gp_predict(gp, 5, NULL, 2, 1, x, 5, out, out + 5), refused, "points");
    CHECK_MESSAGE(invaskit_gp_predict(gp, 5, bad, 2, 1, x, 5, out, out + 5), refused, "point");
    CHECK_MESSAGE(invaskit_gp_predict(gp, 5, at, 2, 1, NULL, 5, out, out + 5), refused, "design");
    CHECK_MESSAGE(invaskit_gp_predict(gp, 5, at, 2, 1, bad, 5, out, out + 5), refused, "design");
    CHECK_MESSAGE(invaskit_gp_predict(gp, 5, at, 2, 1, x, 4, out, out + 5), refused, "ldd");
    CHECK_STATUS(invaskit_gp_predict(gp, 5, at, 2, 1, huge, 5, out, out + 5),
                 INVASKIT_ERROR_OVERFLOW);
    CHECK_OK(invaskit_gp_predict(gp, 0, NULL, 2, 1, NULL, 0, out, out + 5));
    MUST(invaskit_context_set_progress(context, cancel_at_zero, &(int64_t){0}));
    CHECK_STATUS(kriged_predict(&k, gp, 0, 5, out, out + 5), INVASKIT_ERROR_CANCELLED);
    MUST(invaskit_context_set_progress(context, cancel_at_zero, &(int64_t){0}));
    CHECK_STATUS(kriged_simulate(&k, gp, 0, 5, 0, 2, NULL, out), INVASKIT_ERROR_CANCELLED);
    CHECK(all_equal_to(10, out, 7));
    invaskit_gp_destroy(gp);
    invaskit_context_destroy(context);
    kriged_free(&k);
}
