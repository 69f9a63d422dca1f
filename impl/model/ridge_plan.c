#include "model/ridge_plan.h"

#include <math.h>

#include "model/operators.h"
#include "parallel/comm.h"

enum { SURVEYED_POINTS = 256, LEAST_RANK = 32, GREATEST_RANK = 4096 };

/* An entry costs two flops a coordinate and this many for its profile, or for a callback's. */
static const double profile_flops = 30;
static const double callback_flops = 300;
/* A node of m candidates costs about node_cubes m^3 flops and node_entries m^2 entries. */
static const double node_cubes = 6;
static const double node_entries = 4;
/* The steps that a first preconditioner may cost, and those that are expected to follow it. */
static const double invested_steps = 6;
static const double expected_steps = 40;
/* The tolerance of a preconditioner, over lambda; and that of a direct solve, over lambda * goal.
 */
static const double rough_tolerance = 0.03;
static const double direct_tolerance = 3;
static const double least_tolerance = 1e-14;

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

/* The points of this rank's leaves that are within reach of a box. */
static int64_t reached_below(const ik_exact *exact, const ik_reach *reach, const double *box,
                             int64_t index) {
    const ik_node *node = &exact->tree->nodes[index];
    if (ik_out_of_reach(&exact->evaluator, reach, box, ik_node_box(&exact->tree->outline, index)))
        return 0;
    return ik_is_leaf(node) ? node->count
                            : reached_below(exact, reach, box, node->left) +
                                  reached_below(exact, reach, box, node->right);
}

/* The coordinates that vary within the leaf of a point: the engine spends nothing on the others. */
static int64_t varying_axes(const ik_outline *outline, int64_t position) {
    const ik_node *node = outline->nodes;
    while (!ik_is_leaf(node))
        node =
            &outline
                 ->nodes[position < outline->nodes[node->right].first ? node->left : node->right];
    const double *box = ik_node_box(outline, node - outline->nodes);
    int64_t axes = 0;
    for (int64_t k = 0; k < outline->d; k++)
        axes += box[outline->d + k] > box[k];
    return axes;
}

/* Sets the costs of an entry and of a product, from evenly spaced points. */
static void survey(ik_run *run, const ik_exact *exact, double negligible, ik_ridge_problem *p) {
    const invaskit_tree *tree = exact->tree;
    const ik_reach reach =
        ik_evaluator_reach(run, &exact->evaluator, negligible, exact->widest_bandwidth);
    const int64_t count = ik_min(tree->n, SURVEYED_POINTS);
    double *box = ik_scratch(run, 2 * tree->frame.d, sizeof *box);
    enum { POINTS, AXES, ENTRIES, SUMS };
    double sums[SUMS] = {(double)count};
    for (int64_t i = 0; box && i < count; i++) {
        const int64_t position = ik_part_start(tree->n, count, i);
        ik_box_of_points(tree->frame.d, ik_slice(tree->points, position, 1), box);
        sums[AXES] += (double)varying_axes(&tree->outline, position);
        sums[ENTRIES] += (double)reached_below(exact, &reach, box, 0) / (1 + p->symmetric);
        for (int rank = 0; rank < ik_ranks(run); rank++)
            if (rank != ik_rank(run) &&
                !ik_out_of_reach(&exact->evaluator, &reach, box, ik_rank_box(tree, rank)))
                sums[ENTRIES] += (double)tree->n;
    }
    ik_allreduce(run, sums, SUMS, IK_SUM_REAL);
    p->entry = entry_cost(&exact->evaluator, sums[AXES] / sums[POINTS]);
    p->product = p->entry * p->n * sums[ENTRIES] / sums[POINTS];
}

/* A dense matrix sits on one rank. Options that shape a compression or an operator ask for one. */
static bool allows_dense(const ik_run *run, const ik_ridge_problem *p) {
    return ik_ranks(run) == 1 && 8 * p->n * p->n <= run->call->context->memory_limit / 2 &&
           !has_chosen_rank(p->options) && !is_chosen(p->options, IK_OPT_TOLERANCE) &&
           !is_chosen(p->options, IK_OPT_FORM) && !ik_option_is_set(p->options, IK_OPT_OPERATOR);
}

