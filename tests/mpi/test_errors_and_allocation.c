/* What goes wrong on one rank gives the same status on all, with no hang and nothing changed. */
#include "allocator.h"
#include "check.h"
#include "mpi_rows.h"
#include "rehearsal.h"

enum { OWN = 24 };

static rehearsal open_ranks(int form, int64_t d) {
    char settings[64];
    format_text(settings, sizeof settings, "leaf_size=8 tolerance=1e-6 form=%s", forms[form]);
    return rehearsal_open(make_mpi_context(MPI_COMM_WORLD, "threads=1"), OWN, d,
                          rank_in(MPI_COMM_WORLD), settings);
}

/* Whether it is this rank's turn to be at fault. */
static bool at_fault(int64_t turn) {
    return rank_in(MPI_COMM_WORLD) == turn % size_of(MPI_COMM_WORLD);
}

static bool on_any_rank(bool here) {
    return max_over(MPI_COMM_WORLD, here) > 0;
}

static void check_refused(rehearsal *r, solver_step step, invaskit_status status,
                          const char *word) {
    describe_case("%s", step_name(step));
    outcome result = rehearse(r, step);
    CHECK_MESSAGE(result.status, status, word);
    CHECK(result.untouched);
}

TEST(bad_input_on_one_rank) {
    const invaskit_status refused = INVASKIT_ERROR_ARGUMENT;
    rehearsal r = open_ranks(0, 2);
    double *x = until_test_ends(solver_solve(&r.s, 1, r.b));
    for (int turn = 0; turn < size_of(MPI_COMM_WORLD); turn += 2) {
        rehearsal bad = r;
        if (at_fault(turn)) {
            bad.points = until_test_ends(new_filled(2L * OWN, NAN));
            bad.lambda = -1;
        }
        check_refused(&bad, STEP_TREE, refused, "point");
        check_refused(&bad, STEP_EXACT_PREDICT, refused, "point");
        check_refused(&bad, STEP_FACTOR, refused, "lambda");
        bad = r;
        bad.b = at_fault(turn) ? until_test_ends(new_filled(OWN, INFINITY)) : r.b;
        for (solver_step step = STEP_MATVEC; step < STEPS; step++)
            check_refused(&bad, step, refused, step == STEP_SOLVE ? "b" : "x");
        bad = r;
        bad.s.kernel = at_fault(turn) ? NULL : r.s.kernel;
        check_refused(&bad, STEP_SKELETONIZE, refused, "kernel");
        check_refused(&bad, STEP_EXACT_MATVEC, refused, "kernel");
    }
    CHECK(still_solves_to(&r, x));
    rehearsal_close(&r);
}

static void check_option_must_agree(const rehearsal *r, solver_step step, const char *setting) {
    rehearsal odd = *r;
    odd.s.options = make_options("leaf_size=8 %s", at_fault(1) ? setting : "");
    describe_case("%s, %s", step_name(step), setting);
    CHECK_MESSAGE(rehearse(&odd, step).status, INVASKIT_ERROR_ARGUMENT, "rank");
    invaskit_options_destroy(odd.s.options);
}

static void check_disagreements(rehearsal *r) {
    const invaskit_status refused = INVASKIT_ERROR_ARGUMENT;
    check_option_must_agree(r, STEP_TREE, "leaf_size=9");
    check_option_must_agree(r, STEP_TREE, "geometry=sphere");
    check_option_must_agree(r, STEP_TREE, "seed=3");
    check_option_must_agree(r, STEP_SKELETONIZE, "tolerance=1e-3");
    check_option_must_agree(r, STEP_SKELETONIZE, "max_rank=5");
    check_option_must_agree(r, STEP_FACTOR, "residual_limit=1e-30");
    rehearsal odd = *r;
    odd.d -= at_fault(1);
    check_refused(&odd, STEP_TREE, refused, "rank");
    odd = *r;
    odd.lambda += at_fault(1);
    check_refused(&odd, STEP_FACTOR, refused, "lambda");
    kernel_spec spec = parse_kernel("gaussian lengthscale=%d", 1 + at_fault(1));
    odd.s.kernel = make_kernel(&spec);
    check_refused(&odd, STEP_SKELETONIZE, refused, "kernel");
    check_refused(&odd, STEP_EXACT_MATVEC, refused, "kernel");
    invaskit_kernel_destroy(odd.s.kernel);
    for (solver_step step = STEP_MATVEC; step < STEPS; step++)
        CHECK_MESSAGE(rehearse_columns(r, step, at_fault(1) ? 0 : 1, r->b, OWN, r->y, OWN), refused,
                      "nrhs");
}

TEST(arguments_that_differ_between_ranks) {
    rehearsal r = open_ranks(0, 2);
    double *x = until_test_ends(solver_solve(&r.s, 1, r.b));
    if (size_of(MPI_COMM_WORLD) > 1)
        check_disagreements(&r);
    invaskit_tree *tree = NULL;
    CHECK_STATUS(invaskit_tree_create(r.context, 0, 2, NULL, 2, 1, NULL, &tree),
                 INVASKIT_ERROR_ARGUMENT);
    CHECK(still_solves_to(&r, x));
    rehearsal_close(&r);
}

