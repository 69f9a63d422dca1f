/* Kernel blocks and fused sums against libm, in each instruction set. */
#include "check.h"

static const char *const kernels[] = {
    "gaussian lengthscale=0.3 variance=2",
    "exponential lengthscale=0.7",
    "matern smoothness=0.5 lengthscale=0.4",
    "matern smoothness=1.5 lengthscale=0.4",
    "matern smoothness=2.5 range=0.4 variance=0.1",
    "matern smoothness=0.8 range=0.5",
    "matern smoothness=4 lengthscale=0.6",
    "rational_quadratic alpha=0.6 lengthscale=0.5",
    "polynomial degree=1 offset=0",
    "polynomial degree=5 lengthscale=3 offset=0.3",
    "gaussian variance=0.5 + exponential lengthscale=2 + polynomial lengthscale=4",
};

/* Runs `body` with a context of each instruction set that this processor has. */
static void with_each_simd(void (*body)(invaskit_context *context)) {
    const char *const names[] = {"portable", "avx2", "avx512"};
    invaskit_context *context = make_context("");
    const char *widest = invaskit_context_simd(context);
    bool available = true;
    for (int i = 0; i < COUNT_OF(names); i++) {
        invaskit_options *options = make_options("simd=%s", names[i]);
        CHECK_STATUS(invaskit_context_configure(context, options),
                     available ? INVASKIT_SUCCESS : INVASKIT_ERROR_UNSUPPORTED);
        CHECK(strcmp(invaskit_context_simd(context), available ? names[i] : widest) == 0);
        if (available)
            body(context);
        available = available && strcmp(names[i], widest) != 0;
        invaskit_options_destroy(options);
    }
    invaskit_context_destroy(context);
}

/* Every entry by the stored blocks and by the sums; then sums of 1 and 3 columns, which the library
 * may fuse, at the data and at new points. The first `n` of the 2n points are the data. */
static void check_against_libm(invaskit_context *context, const kernel_spec *spec, int64_t n,
                               int64_t d, const double *points, double slack) {
    solver s = solver_open(context, spec, n, d, points, "leaf_size=512");
    double *k = until_test_ends(new_kernel_matrix(spec, n, d, points));
    double *identity = until_test_ends(new_identity(n));
    double *y = until_test_ends(new_doubles(n * (n + 3)));
    double largest = largest_magnitude(n * n, k);
    MUST(invaskit_exact_matvec(s.tree, s.kernel, n, identity, n, y, n));
    CHECK_AT_MOST(largest_difference(n * n, y, k) / largest, slack);
    solver_compress(&s, "");
    MUST(invaskit_matvec(s.matrix, n, identity, n, y, n));
    CHECK_AT_MOST(largest_difference(n * n, y, k) / largest, slack);
    double *w = until_test_ends(new_uniforms(3 * n, 0, 1, 5));
    double *sums = until_test_ends(new_product(n, n, k, 3, w));
    double *predictions =
        until_test_ends(new_kernel_sums(spec, d, n, points + n * d, n, points, 3, w));
    for (int64_t nrhs = 1; nrhs <= 3; nrhs += 2) {
        MUST(invaskit_exact_matvec(s.tree, s.kernel, nrhs, w, n, y, n));
        CHECK_AT_MOST(largest_difference(n * nrhs, y, sums) / largest, slack * (double)n);
        MUST(invaskit_exact_predict(s.tree, s.kernel, n, points + n * d, d, 1, nrhs, w, n, y, n));
        CHECK_AT_MOST(largest_difference(n * nrhs, y, predictions) / largest, slack * (double)n);
    }
    solver_close(&s);
}

static double *new_cloud(point_layout layout, int64_t n, int64_t d) {
    double *points = until_test_ends(new_points(layout, 2 * n, d, n + d));
    for (int64_t k = 0; k < 2 * n * d; k++)
        points[k] /= sqrt((double)d);
    return points;
}

