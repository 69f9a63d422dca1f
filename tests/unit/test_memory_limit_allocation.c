/* The memory limit holds for all that a call allocates. Also the failing allocations of the calls
 * that the other programs leave out. */
#include <stdio.h>
#include <unistd.h>

#include "allocator.h"
#include "check.h"
#include "gp_calls.h"
#include "kriged.h"
#include "parallel/context.h"

typedef outcome (*call_fn)(void *data, int which);

/* Kernels, options and the context itself are not charged. */
static const double uncharged_bytes = 2e4;

static void set_limit(invaskit_context *context, int threads, double limit) {
    char settings[64];
    configure_context(context, format_text(settings, sizeof settings,
                                           "threads=%d memory_limit=%.0f", threads, limit));
}

/* Raises the limit until the call gets through. Under a low limit chunks are small, so that most
 * pieces of workspace are refused at some point. */
static void squeeze(invaskit_context *context, int threads, call_fn call, void *data, int which) {
    const double held = context_result(context, "bytes");
    const double uncharged = (double)allocator_live_bytes() - held + uncharged_bytes;
    outcome result = {INVASKIT_ERROR_MEMORY, true};
    int refusals = -1;
    for (int64_t room = 64; result.status < 0 && room < 1 << 30; room += room / 3, refusals++) {
        CHECK(result.untouched && context_result(context, "bytes") == held);
        set_limit(context, threads, held + (double)room);
        allocator_take_peak();
        result = call(data, which);
        CHECK_AT_MOST((double)allocator_take_peak() - uncharged, held + (double)room);
        if (result.status < 0)
            CHECK_MESSAGE(result.status, INVASKIT_ERROR_MEMORY, "raise memory_limit");
    }
    CHECK(result.status >= 0 && refusals > 0);
    set_limit(context, threads, 0);
}

static outcome solver_call(void *data, int which) {
    return rehearse(data, which);
}

static outcome gp_call_of(void *data, int which) {
    return make_gp_call(data, which);
}

TEST(no_step_of_the_solver_passes_the_limit) {
    for (int f = 0; f < form_count; f++) {
        char settings[64];
        format_text(settings, sizeof settings, "leaf_size=32 max_rank=24 form=%s", forms[f]);
        rehearsal r = rehearsal_open(make_context(""), 400, 2, 1, settings);
        double *x = until_test_ends(solver_solve(&r.s, 1, r.b));
        for (solver_step step = 0; step < STEPS; step++) {
            describe_case("%s, %s", forms[f], step_name(step));
            squeeze(r.context, 1 + 2 * f, solver_call, &r, step);
        }
        CHECK(still_solves_to(&r, x));
        rehearsal_close(&r);
        CHECK_EQUAL(allocator_live_blocks(), 0);
    }
}

TEST(no_call_of_a_gaussian_process_passes_the_limit) {
    invaskit_context *context = make_context("threads=1");
    gp_stage stage = gp_stage_open(context, 50, 0, 50);
    for (gp_call call = 0; call < GP_CALLS; call++) {
        describe_case("call %d", call);
        squeeze(context, 1, gp_call_of, &stage, call);
    }
    gp_stage_close(&stage);
    invaskit_context_destroy(context);
}

TEST(a_refusal_says_what_to_change) {
    enum { N = 2000, COLUMNS = 200 };
    rehearsal r = rehearsal_open(make_context(""), N, 2, 1,
                                 "tolerance=1e-3 operator=compressed method=gmres restart=400");
    double *x = until_test_ends(new_normals((int64_t)N * COLUMNS, 1));
    const double lambda = 1e-9;
    invaskit_tree *tree = NULL;
    invaskit_options *options = make_options("neighbors=1000");
    set_limit(r.context, 2, context_result(r.context, "bytes") + 2e6);
    const invaskit_status refused = INVASKIT_ERROR_MEMORY;
    CHECK_MESSAGE(invaskit_solve(r.s.factors, COLUMNS, x, N, x, N), refused, "fewer columns");
    CHECK_MESSAGE(invaskit_simulate(r.s.factors, 1, COLUMNS, x, N), refused, "draws");
    CHECK_MESSAGE(invaskit_iterate(r.s.matrix, 1, &lambda, NULL, 1e-12, r.s.options, 1, x, N, x, N,
                                   NULL, NULL),
                  refused, "restart");
    CHECK_MESSAGE(invaskit_tree_create(r.context, N, 2, r.points, 2, 1, options, &tree), refused,
                  "neighbors");
    invaskit_options_destroy(options);
    rehearsal_close(&r);
}

