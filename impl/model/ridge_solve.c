/* The one-call fit. It factors by a plan and measures the direct solution against the exact K. If
 * that falls short it iterates, until the next plan would be cheaper than the steps that remain. */
#include <math.h>

#include "model/dense_inverse.h"
#include "model/operators.h"
#include "model/ridge.h"
#include "model/ridge_plan.h"
#include "model/solver.h"
#include "parallel/comm.h"

/* So few rows show a residual that is far above the goal. */
enum { SCREENING_ROWS = 128 };
/* Storing the entries pays from so many steps on. */
enum { STORING_STEPS = 3 };

/* The share of the factors' cost that measuring a residual may take. */
static const double measuring_share = 0.1;
/* A residual from sampled rows must be this far below the goal, as the sample may be lucky. */
static const double sampling_margin = 0.5;
/* An iteration that stalls below this has met rounding, which better factors do not cure. */
static const double rounding_stall = 1e-8;

typedef struct {
    invaskit_ridge *ridge;
    double lambda;
    ik_operator op; /* the exact K + lambda I */
    ik_ridge_problem problem;
    ik_stored stored;   /* made once steps are due, and kept for all plans */
    ik_outcome outcome; /* of the weights, with the steps of all plans */
    int64_t rows;       /* on which its residual was measured */
    bool dense;
    int plans;
    double factor_bytes, skeleton_seconds, factor_seconds;
} fit;

static int64_t total_rows(const fit *f) {
    return f->ridge->exact.tree->total_n;
}

static int64_t steps_left(const fit *f) {
    return ik_option_int(&f->ridge->options, IK_OPT_MAX_ITERATIONS) - f->outcome.steps;
}

static bool is_approximate(const fit *f) {
    return ik_option_int(&f->ridge->options, IK_OPT_OPERATOR) != IK_OPERATOR_EXACT;
}

/* The largest residual of any column, with the exact K. */
static double residual_on(ik_run *run, const fit *f, int64_t rows, ik_mat x) {
    const int64_t seed = ik_option_int(&f->ridge->options, IK_OPT_SEED);
    const double *residuals = ik_residuals(run, &f->op, seed, rows, f->ridge->targets, x);
    double largest = 0;
    for (int64_t j = 0; residuals && j < x.cols; j++)
        largest = ik_greater(largest, residuals[j]);
    return largest;
}

/* All rows if that costs little beside the factors, or little more than the sample would. */
static int64_t affordable_rows(const fit *f, double factor_cost) {
    const invaskit_options *options = &f->ridge->options;
    const ik_ridge_problem *p = &f->problem;
    const double least = (double)ik_option_int(options, IK_OPT_SAMPLE_ROWS);
    if (ik_option_is_set(options, IK_OPT_SAMPLE_ROWS))
        return ik_min((int64_t)least, total_rows(f));
    const double rows = ik_greater(least, measuring_share * factor_cost / (p->entry * p->n));
    const bool all =
        8 * rows >= p->n || (ik_option_is_set(options, IK_OPT_OPERATOR) && !is_approximate(f));
    return all ? total_rows(f) : (int64_t)rows;
}

/* Solves with the factors alone, and returns the residual. The solution becomes the weights if it
 * is good enough, or if no step is allowed. */
static double solve_directly(ik_run *run, fit *f, ik_linear_map inverse, int64_t rows) {
    const ik_mat b = f->ridge->targets;
    const ik_mat x = ik_scratch_mat(run, b.rows, b.cols);
    const double goal = f->problem.goal * (rows < total_rows(f) ? sampling_margin : 1);
    if (!ik_ok(run) || !inverse.apply(run, inverse.data, b, x))
        return INFINITY;
    const bool screens = !f->dense && steps_left(f) > 0 && rows > (int64_t)4 * SCREENING_ROWS;
    double residual = screens ? residual_on(run, f, SCREENING_ROWS, x) : 0;
    if (residual <= 4 * goal)
        residual = residual_on(run, f, rows, x);
    if (ik_ok(run) && (residual <= goal || steps_left(f) == 0)) {
        ik_mat_copy(x, f->ridge->weights);
        f->outcome.residual = residual;
        f->outcome.ending = residual <= goal ? IK_CONVERGED : IK_OUT_OF_STEPS;
        f->rows = rows;
    }
    return residual;
}