static void families(invaskit_context *context) {
    const int64_t dimensions[] = {1, 2, 3, 4, 8, 17, 54};
    for (int k = 0; k < COUNT_OF(kernels); k++)
        for (int i = 0; i < COUNT_OF(dimensions); i++) {
            int64_t d = dimensions[i];
            kernel_spec spec = parse_kernel("%s", kernels[k]);
            describe_case("%s, %s, d=%d", invaskit_context_simd(context), kernels[k], (int)d);
            check_against_libm(context, &spec, 61, d, new_cloud(POINTS_REPEATED, 61, d), 1e-12);
        }
}

TEST(every_family_agrees_with_libm) {
    with_each_simd(families);
}

static void remainders(invaskit_context *context) {
    kernel_spec spec = parse_kernel("gaussian lengthscale=0.5");
    for (int64_t n = 1; n <= 50; n++)
        for (int64_t d = 2; d <= 33; d += 31) {
            describe_case("%s, n=%d d=%d", invaskit_context_simd(context), (int)n, (int)d);
            check_against_libm(context, &spec, n, d, new_cloud(POINTS_UNIFORM, n, d), 1e-13);
        }
}

TEST(every_remainder_of_the_vector_width) {
    with_each_simd(remainders);
}

static void scales_and_spheres(invaskit_context *context) {
    enum { N = 70 };
    const char *simd = invaskit_context_simd(context);
    kernel_spec spec = parse_kernel("matern range=0.2,3,1 + polynomial lengthscale=2,1,4");
    describe_case("%s, a lengthscale per coordinate", simd);
    check_against_libm(context, &spec, N, 3, new_cloud(POINTS_UNIFORM, N, 3), 1e-12);
    double *angles = until_test_ends(new_sphere_points(2L * N, 2, 1));
    memcpy(angles, (double[]){0, 90, 123, 90, -180, 10, 180, 10, 380, -5, 20, -5, 7, -90},
           14 * sizeof(double));
    spec = parse_kernel("exponential lengthscale=2000");
    spec.sphere_radius = 6371;
    describe_case("%s, the sphere with its poles and date line", simd);
    check_against_libm(context, &spec, N, 2, angles, 1e-12);
    spec = parse_kernel("gaussian lengthscale=0.8,0.3,2");
    spec.sphere_radius = 1;
    describe_case("%s, the sphere and two more coordinates", simd);
    check_against_libm(context, &spec, N, 4, until_test_ends(new_sphere_points(2L * N, 4, 2)),
                       1e-12);
}

TEST(lengthscales_per_coordinate_and_the_sphere) {
    with_each_simd(scales_and_spheres);
}

static void offsets(invaskit_context *context) {
    const int64_t dimensions[] = {1, 2, 8, 54};
    for (int i = 0; i < COUNT_OF(dimensions); i++)
        for (int k = 0; k < 2; k++) {
            int64_t d = dimensions[i];
            kernel_spec spec = parse_kernel("%s lengthscale=%g", k ? "gaussian" : "exponential",
                                            0.3 * sqrt((double)d));
            describe_case("%s, kernel %d, d=%d", invaskit_context_simd(context), k, (int)d);
            check_against_libm(context, &spec, 200, d,
                               until_test_ends(new_points(POINTS_OFFSET, 400, d, 3)), 1e-12);
        }
}

TEST(a_large_offset_and_close_pairs_lose_nothing) {
    with_each_simd(offsets);
}

/* k(0, z) for z = 0 and from 1e-14 to 1e5, against the reference's largest value of 1. */
static double profile_error(invaskit_context *context, const kernel_spec *spec) {
    enum { M = 1500 };
    double z[M] = {0};
    double y[M];
    for (int i = 1; i < M; i++)
        z[i] = pow(10, -14 + 19.0 * i / M);
    solver s = solver_open(context, spec, 1, 1, z, "");
    MUST(invaskit_exact_predict(s.tree, s.kernel, M, z, 1, 1, 1, (double[]){1}, 1, y, M));
    solver_close(&s);
    return largest_difference(M, y, until_test_ends(new_kernel_block(spec, 1, M, z, 1, z)));
}

