/* Cycles of a method, each judged by the true residual that it leaves. */
#include "krylov/krylov.h"

#include <math.h>

#include "krylov/cycle.h"
#include "parallel/comm.h"

/* Columns go in batches whose vectors take about BATCH_DOUBLES on a rank. */
enum { BATCH_DOUBLES = 1 << 27, NARROWEST_BATCH = 4, WIDEST_BATCH = 256, OWN_VECTORS = 10 };

/* The recurrence aims this far below the goal, as the true residual differs from it: a little, or
 * on a rough map by up to 0.6 of the goal. */
static const double aim_share = 0.9;
static const double rough_aim_share = 0.65;

typedef struct {
    const ik_krylov *krylov;
    bool rough, cg;
    ik_mat b, x, r;
    const double *b_norms;
    ik_outcome *outcomes;
} batch;

ik_krylov ik_krylov_of(const invaskit_options *options, double goal) {
    return (ik_krylov){.method = ik_option_int(options, IK_OPT_METHOD),
                       .goal = goal,
                       .max_steps = ik_option_int(options, IK_OPT_MAX_ITERATIONS),
                       .restart = ik_option_int(options, IK_OPT_RESTART)};
}

static bool is_symmetric(const ik_krylov *k) {
    return k->matrix.symmetric && (!k->preconditioner.apply || k->preconditioner.symmetric);
}

static void settle(const ik_krylov *k, ik_ending otherwise, ik_outcome *outcome) {
    if (outcome->residual <= k->goal)
        outcome->ending = IK_CONVERGED;
    else
        outcome->ending = outcome->steps >= k->max_steps ? IK_OUT_OF_STEPS : otherwise;
}

/* r = b - A x for the listed columns of b, and the norms of r. */
static const double *true_residuals(ik_run *run, const batch *s, const int64_t *columns, ik_mat x,
                                    ik_mat r) {
    ik_phase(run, "iterate", x.rows * ik_ranks(run));
    if (!ik_ok(run) || !s->krylov->matrix.apply(run, s->krylov->matrix.data, x, r))
        return NULL;
    for (int64_t k = 0; k < x.cols; k++)
        for (int64_t i = 0; i < x.rows; i++)
            *ik_at(r, i, k) = *ik_at(s->b, i, columns ? columns[k] : k) - *ik_at(r, i, k);
    return ik_column_norms(run, r);
}

/* A warm start is dropped where 0 is better. */
static void start(ik_run *run, batch *s, bool warm) {
    s->b_norms = ik_column_norms(run, s->b);
    const double *norms = warm ? true_residuals(run, s, NULL, s->x, s->r) : s->b_norms;
    for (int64_t j = 0; j < s->b.cols && norms && ik_ok(run); j++) {
        const bool kept = norms[j] < s->b_norms[j];
        if (isinf(s->b_norms[j]))
            ik_fail(run, INVASKIT_ERROR_OVERFLOW,
                    "the norm of a right-hand side would overflow a double; scale it down");
        if (!kept) {
            ik_mat_zero(ik_column(s->x, j));
            ik_mat_copy(ik_column(s->b, j), ik_column(s->r, j));
        }
        s->outcomes[j] = (ik_outcome){.residual = kept ? norms[j] / s->b_norms[j] : 1};
        s->outcomes[j].residual *= s->b_norms[j] > 0;
        settle(s->krylov, IK_RUNNING, &s->outcomes[j]);
    }
}

/* Takes a cycle's x and r, unless they are worse and the recurrence did not know. The column has
 * stalled if it gained neither a factor of 2 nor half the digits that the recurrence claims. */
static void judge(const batch *s, int64_t column, const ik_course *course, double norm, ik_mat x,
                  ik_mat r) {
    ik_outcome *outcome = &s->outcomes[column];
    const double residual = norm / s->b_norms[column];
    const double ratio = residual / outcome->residual;
    const bool gained = ratio < ik_lesser(0.9999, ik_greater(0.5, sqrt(course->estimate)));
    outcome->steps += course->steps;
    if (ratio < 1 || (ratio < 2 * course->estimate && outcome->steps >= s->krylov->max_steps)) {
        ik_mat_copy(x, ik_column(s->x, column));
        ik_mat_copy(r, ik_column(s->r, column));
        outcome->residual = residual;
    }
    const ik_ending unless_slow = gained ? IK_RUNNING : IK_STALLED;
    settle(s->krylov, course->too_slow ? IK_TOO_SLOW : unless_slow, outcome);
}

