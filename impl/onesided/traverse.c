#include "onesided/traverse.h"

#include "kernel/blocks.h"
#include "parallel/comm.h"
#include "parallel/team.h"

static bool anchored(const ik_targets *targets, int64_t target, int64_t first, int64_t count) {
    const int64_t own = targets->first_position + target - first;
    if (targets->first_position >= 0 && own >= 0 && own < count)
        return true;
    for (int64_t k = 0; k < targets->anchor_count; k++)
        if ((uint64_t)(targets->anchors[target * targets->anchor_count + k] - first) <
            (uint64_t)count)
            return true;
    return false;
}

bool ik_anchored_in(const invaskit_tree *tree, const ik_targets *targets, int64_t target,
                    ik_group group) {
    const int64_t first = tree->rank_starts[group.first];
    return anchored(targets, target, first, tree->rank_starts[group.end] - first);
}

/* Some of the targets, with their sums so far. */
typedef struct {
    int64_t *targets;
    const double **at;
    ik_mat y;
} batch;

static batch new_batch(ik_run *run, int64_t count, int64_t cols) {
    batch made;
    made.targets = ik_scratch(run, count, sizeof *made.targets);
    made.at = ik_scratch(run, count, sizeof *made.at);
    made.y = ik_scratch_zero_mat(run, count, cols);
    return made;
}

static batch part_of(batch whole, int64_t first, int64_t count) {
    return (batch){whole.targets + first, whole.at + first, ik_rows(whole.y, first, count)};
}

static void meet(ik_run *run, const ik_charges *charges, batch b, ik_points sources, ik_mat x) {
    if (sources.count > 0)
        ik_kernel_sum(run, &charges->path->matrix->exact.evaluator, (ik_points){b.at, b.y.rows},
                      sources, x, b.y);
}

/* to(rows[i], :) += from(i, :) */
static void add_rows(ik_mat from, const int64_t *rows, ik_mat to) {
    for (int64_t j = 0; j < from.cols; j++)
        for (int64_t i = 0; i < from.rows; i++)
            *ik_at(to, rows[i], j) += *ik_at(from, i, j);
}

/* The children of a node sum into batches of their own, so they run side by side and the order of
 * the additions is fixed. */
typedef struct {
    const ik_charges *charges;
    const ik_targets *targets;
    const ik_node *node;
    batch above;
    batch sides[2];
    int64_t *rows[2]; /* the row above of each row of a side */
} fork_state;

static void descend(ik_run *run, const ik_charges *charges, const ik_targets *targets,
                    int64_t index, batch b);

static void visit_child(ik_run *run, int64_t side, void *data) {
    const fork_state *f = data;
    const invaskit_matrix *matrix = f->charges->path->matrix;
    const int64_t index = side ? f->node->right : f->node->left;
    const ik_node *child = &matrix->tree->nodes[index];
    const batch own = f->sides[side];
    int64_t near = 0;
    for (int64_t i = 0; i < own.y.rows; i++) {
        const int64_t target = f->above.targets[i];
        const bool inside =
            anchored(f->targets, target, matrix->tree->offset + child->first, child->count);
        const int64_t row = inside ? near++ : own.y.rows - 1 - (i - near);
        own.targets[row] = target;
        own.at[row] = f->above.at[i];
        f->rows[side][row] = i;
    }
    meet(run, f->charges, part_of(own, near, own.y.rows - near),
         ik_skeleton_points(&matrix->skeletons[index]),
         ik_skeleton_rows(&f->charges->on_nodes, index));
    descend(run, f->charges, f->targets, index, part_of(own, 0, near));
}

/* Adds the node's points to the sums of targets that are anchored in it. */
static void descend(ik_run *run, const ik_charges *charges, const ik_targets *targets,
                    int64_t index, batch b) {
    const invaskit_matrix *matrix = charges->path->matrix;
    const ik_node *node = &matrix->tree->nodes[index];
    if (b.y.rows == 0)
        return;
    if (ik_is_leaf(node)) {
        meet(run, charges, b, ik_slice(matrix->exact.points, node->first, node->count),
             ik_rows(charges->x, node->first, node->count));
        ik_advance(run, node->count * b.y.cols);
        return;
    }
    const ik_mark mark = ik_scratch_mark(run);
    fork_state f = {.charges = charges, .targets = targets, .node = node, .above = b};
    for (int side = 0; side < 2; side++) {
        f.sides[side] = new_batch(run, b.y.rows, b.y.cols);
        f.rows[side] = ik_scratch(run, b.y.rows, sizeof(int64_t));
    }
    if (ik_parallel_for(run, 2, visit_child, &f))
        for (int side = 0; side < 2; side++)
            add_rows(f.sides[side].y, f.rows[side], b.y);
    ik_scratch_rewind(run, mark);
}

/* Of the ranks that see a half without anchors as their other half, the first that holds an anchor
 * answers for it. Past the last level comes the rank's own subtree. */
static bool answers_for(const ik_path *path, const ik_targets *targets, int64_t target, int level) {
    const invaskit_tree *tree = path->matrix->tree;
    const ik_group alone = path->groups[path->levels];
    if (!ik_anchored_in(tree, targets, target, alone))
        return false;
    if (level == path->levels)
        return true;
    const ik_group whole = path->groups[level];
    return !ik_anchored_in(tree, targets, target, (ik_group){whole.first, alone.first}) &&
           !ik_anchored_in(tree, targets, target,
                           (ik_group){path->groups[level + 1].end, whole.end});
}

static void traverse_level(ik_run *run, const ik_charges *charges, const ik_targets *targets,
                           int level, ik_mat y) {
    const ik_path *path = charges->path;
    batch b = new_batch(run, y.rows, y.cols);
    if (!ik_ok(run))
        return;
    b.y.rows = 0;
    for (int64_t i = 0; i < y.rows; i++)
        if (answers_for(path, targets, i, level)) {
            b.targets[b.y.rows] = i;
            b.at[b.y.rows++] = targets->points.at[i];
        }
    if (level == path->levels)
        descend(run, charges, targets, 0, b);
    else {
        const ik_points skeleton = ik_path_skeleton(path, level);
        meet(run, charges, b, skeleton,
             ik_rows(charges->on_path, path->starts[level], skeleton.count));
    }
    add_rows(b.y, b.targets, y);
}

bool ik_traverse(ik_run *run, const ik_charges *charges, const ik_targets *targets, ik_mat y) {
    const ik_mark mark = ik_scratch_mark(run);
    if (ik_ok(run))
        ik_mat_zero(y);
    for (int level = 0; level <= charges->path->levels; level++) {
        traverse_level(run, charges, targets, level, y);
        ik_scratch_rewind(run, mark);
    }
    return ik_ok(run);
}
