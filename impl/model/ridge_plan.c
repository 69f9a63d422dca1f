#include "model/ridge_plan.h"

#include <math.h>

#include "model/operators.h"
#include "parallel/comm.h"

enum { LEAST_RANK = 32, GREATEST_RANK = 4096 };

/* An entry costs two flops a coordinate and this many for its profile, or for a callback's. */
static const double profile_flops = 80;
static const double callback_flops = 800;
/* Reading a byte from memory costs this many. */
static const double byte_flops = 5;
/* A node of m candidates costs about node_cubes m^3 flops and node_entries m^2 entries. */
static const double node_cubes = 6;
static const double node_entries = 4;
/* The steps that a first preconditioner may cost, and those that are expected to follow it. */
static const double invested_steps = 8;
static const double expected_steps = 40;
/* The factor on a rank cap that proved too low. */
static const double widening = 3;
/* The tolerance of a preconditioner, over lambda; and that of a direct solve, over lambda * goal /
 * roughness.
 */
static const double rough_tolerance = 0.03;
static const double direct_tolerance = 0.5;
static const double least_tolerance = 1e-14;
static const double least_roughness = 0.01;

static bool is_chosen(const invaskit_options *options, ik_option option) {
    return ik_option_real(options, option) > 0 && ik_option_is_set(options, option);
}

static bool has_chosen_rank(const invaskit_options *options) {
    return is_chosen(options, IK_OPT_MAX_RANK) || is_chosen(options, IK_OPT_FIXED_RANK);
}

static double entry_cost(const ik_evaluator *kernel, double axes) {
    double cost = 0;
    for (int i = 0; i < kernel->term_count; i++)
        cost += 2 * axes +
                (kernel->terms[i].profile == IK_PROFILE_CALLBACK ? callback_flops : profile_flops);
    return cost;
}

/* |targets - the mean of their neighbours'| / |targets|, for the roughest column. What a fit leaves
 * of the targets, lambda w, is about as large, and the compression's error acts on w. */
static double roughness(ik_run *run, const invaskit_tree *tree, ik_mat targets) {
    const ik_mat rest = ik_scratch_mat(run, targets.rows, targets.cols);
    for (int64_t j = 0; rest.data && j < rest.cols; j++)
        for (int64_t i = 0; i < rest.rows; i++) {
            double mean = 0;
            for (int64_t k = 0; k < tree->neighbor_count; k++) {
                const int64_t other = tree->neighbors[i * tree->neighbor_count + k] - tree->offset;
                mean += *ik_at(targets, other >= 0 && other < tree->n ? other : i, j) /
                        (double)tree->neighbor_count;
            }
            *ik_at(rest, i, j) = *ik_at(targets, i, j) - mean;
        }
    const double *whole = ik_column_norms(run, targets);
    const double *left = ik_column_norms(run, rest);
    double largest = least_roughness;
    for (int64_t j = 0; left && j < rest.cols; j++)
        largest = ik_greater(largest, left[j] / whole[j]);
    return ik_lesser(largest, 1);
}

static double least_memory(ik_run *run) {
    return -ik_max_over_ranks(run, -run->call->context->memory_limit);
}

/* Entries are stored if they fit in 40% of the memory, and if single precision, whose errors add up
 * to about 1e-7 sqrt(entries of a row), leaves lambda intact. Between ranks nothing is stored, and
 * each block is taken to be as full as a diagonal one. */
static void price_products(ik_run *run, const ik_exact *exact, double lambda, ik_ridge_problem *p) {
    const double ranks = ik_ranks(run);
    p->negligible = ik_negligible_in_steps(exact, lambda, ik_greater(p->goal, IK_STORED_GAIN));
    const ik_census own = ik_take_census(run, exact, p->negligible);
    const double evaluated = ik_greater(ik_sum_over_ranks(run, own.evaluated), p->n);
    const double kept = ik_greater(ik_sum_over_ranks(run, own.kept), p->n);
    const double largest = ik_max_over_ranks(run, own.kept);
    p->entry = entry_cost(&exact->evaluator, ik_sum_over_ranks(run, own.axes) / ranks);
    const double between = p->entry * evaluated * (ranks - 1) * (1 + p->symmetric);
    const bool stores =
        4 * largest <= 0.4 * least_memory(run) && p->shift >= 1e-6 * sqrt(kept / p->n);
    p->product = between + p->entry * evaluated;
    p->step = stores ? between + byte_flops * 4 * kept : p->product;
    p->stored_bytes = stores ? 4 * kept : 0;
}

