/* Bad input gives an error that names it, and changes nothing. */
#include "check.h"
#include "rehearsal.h"

#define REFUSED(call, word) CHECK_MESSAGE(call, INVASKIT_ERROR_ARGUMENT, word)
#define BAD_OPTION(call, word) CHECK_MESSAGE(call, INVASKIT_ERROR_OPTION, word)

enum { N = 60 };
static const double not_finite[] = {NAN, INFINITY, -INFINITY};

/* An output handle starts as this, and must stay so. */
static max_align_t mark;
static void *const untouched = &mark;

static rehearsal open_small(void) {
    return rehearsal_open(make_context(""), N, 2, 1, "leaf_size=8 tolerance=1e-8");
}

TEST(context) {
    invaskit_context *context = untouched;
    CHECK_MESSAGE(invaskit_context_create(INVASKIT_ABI_VERSION + 1, &context), INVASKIT_ERROR_ABI,
                  "ABI");
    CHECK_STATUS(invaskit_context_create(0, &context), INVASKIT_ERROR_ABI);
    CHECK(context == untouched);
    REFUSED(invaskit_context_create(INVASKIT_ABI_VERSION, NULL), "context");
    REFUSED(invaskit_context_configure(NULL, NULL), "context");
    REFUSED(invaskit_context_set_progress(NULL, NULL, NULL), "context");
    REFUSED(invaskit_context_set_log(NULL, NULL, NULL), "context");
    CHECK(invaskit_context_simd(NULL) == NULL);
    context = make_context("threads=2");
    int64_t cpu = -5;
    int64_t node = -5;
    REFUSED(invaskit_context_placement(NULL, 0, &cpu, &node), "context");
    REFUSED(invaskit_context_placement(context, -1, &cpu, &node), "thread");
    REFUSED(invaskit_context_placement(context, 2, &cpu, &node), "thread");
    CHECK(cpu == -5 && node == -5);
    invaskit_context_destroy(context);
}

TEST(options) {
    rehearsal r = open_small();
    invaskit_options *options = r.s.options;
    double *x = until_test_ends(solver_solve(&r.s, 1, r.b));
    REFUSED(invaskit_options_create(NULL), "options");
    REFUSED(invaskit_options_set_int(NULL, "seed", 1), "options");
    REFUSED(invaskit_options_set_real(options, NULL, 1), "name");
    REFUSED(invaskit_options_set_string(options, "form", NULL), "value");
    BAD_OPTION(invaskit_options_set_real(options, "tolerence", 0.1), "tolerance");
    BAD_OPTION(invaskit_options_set_int(options, "neighbours", 3), "neighbors");
    BAD_OPTION(invaskit_options_set_int(options, "", 3), "option");
    BAD_OPTION(invaskit_options_set_real(options, "tolerance", -1), "tolerance");
    BAD_OPTION(invaskit_options_set_real(options, "tolerance", 2), "tolerance");
    BAD_OPTION(invaskit_options_set_real(options, "max_rank", 2.5), "max_rank");
    BAD_OPTION(invaskit_options_set_int(options, "max_rank", -1), "max_rank");
    BAD_OPTION(invaskit_options_set_int(options, "leaf_size", 0), "leaf_size");
    BAD_OPTION(invaskit_options_set_int(options, "leaf_size", INT64_MAX), "leaf_size");
    BAD_OPTION(invaskit_options_set_int(options, "form", 1), "form");
    BAD_OPTION(invaskit_options_set_string(options, "form", "sym"), "symmetric");
    BAD_OPTION(invaskit_options_set_string(options, "seed", "1"), "seed");
    CHECK(still_solves_to(&r, x));
    rehearsal_close(&r);
}

TEST(every_option_is_described_takes_its_default_and_refuses_nonsense) {
    invaskit_options *options = make_options("%s", "");
    int64_t i = 0;
    for (const char *name = NULL; (name = invaskit_option_info(i, "name")); i++) {
        char setting[128];
        describe_case("%s", name);
        CHECK(strlen(invaskit_option_info(i, "help")) > 10);
        CHECK(strlen(invaskit_option_info(i, "range")) > 0);
        apply_settings(options, format_text(setting, sizeof setting, "%s=%s", name,
                                            invaskit_option_info(i, "default")));
        BAD_OPTION(invaskit_options_set_string(options, name, "nonsense"), name);
        for (int v = 0; v < COUNT_OF(not_finite); v++)
            BAD_OPTION(invaskit_options_set_real(options, name, not_finite[v]), name);
    }
    CHECK(i >= 6);
    CHECK(!invaskit_option_info(-1, "name") && !invaskit_option_info(0, "colour"));
    CHECK(!invaskit_option_info(0, NULL));
    invaskit_options_destroy(options);
}