static void iterate(ik_run *run, fit *f, ik_linear_map inverse, int64_t patience) {
    invaskit_ridge *ridge = f->ridge;
    ik_krylov krylov = ik_krylov_of(&ridge->options, f->problem.goal);
    krylov.preconditioner = inverse;
    krylov.max_steps = steps_left(f);
    krylov.patience = patience;
    ik_operator op = f->op;
    op.kind = ik_option_int(&ridge->options, IK_OPT_OPERATOR);
    op.matrix = ridge->matrix;
    op.stored = f->stored.blocks ? &f->stored : NULL;
    const int64_t earlier = f->outcome.steps;
    ik_outcome *outcomes = ik_scratch(run, ridge->targets.cols, sizeof *outcomes);
    if (!ik_iterate(run, &op, krylov, ridge->targets, earlier > 0, ridge->weights, outcomes))
        return;
    f->outcome = ik_worst_outcome(outcomes, ridge->targets.cols);
    f->outcome.steps += earlier;
    f->rows = op.kind == IK_OPERATOR_EXACT ? total_rows(f) : affordable_rows(f, 0);
    if (op.kind != IK_OPERATOR_EXACT)
        f->outcome.residual = residual_on(run, f, f->rows, ridge->weights);
}

static void solve_densely(ik_run *run, fit *f) {
    const double start = ik_seconds();
    ik_dense_inverse inverse;
    f->dense = true;
    ik_stored_clear(&f->stored);
    ik_log(run, "ridge: a dense solve");
    if (!ik_dense_factor(run, &f->ridge->exact, f->lambda, &inverse))
        return;
    f->factor_seconds += ik_seconds() - start;
    f->factor_bytes = 8 * (double)ik_mat_size(inverse.factors);
    solve_directly(run, f, ik_dense_inverse_map(&inverse), total_rows(f));
    if (f->outcome.ending == IK_RUNNING)
        iterate(run, f, ik_dense_inverse_map(&inverse), 0);
}

/* Makes the skeletons too, unless the model has them. */
static invaskit_factors *factor(ik_run *run, fit *f, const ik_compression *settings) {
    invaskit_ridge *ridge = f->ridge;
    const double start = ik_seconds();
    if (!ridge->matrix) {
        ik_log(run, "ridge: compressing at tolerance %.2g and max_rank %" PRId64,
               settings->tolerance, settings->max_rank);
        ridge->matrix = ik_matrix_create(run, ridge->exact.tree, ridge->exact.kernel,
                                         ik_option_int(&ridge->options, IK_OPT_FORM), settings);
        f->skeleton_seconds += ik_seconds() - start;
    }
    invaskit_factors *factors =
        ridge->matrix ? ik_factors_create(run, ridge->matrix, f->op.lambda) : NULL;
    if (factors) {
        f->factor_seconds += ik_report_value(&factors->report, "seconds");
        f->factor_bytes = ik_report_value(&factors->report, "bytes");
    }
    return factors;
}

static void store_entries(ik_run *run, fit *f) {
    if (f->stored.blocks || f->problem.stored_bytes == 0 || is_approximate(f))
        return;
    ik_log(run, "ridge: storing about %.3g bytes of entries", f->problem.stored_bytes);
    ik_stored_create(run, &f->ridge->exact, f->problem.negligible, &f->stored);
}

/* Iterates, unless the next plan is cheaper from the start. Returns whether that plan is needed. */
static bool iterate_or_yield(ik_run *run, fit *f, ik_linear_map inverse, double residual,
                             const ik_plan *next) {
    const ik_ridge_problem *p = &f->problem;
    const bool last = next->kind == IK_NO_PLAN || is_approximate(f);
    const double steps = ik_expected_steps(p, residual);
    if (!last && next->direct && next->cost < 2 * p->product + steps * p->step)
        return true;
    if (steps >= STORING_STEPS)
        store_entries(run, f);
    if (last) {
        iterate(run, f, inverse, 0);
        return false;
    }
    /* Better factors that still need steps are taken to halve them. */
    const double step = f->stored.blocks ? p->step : p->product;
    const double patience = ((next->direct ? 1 : 2) * next->cost + 2 * p->product) / step;
    iterate(run, f, inverse, 1 + (int64_t)ik_lesser(patience, (double)steps_left(f) / 2));
    return f->outcome.ending == IK_TOO_SLOW ||
           (f->outcome.ending == IK_STALLED && f->outcome.residual > rounding_stall);
}