TEST(a_point_repeated_on_two_ranks_without_lambda) {
    for (int f = 0; f < form_count; f++) {
        rehearsal r = open_ranks(f, 2);
        r.points[0] = r.points[1] = 0.5;
        r.points[2] = r.points[3] = size_of(MPI_COMM_WORLD) > 1 ? r.points[2] : 0.5;
        invaskit_tree_destroy(r.s.tree);
        MUST(invaskit_tree_create(r.context, OWN, 2, r.points, 2, 1, r.s.options, &r.s.tree));
        solver_compress(&r.s, "");
        invaskit_status status = solver_factor(&r.s, 1, (double[]){0});
        CHECK(same_on_all(MPI_COMM_WORLD, status) && status < 0);
        CHECK_MESSAGE(status, INVASKIT_ERROR_SINGULAR, "repeat");
        rehearsal_close(&r);
    }
}

static int block_until_zero(void *countdown, int64_t d, int64_t m, const double *x, int64_t n,
                            const double *y, double *block, int64_t ld) {
    kernel_spec spec = parse_kernel("matern");
    reference_callback(&spec, d, m, x, n, y, block, ld);
    return cancel_at_zero(countdown, "", 0);
}

/* Lets the countdown of one rank after another end later and later, until the step gets through. */
static void count_down(rehearsal *r, solver_step step, int64_t *countdown, invaskit_status status) {
    bool struck = true;
    for (int64_t turn = 0, start = 0; struck; turn++, start += 1 + start / 3) {
        describe_case("%s, turn %d", step_name(step), (int)turn);
        *countdown = at_fault(turn) ? start : -1;
        outcome result = rehearse(r, step);
        struck = on_any_rank(at_fault(turn) && *countdown < 0);
        CHECK_STATUS(result.status, struck ? status : INVASKIT_SUCCESS);
        CHECK(result.untouched == struck && (struck || turn > 0));
    }
    *countdown = -1;
}

TEST(cancellation_or_a_failing_kernel_on_one_rank) {
    for (int f = 0; f < form_count; f++) {
        int64_t reports = -1;
        int64_t blocks = -1;
        rehearsal r = open_ranks(f, 2);
        solver_use_callback(&r.s, block_until_zero, &blocks, INVASKIT_KERNEL_SYMMETRIC);
        solver_compress(&r.s, "");
        MUST(solver_factor(&r.s, 1, &r.lambda));
        double *x = until_test_ends(solver_solve(&r.s, 1, r.b));
        MUST(invaskit_context_set_progress(r.context, cancel_at_zero, &reports));
        for (solver_step step = 0; step < STEPS; step++) {
            count_down(&r, step, &reports, INVASKIT_ERROR_CANCELLED);
            if (step == STEP_SKELETONIZE || step == STEP_FACTOR || step >= STEP_EXACT_MATVEC)
                count_down(&r, step, &blocks, INVASKIT_ERROR_CALLBACK);
        }
        CHECK(still_solves_to(&r, x));
        rehearsal_close(&r);
    }
}

/* A long run fails every allocation on every rank; a short one a spread, on ranks in turn. */
static void fail_allocations(rehearsal *r, solver_step step) {
    int64_t ranks = size_of(MPI_COMM_WORLD);
    int64_t calls = allocator_calls();
    MUST(rehearse(r, step).status);
    calls = (int64_t)max_over(MPI_COMM_WORLD, (double)(allocator_calls() - calls));
    int64_t turns = long_run() ? calls * ranks : (int64_t)fmin((double)(calls * ranks), 24);
    int64_t live = allocator_live_blocks();
    for (int64_t turn = 0; turn < turns; turn++) {
        describe_case("%s, turn %d of %d", step_name(step), (int)turn, (int)turns);
        if (at_fault(turn))
            allocator_fail_after(turn * calls / turns);
        outcome result = rehearse(r, step);
        bool struck = on_any_rank(allocator_disarm());
        CHECK_STATUS(result.status, struck ? INVASKIT_ERROR_MEMORY : INVASKIT_SUCCESS);
        CHECK(result.untouched == struck);
        CHECK_EQUAL(allocator_live_blocks(), live);
    }
}

TEST(a_failed_allocation_on_one_rank) {
    for (int f = 0; f < form_count; f++) {
        rehearsal r = open_ranks(f, 2);
        double *x = until_test_ends(solver_solve(&r.s, 1, r.b));
        for (solver_step step = 0; step < STEPS; step++)
            fail_allocations(&r, step);
        CHECK(still_solves_to(&r, x));
        rehearsal_close(&r);
    }
    rehearsal wide = open_ranks(0, 20);
    fail_allocations(&wide, STEP_TREE);
    rehearsal_close(&wide);
    CHECK_EQUAL(allocator_live_blocks(), 0);
}

TEST(a_failed_allocation_in_a_new_context) {
    bool struck = true;
    for (int64_t turn = 0; struck; turn++) {
        invaskit_context *context = NULL;
        if (at_fault(turn))
            allocator_fail_after(turn);
        invaskit_status status =
            invaskit_context_create_mpi(INVASKIT_ABI_VERSION, MPI_COMM_WORLD, &context);
        struck = on_any_rank(allocator_disarm());
        CHECK_STATUS(status, struck ? INVASKIT_ERROR_MEMORY : INVASKIT_SUCCESS);
        invaskit_context_destroy(context);
        CHECK_EQUAL(allocator_live_blocks(), 0);
    }
}

TEST(a_memory_limit_on_one_rank) {
    rehearsal r = open_ranks(0, 2);
    configure_context(r.context, at_fault(1) ? "memory_limit=100" : "");
    check_refused(&r, STEP_FACTOR, INVASKIT_ERROR_MEMORY, "memory_limit");
    rehearsal_close(&r);
}
