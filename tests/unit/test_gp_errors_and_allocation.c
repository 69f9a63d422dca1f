/* Gaussian processes under bad input, failing allocations and cancellation. */
#include "allocator.h"
#include "check.h"
#include "gp_calls.h"

enum { N = 60 };

static gp_stage open_stage(invaskit_context **context) {
    *context = make_context("threads=1");
    return gp_stage_open(*context, N, 0, N);
}

static void close_stage(gp_stage *stage, invaskit_context *context) {
    gp_stage_close(stage);
    invaskit_context_destroy(context);
    CHECK_EQUAL(allocator_live_blocks(), 0);
}

static void check_refused(const gp_stage *stage, gp_call call, invaskit_status status,
                          const char *word) {
    const outcome result = make_gp_call(stage, call);
    CHECK_MESSAGE(result.status, status, word);
    CHECK(result.untouched);
}

static void check_both_refuse(const gp_stage *stage, invaskit_status status, const char *word) {
    check_refused(stage, GP_CREATE, status, word);
    check_refused(stage, GP_FIT, status, word);
}

TEST(bad_data) {
    invaskit_context *context = NULL;
    gp_stage good = open_stage(&context);
    const double *spoilt = until_test_ends(new_filled(2 * (int64_t)N, NAN));
    gp_stage bad[9] = {good, good, good, good, good, good, good, good, good};
    const char *const words[] = {"y is NULL",     "y is NaN", "design is NULL",
                                 "design is NaN", "ldd",      "p is -1",
                                 "more columns",  "count",    "nugget"};
    bad[0].y = NULL;
    bad[1].y = spoilt;
    bad[2].design = NULL;
    bad[3].design = spoilt;
    bad[4].ldd = N - 1;
    bad[5].p = -1;
    bad[6].p = N + 1;
    bad[7].count = 2;
    bad[8].nugget = (double[]){-1};
    for (int i = 0; i < COUNT_OF(bad); i++)
        check_both_refuse(&bad[i], INVASKIT_ERROR_ARGUMENT, words[i]);
    check_refused(&bad[0], GP_PLAIN_LEAVE_ONE_OUT, INVASKIT_ERROR_ARGUMENT, "y is NULL");
    check_refused(&bad[1], GP_PLAIN_LEAVE_ONE_OUT, INVASKIT_ERROR_ARGUMENT, "y is NaN");
    good.count = 0;
    check_refused(&good, GP_CREATE, INVASKIT_ERROR_ARGUMENT, "count");
    good.count = 1;
    good.y = good.design + N;
    check_refused(&good, GP_FIT, INVASKIT_ERROR_ARGUMENT, "no maximum");
    good.y = until_test_ends(new_uniforms(N, 1e200, 1e201, 1));
    check_both_refuse(&good, INVASKIT_ERROR_OVERFLOW, "y");
    close_stage(&good, context);
}

TEST(a_design_without_full_rank) {
    invaskit_context *context = NULL;
    gp_stage stage = open_stage(&context);
    double *second = stage.c.design + N;
    for (int value = 0; value < 2; value++) {
        for (int64_t i = 0; i < N; i++)
            second[i] = 0.3 * value;
        check_both_refuse(&stage, INVASKIT_ERROR_SINGULAR, "rank deficient: column 1");
    }
    second[17] = 1;
    invaskit_gp_destroy(stage.gp);
    stage.gp = make_gp(context, &stage.c, 0, N, "");
    check_refused(&stage, GP_LEAVE_ONE_OUT, INVASKIT_ERROR_SINGULAR, "point 17");
    double freedom = 0;
    CHECK_OK(invaskit_gp_leave_one_out(stage.gp, NULL, NULL, &freedom));
    CHECK_BETWEEN(freedom, 2, N);
    close_stage(&stage, context);
}

TEST(bad_options_and_kernels) {
    invaskit_context *context = NULL;
    gp_stage stage = open_stage(&context);
    stage.count = 0;
    apply_settings(stage.s.options, "fix_nugget=1");
    check_refused(&stage, GP_FIT, INVASKIT_ERROR_ARGUMENT, "fix_nugget");
    stage.count = 1;
    apply_settings(stage.s.options, "nugget_lower=2 nugget_upper=1");
    check_refused(&stage, GP_FIT, INVASKIT_ERROR_OPTION, "nugget_lower");
    apply_settings(stage.s.options, "nugget_lower=0 form=one-sided");
    check_both_refuse(&stage, INVASKIT_ERROR_UNSUPPORTED, "symmetric");
    solver_compress(&stage.s, "");
    MUST(solver_factor(&stage.s, 1, stage.nugget));
    check_refused(&stage, GP_INVERSE_DIAGONAL, INVASKIT_ERROR_UNSUPPORTED, "symmetric");
    check_refused(&stage, GP_PLAIN_LEAVE_ONE_OUT, INVASKIT_ERROR_UNSUPPORTED, "symmetric");
    apply_settings(stage.s.options, "form=auto");
    MUST(invaskit_kernel_set(stage.s.kernel, "lengthscale", 3, (double[]){1, 2, 3}));
    check_both_refuse(&stage, INVASKIT_ERROR_ARGUMENT, "3 values");
    solver_use_callback(&stage.s, reference_callback, &stage.c.spec, 0);
    check_both_refuse(&stage, INVASKIT_ERROR_UNSUPPORTED, "not a covariance");
    solver_use_callback(&stage.s, reference_callback, &stage.c.spec, INVASKIT_KERNEL_SYMMETRIC);
    CHECK_OK(make_gp_call(&stage, GP_FIT).status);
    close_stage(&stage, context);
}

