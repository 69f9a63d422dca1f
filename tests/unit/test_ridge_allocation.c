/* The iterations and the one-call fit, with each allocation failing and each poll cancelling. */
#include "allocator.h"
#include "check.h"
#include "rehearsal.h"
#include "ridge_fits.h"

enum { N = 120, SPREAD = 60 };
enum { FIT, FIT_CLASSES, REFIT, PREDICT, CLASSIFY, ITERATE, RESIDUAL, MATVEC, INVERSE, CALLS };

typedef struct {
    rehearsal r;
    int64_t labels[N];
    invaskit_ridge *ridge;
} stage;

static outcome call(stage *t, int which) {
    const rehearsal *r = &t->r;
    const solver *s = &r->s;
    invaskit_ridge *made = NULL;
    double y[3 * N] = {0};
    int64_t found[N] = {0};
    invaskit_status status = INVASKIT_SUCCESS;
    if (which == FIT)
        status = invaskit_ridge_fit(r->context, N, r->d, r->points, r->d, 1, 1, r->b, N, s->kernel,
                                    0.1, 1e-6, NULL, &made);
    else if (which == FIT_CLASSES)
        status = invaskit_ridge_fit_classes(r->context, N, r->d, r->points, r->d, 1, t->labels,
                                            s->kernel, 1, 1e-2, s->options, &made);
    else if (which == REFIT)
        status = invaskit_ridge_refit(t->ridge, 2, 1e-2, NULL, &made);
    else if (which == PREDICT)
        status = invaskit_ridge_predict(t->ridge, N, r->points, r->d, 1, y, N);
    else if (which == CLASSIFY)
        status = invaskit_ridge_classify(t->ridge, N, r->points, r->d, 1, found);
    else if (which == ITERATE)
        status = invaskit_iterate(s->matrix, 1, &r->lambda, s->factors, 1e-2, s->options, 1, r->b,
                                  N, y, N, found, y + N);
    else if (which == RESIDUAL)
        status = invaskit_residual(s->matrix, 1, &r->lambda, s->options, 1, r->b, N, r->b, N, y);
    else if (which == MATVEC)
        status = invaskit_matvec_error(s->matrix, s->options, y);
    else
        status = invaskit_inverse_error(s->factors, s->options, y);
    outcome result = {status, !made && all_equal_to(COUNT_OF(y), y, 0) && found[0] == 0};
    invaskit_ridge_destroy(made);
    return result;
}

static void fail_allocations(stage *t, int which) {
    int64_t calls = allocator_calls();
    CHECK(MUST(call(t, which).status) >= 0 && allocator_calls() > calls);
    calls = allocator_calls() - calls;
    for (int64_t successes = 0; successes < calls;
         successes += long_run() ? 1 : 1 + calls / SPREAD) {
        allocator_fail_after(successes);
        outcome result = call(t, which);
        if (allocator_disarm())
            CHECK(result.status == INVASKIT_ERROR_MEMORY && result.untouched);
    }
}

static void cancel_in_turn(stage *t, int which) {
    for (int64_t polls = 0;; polls++) {
        int64_t countdown = polls;
        MUST(invaskit_context_set_progress(t->r.context, cancel_at_zero, &countdown));
        outcome result = call(t, which);
        MUST(invaskit_context_set_progress(t->r.context, NULL, NULL));
        if (result.status >= 0 && CHECK(polls > 0))
            return;
        if (!CHECK(result.status == INVASKIT_ERROR_CANCELLED && result.untouched))
            return;
    }
}

static void disturb_every_call(void (*disturb)(stage *t, int which)) {
    for (int f = 0; f < form_count; f++) {
        char settings[96];
        format_text(settings, sizeof settings,
                    "threads=1 leaf_size=32 max_rank=12 sample_rows=50 form=%s", forms[f]);
        stage t = {.r = rehearsal_open(make_context(settings), N, 5, 1, settings)};
        for (int64_t i = 0; i < N; i++)
            t.labels[i] = 1 + i % 3;
        MUST(invaskit_ridge_fit_classes(t.r.context, N, 5, t.r.points, 5, 1, t.labels, t.r.s.kernel,
                                        1, 1e-2, t.r.s.options, &t.ridge));
        int64_t live = allocator_live_blocks();
        for (int which = 0; which < CALLS; which++) {
            describe_case("%s, call %d", forms[f], which);
            disturb(&t, which);
            CHECK_EQUAL(allocator_live_blocks(), live);
        }
        invaskit_ridge_destroy(t.ridge);
        rehearsal_close(&t.r);
        CHECK_EQUAL(allocator_live_blocks(), 0);
    }
}

TEST(a_failed_allocation_changes_and_leaks_nothing) {
    disturb_every_call(fail_allocations);
}

TEST(a_cancelled_call_changes_and_leaks_nothing) {
    disturb_every_call(cancel_in_turn);
}