/* A dense matrix sits on one rank. Options that shape a compression or an operator ask for one. */
static bool allows_dense(const ik_run *run, const ik_ridge_problem *p) {
    return ik_ranks(run) == 1 && 8 * p->n * p->n <= run->call->context->memory_limit / 2 &&
           !has_chosen_rank(p->options) && !is_chosen(p->options, IK_OPT_TOLERANCE) &&
           !is_chosen(p->options, IK_OPT_FORM) && !ik_option_is_set(p->options, IK_OPT_OPERATOR);
}

ik_ridge_problem ik_ridge_problem_of(ik_run *run, const invaskit_ridge *ridge, double lambda,
                                     double goal) {
    const ik_exact *exact = &ridge->exact;
    const invaskit_options *options = &ridge->options;
    const invaskit_tree *tree = exact->tree;
    const ik_mark mark = ik_scratch_mark(run);
    ik_ridge_problem p = {.options = options,
                          .n = (double)tree->total_n,
                          .d = tree->frame.given_d,
                          .symmetric = exact->evaluator.symmetric,
                          .goal = goal,
                          .shift = lambda > 0 ? lambda / exact->scale : 0};
    p.roughness = roughness(run, tree, ridge->targets);
    price_products(run, exact, lambda, &p);
    ik_scratch_rewind(run, mark);
    /* The entries are evaluated once more for the residual. */
    const double dense = (p.n / 3 + p.entry) * p.n * p.n * (p.symmetric ? 1 : 2);
    p.dense = allows_dense(run, &p) ? dense : INFINITY;
    /* At rank s a point takes about 20 s bytes, and in the one-sided form 32 s. */
    const bool one_sided = !p.symmetric || ik_option_int(options, IK_OPT_FORM) == IK_FORM_ONE_SIDED;
    const double bytes = (one_sided ? 32 : 20) * p.n / ik_ranks(run);
    p.affordable_rank = ik_lesser(least_memory(run) / 3 / bytes, GREATEST_RANK);
    return p;
}

static double node_cost(const ik_ridge_problem *p, double candidates) {
    return (node_cubes * candidates + node_entries * p->entry) * candidates * candidates;
}

/* If every node reaches the rank, there are n / rank of twice as many candidates. */
static double capped_cost(const ik_ridge_problem *p, double rank) {
    return p->n / rank * node_cost(p, 2 * rank);
}

double ik_compression_cost(ik_run *run, const ik_ridge_problem *problem,
                           const invaskit_matrix *matrix, double growth) {
    const invaskit_tree *tree = matrix->tree;
    double cost = 0;
    for (int64_t i = 0; i < tree->node_count; i++) {
        const double most =
            i < tree->outline.node_count ? (double)tree->nodes[i].count : problem->n;
        if (!ik_is_stub(&tree->nodes[i]))
            cost += node_cost(problem, ik_lesser(growth * (double)matrix->skeletons[i].size, most));
    }
    return ik_sum_over_ranks(run, cost);
}

double ik_expected_steps(const ik_ridge_problem *problem, double residual) {
    const double steps = residual < 1 ? 1 + log(problem->goal) / log(residual) : expected_steps;
    return ik_lesser(steps, expected_steps);
}

/* The caller's choices win. A rank beyond what is surely affordable is left to the skeletonization,
 * which follows the memory as it goes. */
static ik_plan compression_plan(const ik_ridge_problem *p, double tolerance, double rank) {
    ik_plan plan = {IK_PLAN_COMPRESS, ik_compression_of(p->options), 0, false};
    if (!is_chosen(p->options, IK_OPT_TOLERANCE))
        plan.settings.tolerance = ik_greater(least_tolerance, ik_lesser(tolerance, 1e-2));
    if (!has_chosen_rank(p->options) && rank <= p->affordable_rank)
        plan.settings.max_rank = (int64_t)ceil(ik_greater(rank, 1) / LEAST_RANK) * LEAST_RANK;
    return plan;
}

