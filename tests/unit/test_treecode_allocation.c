/* The treecode survives each allocation failing, and cancellation. */
#include "allocator.h"
#include "check.h"
#include "rehearsal.h"

enum { N = 2000, COLUMNS = 6, SIZE = N * COLUMNS };

static invaskit_status sum(const rehearsal *r, bool predicts, const double *x, double *y) {
    return predicts ? invaskit_treecode_predict(r->s.matrix, 1, N, r->points, r->d, 1, COLUMNS, x,
                                                N, y, N)
                    : invaskit_treecode_matvec(r->s.matrix, 1, COLUMNS, x, N, y, N);
}

TEST(a_failed_call_writes_nothing_and_leaks_nothing) {
    rehearsal r = rehearsal_open(make_context("threads=1"), N, 2, 1, "tolerance=1e-3");
    const double *x = until_test_ends(new_normals(SIZE, 1));
    for (int predicts = 0; predicts < 2; predicts++) {
        double *y = until_test_ends(new_filled(SIZE, 7));
        const int64_t live = allocator_live_blocks();
        int64_t countdown = 0;
        MUST(invaskit_context_set_progress(r.context, cancel_at_zero, &countdown));
        CHECK_STATUS(sum(&r, predicts, x, y), INVASKIT_ERROR_CANCELLED);
        MUST(invaskit_context_set_progress(r.context, NULL, NULL));
        bool failed = true;
        for (int64_t successes = 0; failed; successes += 1 + successes / 20) {
            describe_case("predicts %d, allocation %d", predicts, (int)successes);
            CHECK(all_equal_to(SIZE, y, 7));
            allocator_fail_after(successes);
            const invaskit_status status = sum(&r, predicts, x, y);
            failed = allocator_disarm();
            CHECK_STATUS(status,
                         failed || successes == 0 ? INVASKIT_ERROR_MEMORY : INVASKIT_SUCCESS);
            CHECK_EQUAL(allocator_live_blocks(), live);
        }
    }
    rehearsal_close(&r);
}
