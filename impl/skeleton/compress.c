#include "skeleton/compress.h"

#include <math.h>
#include <string.h>

#include "base/random.h"
#include "skeleton/decompose.h"
#include "skeleton/disturbed.h"
#include "skeleton/kriging_weights.h"
#include "skeleton/views.h"

enum { LEAST_PASSING_RANK = 48 };
enum {
    SPARE_ROWS = 32,
    LEAST_ROWS = 128,
    MOST_REFITS = 4,
    LARGE_NODE = 1024,
    ALWAYS_AFFORDABLE_ROWS = 8192
};

/* Rows for each candidate: at first, the factor after a failed check, and at most. */
static const double first_oversampling = 1.5;
static const double growth = 1.8;
static const double most_oversampling = 32;
/* Unseen rows are fitted less well than seen ones, and their estimate is noisy: this factor on the
 * tolerance holds for the root mean square over the columns. */
static const double check_slack = 2;
/* A node that would keep more than this share of its candidates keeps them all, and is exact. */
static const double worthwhile_share = 0.92;
/* One that keeps more than this share has its whole skeleton tested again by its parent. */
static const double passing_share = 0.85;

typedef struct {
    const ik_compression *settings;
    const ik_row_source *source;
    const ik_exact *exact;
    ik_views views;
    int64_t node, cap;
    ik_active_list candidates;
    ik_points points;
    ik_skeleton *skeleton;
    ik_selection chosen;
} task;

static bool keep_all(ik_run *run, const task *t) {
    t->skeleton->error = 0;
    t->skeleton->unverified = false;
    return ik_skeleton_allocate(run, t->points, NULL, t->points.count, 0, t->skeleton);
}

static bool use_kriging_weights(ik_run *run, const task *t) {
    return t->source->matrix->form->symmetric &&
           ik_set_kriging_weights(run, &t->exact->evaluator, IK_KRIGING_SHIFT * t->exact->scale,
                                  t->skeleton);
}

static ik_points tested_points(ik_run *run, const task *t) {
    const double **at = ik_scratch(run, t->chosen.tested.count, sizeof *at);
    for (int64_t i = 0; at && i < t->chosen.tested.count; i++)
        at[i] = t->chosen.tested.at[i].point;
    return (ik_points){at, t->chosen.tested.count};
}

/* The skeleton is the passed candidates and then the pivots. */
static bool adopt_pivots(ik_run *run, const task *t, const ik_decomposition *result) {
    const int64_t passed = t->chosen.passed;
    int32_t *order = ik_scratch(run, t->points.count, sizeof *order);
    for (int64_t i = 0; order && i < t->points.count; i++)
        order[i] = t->chosen.order[i < passed ? i : passed + result->order[i - passed]];
    return order && ik_skeleton_allocate(run, t->points, order, passed + result->rank, result->rank,
                                         t->skeleton);
}

/* Fits the skeleton to the sample. Returns the error allowed on unseen rows, or 0 if there is
 * nothing to check. */
static double fit(ik_run *run, const task *t, const ik_sample *sample) {
    ik_skeleton *skeleton = t->skeleton;
    const int64_t n = t->points.count;
    const int64_t most = t->chosen.passed > 0 ? n : t->cap;
    ik_decomposition result;
    const ik_mat block = ik_sampled_block(run, &t->views, &sample->fit, tested_points(run, t));
    if (!ik_decompose(run, block, t->settings->fixed_rank ? 0 : t->settings->tolerance, most,
                      &result))
        return 0;
    if (n <= t->cap && (double)result.rank > worthwhile_share * (double)block.cols) {
        keep_all(run, t);
        return 0;
    }
    const double allowed = ik_greater(t->settings->tolerance, result.floor);
    skeleton->capped = result.rank == most && result.error > allowed;
    skeleton->error = result.error;
    skeleton->unverified = false;
    if (!adopt_pivots(run, t, &result) || (skeleton->capped && use_kriging_weights(run, t)))
        return 0;
    ik_least_squares_weights(run, &result, ik_weights(skeleton));
    return skeleton->capped ? 0 : check_slack * allowed;
}

