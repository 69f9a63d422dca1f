/* Results that do not depend on threads, callers that share handles, and cancellation. */
#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

#include "check.h"
#include "rehearsal.h"

static rehearsal open_on(int threads, int64_t n, int64_t d, int form, const char *more) {
    char settings[128];
    format_text(settings, sizeof settings, "threads=%d leaf_size=48 form=%s %s", threads,
                forms[form], more);
    describe_case("n=%d d=%d %s", (int)n, (int)d, settings);
    return rehearsal_open(make_context(settings), n, d, 1, settings);
}

/* Other skeletons would move the solution by about the tolerance, not by rounding. */
static void check_same_on_any_threads(int64_t n, int64_t d, int form, const char *more) {
    rehearsal first = open_on(1, n, d, form, more);
    double *x = until_test_ends(solver_solve(&first.s, 1, first.b));
    for (int threads = 2; threads <= 5; threads += 3) {
        rehearsal r = open_on(threads, n, d, form, more);
        rehearsal again = open_on(threads, n, d, form, more);
        CHECK_EQUAL(matrix_result(r.s.matrix, "mean_rank"),
                    matrix_result(first.s.matrix, "mean_rank"));
        CHECK_AT_MOST(relative_error(n, until_test_ends(solver_solve(&r.s, 1, r.b)), x), 1e-10);
        CHECK_EQUAL(solver_logdet(&r.s), solver_logdet(&again.s));
        for (solver_step step = STEP_MATVEC; step < STEPS; step++) {
            CHECK(rehearse(&r, step).status == 0 && rehearse(&again, step).status == 0);
            CHECK(same_bits(n, r.y, again.y));
        }
        rehearsal_close(&again);
        rehearsal_close(&r);
    }
    rehearsal_close(&first);
}

TEST(same_skeletons_on_any_threads_and_same_bits_on_as_many) {
    for (int f = 0; f < form_count; f++) {
        check_same_on_any_threads(long_run() ? 12000 : 2500, 2, f, "tolerance=1e-5");
        check_same_on_any_threads(900, 4, f, "tolerance=1e-4");
        check_same_on_any_threads(900, 20, f, "max_rank=60");
    }
}

TEST(another_seed_gives_other_skeletons) {
    rehearsal r = open_on(2, 3000, 3, 0, "tolerance=1e-3");
    double *x = until_test_ends(solver_solve(&r.s, 1, r.b));
    apply_settings(r.s.options, "seed=12345");
    CHECK(!still_solves_to(&r, x));
    rehearsal_close(&r);
}

enum { CALLERS = 4, CALLS = 5, SHARED_N = 1000 };

typedef struct {
    rehearsal own; /* a copy that shares the handles, with an output of its own */
    const double *expected[STEPS];
    int index, wrong;
} caller;

static void *call_shared_handles(void *argument) {
    caller *self = argument;
    for (int call = 0; call < CALLS * STEPS; call++) {
        solver_step step = (call + self->index) % STEPS;
        self->wrong += rehearse(&self->own, step).status != INVASKIT_SUCCESS;
        self->wrong +=
            step >= STEP_MATVEC && !same_bits(SHARED_N, self->own.y, self->expected[step]);
    }
    return NULL;
}

static void *call_own_context(void *argument) {
    caller *self = argument;
    char name[32];
    format_text(name, sizeof name, "caller%d", self->index);
    invaskit_context *context = make_context("threads=2");
    rehearsal r = rehearsal_open(context, SHARED_N, 2, 1, "leaf_size=48");
    for (int call = 0; call < CALLS; call++) {
        self->wrong += !still_solves_to(&r, self->expected[STEP_SOLVE]);
        self->wrong += invaskit_options_set_int(r.s.options, name, 1) >= 0;
        usleep(1000);
        self->wrong += !strstr(invaskit_last_error(), name);
    }
    rehearsal_close(&r);
    return NULL;
}

static void check_callers(int form, void *(*call)(void *)) {
    rehearsal r = open_on(2, SHARED_N, 2, form, "");
    caller callers[CALLERS] = {{.own = r}};
    for (solver_step step = STEP_MATVEC; step < STEPS; step++) {
        CHECK_OK(rehearse(&r, step).status);
        callers[0].expected[step] = until_test_ends(new_copy(SHARED_N, r.y));
    }
    for (int i = 1; i < CALLERS; i++) {
        callers[i] = callers[0];
        callers[i].index = i;
        callers[i].own.y = until_test_ends(new_doubles(SHARED_N));
    }
    pthread_t threads[CALLERS];
    for (int i = 0; i < CALLERS; i++)
        if (pthread_create(&threads[i], NULL, call, &callers[i]) != 0)
            give_up("cannot start a thread");
    for (int i = 0; i < CALLERS; i++) {
        pthread_join(threads[i], NULL);
        CHECK_EQUAL(callers[i].wrong, 0);
    }
    rehearsal_close(&r);
}