static void profiles(invaskit_context *context) {
    const double orders[] = {0.01, 0.1,  0.3, 0.4999999, 0.75, 0.9999999, 1,  1.0000001, 1.3,
                             2,    2.25, 3,   3.5,       5,    7.7,       20, 49.5,      100};
    for (int o = 0; o < COUNT_OF(orders); o++)
        for (int range = 0; range < 2; range++) {
            const char *scale = range ? "range" : "lengthscale";
            kernel_spec spec = parse_kernel("matern smoothness=%.9g %s=1", orders[o], scale);
            describe_case("%s, nu=%.9g, %s", invaskit_context_simd(context), orders[o], scale);
            CHECK_AT_MOST(profile_error(context, &spec), 1e-12);
        }
    for (int k = 0; k < 8; k++) {
        kernel_spec spec = parse_kernel("%s", kernels[k]);
        describe_case("%s, %s", invaskit_context_simd(context), kernels[k]);
        CHECK_AT_MOST(profile_error(context, &spec), 1e-12);
    }
}

TEST(matern_of_any_order_at_any_distance) {
    with_each_simd(profiles);
}

TEST(extreme_smoothness_gives_the_limit_or_a_range_error) {
    const double orders[] = {1e-300, 1e-8, 1e-3, 500, 1e4, 1e12, 1e300, INFINITY};
    invaskit_context *context = make_context("");
    invaskit_kernel *kernel = NULL;
    MUST(invaskit_kernel_create("matern", &kernel));
    for (int o = 0; o < COUNT_OF(orders); o++) {
        describe_case("nu=%g", orders[o]);
        if (invaskit_kernel_set(kernel, "smoothness", 1, &orders[o]) < 0) {
            CHECK(strstr(invaskit_last_error(), "smoothness"));
            continue;
        }
        kernel_spec spec = parse_kernel("matern smoothness=%g", orders[o]);
        CHECK_AT_MOST(profile_error(context, &spec), 1e-11);
    }
    invaskit_kernel_destroy(kernel);
    invaskit_context_destroy(context);
}

/* Many leaves and a narrow kernel, so that the library may skip blocks. */
static void large_sums(invaskit_context *context) {
    enum { N = 1500, M = 333 };
    const char *const narrow[] = {"gaussian lengthscale=0.02", "matern lengthscale=0.01",
                                  "rational_quadratic lengthscale=0.01"};
    double *w = until_test_ends(new_normals(N, 6));
    double y[M];
    for (int k = 0; k < COUNT_OF(narrow); k++)
        for (int64_t d = 2; d <= 40; d += 38) {
            kernel_spec spec = parse_kernel("%s", narrow[k]);
            describe_case("%s, %s, d=%d", invaskit_context_simd(context), narrow[k], (int)d);
            double *points = until_test_ends(new_points(POINTS_EMBEDDED, N + M, d, 7));
            const double *targets = points + N * d;
            solver s = solver_open(context, &spec, N, d, points, "leaf_size=32");
            MUST(invaskit_exact_predict(s.tree, s.kernel, M, targets, d, 1, 1, w, N, y, M));
            double *exact = until_test_ends(new_kernel_sums(&spec, d, M, targets, N, points, 1, w));
            CHECK_AT_MOST(relative_error(M, y, exact), 1e-12);
            solver_close(&s);
        }
}

TEST(sums_over_many_leaves) {
    with_each_simd(large_sums);
}

TEST(a_callback_on_the_sphere_gets_cartesian_points_and_the_variance) {
    enum { N = 90 };
    kernel_spec in_space = parse_kernel("exponential lengthscale=2");
    kernel_spec on_sphere = parse_kernel("exponential lengthscale=2 variance=7");
    on_sphere.sphere_radius = 3;
    double *points = until_test_ends(new_sphere_points(N, 2, 8));
    double *w = until_test_ends(new_normals(N, 9));
    solver s = solver_open(NULL, &on_sphere, N, 2, points, "leaf_size=16");
    solver_use_callback(&s, reference_callback, &in_space, INVASKIT_KERNEL_SYMMETRIC);
    CHECK_OK(invaskit_kernel_set(s.kernel, "variance", 1, (double[]){7}));
    double y[N];
    CHECK_OK(invaskit_exact_matvec(s.tree, s.kernel, 1, w, N, y, N));
    double *exact = until_test_ends(new_kernel_sums(&on_sphere, 2, N, points, N, points, 1, w));
    CHECK_AT_MOST(relative_error(N, y, exact), 1e-13);
    solver_close(&s);
}