/* Moves the worst rows of the check to the fit, until the rest are well within `allowed`. That
 * mends the fit only if they are few, and stand for no others. Says whether they are. */
static bool move_culprits(ik_run *run, const double *squares, double allowed, ik_sample *sample) {
    ik_weighted_rows *check = &sample->check;
    ik_keyed *worst = ik_scratch(run, check->count, sizeof *worst);
    if (!worst)
        return false;
    for (int64_t i = 0; i < check->count; i++)
        worst[i] = (ik_keyed){-squares[i], i};
    ik_sort(worst, check->count);
    double left = 0; /* summed from the least, which the worst would swamp */
    for (int64_t i = check->count - 1, most = sample->fit.count / 2; i >= 0; i--) {
        const int64_t row = worst[i].index;
        if (i >= most || check->weights[row] != 1 ||
            left + squares[row] <= allowed * allowed / 16) {
            left += squares[row];
            continue;
        }
        sample->fit.at[sample->fit.count] = check->at[row];
        sample->fit.weights[sample->fit.count++] = 1;
        check->weights[row] = 0;
    }
    return left <= allowed * allowed;
}

/* Tries the skeleton on the rows of the check, and says whether the sample has gained what should
 * mend it. */
static bool check_and_extend(ik_run *run, const task *t, double allowed, uint64_t stream,
                             ik_sample *sample) {
    ik_skeleton *skeleton = t->skeleton;
    const double *squares = ik_row_errors(run, &t->views, &sample->check, skeleton, stream);
    double total = 0;
    for (int64_t i = 0; squares && i < sample->check.count; i++)
        total += squares[i];
    skeleton->error = ik_greater(skeleton->error, sqrt(total));
    skeleton->unverified = !(sqrt(total) <= allowed);
    return squares && skeleton->unverified && move_culprits(run, squares, allowed, sample);
}

static bool parent_may_pass(const task *t) {
    const ik_skeleton *skeleton = t->skeleton;
    return !t->settings->fixed_rank && 4 * skeleton->rank <= 3 * t->cap &&
           skeleton->rank >= LEAST_PASSING_RANK &&
           (double)skeleton->rank <= passing_share * (double)skeleton->size;
}

/* The rows of a sample, over its oversampling. However few the candidates, a small sample would
 * leave too much to chance. */
static double sample_unit(const task *t) {
    return (double)ik_max(t->chosen.tested.count + SPARE_ROWS, LEAST_ROWS);
}

/* One sample, at the skeleton's oversampling. Leaves `unverified` set if a larger one might help.
 */
static void attempt(ik_run *run, const task *t) {
    const uint64_t stream =
        ik_random(ik_random(ik_stream(t->settings->seed, "rows"), t->exact->tree->offset), t->node);
    const int64_t wanted = (int64_t)(t->skeleton->oversampling * sample_unit(t));
    ik_sample sample;
    bool again = ik_draw_sample(run, t->source, t->node, t->chosen.tested, wanted, stream, &sample);
    const ik_mark mark = ik_scratch_mark(run);
    for (int round = 0; again && round < MOST_REFITS; round++) {
        const double allowed = fit(run, t, &sample);
        ik_scratch_rewind(run, mark);
        again = allowed > 0 && check_and_extend(run, t, allowed, ik_random(stream, round), &sample);
    }
    if (ik_ok(run) && !t->skeleton->unverified && parent_may_pass(t))
        ik_measure_clearances(run, t->source->distance2, t->skeleton, &sample.fit, t->candidates);
}

/* Children that needed more rows suggest that their parent will. */
static double starting_oversampling(const task *t) {
    const ik_node *node = &t->exact->tree->nodes[t->node];
    const ik_skeleton *all = t->source->matrix->skeletons;
    if (ik_is_leaf(node))
        return first_oversampling;
    return ik_greater(first_oversampling,
                      ik_lesser(all[node->left].oversampling, all[node->right].oversampling) /
                          growth);
}