static double parameter_of(const invaskit_kernel *kernel, const char *name) {
    double value = NAN;
    int64_t count = 0;
    MUST(invaskit_kernel_get(kernel, name, 1, &value, &count));
    return value;
}

static void check_parameter(const char *family, const char *name, double out_of_range) {
    invaskit_kernel *kernel = NULL;
    describe_case("%s, %s", family, name);
    MUST(invaskit_kernel_create(family, &kernel));
    CHECK_OK(invaskit_kernel_set(kernel, name, 1, (double[]){3}));
    const double bad[] = {NAN, -INFINITY, -1, out_of_range};
    for (int v = 0; v < COUNT_OF(bad); v++) {
        CHECK(invaskit_kernel_set(kernel, name, 1, &bad[v]) < 0);
        CHECK(strstr(invaskit_last_error(), name));
    }
    REFUSED(invaskit_kernel_set(kernel, name, -1, bad), "count");
    REFUSED(invaskit_kernel_set(kernel, name, 1, NULL), "values");
    CHECK_EQUAL(parameter_of(kernel, name), 3);
    invaskit_kernel_destroy(kernel);
}

TEST(kernel_parameters) {
    check_parameter("gaussian", "variance", INFINITY);
    check_parameter("gaussian", "lengthscale", 0);
    check_parameter("exponential", "lengthscale", INFINITY);
    check_parameter("matern", "range", 0);
    check_parameter("matern", "smoothness", 0);
    check_parameter("rational_quadratic", "alpha", 0);
    check_parameter("polynomial", "degree", 2.5);
    check_parameter("polynomial", "offset", INFINITY);
    check_parameter("gaussian", "bandwidths", 0);
}

TEST(kernels) {
    invaskit_kernel *made = untouched;
    BAD_OPTION(invaskit_kernel_create("gausian", &made), "gaussian");
    REFUSED(invaskit_kernel_create(NULL, &made), "family");
    REFUSED(invaskit_kernel_create("gaussian", NULL), "kernel");
    REFUSED(invaskit_kernel_create_callback(NULL, NULL, 0, &made), "block");
    REFUSED(invaskit_kernel_create_callback(reference_callback, NULL, 64, &made), "flags");
    kernel_spec spec = parse_kernel("gaussian + matern + matern + matern + polynomial");
    invaskit_kernel *sum = make_kernel(&spec);
    REFUSED(invaskit_kernel_create_sum(NULL, sum, &made), "first");
    REFUSED(invaskit_kernel_create_sum(sum, NULL, &made), "second");
    REFUSED(invaskit_kernel_create_sum(sum, sum, &made), "8");
    CHECK(made == untouched);
    const double values[] = {2, NAN};
    REFUSED(invaskit_kernel_set(NULL, "variance", 1, values), "kernel");
    REFUSED(invaskit_kernel_set(sum, NULL, 1, values), "name");
    REFUSED(invaskit_kernel_set(sum, "1.variance", 2, (double[]){2, 2}), "count");
    BAD_OPTION(invaskit_kernel_set(sum, "2.lenghtscale", 1, values), "lengthscale");
    BAD_OPTION(invaskit_kernel_set(sum, "1.smoothness", 1, values), "smoothness");
    BAD_OPTION(invaskit_kernel_set(sum, "6.variance", 1, values), "5 term");
    CHECK(invaskit_kernel_set(sum, "2.lengthscale", 2, values) < 0);
    CHECK_EQUAL(parameter_of(sum, "2.lengthscale"), 1);
    CHECK(strcmp(invaskit_kernel_family(sum, 5), "polynomial") == 0);
    CHECK(!invaskit_kernel_family(sum, 0) && !invaskit_kernel_family(sum, 6));
    invaskit_kernel_destroy(sum);
}