static ik_plan dense_plan(const ik_ridge_problem *p) {
    return (ik_plan){.kind = IK_PLAN_DENSE, .cost = p->dense, .direct = true};
}

/* Up to three dimensions ranks stay low, and the first try aims at the goal. Above that it is a
 * preconditioner, whose ranks tell whether a direct solve is within reach. */
ik_plan ik_first_plan(const ik_ridge_problem *p) {
    const double shift = p->shift > 0 ? ik_lesser(p->shift, 1) : 1e-4;
    double rank = 2 * LEAST_RANK;
    while (rank < GREATEST_RANK && capped_cost(p, rank + LEAST_RANK) <= invested_steps * p->step)
        rank += LEAST_RANK;
    const double low_cost = capped_cost(p, 128 * (double)p->d);
    const double high_cost = capped_cost(p, rank) + expected_steps * p->step + 2 * p->product;
    /* Without lambda, repeated points must be named, which the compressed factorization does. */
    if (p->shift > 0 && p->dense <= (p->d <= 3 ? low_cost / 2 : ik_greater(high_cost, 1e9)))
        return dense_plan(p);
    if (p->d > 3)
        return compression_plan(p, rough_tolerance * shift, ik_lesser(rank, p->affordable_rank));
    const double tolerance =
        shift * ik_lesser(direct_tolerance * p->goal / p->roughness, rough_tolerance);
    return compression_plan(p, tolerance, p->d == 3 ? ik_greater(4 * rank, 512) : INFINITY);
}

/* The residual follows the tolerance, and ranks follow a power of its logarithm. */
static ik_plan tighter_plan(ik_run *run, const ik_ridge_problem *p, const invaskit_matrix *matrix,
                            double residual) {
    const double present = ik_report_value(&matrix->report, "tolerance");
    const double wanted = present * ik_lesser(0.1, p->goal / ik_lesser(residual, 1e3) / 5);
    const double tolerance = ik_greater(wanted, least_tolerance);
    const double growth = pow(log(tolerance) / log(present), (double)ik_min(p->d, 4));
    const double rank = growth * ik_greater(ik_report_value(&matrix->report, "max_rank"), 16);
    if (is_chosen(p->options, IK_OPT_TOLERANCE) || is_chosen(p->options, IK_OPT_FIXED_RANK) ||
        present <= least_tolerance)
        return (ik_plan){IK_NO_PLAN, .cost = INFINITY};
    ik_plan plan = compression_plan(p, tolerance, p->d <= 2 ? INFINITY : 2 * rank);
    plan.cost = ik_compression_cost(run, p, matrix, growth);
    plan.direct = rank <= GREATEST_RANK && !has_chosen_rank(p->options);
    return plan;
}

static ik_plan wider_plan(ik_run *run, const ik_ridge_problem *p, const invaskit_matrix *matrix) {
    const double reached = ik_greater(ik_report_value(&matrix->report, "max_rank"), 1);
    const double rank = ik_lesser(widening * reached, p->affordable_rank);
    if (has_chosen_rank(p->options) || rank < 1.25 * reached)
        return (ik_plan){IK_NO_PLAN, .cost = INFINITY};
    const double present = ik_report_value(&matrix->report, "tolerance");
    const double suited = p->shift > 0 ? rough_tolerance * p->shift : present;
    ik_plan plan = compression_plan(p, ik_lesser(present, suited), rank);
    plan.cost =
        ik_lesser(ik_compression_cost(run, p, matrix, rank / reached), capped_cost(p, rank));
    return plan;
}

ik_plan ik_next_plan(ik_run *run, const ik_ridge_problem *problem, const invaskit_matrix *matrix,
                     double residual) {
    const ik_plan plan = ik_report_value(&matrix->report, "capped_nodes") > 0
                             ? wider_plan(run, problem, matrix)
                             : tighter_plan(run, problem, matrix, residual);
    const double total = plan.cost + (plan.direct ? 0 : expected_steps * problem->step);
    return isfinite(problem->dense) && problem->dense <= total ? dense_plan(problem) : plan;
}
