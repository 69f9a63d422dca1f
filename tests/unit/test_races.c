/* Every kind of call, from several threads at once and each on three threads of its own. It is
 * small, for tests/races runs it under ThreadSanitizer. */
#include <pthread.h>

#include "check.h"
#include "gp_calls.h"
#include "kriged.h"

enum { CALLERS = 3, N = 400, TARGETS = 40 };

typedef struct {
    void *shared;
    double *y; /* 2 N values, the same from every caller */
    int errors;
} caller;

/* With INVASKIT_TEST_RACE set all write to one array, which a race detector must report. */
static void call_at_once(void *(*call)(void *), void *shared) {
    caller callers[CALLERS];
    pthread_t threads[CALLERS];
    for (int i = 0; i < CALLERS; i++) {
        const bool races = i > 0 && getenv("INVASKIT_TEST_RACE");
        callers[i] =
            (caller){shared, races ? callers[0].y : until_test_ends(new_doubles(2L * N)), 0};
        if (pthread_create(&threads[i], NULL, call, &callers[i]) != 0)
            give_up("cannot start a thread");
    }
    for (int i = 0; i < CALLERS; i++)
        pthread_join(threads[i], NULL);
    for (int i = 0; i < CALLERS; i++) {
        CHECK_EQUAL(callers[i].errors, 0);
        CHECK(same_bits(2L * N, callers[i].y, callers[0].y) && !all_equal_to(N, callers[i].y, 0));
    }
}

static int never_cancel(void *user, const char *phase, double fraction) {
    (void)user;
    return !phase || !(fraction >= 0);
}

static void *use_solver(void *argument) {
    caller *self = argument;
    rehearsal r = *(const rehearsal *)self->shared;
    const solver *s = &r.s;
    r.y = self->y;
    for (solver_step step = 0; step < STEPS; step++)
        self->errors += rehearse(&r, step).status < 0;
    self->errors += invaskit_treecode_matvec(s->matrix, 1, 1, r.b, N, r.y, N) < 0;
    self->errors += invaskit_iterate(s->matrix, 1, &r.lambda, s->factors, 1e-6, NULL, 1, r.b, N,
                                     r.y, N, NULL, NULL) < 0;
    self->errors += invaskit_solve(s->factors, 1, r.b, N, r.y + N, N) < 0;
    return NULL;
}

TEST(threads_share_a_factorization) {
    for (int f = 0; f < form_count; f++) {
        char settings[64];
        format_text(settings, sizeof settings, "leaf_size=32 tolerance=1e-4 form=%s", forms[f]);
        rehearsal r = rehearsal_open(make_context("threads=3"), N, 2, 1, settings);
        MUST(invaskit_context_set_progress(r.context, never_cancel, NULL));
        call_at_once(use_solver, &r);
        rehearsal_close(&r);
    }
}

/* A fit in many dimensions; then a refusal and a cancellation, which stay in this context. */
static void *use_own_context(void *argument) {
    caller *self = argument;
    rehearsal r = rehearsal_open(make_context("threads=3"), N, 12, 1, "leaf_size=32 max_rank=16");
    invaskit_ridge *ridge = NULL;
    self->errors += invaskit_ridge_fit(r.context, N, r.d, r.points, r.d, 1, 1, r.b, N, r.s.kernel,
                                       1, 1e-3, r.s.options, &ridge) < 0;
    self->errors += invaskit_ridge_predict(ridge, N, r.points, r.d, 1, self->y, N) < 0;
    int64_t countdown = 1;
    self->errors += invaskit_context_set_progress(r.context, cancel_at_zero, &countdown) < 0;
    self->errors += rehearse(&r, STEP_TREE).status != INVASKIT_ERROR_CANCELLED;
    configure_context(r.context, "threads=3 memory_limit=1e5");
    self->errors += rehearse(&r, STEP_SKELETONIZE).status != INVASKIT_ERROR_MEMORY;
    invaskit_ridge_destroy(ridge);
    rehearsal_close(&r);
    return NULL;
}

TEST(contexts_do_not_disturb_each_other) {
    call_at_once(use_own_context, NULL);
}

typedef struct {
    kriged k;
    invaskit_gp *gp;
} model;

/* The first prediction prepares the model for kriging, and here all callers make the first. */
static void *use_model(void *argument) {
    caller *self = argument;
    const model *m = self->shared;
    int64_t size = 0;
    self->errors += kriged_predict(&m->k, m->gp, 0, TARGETS, self->y, self->y + TARGETS) < 0;
    self->errors += kriged_simulate(&m->k, m->gp, 0, TARGETS, 1, 2, NULL, self->y + N) < 0;
    self->errors += invaskit_gp_gradient(m->gp, self->y + 2L * TARGETS) < 0;
    self->errors += invaskit_gp_serialize(m->gp, 0, NULL, &size) < 0;
    return NULL;
}

TEST(threads_share_a_gaussian_process) {
    invaskit_context *context = make_context("threads=3");
    model m = {.k = kriged_with_gap("matern lengthscale=0.5", 2, 2, N, TARGETS, 0.1, 0.2)};
    m.gp = kriged_model(&m.k, context, 0, N, "leaf_size=32 tolerance=1e-3");
    call_at_once(use_model, &m);
    invaskit_gp_destroy(m.gp);
    kriged_free(&m.k);
    gp_stage stage = gp_stage_open(context, 60, 0, 60);
    for (gp_call call = 0; call < GP_CALLS; call++)
        CHECK(make_gp_call(&stage, call).status >= 0);
    gp_stage_close(&stage);
    invaskit_context_destroy(context);
}
