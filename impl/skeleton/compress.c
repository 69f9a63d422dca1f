#include "skeleton/compress.h"

#include <math.h>
#include <string.h>

#include "base/random.h"
#include "kernel/blocks.h"
#include "parallel/dense.h"
#include "skeleton/decompose.h"
#include "skeleton/kriging_weights.h"
#include "skeleton/sample.h"

enum { SPARE_ROWS = 32, LARGE_NODE = 1024, ALWAYS_AFFORDABLE_ROWS = 8192 };

/* Rows for each candidate: at first, the factor after a failed check, and at most. */
static const double first_oversampling = 1.5;
static const double growth = 1.8;
static const double most_oversampling = 32;
/* Unseen rows are fitted less well than seen ones, and their estimate is noisy. These factors on
 * the tolerance hold for the root mean square over the columns, and for the worst column. */
static const double typical_slack = 2;
static const double worst_slack = 10;
/* A node that would keep more than this share of its candidates keeps them all, and is exact. */
static const double worthwhile_share = 0.92;
/* delta of the kriging weights, relative to the kernel's scale. */
static const double kriging_shift = 1e-9;

typedef struct {
    const ik_compression *settings;
    const ik_row_source *source;
    const ik_exact *exact;
    int64_t node, cap;
    ik_active_list candidates;
    ik_points points;
    const ik_skeleton *pattern;
    ik_skeleton *skeleton;
} task;

/* Active rows stand for all rows only if the skeletons span K' too, so it is stacked under a K that
 * is not symmetric. */
static int view_count(const task *t) {
    return 1 + t->settings->companion_count + !t->exact->evaluator.symmetric;
}

static void evaluate_view(ik_run *run, const task *t, int view, const ik_weighted_rows *rows,
                          ik_points cols, ik_mat out) {
    const bool companion = view > 0 && view <= t->settings->companion_count;
    const double factor =
        (companion ? t->settings->companion_weight : 1) / ik_greater(t->exact->scale, 1e-300);
    const ik_points points = {rows->at, rows->count};
    double *weights = ik_scratch(run, rows->count, sizeof *weights);
    for (int64_t i = 0; weights && i < rows->count; i++)
        weights[i] = factor * rows->weights[i];
    if (view == 0 || companion) {
        ik_kernel_weighted_block(
            run, companion ? &t->settings->companions[view - 1] : &t->exact->evaluator, points,
            weights, cols, out);
        return;
    }
    const ik_mat transposed = ik_scratch_mat(run, cols.count, rows->count);
    ik_kernel_block(run, &t->exact->evaluator, cols, points, transposed);
    for (int64_t i = 0; i < out.rows && ik_ok(run); i++)
        for (int64_t j = 0; j < out.cols; j++)
            *ik_at(out, i, j) = weights[i] * *ik_at(transposed, j, i);
}

/* The weighted rows of every view, relative to the kernel's scale, and rows of zeros up to
 * `least_rows`. */
static ik_mat sampled_block(ik_run *run, const task *t, const ik_weighted_rows *rows,
                            ik_points cols, int64_t least_rows) {
    const int64_t filled = rows->count * view_count(t);
    const int64_t height = ik_max(filled, least_rows);
    /* An odd number of cache lines keeps the columns aligned, and out of each other's cache sets.
     */
    const ik_mat block =
        ik_rows(ik_scratch_mat(run, (ik_ceil_div(height, 8) | 1) * 8, cols.count), 0, height);
    const ik_mark mark = ik_scratch_mark(run);
    for (int view = 0; view < view_count(t) && ik_ok(run); view++)
        evaluate_view(run, t, view, rows, cols, ik_rows(block, view * rows->count, rows->count));
    ik_scratch_rewind(run, mark);
    if (ik_ok(run))
        ik_mat_zero(ik_rows(block, filled, height - filled));
    return block;
}

static bool decompose_sample(ik_run *run, const task *t, const ik_sample *sample,
                             ik_decomposition *result) {
    if (!t->pattern)
        return ik_decompose(run, sampled_block(run, t, &sample->fit, t->points, 0),
                            t->settings->fixed_rank ? 0 : t->settings->tolerance, t->cap, result);
    const int64_t rank = t->pattern->rank;
    if (!ik_skeleton_allocate(run, t->points, t->pattern->order, rank, t->skeleton))
        return false;
    const ik_points reordered = {t->skeleton->points, t->points.count};
    ik_decompose_given(run, sampled_block(run, t, &sample->fit, reordered, rank), rank, result);
    result->order = t->pattern->order;
    return ik_ok(run);
}

/* Measures the columns of K_R - K_S T on rows that the fit has not seen. */
static void check_unseen(ik_run *run, const task *t, const ik_weighted_rows *rows, double allowed) {
    ik_skeleton *skeleton = t->skeleton;
    const ik_mat weights = ik_weights(skeleton);
    const ik_mat block =
        sampled_block(run, t, rows, (ik_points){skeleton->points, skeleton->size}, 0);
    const ik_mat rest = ik_cols(block, weights.rows, weights.cols);
    ik_gemm(run, IK_PLAIN, IK_PLAIN, -1, ik_cols(block, 0, weights.rows), weights, 1, rest);
    double worst = 0;
    double mean = 0;
    for (int64_t j = 0; j < rest.cols && rest.rows > 0 && ik_ok(run); j++) {
        const double square = ik_sum_of_squares(run, rest.rows, ik_at(rest, 0, j));
        worst = ik_greater(worst, square);
        mean += square / (double)rest.cols;
    }
    skeleton->error = ik_greater(skeleton->error, sqrt(worst));
    skeleton->unverified =
        !(sqrt(mean) <= typical_slack * allowed && sqrt(worst) <= worst_slack * allowed);
}

