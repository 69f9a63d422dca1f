/* Each allocation of kriging and simulation fails in turn, on one rank: all ranks report it, and
 * nothing is written or leaked. */
#include "allocator.h"
#include "check.h"
#include "kriged.h"
#include "mpi_rows.h"

enum { PREDICT, CONDITIONAL, ROOT, UNCONDITIONAL, CALLS, POINTS = 90 };

typedef struct {
    kriged k;
    invaskit_gp *gp;
    invaskit_factors *factors;
    share targets;
} model;

static invaskit_status make_call(const model *m, int call, double *out) {
    const share t = m->targets;
    if (call == PREDICT)
        return kriged_predict(&m->k, m->gp, t.first, t.count, out, out + t.count);
    if (call == CONDITIONAL)
        return kriged_simulate(&m->k, m->gp, t.first, t.count, 1, 2, NULL, out);
    if (call == ROOT)
        return invaskit_sqrt_apply(m->factors, 0, 1, m->k.y, POINTS, out, POINTS);
    return invaskit_simulate(m->factors, 1, 1, out, POINTS);
}

static void fail_in_turn(const model *m, int call) {
    double out[POINTS];
    int64_t calls = allocator_calls();
    MUST(make_call(m, call, out));
    calls = (int64_t)max_over(MPI_COMM_WORLD, (double)(allocator_calls() - calls));
    const int64_t live = allocator_live_blocks();
    int64_t failures = 0;
    for (int64_t successes = 0; successes < calls; successes += long_run() ? 1 : 1 + calls / 40) {
        describe_case("call %d, allocation %d of %d", call, (int)successes, (int)calls);
        memset(out, 0, sizeof out);
        if (rank_in(MPI_COMM_WORLD) == failures % size_of(MPI_COMM_WORLD))
            allocator_fail_after(successes);
        const invaskit_status status = make_call(m, call, out);
        if (max_over(MPI_COMM_WORLD, allocator_disarm()) > 0) {
            failures++;
            CHECK_MESSAGE(status, INVASKIT_ERROR_MEMORY, "memory");
            CHECK(all_equal_to(POINTS, out, 0));
        }
        CHECK_EQUAL(allocator_live_blocks(), live);
    }
    CHECK(failures > 0);
}

TEST(in_every_call) {
    invaskit_context *context = make_mpi_context(MPI_COMM_WORLD, "threads=1");
    model m = {.k = kriged_with_gap("matern lengthscale=0.5,5", 2, 2, POINTS, 20, 0.1, 0.2)};
    const share rows = share_of(MPI_COMM_WORLD, SHARES_EVEN, POINTS);
    m.targets = share_of(MPI_COMM_WORLD, SHARES_EVEN, m.k.m);
    m.gp = kriged_model(&m.k, context, rows.first, rows.count, "leaf_size=16");
    MUST(invaskit_gp_factors(m.gp, &m.factors));
    for (int call = 0; call < CALLS; call++)
        fail_in_turn(&m, call);
    invaskit_factors_destroy(m.factors);
    invaskit_gp_destroy(m.gp);
    invaskit_context_destroy(context);
    kriged_free(&m.k);
    CHECK_EQUAL(allocator_live_blocks(), 0);
}