/* Returns the plan to go on with. */
static ik_plan solve_compressed(ik_run *run, fit *f, const ik_compression *settings) {
    ik_plan next = {.kind = IK_NO_PLAN};
    invaskit_factors *factors = factor(run, f, settings);
    if (!factors)
        return next;
    const invaskit_matrix *matrix = f->ridge->matrix;
    const ik_inverse inverse = {factors, matrix->tree};
    const int64_t rows = affordable_rows(f, ik_compression_cost(run, &f->problem, matrix, 1));
    const double residual = solve_directly(run, f, ik_inverse_map(&inverse), rows);
    ik_log(run, "ridge: the factors alone leave a residual of %.2e", residual);
    if (f->outcome.ending == IK_RUNNING && ik_ok(run)) {
        next = ik_next_plan(run, &f->problem, matrix, residual);
        if (!iterate_or_yield(run, f, ik_inverse_map(&inverse), residual, &next))
            next.kind = IK_NO_PLAN;
    }
    ik_release(factors);
    return next;
}

static void write_report(const fit *f, double seconds) {
    invaskit_ridge *ridge = f->ridge;
    const invaskit_tree *tree = ridge->exact.tree;
    const ik_report *matrix = ridge->matrix ? &ridge->matrix->report : NULL;
    const double bytes = ik_report_value(&tree->report, "bytes") +
                         16 * (double)ik_mat_size(ridge->targets) +
                         (matrix ? ik_report_value(matrix, "bytes") : 0);
    const ik_result results[] = {
        {"n", (double)ik_caller_rows(tree)},
        {"total_n", (double)tree->total_n},
        {"d", (double)tree->frame.given_d},
        {"outputs", (double)ridge->targets.cols},
        {"classes", (double)ridge->class_count},
        {"lambda", f->lambda},
        {"residual", f->outcome.residual},
        {"residual_rows", (double)f->rows},
        {"iterations", (double)f->outcome.steps},
        {"dense", f->dense},
        {"factorizations", f->plans},
        {"tolerance", matrix ? ik_report_value(matrix, "tolerance") : 0},
        {"max_rank", matrix ? ik_report_value(matrix, "max_rank") : 0},
        {"mean_rank", matrix ? ik_report_value(matrix, "mean_rank") : 0},
        {"bytes", bytes},
        {"factor_bytes", f->factor_bytes},
        {"skeleton_seconds", f->skeleton_seconds},
        {"factor_seconds", f->factor_seconds},
        {"iterate_seconds", seconds - f->skeleton_seconds - f->factor_seconds}};
    for (int64_t i = 0; i < IK_LENGTH(results); i++)
        ik_report_set(&ridge->report, results[i].name, results[i].value);
}

static void warn(ik_run *run, const fit *f) {
    if (is_approximate(f) && !(f->outcome.residual <= f->problem.goal))
        ik_warn(run, INVASKIT_WARNING_NOT_CONVERGED,
                "the residual with the exact matrix is %.2g, above the wanted %.2g, as option "
                "\"operator\" names an approximation; use \"exact\", or lower tolerance",
                f->outcome.residual, f->problem.goal);
    ik_warn_unconverged(run, f->outcome, f->problem.goal);
}

bool ik_ridge_solve(ik_run *run, invaskit_ridge *ridge, double lambda, double goal) {
    const double start = ik_seconds();
    double *diagonal = ik_scratch(run, ridge->targets.rows, sizeof *diagonal);
    for (int64_t i = 0; diagonal && i < ridge->targets.rows; i++)
        diagonal[i] = lambda;
    fit f = {ridge,
             lambda,
             {IK_OPERATOR_EXACT, &ridge->exact, NULL, diagonal, IK_NEGLIGIBLE, NULL},
             ik_ridge_problem_of(run, ridge, lambda, goal),
             .dense = false};
    if (!ik_ok(run))
        return false;
    const ik_mark mark = ik_scratch_mark(run);
    ik_plan plan = ridge->matrix ? (ik_plan){.kind = IK_PLAN_COMPRESS} : ik_first_plan(&f.problem);
    for (; plan.kind != IK_NO_PLAN && ik_ok(run); f.plans++) {
        if (f.plans > 0) {
            ik_release(ridge->matrix);
            ridge->matrix = NULL;
        }
        f.outcome.ending = IK_RUNNING;
        if (plan.kind == IK_PLAN_DENSE)
            solve_densely(run, &f);
        plan = f.dense ? (ik_plan){.kind = IK_NO_PLAN} : solve_compressed(run, &f, &plan.settings);
        ik_scratch_rewind(run, mark);
    }
    ik_stored_clear(&f.stored);
    if (!ik_agree(run))
        return false;
    write_report(&f, ik_seconds() - start);
    warn(run, &f);
    return true;
}