TEST(tree) {
    invaskit_context *context = make_context("");
    double *points = until_test_ends(new_points(POINTS_UNIFORM, N, 2, 1));
    invaskit_tree *tree = untouched;
    REFUSED(invaskit_tree_create(NULL, N, 2, points, 2, 1, NULL, &tree), "context");
    REFUSED(invaskit_tree_create(context, -1, 2, points, 2, 1, NULL, &tree), "n ");
    REFUSED(invaskit_tree_create(context, 0, 2, points, 2, 1, NULL, &tree), "n ");
    REFUSED(invaskit_tree_create(context, INT64_MAX, 2, points, 2, 1, NULL, &tree), "n ");
    REFUSED(invaskit_tree_create(context, N, 0, points, 2, 1, NULL, &tree), "d ");
    REFUSED(invaskit_tree_create(context, N, INT64_MAX, points, 2, 1, NULL, &tree), "d ");
    REFUSED(invaskit_tree_create(context, N, 2, NULL, 2, 1, NULL, &tree), "points");
    REFUSED(invaskit_tree_create(context, N, 2, points, 0, 1, NULL, &tree), "point_stride");
    REFUSED(invaskit_tree_create(context, N, 2, points, INT64_MAX, 1, NULL, &tree), "point_stride");
    REFUSED(invaskit_tree_create(context, N, 2, points, 2, 0, NULL, &tree), "coordinate_stride");
    REFUSED(invaskit_tree_create(context, N, 2, points, 2, 1, NULL, NULL), "tree");
    REFUSED(invaskit_tree_create(context, N, 2, points, 2, 1, (void *)context, &tree), "options");
    for (int v = 0; v < COUNT_OF(not_finite); v++) {
        points[2 * 37 + 1] = not_finite[v];
        REFUSED(invaskit_tree_create(context, N, 2, points, 2, 1, NULL, &tree), "point");
        CHECK(strstr(invaskit_last_error(), "37"));
    }
    invaskit_options *sphere = make_options("geometry=sphere");
    points[2 * 37 + 1] = 91;
    REFUSED(invaskit_tree_create(context, N, 2, points, 2, 1, sphere, &tree), "latitude");
    REFUSED(invaskit_tree_create(context, N, 1, points, 1, 1, sphere, &tree), "sphere");
    CHECK(tree == untouched);
    invaskit_options_destroy(sphere);
    invaskit_context_destroy(context);
}

TEST(skeletonize) {
    rehearsal r = open_small();
    solver *s = &r.s;
    invaskit_matrix *matrix = untouched;
    REFUSED(invaskit_skeletonize(NULL, s->kernel, NULL, &matrix), "tree");
    REFUSED(invaskit_skeletonize((void *)s->kernel, s->kernel, NULL, &matrix), "tree");
    REFUSED(invaskit_skeletonize(s->tree, NULL, NULL, &matrix), "kernel");
    REFUSED(invaskit_skeletonize(s->tree, s->kernel, NULL, NULL), "matrix");
    MUST(invaskit_kernel_set(s->kernel, "lengthscale", 3, (double[]){1, 2, 3}));
    REFUSED(invaskit_skeletonize(s->tree, s->kernel, NULL, &matrix), "lengthscale");
    REFUSED(rehearse(&r, STEP_EXACT_MATVEC).status, "lengthscale");
    MUST(invaskit_kernel_set(s->kernel, "lengthscale", 1, (double[]){1}));
    double *bandwidths = until_test_ends(new_filled(N, 2));
    MUST(invaskit_kernel_set(s->kernel, "bandwidths", N - 1, bandwidths));
    REFUSED(rehearse(&r, STEP_EXACT_MATVEC).status, "bandwidths");
    MUST(invaskit_kernel_set(s->kernel, "bandwidths", N, bandwidths));
    apply_settings(s->options, "form=symmetric");
    CHECK_MESSAGE(invaskit_skeletonize(s->tree, s->kernel, s->options, &matrix),
                  INVASKIT_ERROR_UNSUPPORTED, "symmetric");
    CHECK(matrix == untouched);
    rehearsal_close(&r);
}