TEST(repeated_points_without_a_nugget) {
    gp_case c = gp_case_draw(parse_kernel("exponential"), N, 2,
                             new_points(POINTS_REPEATED, N, 2, 1), 0, 0.1, NULL);
    invaskit_kernel *kernel = make_kernel(&c.spec);
    invaskit_gp *gp = NULL;
    c.nugget = 0;
    CHECK_MESSAGE(fit_gp(NULL, &c, 0, N, kernel, true, "fix_nugget=1", &gp),
                  INVASKIT_ERROR_SINGULAR, "repeats");
    invaskit_kernel_destroy(kernel);
    gp_case_free(&c);
    CHECK_EQUAL(allocator_live_blocks(), 0);
}

TEST(bad_values_and_outputs) {
    invaskit_context *context = NULL;
    gp_stage stage = open_stage(&context);
    const char *const names[] = {"variance", "lengthscale", "lengthscale", "smoothness", "nugget"};
    for (int i = 0; i < 2 * COUNT_OF(names); i++) {
        gp_stage bad = stage;
        bad.values[i / 2] = i % 2 ? NAN : -1;
        check_refused(&bad, GP_UPDATE, INVASKIT_ERROR_ARGUMENT, names[i / 2]);
    }
    const invaskit_status refused = INVASKIT_ERROR_ARGUMENT;
    CHECK_MESSAGE(invaskit_gp_update(stage.gp, NULL, &stage.gp), refused, "values");
    CHECK_MESSAGE(invaskit_gp_update(stage.gp, stage.values, NULL), refused, "updated");
    CHECK_MESSAGE(invaskit_gp_gradient(stage.gp, NULL), refused, "gradient");
    CHECK_MESSAGE(invaskit_gp_parameters(stage.gp, NULL), refused, "values");
    CHECK_MESSAGE(invaskit_gp_residuals(stage.gp, NULL), refused, "residuals");
    CHECK_MESSAGE(invaskit_gp_coefficients(stage.gp, NULL, stage.values, 1), refused, "ldc");
    CHECK_MESSAGE(invaskit_gp_kernel(stage.gp, NULL), refused, "kernel");
    CHECK_MESSAGE(invaskit_gp_factors(stage.gp, NULL), refused, "factors");
    CHECK_MESSAGE(invaskit_inverse_diagonal(stage.s.factors, NULL), refused, "diagonal");
    CHECK_MESSAGE(invaskit_gp_get(stage.gp, "loglikelihood", stage.values), INVASKIT_ERROR_OPTION,
                  "log_likelihood");
    gp_stage nothing = {.s = {.n = N}};
    for (gp_call call = 0; call < GP_CALLS; call++)
        check_refused(&nothing, call, refused, "NULL");
    close_stage(&stage, context);
}

TEST(every_allocation_fails_in_turn) {
    invaskit_context *context = NULL;
    gp_stage stage = open_stage(&context);
    const int64_t live = allocator_live_blocks();
    for (gp_call call = 0; call < GP_CALLS; call++) {
        int64_t calls = allocator_calls();
        MUST(make_gp_call(&stage, call).status);
        calls = allocator_calls() - calls;
        for (int64_t done = 0; done < calls; done += long_run() ? 1 : 1 + calls / 120) {
            describe_case("call %d, allocation %d of %d", call, (int)done, (int)calls);
            allocator_fail_after(done);
            check_refused(&stage, call, INVASKIT_ERROR_MEMORY, "memory");
            CHECK(allocator_disarm());
            CHECK_EQUAL(allocator_live_blocks(), live);
        }
    }
    close_stage(&stage, context);
}

TEST(every_phase_can_be_cancelled) {
    invaskit_context *context = NULL;
    gp_stage stage = open_stage(&context);
    int64_t countdown = 0;
    MUST(invaskit_context_set_progress(context, cancel_at_zero, &countdown));
    for (gp_call call = 0; call < GP_CALLS; call++) {
        int64_t allowed = 0;
        for (;; allowed++) {
            describe_case("call %d, after %d reports", call, (int)allowed);
            countdown = allowed;
            const outcome result = make_gp_call(&stage, call);
            if (result.status >= 0 || !CHECK_STATUS(result.status, INVASKIT_ERROR_CANCELLED))
                break;
            CHECK(result.untouched);
        }
        CHECK(allowed > 0 || call == GP_RESIDUALS);
    }
    close_stage(&stage, context);
}

TEST(a_gradient_forms_no_square_array) {
    const int64_t n = 20000;
    gp_case c = {parse_kernel("exponential lengthscale=0.01"),
                 n,
                 1,
                 0,
                 new_points(POINTS_UNIFORM, n, 1, 1),
                 new_doubles(0),
                 new_normals(n, 2),
                 NULL,
                 1,
                 false};
    double gradient[3];
    invaskit_gp *gp = make_gp(NULL, &c, 0, n, "threads=1 leaf_size=64");
    allocator_take_peak();
    CHECK_OK(invaskit_gp_gradient(gp, gradient));
    CHECK_AT_MOST((double)allocator_take_peak(), 8.0 * (double)(n * n) / 50);
    invaskit_gp_destroy(gp);
    gp_case_free(&c);
}
