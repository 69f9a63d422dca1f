/* Every allocation fails in turn; the memory limit holds; nothing needs N by N. */
#include "allocator.h"
#include "check.h"
#include "rehearsal.h"

/* A sanitized library makes an allocation of each piece of workspace: then a spread of them. */
static void fail_in_turn(rehearsal *r, solver_step step, const char *what) {
    int64_t calls = allocator_calls();
    MUST(rehearse(r, step).status);
    calls = allocator_calls() - calls;
    CHECK(calls > 0);
    int64_t live = allocator_live_blocks();
    for (int64_t successes = 0; successes < calls; successes += long_run() ? 1 : 1 + calls / 200) {
        describe_case("%s, %s, allocation %d of %d", what, step_name(step), (int)successes,
                      (int)calls);
        allocator_fail_after(successes);
        outcome result = rehearse(r, step);
        if (allocator_disarm()) {
            CHECK_MESSAGE(result.status, INVASKIT_ERROR_MEMORY, "memory");
            CHECK(result.untouched);
        }
        CHECK_EQUAL(allocator_live_blocks(), live);
    }
}

static void fail_every_step(int64_t d, const char *settings) {
    for (int f = 0; f < form_count; f++) {
        char all[128];
        format_text(all, sizeof all, "leaf_size=16 form=%s %s", forms[f], settings);
        rehearsal r = rehearsal_open(make_context(all), 130, d, 1, all);
        double *x = until_test_ends(solver_solve(&r.s, 1, r.b));
        for (solver_step step = 0; step < STEPS; step++)
            fail_in_turn(&r, step, all);
        CHECK(still_solves_to(&r, x));
        rehearsal_close(&r);
        CHECK_EQUAL(allocator_live_blocks(), 0);
    }
}

TEST(in_every_step_on_one_thread) {
    fail_every_step(2, "threads=1 tolerance=1e-4");
}

TEST(in_every_step_on_three_threads) {
    fail_every_step(2, "threads=3 pin=1 tolerance=1e-10 geometry=sphere radius=50");
}

TEST(in_every_step_in_high_dimension_under_a_cap) {
    fail_every_step(20, "threads=1 max_rank=10");
}

TEST(in_every_step_with_a_sum_of_kernels) {
    kernel_spec spec = parse_kernel("matern smoothness=0.8 range=1,2 + polynomial");
    rehearsal r = rehearsal_open(make_context("threads=1"), 60, 2, 1, "leaf_size=16");
    invaskit_kernel_destroy(r.s.kernel);
    r.s.kernel = make_kernel(&spec);
    solver_compress(&r.s, "");
    MUST(solver_factor(&r.s, 1, &r.lambda));
    for (solver_step step = STEP_SKELETONIZE; step < STEPS; step++)
        fail_in_turn(&r, step, "a sum");
    rehearsal_close(&r);
    CHECK_EQUAL(allocator_live_blocks(), 0);
}

/* Returns the first error. */
static invaskit_status make_small_handles(void) {
    invaskit_context *context = NULL;
    invaskit_options *options = NULL;
    invaskit_kernel *kernels[3] = {NULL};
    const double values[] = {1, 2, 3};
    invaskit_status status = invaskit_context_create(INVASKIT_ABI_VERSION, &context);
    status = status ? status : invaskit_options_create(&options);
    status = status ? status : invaskit_context_configure(context, options);
    status = status ? status : invaskit_kernel_create("matern", &kernels[0]);
    status = status ? status : invaskit_kernel_set(kernels[0], "range", 3, values);
    status = status ? status : invaskit_kernel_set(kernels[0], "bandwidths", 3, values);
    status =
        status ? status : invaskit_kernel_create_callback(reference_callback, NULL, 0, &kernels[1]);
    status = status ? status : invaskit_kernel_create_sum(kernels[0], kernels[1], &kernels[2]);
    for (int i = 0; i < COUNT_OF(kernels); i++)
        invaskit_kernel_destroy(kernels[i]);
    invaskit_options_destroy(options);
    invaskit_context_destroy(context);
    return status;
}

TEST(in_contexts_options_and_kernels) {
    bool failed = true;
    int successes = 0;
    for (; failed; successes++) {
        describe_case("allocation %d", successes);
        allocator_fail_after(successes);
        invaskit_status status = make_small_handles();
        failed = allocator_disarm();
        CHECK_STATUS(status, failed ? INVASKIT_ERROR_MEMORY : INVASKIT_SUCCESS);
        CHECK_EQUAL(allocator_live_blocks(), 0);
    }
    CHECK_AT_LEAST(successes, 5);
}

TEST(a_job_above_the_memory_limit_is_refused_before_it_takes_the_memory) {
    for (int f = 0; f < form_count; f++) {
        rehearsal r = rehearsal_open(make_context(""), 3000, 8, 1, "leaf_size=128 fixed_rank=128");
        MUST(invaskit_options_set_string(r.s.options, "form", forms[f]));
        solver_compress(&r.s, "");
        configure_context(r.context, "memory_limit=1e5");
        CHECK_EQUAL(context_result(r.context, "memory_limit"), 1e5);
        for (solver_step step = STEP_TREE; step <= STEP_FACTOR; step++) {
            describe_case("%s, %s", forms[f], step_name(step));
            allocator_take_peak();
            outcome result = rehearse(&r, step);
            CHECK_MESSAGE(result.status, INVASKIT_ERROR_MEMORY, "memory_limit");
            CHECK(result.untouched && strstr(invaskit_last_error(), "bytes"));
            CHECK_AT_MOST((double)(allocator_take_peak() - allocator_live_bytes()), 1e6);
        }
        configure_context(r.context, "");
        CHECK(rehearse(&r, STEP_FACTOR).status >= 0);
        rehearsal_close(&r);
    }
}

/* Nothing compresses here, so without a cap the factors would be those of a dense matrix. */
TEST(the_default_rank_cap_follows_the_memory_limit) {
    enum { N = 4000 };
    const double limit = 8e7;
    for (int f = 0; f < form_count; f++) {
        char settings[64];
        describe_case("%s", forms[f]);
        format_text(settings, sizeof settings, "threads=1 memory_limit=%g form=%s", limit,
                    forms[f]);
        allocator_take_peak();
        rehearsal r = rehearsal_open(make_context(settings), N, 30, 1, settings);
        CHECK_AT_MOST((double)allocator_take_peak(), limit);
        CHECK_AT_LEAST(matrix_result(r.s.matrix, "capped_nodes"), 1);
        rehearsal_close(&r);
    }
}

TEST(memory_grows_with_n_and_is_reported) {
    enum { N = 16000 };
    for (int f = 0; f < form_count; f++) {
        char settings[64];
        describe_case("%s", forms[f]);
        format_text(settings, sizeof settings, "threads=2 leaf_size=64 form=%s", forms[f]);
        allocator_take_peak();
        rehearsal r = rehearsal_open(make_context(settings), N, 2, 1, settings);
        CHECK_OK(rehearse(&r, STEP_EXACT_MATVEC).status);
        CHECK_AT_MOST((double)allocator_take_peak(), 8.0 * N * N / 10);
        double reported = tree_result(r.s.tree, "bytes") + matrix_result(r.s.matrix, "bytes") +
                          factors_result(r.s.factors, "bytes");
        CHECK_BETWEEN(reported / (double)allocator_live_bytes(), 0.8, 1.25);
        rehearsal_close(&r);
    }
}
