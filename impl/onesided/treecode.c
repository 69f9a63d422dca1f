#include "onesided/treecode.h"

#include "onesided/traverse.h"
#include "parallel/comm.h"
#include "tree/search.h"

enum { SEARCH_BATCH = 128 };

/* The targets that have anchors on other ranks, as columns of coordinates and then anchors. */
typedef struct {
    const ik_targets *targets;
    const invaskit_tree *tree;
    int64_t *chosen;
    ik_mat queries;
    const ik_charges *charges;
    ik_mat y;
} inquiry;

static void write_query(const ik_targets *targets, int64_t target, int64_t d, double *query) {
    for (int64_t k = 0; k < d; k++)
        query[k] = targets->points.at[target][k];
    query[d] = targets->first_position < 0 ? -1 : (double)(targets->first_position + target);
    for (int64_t k = 0; k < targets->anchor_count; k++)
        query[d + 1 + k] = (double)targets->anchors[target * targets->anchor_count + k];
}

static inquiry prepare_inquiry(ik_run *run, const invaskit_tree *tree, const ik_targets *targets) {
    const ik_group before = {0, ik_rank(run)};
    const ik_group after = {ik_rank(run) + 1, ik_ranks(run)};
    const int64_t asked = ik_ranks(run) > 1 ? targets->points.count : 0;
    int64_t *chosen = ik_scratch(run, asked, sizeof *chosen);
    int64_t count = 0;
    for (int64_t i = 0; chosen && i < asked; i++)
        if (ik_anchored_in(tree, targets, i, before) || ik_anchored_in(tree, targets, i, after))
            chosen[count++] = i;
    const ik_mat queries = ik_scratch_mat(run, tree->frame.d + 1 + targets->anchor_count, count);
    for (int64_t i = 0; queries.data && i < count; i++)
        write_query(targets, chosen[i], tree->frame.d, ik_at(queries, 0, i));
    return (inquiry){.targets = targets, .tree = tree, .chosen = chosen, .queries = queries};
}

static void answer(ik_run *run, ik_mat queries, ik_mat answers, void *data) {
    const inquiry *q = data;
    const ik_mat given = ik_rows(queries, q->tree->frame.d, queries.rows - q->tree->frame.d);
    int64_t *anchors = ik_scratch(run, ik_mat_size(given), sizeof *anchors);
    for (int64_t i = 0; anchors && i < ik_mat_size(given); i++)
        anchors[i] = (int64_t)*ik_at(given, i % given.rows, i / given.rows);
    const ik_targets targets = {ik_column_points(run, queries), -1, given.rows, anchors};
    const ik_mat y = ik_scratch_mat(run, answers.cols, answers.rows);
    if (ik_traverse(run, q->charges, &targets, y))
        ik_mat_transpose(y, answers);
}

static bool concerns(int64_t query, int rank, void *data) {
    const inquiry *q = data;
    return ik_anchored_in(q->tree, q->targets, q->chosen[query], (ik_group){rank, rank + 1});
}

static void collect(int64_t query, const double *sums, void *data) {
    const inquiry *q = data;
    ik_mat_add(1, ik_mat_of(sums, 1, q->y.cols), ik_rows(q->y, q->chosen[query], 1));
}

static void sum_columns(ik_run *run, const ik_path *path, inquiry q, ik_mat x, ik_mat y) {
    ik_charges charges = {path, x, ik_node_vectors_new(run, path->matrix, x.cols), {0}};
    if (!ik_ok(run) || !ik_project(run, x, &charges.on_nodes))
        return;
    charges.on_path = ik_path_values(run, path, x.cols, ik_skeleton_message, &charges.on_nodes);
    q.charges = &charges;
    q.y = y;
    if (ik_traverse(run, &charges, q.targets, y) && q.targets->anchor_count > 0)
        ik_ask_other_ranks(run, q.queries, &(ik_survey){answer, concerns, collect, y.cols, &q});
}

static bool sum_at(ik_run *run, const invaskit_matrix *matrix, const ik_targets *targets, ik_mat x,
                   ik_mat y) {
    const int64_t width = ik_sweep_width(matrix, x.cols);
    const ik_mark start = ik_scratch_mark(run);
    const inquiry q = prepare_inquiry(run, matrix->tree, targets);
    ik_path path;
    ik_use_evaluator(run, &matrix->exact.evaluator);
    ik_path_trace(run, matrix, &path);
    const ik_mark mark = ik_scratch_mark(run);
    for (int64_t first = 0; first < x.cols && ik_ok(run); first += width) {
        const int64_t count = ik_min(width, x.cols - first);
        sum_columns(run, &path, q, ik_cols(x, first, count), ik_cols(y, first, count));
        ik_scratch_rewind(run, mark);
    }
    ik_scratch_rewind(run, start);
    return ik_ok(run);
}

bool ik_treecode_multiply(ik_run *run, const invaskit_matrix *matrix, bool corrected, ik_mat x,
                          ik_mat y) {
    const invaskit_tree *tree = matrix->tree;
    const ik_targets targets = {tree->points, tree->offset, corrected ? tree->neighbor_count : 0,
                                tree->neighbors};
    return sum_at(run, matrix, &targets, x, y);
}

/* The positions of each target's k nearest points, as workspace. The search is much faster when
 * consecutive queries are close, so it takes them in the order of a tree of their own. */
static const int64_t *find_anchors(ik_run *run, const invaskit_tree *tree, ik_points points,
                                   int64_t k) {
    int64_t *anchors = ik_scratch(run, points.count * k, sizeof *anchors);
    const ik_mark mark = ik_scratch_mark(run);
    const ik_mat queries = ik_scratch_mat(run, tree->frame.d, points.count);
    const ik_nearest nearest = {k, ik_scratch(run, points.count * k, sizeof(ik_keyed))};
    int64_t *order = NULL;
    ik_points sorted;
    ik_outline outline;
    if (ik_outline_sketch(run, queries.rows, points,
                          (ik_partition_rule){SEARCH_BATCH, IK_CUT_GAPS, 0}, &order, &sorted,
                          &outline))
        for (int64_t i = 0; i < sorted.count; i++)
            ik_mat_copy(ik_mat_of(sorted.at[i], queries.rows, 1), ik_cols(queries, i, 1));
    ik_outline_clear(&outline);
    if (ik_ok(run) && ik_tree_search(run, tree, queries, NULL, ik_search_is_exact(tree), nearest))
        for (int64_t i = 0; i < points.count * k; i++)
            anchors[order[i / k] * k + i % k] = nearest.heaps[i].index;
    ik_scratch_rewind(run, mark);
    return anchors;
}

bool ik_treecode_at(ik_run *run, const invaskit_matrix *matrix, bool corrected, ik_mat targets,
                    ik_mat x, ik_mat y) {
    const ik_mark mark = ik_scratch_mark(run);
    const ik_points points = ik_column_points(run, targets);
    const int64_t k = 1 + (corrected ? matrix->tree->neighbor_count : 0);
    const ik_targets anchored = {points, -1, k, find_anchors(run, matrix->tree, points, k)};
    if (ik_ok(run))
        sum_at(run, matrix, &anchored, x, y);
    ik_scratch_rewind(run, mark);
    return ik_ok(run);
}