static bool keep_all(ik_run *run, const task *t) {
    t->skeleton->error = 0;
    t->skeleton->unverified = false;
    return ik_skeleton_allocate(run, t->points, NULL, t->points.count, t->skeleton);
}

static bool use_kriging_weights(ik_run *run, const task *t) {
    return t->source->matrix->form->symmetric &&
           ik_set_kriging_weights(run, &t->exact->evaluator, kriging_shift * t->exact->scale,
                                  t->skeleton);
}

/* One attempt, at the skeleton's oversampling. Leaves `unverified` set if more rows might help. */
static void attempt(ik_run *run, const task *t) {
    ik_skeleton *skeleton = t->skeleton;
    const int64_t n = t->points.count;
    const uint64_t stream =
        ik_random(ik_random(ik_stream(t->settings->seed, "rows"), t->exact->tree->offset), t->node);
    const int64_t wanted = (int64_t)(skeleton->oversampling * (double)(n + SPARE_ROWS));
    ik_sample sample;
    ik_decomposition result;
    if (!ik_draw_sample(run, t->source, t->node, t->candidates, wanted, stream, &sample) ||
        !decompose_sample(run, t, &sample, &result))
        return;
    if (!t->pattern && n <= t->cap && (double)result.rank > worthwhile_share * (double)n) {
        keep_all(run, t);
        return;
    }
    const double allowed = ik_greater(t->settings->tolerance, result.floor);
    skeleton->capped =
        t->pattern ? t->pattern->capped : result.rank == t->cap && result.error > allowed;
    skeleton->error = result.error;
    skeleton->unverified = false;
    if (!ik_skeleton_allocate(run, t->points, result.order, result.rank, skeleton) ||
        (skeleton->capped && use_kriging_weights(run, t)))
        return;
    ik_least_squares_weights(run, &result, ik_weights(skeleton));
    if (!skeleton->capped && !sample.complete)
        check_unseen(run, t, &sample.check, allowed);
}

/* Children that needed more rows suggest that their parent will. */
static double starting_oversampling(const task *t) {
    const ik_node *node = &t->exact->tree->nodes[t->node];
    const ik_skeleton *all = t->source->matrix->skeletons;
    if (t->pattern)
        return t->pattern->oversampling;
    if (ik_is_leaf(node))
        return first_oversampling;
    return ik_greater(first_oversampling,
                      ik_lesser(all[node->left].oversampling, all[node->right].oversampling) /
                          growth);
}

static void fit_until_verified(ik_run *run, const task *t) {
    ik_skeleton *skeleton = t->skeleton;
    const double size = (double)(t->points.count + SPARE_ROWS);
    const double limit = ik_greater(most_oversampling, ALWAYS_AFFORDABLE_ROWS / size);
    const ik_mark mark = ik_scratch_mark(run);
    for (skeleton->oversampling = starting_oversampling(t);; skeleton->oversampling *= growth) {
        attempt(run, t);
        ik_scratch_rewind(run, mark);
        if (!ik_ok(run) || !skeleton->unverified || t->pattern || skeleton->oversampling >= limit)
            return;
    }
}

static void keep_skeleton(ik_run *run, const ik_skeleton *skeleton, ik_active_list *candidates) {
    ik_active_point *kept = ik_scratch(run, skeleton->rank, sizeof *kept);
    if (!kept)
        return;
    for (int64_t i = 0; i < skeleton->rank; i++)
        kept[i] = candidates->at[skeleton->order[i]];
    memcpy(candidates->at, kept, (size_t)skeleton->rank * sizeof *kept);
    candidates->count = skeleton->rank;
}

/* The top node's children need not compress, and a trial costs them more than the dense Cholesky
 * factorization that it could shrink. They do not try if their own children could not. */
static bool not_worth_trying(const task *t) {
    const invaskit_tree *tree = t->exact->tree;
    const ik_node *node = &tree->nodes[t->node];
    const ik_skeleton *all = t->source->matrix->skeletons;
    const bool under_top = t->node == tree->root ? tree->parent_stage == tree->stages - 1 : node->parent == tree->root && tree->parent_rank == IK_NO_RANK;
    return under_top && !ik_is_leaf(node) && t->points.count <= t->cap && t->points.count >= LARGE_NODE &&
           all[node->left].size + all[node->right].size == t->points.count;
}

bool ik_compress_node(ik_run *run, const ik_compression *settings, int64_t cap,
                      const ik_row_source *source, int64_t node, ik_active_list *candidates) {
    const invaskit_matrix *matrix = source->matrix;
    const task t = {settings,
                    source,
                    &matrix->exact,
                    node,
                    cap,
                    *candidates,
                    ik_candidates(run, matrix, node),
                    settings->pattern ? &settings->pattern->skeletons[node] : NULL,
                    &matrix->skeletons[node]};
    const int64_t n = t.points.count;
    if (!ik_ok(run))
        return false;
    if (node == matrix->tree->root && matrix->tree->parent_rank == IK_NO_RANK)
        ik_skeleton_allocate(run, t.points, NULL, 0, t.skeleton);
    else if (n == 0 || n <= settings->fixed_rank || (t.pattern ? t.pattern->rank == n : not_worth_trying(&t)))
        keep_all(run, &t);
    else
        fit_until_verified(run, &t);
    if (ik_ok(run))
        keep_skeleton(run, t.skeleton, candidates);
    return ik_ok(run);
}