static void run_cycle(ik_run *run, const batch *s, const int64_t *columns, int64_t count) {
    const ik_krylov *k = s->krylov;
    const double target = k->goal * (s->rough ? rough_aim_share : aim_share);
    const double least_aim = ik_greater(s->rough ? k->rough_gain : 0, 1e-16);
    const ik_cycle c = {s->rough ? k->rough : k->matrix,
                        k->preconditioner,
                        k->restart,
                        k->patience,
                        ik_scratch_mat(run, s->b.rows, count),
                        ik_scratch_zero_mat(run, s->b.rows, count),
                        ik_scratch(run, count, sizeof(ik_course))};
    for (int64_t i = 0; i < count && ik_ok(run); i++) {
        const ik_outcome *so_far = &s->outcomes[columns[i]];
        ik_mat_copy(ik_column(s->r, columns[i]), ik_column(c.r, i));
        ik_divide_column(c.r, i, so_far->residual * s->b_norms[columns[i]]);
        const double aim = ik_greater(target / so_far->residual, least_aim);
        c.courses[i] = (ik_course){aim, 1, 1, 0, k->max_steps - so_far->steps, true, false};
    }
    (s->cg ? ik_cg_cycle : ik_gmres_cycle)(run, &c);
    for (int64_t i = 0; i < count && ik_ok(run); i++) {
        const double length = s->outcomes[columns[i]].residual * s->b_norms[columns[i]];
        for (int64_t row = 0; row < c.dx.rows; row++)
            *ik_at(c.dx, row, i) = *ik_at(s->x, row, columns[i]) + length * *ik_at(c.dx, row, i);
    }
    const double *norms = true_residuals(run, s, columns, c.dx, c.r);
    for (int64_t i = 0; norms && i < count; i++)
        judge(s, columns[i], &c.courses[i], norms[i], ik_column(c.dx, i), ik_column(c.r, i));
}

/* Stalled columns get one more try, with A itself and, if the method is open, with GMRES, which
 * does not need A to be positive definite. */
static void revive(batch *s) {
    const bool cg = s->krylov->method == IK_METHOD_CG;
    const bool has_more = s->rough || s->cg != cg;
    for (int64_t j = 0; has_more && j < s->b.cols; j++)
        if (s->outcomes[j].ending == IK_STALLED) {
            s->outcomes[j].ending = IK_RUNNING;
            s->rough = false;
            s->cg = cg;
        }
}

static void solve_batch(ik_run *run, batch *s, bool warm) {
    int64_t *columns = ik_scratch(run, s->b.cols, sizeof *columns);
    s->r = ik_scratch_mat(run, s->b.rows, s->b.cols);
    start(run, s, warm);
    const ik_mark mark = ik_scratch_mark(run);
    while (ik_ok(run)) {
        int64_t count = 0;
        revive(s);
        for (int64_t j = 0; j < s->b.cols; j++)
            if (s->outcomes[j].ending == IK_RUNNING)
                columns[count++] = j;
        if (count == 0)
            return;
        run_cycle(run, s, columns, count);
        ik_scratch_rewind(run, mark);
        const ik_outcome worst = ik_worst_outcome(s->outcomes, s->b.cols);
        ik_log(run, "%s: residual %.2e after %" PRId64 " steps", s->cg ? "CG" : "GMRES",
               worst.residual, worst.steps);
    }
}

bool ik_krylov_solve(ik_run *run, const ik_krylov *krylov, ik_mat b, bool warm, ik_mat x,
                     ik_outcome *outcomes) {
    if (krylov->method == IK_METHOD_CG && !is_symmetric(krylov))
        return ik_fail(run, INVASKIT_ERROR_UNSUPPORTED,
                       "option \"method\" is \"cg\", but the %s is not symmetric; use \"auto\"",
                       krylov->matrix.symmetric ? "preconditioner" : "operator");
    const bool cg = krylov->method != IK_METHOD_GMRES && is_symmetric(krylov);
    const int64_t vectors = OWN_VECTORS + (cg ? 0 : ik_min(krylov->restart, krylov->max_steps));
    const int64_t rows = 1 + (int64_t)ik_max_over_ranks(run, (double)b.rows);
    const int64_t width =
        ik_min(ik_max(BATCH_DOUBLES / (rows * vectors), NARROWEST_BATCH), WIDEST_BATCH);
    const ik_mark mark = ik_scratch_mark(run);
    for (int64_t first = 0; first < b.cols && ik_ok(run); first += width) {
        const int64_t count = ik_min(width, b.cols - first);
        batch s = {krylov,
                   krylov->rough.apply != NULL,
                   cg,
                   ik_cols(b, first, count),
                   ik_cols(x, first, count),
                   .outcomes = outcomes + first};
        solve_batch(run, &s, warm);
        ik_scratch_rewind(run, mark);
    }
    return ik_ok(run);
}

ik_outcome ik_worst_outcome(const ik_outcome *outcomes, int64_t count) {
    ik_outcome worst = {.ending = IK_CONVERGED};
    for (int64_t j = 0; j < count; j++) {
        const int64_t steps = ik_max(worst.steps, outcomes[j].steps);
        worst = outcomes[j].residual > worst.residual ? outcomes[j] : worst;
        worst.steps = steps;
    }
    return worst;
}

void ik_warn_unconverged(ik_run *run, ik_outcome outcome, double goal) {
    if (outcome.residual <= goal)
        return;
    ik_warn(run, INVASKIT_WARNING_NOT_CONVERGED,
            "the residual is %.2g after %" PRId64 " iterations, above the wanted %.2g; %s",
            outcome.residual, outcome.steps, goal,
            outcome.ending == IK_OUT_OF_STEPS
                ? "raise max_iterations or lambda, or precondition with a higher max_rank or a "
                  "lower tolerance"
                : "it has stopped falling: raise the wanted residual, lambda or restart");
}
