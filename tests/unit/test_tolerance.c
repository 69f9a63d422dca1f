/* The errors of matvec, solve and log det follow the tolerance, for every kernel and dimension. */
#include <lapacke.h>

#include "check.h"

typedef enum { PLAIN, PER_COORDINATE, ON_SPHERE, BY_CALLBACK } variant;

typedef struct {
    const char *text;
    variant variant;
} kernel_case;

static const kernel_case kernels[] = {
    {"gaussian lengthscale=0.5 variance=3", PLAIN},
    {"exponential lengthscale=4", PLAIN},
    {"matern smoothness=0.5 range=3 variance=1e-3", PLAIN},
    {"matern smoothness=1.5 lengthscale=1.5 variance=900", PLAIN},
    {"matern smoothness=2.5", PLAIN},
    {"matern smoothness=1.2 range=1.5", PLAIN},
    {"rational_quadratic alpha=0.7 lengthscale=0.8", PLAIN},
    {"polynomial degree=3 lengthscale=2 offset=0.5", PLAIN},
    {"gaussian lengthscale=0.6 + matern smoothness=1.5 lengthscale=2 variance=0.2", PLAIN},
    {"gaussian", PER_COORDINATE},
    {"matern smoothness=2.5 lengthscale=6", ON_SPHERE},
    {"rational_quadratic alpha=2 lengthscale=0.7 variance=5", BY_CALLBACK},
};

/* Of the block between the points below and above the mean of the first coordinate. */
static double *new_singular_values(const truth *exact, int64_t d, const double *points) {
    int64_t n = exact->n;
    double mean = 0;
    for (int64_t i = 0; i < n; i++)
        mean += points[i * d] / (double)n;
    double *block = new_doubles(n * n);
    int64_t entries = 0;
    int columns = 0;
    for (int64_t j = 0; j < n; j++) {
        columns += points[j * d] >= mean;
        for (int64_t i = 0; i < n && points[j * d] >= mean; i++)
            if (points[i * d] < mean)
                block[entries++] = exact->a[i + j * n];
    }
    int rows = (int)n - columns;
    double *values = new_doubles(n);
    CHECK_EQUAL(
        LAPACKE_dgesdd(LAPACK_COL_MAJOR, 'N', rows, columns, block, rows, values, NULL, 1, NULL, 1),
        0);
    free(block);
    return values;
}

/* An inner node has up to three times the boundary of a half. Without compression the ranks would
 * reach n / 2. Returns whether the block is of low rank. */
static bool check_compression(const solver *s, const double *singular_values, double threshold) {
    int64_t rank = 0;
    while (singular_values[rank] > threshold)
        rank++;
    if (rank > s->n / 8)
        return false;
    CHECK_AT_MOST(matrix_result(s->matrix, "max_rank"), 3.0 * (double)rank + 20);
    return true;
}

static solver open_case(const kernel_case *kernel, kernel_spec *spec, int64_t n, int64_t d,
                        const double *points) {
    solver s = solver_open(NULL, spec, n, d, points, "leaf_size=64 residual_limit=1");
    if (kernel->variant == BY_CALLBACK)
        solver_use_callback(&s, reference_callback, spec,
                            INVASKIT_KERNEL_SYMMETRIC + INVASKIT_KERNEL_THREAD_SAFE);
    return s;
}

static kernel_spec spec_of(const kernel_case *kernel, int64_t d) {
    kernel_spec spec = parse_kernel("%s", kernel->text);
    spec.sphere_radius = kernel->variant == ON_SPHERE ? 2 : 0;
    if (kernel->variant == PER_COORDINATE) {
        spec.terms[0].scale_count = d;
        for (int64_t k = 0; k < d; k++)
            spec.terms[0].scales[k] = 0.4 + 0.3 * (double)(k % 4);
    }
    return spec;
}

/* Returns at how many tolerances there had to be compression. */
static int sweep(const kernel_case *kernel, int64_t n, int64_t d, const double *points) {
    kernel_spec spec = spec_of(kernel, d);
    double *k = new_kernel_matrix(&spec, n, d, points);
    double lambda = 0.2 * largest_magnitude(n * n, k);
    truth exact = truth_of_matrix(n, k, 1, &lambda);
    double *singular_values = new_singular_values(&exact, d, points);
    solver s = open_case(kernel, &spec, n, d, points);
    int compressed = 0;
    for (int f = 0; f < form_count; f++)
        for (int digits = 3; digits <= 12; digits += long_run() ? 1 : 3) {
            char settings[64];
            double tolerance = pow(10, -digits);
            format_text(settings, sizeof settings, "form=%s tolerance=%g", forms[f], tolerance);
            describe_case("%s, n=%d d=%d %s", kernel->text, (int)n, (int)d, settings);
            solver_compress(&s, settings);
            CHECK_OK(MUST(solver_factor(&s, 1, &lambda)));
            CHECK_ERRORS(errors_of_solver(&exact, &s), &exact, tolerance);
            compressed += check_compression(&s, singular_values, tolerance * exact.largest_entry);
        }
    solver_close(&s);
    truth_free(&exact);
    free(singular_values);
    free(k);
    return compressed;
}

/* INVASKIT_TEST_N sets the size, short of the long run's every decade. */
static int64_t size_or(int64_t quick) {
    const char *wish = getenv("INVASKIT_TEST_N");
    if (wish)
        return strtoll(wish, NULL, 10);
    return long_run() ? 3000 : quick;
}

static void sweep_kernels(point_layout layout, int64_t d) {
    int64_t n = size_or(700);
    double *points = until_test_ends(new_points(layout, n, d, d));
    double *angles = d < 2 ? NULL : until_test_ends(new_sphere_points(n, d, d));
    for (int64_t i = 0; angles && i < n; i++)
        memcpy(angles + i * d + 2, points + i * d + 2, (d - 2) * sizeof(double));
    for (int k = 0; k < COUNT_OF(kernels); k++) {
        bool sphere = kernels[k].variant == ON_SPHERE;
        if (sphere && !angles)
            continue;
        CHECK_AT_LEAST(sweep(&kernels[k], n, d, sphere ? angles : points), 1);
    }
}

TEST(every_kernel_on_a_line) {
    sweep_kernels(POINTS_UNIFORM, 1);
}

TEST(every_kernel_in_the_plane) {
    sweep_kernels(POINTS_UNIFORM, 2);
}

TEST(every_kernel_in_space) {
    sweep_kernels(POINTS_UNIFORM, 3);
}

TEST(every_kernel_on_a_sheet_in_8_dimensions) {
    sweep_kernels(POINTS_EMBEDDED, 8);
}

TEST(every_kernel_on_a_sheet_in_54_dimensions) {
    sweep_kernels(POINTS_EMBEDDED, 54);
}

TEST(points_that_fill_8_and_54_dimensions) {
    int64_t n = size_or(900);
    const kernel_case wide = {"gaussian lengthscale=5", PLAIN};
    CHECK_AT_LEAST(sweep(&wide, n, 8, until_test_ends(new_points(POINTS_UNIFORM, n, 8, 1))), 1);
    sweep(&wide, n, 54, until_test_ends(new_points(POINTS_UNIFORM, n, 54, 2)));
    sweep(&kernels[4], n, 54, until_test_ends(new_points(POINTS_CLUSTERED, n, 54, 3)));
}

TEST(a_few_thousand_points) {
    CHECK_AT_LEAST(
        sweep(&kernels[4], 2500, 2, until_test_ends(new_points(POINTS_UNIFORM, 2500, 2, 4))), 2);
}