TEST(factor_and_logdet) {
    rehearsal r = open_small();
    invaskit_matrix *matrix = r.s.matrix;
    double *x = until_test_ends(solver_solve(&r.s, 1, r.b));
    double *lambda = until_test_ends(new_filled(N + 1, 0.1));
    invaskit_factors *factors = untouched;
    REFUSED(invaskit_factor(NULL, 1, lambda, NULL, &factors), "matrix");
    REFUSED(invaskit_factor(matrix, 1, NULL, NULL, &factors), "lambda");
    REFUSED(invaskit_factor(matrix, 1, lambda, NULL, NULL), "factors");
    const int64_t counts[] = {-1, 0, 2, N - 1, N + 1};
    for (int i = 0; i < COUNT_OF(counts); i++)
        REFUSED(invaskit_factor(matrix, counts[i], lambda, NULL, &factors), "count");
    const double bad[] = {NAN, INFINITY, -1e-300};
    for (int v = 0; v < COUNT_OF(bad); v++) {
        lambda[N - 1] = bad[v];
        REFUSED(invaskit_factor(matrix, 1, &bad[v], NULL, &factors), "lambda");
        REFUSED(invaskit_factor(matrix, N, lambda, NULL, &factors), "lambda");
    }
    double log_abs = 5;
    int sign = 5;
    REFUSED(invaskit_logdet(NULL, &log_abs, &sign), "factors");
    REFUSED(invaskit_logdet(r.s.factors, NULL, &sign), "log_abs");
    CHECK(factors == untouched && log_abs == 5 && sign == 5);
    CHECK_OK(invaskit_logdet(r.s.factors, &log_abs, NULL));
    CHECK(still_solves_to(&r, x));
    rehearsal_close(&r);
}

/* The names are those of the input, its leading dimension, the output and its own. */
static void check_vectors(const rehearsal *r, solver_step step, const char *const names[4]) {
    double *x = until_test_ends(new_normals(2L * N, 1));
    double *y = until_test_ends(new_filled(2L * N, 7));
    describe_case("%s", step_name(step));
    REFUSED(rehearse_columns(r, step, -1, x, N, y, N), "nrhs");
    REFUSED(rehearse_columns(r, step, INT64_MAX, x, N, y, N), "nrhs");
    REFUSED(rehearse_columns(r, step, 2, NULL, N, y, N), names[0]);
    REFUSED(rehearse_columns(r, step, 2, x, N - 1, y, N), names[1]);
    REFUSED(rehearse_columns(r, step, 2, x, INT64_MAX, y, N), names[1]);
    REFUSED(rehearse_columns(r, step, 2, x, N, NULL, N), names[2]);
    REFUSED(rehearse_columns(r, step, 2, x, N, y, -N), names[3]);
    for (int v = 0; v < COUNT_OF(not_finite); v++) {
        x[2 * N - 1] = not_finite[v];
        REFUSED(rehearse_columns(r, step, 2, x, N, y, N), names[0]);
    }
    CHECK(all_equal_to(2L * N, y, 7));
}

TEST(vectors) {
    rehearsal r = open_small();
    const char *const products[] = {"x ", "ldx", "y ", "ldy"};
    const char *const solves[] = {"b ", "ldb", "x ", "ldx"};
    for (solver_step step = STEP_MATVEC; step < STEPS; step++)
        check_vectors(&r, step, step == STEP_SOLVE ? solves : products);
    REFUSED(invaskit_matvec(NULL, 1, r.b, N, r.y, N), "matrix");
    REFUSED(invaskit_solve(NULL, 1, r.b, N, r.y, N), "factors");
    REFUSED(invaskit_solve((void *)r.s.matrix, 1, r.b, N, r.y, N), "factors");
    REFUSED(invaskit_exact_matvec(NULL, r.s.kernel, 1, r.b, N, r.y, N), "tree");
    REFUSED(invaskit_exact_matvec(r.s.tree, NULL, 1, r.b, N, r.y, N), "kernel");
    rehearsal_close(&r);
}

TEST(new_points_of_a_prediction) {
    rehearsal r = open_small();
    const invaskit_tree *tree = r.s.tree;
    const invaskit_kernel *kernel = r.s.kernel;
    REFUSED(invaskit_exact_predict(tree, kernel, -1, r.points, 2, 1, 1, r.b, N, r.y, N), "m ");
    REFUSED(invaskit_exact_predict(tree, kernel, N, NULL, 2, 1, 1, r.b, N, r.y, N), "points");
    REFUSED(invaskit_exact_predict(tree, kernel, N, r.points, 0, 1, 1, r.b, N, r.y, N), "stride");
    CHECK_OK(invaskit_exact_predict(tree, kernel, 0, NULL, 2, 1, 1, r.b, N, NULL, 1));
    r.points[5] = NAN;
    REFUSED(invaskit_exact_predict(tree, kernel, N, r.points, 2, 1, 1, r.b, N, r.y, N), "point");
    CHECK(all_equal_to(N, r.y, 0));
    rehearsal_close(&r);
}