TEST(several_threads_use_the_same_handles_at_once) {
    for (int f = 0; f < form_count; f++)
        check_callers(f, call_shared_handles);
}

TEST(separate_contexts_and_their_messages_do_not_meet) {
    check_callers(0, call_own_context);
}

/* Cancels at the first report of progress, at the second, and so on until the step gets through. */
static void cancel_at_every_report(rehearsal *r, solver_step step) {
    int64_t countdown = 0;
    MUST(invaskit_context_set_progress(r->context, cancel_at_zero, &countdown));
    for (int64_t reports = 0;; reports++) {
        countdown = reports;
        outcome result = rehearse(r, step);
        if (countdown >= 0) {
            CHECK_OK(result.status);
            CHECK(reports > 0);
            break;
        }
        CHECK_MESSAGE(result.status, INVASKIT_ERROR_CANCELLED, "cancel");
        CHECK(result.untouched && countdown == -1);
    }
    MUST(invaskit_context_set_progress(r->context, NULL, NULL));
}

TEST(cancelling_in_every_phase_changes_nothing) {
    for (int f = 0; f < form_count; f++)
        for (int64_t d = 2; d <= 20; d += 18) {
            rehearsal r = open_on(2, 500, d, f, "");
            double *x = until_test_ends(solver_solve(&r.s, 1, r.b));
            for (solver_step step = 0; step < STEPS; step++) {
                describe_case("%s, d=%d, %s", forms[f], (int)d, step_name(step));
                cancel_at_every_report(&r, step);
            }
            CHECK(still_solves_to(&r, x));
            rehearsal_close(&r);
        }
}

typedef struct {
    kernel_spec spec;
    atomic_bool slow, cancelled;
    atomic_int blocks, blocks_after;
} slow_kernel;

static int slow_block(void *user, int64_t d, int64_t m, const double *x, int64_t n, const double *y,
                      double *block, int64_t ld) {
    slow_kernel *kernel = user;
    kernel->blocks++;
    kernel->blocks_after += kernel->cancelled;
    if (kernel->slow)
        usleep(20000);
    return reference_callback(&kernel->spec, d, m, x, n, y, block, ld);
}

static int cancel_once_under_way(void *user, const char *phase, double fraction) {
    slow_kernel *kernel = user;
    (void)phase;
    (void)fraction;
    kernel->cancelled = kernel->blocks >= 3;
    return kernel->cancelled;
}

/* At 20 ms a block, 50 blocks are the second that cancelling may take. */
TEST(cancelling_stops_a_phase_in_the_middle) {
    const solver_step steps[] = {STEP_SKELETONIZE, STEP_FACTOR, STEP_EXACT_MATVEC,
                                 STEP_EXACT_PREDICT};
    for (int trial = 0; trial < 2 * form_count; trial++) {
        slow_kernel kernel = {.spec = parse_kernel("gaussian")};
        int flags = INVASKIT_KERNEL_SYMMETRIC + trial % 2 * INVASKIT_KERNEL_THREAD_SAFE;
        rehearsal r = open_on(2, 4000, 2, trial / 2, "fixed_rank=8");
        solver_use_callback(&r.s, slow_block, &kernel, flags);
        solver_compress(&r.s, "");
        apply_settings(r.s.options, "fixed_rank=0");
        MUST(invaskit_context_set_progress(r.context, cancel_once_under_way, &kernel));
        for (int i = 0; i < COUNT_OF(steps); i++) {
            describe_case("%s, flags %d, %s", forms[trial / 2], flags, step_name(steps[i]));
            kernel = (slow_kernel){.spec = kernel.spec, .slow = true};
            CHECK_STATUS(rehearse(&r, steps[i]).status, INVASKIT_ERROR_CANCELLED);
            CHECK_AT_MOST(kernel.blocks, 50);
            CHECK_AT_MOST(kernel.blocks_after, 2);
        }
        rehearsal_close(&r);
    }
}