TEST(handles_count_until_they_are_destroyed_and_only_in_their_context) {
    rehearsal r = rehearsal_open(make_context(""), 1000, 2, 1, "");
    invaskit_context *other = make_context("");
    const double held = context_result(r.context, "bytes");
    CHECK_NEAR(held, (double)allocator_live_bytes(), 5 * uncharged_bytes);
    CHECK_EQUAL(context_result(other, "bytes"), 0);
    set_limit(r.context, 1, held + factors_result(r.s.factors, "bytes") / 2);
    CHECK_MESSAGE(rehearse(&r, STEP_FACTOR).status, INVASKIT_ERROR_MEMORY, "the factorization");
    solver_close(&r.s);
    r.s = (solver){0};
    CHECK_EQUAL(context_result(r.context, "bytes"), 0);
    invaskit_context_destroy(other);
    rehearsal_close(&r);
}

/* The test itself stands for a host that has filled a machine of 40 MB. */
TEST(by_default_the_rest_of_the_process_counts_too) {
    enum { N = 500, DRAWS = 2000 };
    rehearsal r = rehearsal_open(make_context(""), N, 2, 1, "");
    double *y = until_test_ends(new_filled((int64_t)3 * N * DRAWS + 2000000, 1));
    ik_budget_set(r.context->budget, 4e7, 4e7, 1);
    CHECK_MESSAGE(invaskit_simulate(r.s.factors, 1, DRAWS, y, N), INVASKIT_ERROR_MEMORY,
                  "machine or cgroup");
    configure_context(r.context, "memory_limit=4e7");
    CHECK_OK(invaskit_simulate(r.s.factors, 1, DRAWS, y, N));
    rehearsal_close(&r);
}

enum { FIRST_KRIGING, CONDITIONAL, ROOT, DRAW, KERNEL, SAVE, LOAD, OTHER_CALLS, POINTS = 60 };

typedef struct {
    kriged k;
    invaskit_context *context;
    invaskit_gp *gp;
    invaskit_factors *factors;
    char path[32];
} saved_model;

/* A loaded model has not prepared for kriging yet. */
static invaskit_status krige_anew(const saved_model *m, double *out) {
    invaskit_gp *gp = NULL;
    invaskit_status status = invaskit_gp_load(m->context, m->path, &gp);
    if (status >= 0)
        status = kriged_predict(&m->k, gp, 0, m->k.m, out, out + m->k.m);
    invaskit_gp_destroy(gp);
    return status;
}

static outcome other_call(void *data, int which) {
    const saved_model *m = data;
    double out[POINTS] = {0};
    invaskit_kernel *kernel = NULL;
    invaskit_gp *gp = NULL;
    invaskit_status status = INVASKIT_SUCCESS;
    if (which == FIRST_KRIGING)
        status = krige_anew(m, out);
    else if (which == CONDITIONAL)
        status = kriged_simulate(&m->k, m->gp, 0, m->k.m, 1, 2, NULL, out);
    else if (which == ROOT)
        status = invaskit_sqrt_apply(m->factors, 0, 1, m->k.y, POINTS, out, POINTS);
    else if (which == DRAW)
        status = invaskit_simulate(m->factors, 1, 1, out, POINTS);
    else if (which == KERNEL)
        status = invaskit_gp_kernel(m->gp, &kernel);
    else if (which == SAVE)
        status = invaskit_gp_save(m->gp, m->path);
    else
        status = invaskit_gp_load(m->context, m->path, &gp);
    const outcome result = {status, !kernel && !gp && all_equal_to(POINTS, out, 0)};
    invaskit_kernel_destroy(kernel);
    invaskit_gp_destroy(gp);
    return result;
}

static void fail_in_turn(saved_model *m, int which) {
    MUST(other_call(m, which).status);
    const int64_t live = allocator_live_blocks();
    bool failed = true;
    for (int64_t successes = 0; failed; successes += long_run() ? 1 : 1 + successes / 100) {
        allocator_fail_after(successes);
        const outcome result = other_call(m, which);
        failed = allocator_disarm();
        if (failed || successes == 0)
            CHECK(result.status == INVASKIT_ERROR_MEMORY && result.untouched);
        else
            CHECK(result.status >= 0);
        CHECK_EQUAL(allocator_live_blocks(), live);
    }
}

TEST(kriging_draws_and_files_survive_failed_allocations_and_the_limit) {
    saved_model m = {kriged_with_gap("matern lengthscale=0.5,5", 2, 2, POINTS, 10, 0.1, 0.2),
                     make_context("threads=1"), .path = "limit-XXXXXX"};
    CHECK(close(mkstemp(m.path)) == 0);
    m.gp = kriged_model(&m.k, m.context, 0, POINTS, "leaf_size=16");
    MUST(invaskit_gp_factors(m.gp, &m.factors));
    MUST(invaskit_gp_save(m.gp, m.path));
    for (int which = 0; which < OTHER_CALLS; which++) {
        describe_case("call %d", which);
        fail_in_turn(&m, which);
        if (which != KERNEL)
            squeeze(m.context, 1, other_call, &m, which);
    }
    CHECK(remove(m.path) == 0);
    invaskit_factors_destroy(m.factors);
    invaskit_gp_destroy(m.gp);
    invaskit_context_destroy(m.context);
    kriged_free(&m.k);
    CHECK_EQUAL(allocator_live_blocks(), 0);
}