static void fit_until_verified(ik_run *run, task *t, bool may_pass) {
    const ik_node *node = &t->exact->tree->nodes[t->node];
    const bool passes = may_pass && !ik_is_leaf(node);
    t->chosen = ik_select_disturbed(run, t->source->distance2, t->candidates, t->points,
                                    passes ? t->source->matrix->skeletons[node->left].rank : 0);
    ik_skeleton *skeleton = t->skeleton;
    const double size = sample_unit(t);
    const double limit = ik_greater(most_oversampling, ALWAYS_AFFORDABLE_ROWS / size);
    const ik_mark mark = ik_scratch_mark(run);
    skeleton->oversampling = starting_oversampling(t);
    for (;;) {
        attempt(run, t);
        ik_scratch_rewind(run, mark);
        if (!ik_ok(run) || !skeleton->unverified || skeleton->oversampling >= limit)
            return;
        skeleton->oversampling *= growth;
    }
}

static void keep_skeleton(ik_run *run, const task *t, ik_active_list *candidates) {
    const ik_skeleton *skeleton = t->skeleton;
    ik_active_point *kept = ik_scratch(run, skeleton->rank, sizeof *kept);
    double *loads = ik_scratch_zero(run, skeleton->support, sizeof *loads);
    if (!loads)
        return;
    for (int64_t i = 0; i < skeleton->rank; i++) {
        kept[i] = candidates->at[skeleton->order[i]];
        kept[i].clearance = parent_may_pass(t) ? kept[i].clearance : INFINITY;
    }
    const ik_mat weights = ik_weights(skeleton);
    ik_active_point *support = kept + skeleton->rank - skeleton->support;
    for (int64_t j = 0; j < weights.cols; j++) {
        const double load = candidates->at[skeleton->order[skeleton->rank + j]].load;
        for (int64_t i = 0; i < weights.rows; i++)
            loads[i] += load * *ik_at(weights, i, j) * *ik_at(weights, i, j);
    }
    for (int64_t i = 0; i < weights.rows; i++)
        support[i].load = ik_lesser((double)t->exact->tree->total_n, support[i].load + loads[i]);
    memcpy(candidates->at, kept, (size_t)skeleton->rank * sizeof *kept);
    candidates->count = skeleton->rank;
}

/* The top node's children need not compress, and a trial costs them more than the dense Cholesky
 * factorization that it could shrink. They do not try if their own children could not. */
static bool not_worth_trying(const task *t) {
    const invaskit_tree *tree = t->exact->tree;
    const ik_node *node = &tree->nodes[t->node];
    const ik_skeleton *all = t->source->matrix->skeletons;
    const bool under_top = t->node == tree->root
                               ? tree->parent_stage == tree->stages - 1
                               : node->parent == tree->root && tree->parent_rank == IK_NO_RANK;
    return under_top && !ik_is_leaf(node) && t->points.count <= t->cap &&
           t->points.count >= LARGE_NODE &&
           all[node->left].size + all[node->right].size == t->points.count;
}

bool ik_compress_node(ik_run *run, const ik_compression *settings, int64_t cap,
                      const ik_row_source *source, int64_t node, ik_active_list *candidates) {
    const invaskit_matrix *matrix = source->matrix;
    task t = {settings,
              source,
              &matrix->exact,
              {&matrix->exact, settings->companions, settings->companion_count,
               settings->companion_weight, settings->fixed_rank ? 0 : settings->tolerance},
              node,
              cap,
              *candidates,
              ik_candidates(run, matrix, node),
              &matrix->skeletons[node],
              {0}};
    const int64_t n = t.points.count;
    if (!ik_ok(run))
        return false;
    if (node == matrix->tree->root && matrix->tree->parent_rank == IK_NO_RANK)
        ik_skeleton_allocate(run, t.points, NULL, 0, 0, t.skeleton);
    else if (n == 0 || n <= settings->fixed_rank || not_worth_trying(&t))
        keep_all(run, &t);
    else
        fit_until_verified(run, &t, true);
    if (ik_ok(run) && t.chosen.passed > 0 && t.skeleton->rank > cap)
        fit_until_verified(run, &t, false);
    if (!ik_ok(run))
        return false;
    ik_skeleton_sort(run, t.points, t.skeleton);
    keep_skeleton(run, &t, candidates);
    return ik_ok(run);
}