ik_ridge_problem ik_ridge_problem_of(ik_run *run, const ik_exact *exact,
                                     const invaskit_options *options, double lambda, double goal) {
    const invaskit_tree *tree = exact->tree;
    ik_ridge_problem p = {.options = options,
                          .n = (double)tree->total_n,
                          .d = tree->frame.given_d,
                          .symmetric = exact->evaluator.symmetric,
                          .goal = goal,
                          .shift = lambda > 0 ? lambda / exact->scale : 0};
    survey(run, exact, ik_negligible_in_steps(exact, lambda, goal), &p);
    /* The entries are evaluated once more for the residual. */
    const double dense = (p.n / 3 + p.entry) * p.n * p.n * (p.symmetric ? 1 : 2);
    p.dense = allows_dense(run, &p) ? dense : INFINITY;
    /* At rank s a point takes about 20 s bytes, and in the one-sided form 8 s more a level. */
    const bool one_sided = !p.symmetric || ik_option_int(options, IK_OPT_FORM) == IK_FORM_ONE_SIDED;
    const double bytes = (20 + one_sided * 8 * (double)tree->stages) * p.n / ik_ranks(run);
    const double memory = -ik_max_over_ranks(run, -run->call->context->memory_limit);
    p.affordable_rank = ik_lesser(memory / 3 / bytes, GREATEST_RANK);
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

double ik_iteration_cost(const ik_ridge_problem *problem, double residual) {
    const double steps = residual < 1 ? 1 + log(problem->goal) / log(residual) : expected_steps;
    return ik_lesser(steps, expected_steps) * problem->product;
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
    double rank = LEAST_RANK;
    while (rank < GREATEST_RANK && capped_cost(p, rank + LEAST_RANK) <= invested_steps * p->product)
        rank += LEAST_RANK;
    const double low_cost = capped_cost(p, 128 * (double)p->d);
    const double high_cost = (invested_steps + expected_steps) * p->product;
    /* Without lambda, repeated points must be named, which the compressed factorization does. */
    if (p->shift > 0 && p->dense <= (p->d <= 3 ? low_cost / 2 : ik_greater(high_cost, 1e9)))
        return dense_plan(p);
    if (p->d > 3)
        return compression_plan(p, rough_tolerance * shift, ik_lesser(rank, p->affordable_rank));
    const double tolerance = shift * ik_lesser(direct_tolerance * p->goal, rough_tolerance);
    return compression_plan(p, tolerance, p->d == 3 ? ik_greater(3 * rank, 512) : INFINITY);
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
    const double rank = 2 * ik_report_value(&matrix->report, "max_rank");
    if (has_chosen_rank(p->options) || rank > p->affordable_rank)
        return (ik_plan){IK_NO_PLAN, .cost = INFINITY};
    const double present = ik_report_value(&matrix->report, "tolerance");
    const double suited = p->shift > 0 ? rough_tolerance * p->shift : present;
    ik_plan plan = compression_plan(p, ik_lesser(present, suited), rank);
    plan.cost = ik_lesser(ik_compression_cost(run, p, matrix, 2), capped_cost(p, rank));
    return plan;
}

ik_plan ik_next_plan(ik_run *run, const ik_ridge_problem *problem, const invaskit_matrix *matrix,
                     double residual) {
    const ik_plan plan = ik_report_value(&matrix->report, "capped_nodes") > 0
                             ? wider_plan(run, problem, matrix)
                             : tighter_plan(run, problem, matrix, residual);
    const double total = plan.cost + (plan.direct ? 0 : expected_steps * problem->product);
    return isfinite(problem->dense) && problem->dense <= total ? dense_plan(problem) : plan;
}