TEST(a_result_that_overflows_is_an_error) {
    rehearsal r = open_small();
    for (int64_t i = 0; i < N; i++)
        r.b[i] = 1e308;
    for (solver_step step = STEP_MATVEC; step < STEPS; step++) {
        describe_case("%s", step_name(step));
        r.b[0] = step == STEP_SOLVE ? -1e308 : 1e308;
        outcome result = rehearse(&r, step);
        CHECK_STATUS(result.status, INVASKIT_ERROR_OVERFLOW);
        CHECK(result.untouched);
    }
    rehearsal_close(&r);
}

TEST(results_by_name) {
    rehearsal r = open_small();
    double value = 5;
    BAD_OPTION(invaskit_context_get(r.context, "thread", &value), "threads");
    BAD_OPTION(invaskit_tree_get(r.s.tree, "leafs", &value), "leaves");
    BAD_OPTION(invaskit_matrix_get(r.s.matrix, "maxrank", &value), "max_rank");
    BAD_OPTION(invaskit_factors_get(r.s.factors, "residual_est", &value), "residual_estimate");
    REFUSED(invaskit_context_get(NULL, "threads", &value), "context");
    REFUSED(invaskit_tree_get(NULL, "n", &value), "tree");
    REFUSED(invaskit_matrix_get(r.s.matrix, NULL, &value), "name");
    REFUSED(invaskit_factors_get(r.s.factors, "n", NULL), "value");
    CHECK_EQUAL(value, 5);
    rehearsal_close(&r);
}

typedef struct {
    int code;
    double last_entry;
} misbehaviour;

static int bad_block(void *user, int64_t d, int64_t m, const double *x, int64_t n, const double *y,
                     double *block, int64_t ld) {
    const misbehaviour *how = user;
    kernel_spec spec = parse_kernel("gaussian");
    reference_callback(&spec, d, m, x, n, y, block, ld);
    block[m - 1 + (n - 1) * ld] += how->last_entry;
    return how->code;
}

TEST(a_kernel_callback_that_fails_or_gives_no_number) {
    const misbehaviour ways[] = {{3, 0}, {0, NAN}, {0, INFINITY}};
    const solver_step steps[] = {STEP_SKELETONIZE, STEP_FACTOR, STEP_EXACT_MATVEC,
                                 STEP_EXACT_PREDICT};
    for (int f = 0; f < form_count; f++) {
        misbehaviour how = {0};
        rehearsal r = open_small();
        MUST(invaskit_options_set_string(r.s.options, "form", forms[f]));
        solver_use_callback(&r.s, bad_block, &how, INVASKIT_KERNEL_SYMMETRIC);
        solver_compress(&r.s, "");
        for (int i = 0; i < COUNT_OF(ways) * COUNT_OF(steps); i++) {
            how = ways[i / COUNT_OF(steps)];
            describe_case("%s, %s, way %d", forms[f], step_name(steps[i % COUNT_OF(steps)]),
                          i / COUNT_OF(steps));
            outcome result = rehearse(&r, steps[i % COUNT_OF(steps)]);
            CHECK_MESSAGE(result.status, INVASKIT_ERROR_CALLBACK, "callback");
            CHECK(result.untouched);
        }
        how = (misbehaviour){0};
        CHECK_OK(solver_factor(&r.s, 1, &r.lambda));
        rehearsal_close(&r);
    }
}

TEST(an_indefinite_kernel_declared_symmetric_is_not_hidden) {
    kernel_spec spec = parse_kernel("gaussian lengthscale=0.1 + gaussian variance=-2");
    rehearsal r = open_small();
    solver_use_callback(&r.s, reference_callback, &spec, INVASKIT_KERNEL_SYMMETRIC);
    solver_compress(&r.s, "form=symmetric");
    outcome result = rehearse(&r, STEP_FACTOR);
    CHECK_MESSAGE(result.status, INVASKIT_ERROR_NOT_POSITIVE_DEFINITE, "positive");
    CHECK(result.untouched);
    rehearsal_close(&r);
}
