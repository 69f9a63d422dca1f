/* The solve goes down the tree. Given its own w = P x, a node finds that of its two children, and
 * takes the field of each one's skeleton off the other's right-hand side. */
#include "kernel/blocks.h"
#include "onesided/onesided.h"
#include "parallel/comm.h"
#include "parallel/lu.h"
#include "parallel/team.h"
#include "skeleton/vectors.h"
#include "tree/sweep.h"

typedef struct {
    ik_node_vectors w;
    const invaskit_factors *factors;
    ik_mat b; /* a leaf's rows become those of x */
} descent;

/* x_R = (L U)^-1 (the pivot rows of `rhs` - coupling w), and x_S = w - T x_R. */
static void substitute(ik_run *run, const descent *d, int64_t node, ik_mat rhs) {
    const ik_node_system system = ik_system_of(d->factors, node);
    const ik_mat s = ik_skeleton_rows(&d->w, node);
    const ik_mat r = ik_rest_rows(&d->w, node);
    if (!ik_ok(run))
        return;
    ik_mat_gather_rows(rhs, system.rows, r);
    ik_gemm(run, IK_PLAIN, IK_PLAIN, -1, system.coupling, s, 1, r);
    ik_lu_solve(run, system.lu, r);
    ik_add_weighted(run, &d->w.matrix->skeletons[node], -1, r, s);
    ik_hand_down(&d->w, node, d->b);
}

/* b -= K(node, sources) w. */
static void remove_field(ik_run *run, const descent *d, int64_t index, ik_points sources,
                         ik_mat w) {
    const invaskit_matrix *matrix = d->w.matrix;
    const ik_node *node = &matrix->tree->nodes[index];
    const ik_mat opposite = ik_scratch_zero_mat(run, w.rows, w.cols);
    if (!opposite.data || w.rows == 0)
        return;
    ik_mat_add(-1, w, opposite);
    ik_kernel_sum(run, &matrix->exact.evaluator,
                  ik_slice(matrix->exact.points, node->first, node->count), sources, opposite,
                  ik_rows(d->b, node->first, node->count));
}

/* Its w is then its x, and it has no more use for b. */
static bool keeps_all_points(const invaskit_matrix *matrix, int64_t node) {
    return matrix->skeletons[node].rank == matrix->tree->nodes[node].count;
}

static void descend_node(ik_run *run, int64_t index, void *data) {
    const descent *d = data;
    const invaskit_matrix *matrix = d->w.matrix;
    const ik_node *node = &matrix->tree->nodes[index];
    if (index >= matrix->tree->outline.node_count)
        return;
    if (ik_rest_rows(&d->w, index).rows == 0)
        ik_hand_down(&d->w, index, d->b);
    else
        substitute(
            run, d, index,
            ik_condense_children(run, d->factors, index, (ik_columns){.stored = d->b}, d->b.cols));
    const int64_t children[2] = {node->left, node->right};
    for (int side = 0; side < 2 && !ik_is_leaf(node); side++)
        if (!keeps_all_points(matrix, children[side]))
            remove_field(run, d, children[side],
                         ik_skeleton_points(&matrix->skeletons[children[!side]]),
                         ik_skeleton_rows(&d->w, children[!side]));
}

/* Collective. The owners of a level's nodes tell the right children their w. */
static void pass_right(ik_run *run, const descent *d, const ik_path *path, int level) {
    const invaskit_tree *tree = path->matrix->tree;
    const bool sends = ik_path_owns(path, level);
    const int64_t child = sends ? tree->nodes[ik_path_node(path, level)].right : tree->root;
    const ik_mat w = ik_skeleton_rows(&d->w, child);
    const ik_mat packed = ik_scratch_zero_mat(run, w.rows, w.cols);
    if (!ik_agree(run))
        return;
    if (sends) {
        ik_mat_copy(w, packed);
        ik_transfer(run, tree->nodes[child].remote_rank, packed.data, 8 * ik_mat_size(w),
                    IK_NO_RANK, NULL, 0);
    } else if (level == path->first_owned - 1) {
        ik_transfer(run, IK_NO_RANK, NULL, 0, tree->parent_rank, packed.data, 8 * ik_mat_size(w));
        ik_mat_copy(packed, w);
    }
}

static void descend_level(ik_run *run, descent *d, const ik_path *path, int level) {
    const invaskit_matrix *matrix = path->matrix;
    const bool owner = ik_path_owns(path, level);
    const int64_t node = owner ? ik_path_node(path, level) : IK_NO_NODE;
    const int64_t left = owner ? matrix->skeletons[matrix->tree->nodes[node].left].rank : 0;
    const ik_mat rhs = ik_scratch_mat(run, owner ? matrix->skeletons[node].size : 0, d->b.cols);
    if (!rhs.data)
        return;
    const ik_mat halves[2] = {ik_rows(rhs, 0, left), ik_rows(rhs, left, rhs.rows - left)};
    if (ik_condense_level(run, d->factors, path, level, (ik_columns){.stored = d->b}, halves) &&
        owner)
        substitute(run, d, node, rhs);
    pass_right(run, d, path, level);
    const ik_mat values = ik_path_values(run, path, d->b.cols, ik_skeleton_message, d);
    if (ik_ok(run) && level < path->levels) {
        const ik_points sources = ik_path_skeleton(path, level);
        remove_field(run, d, 0, sources, ik_rows(values, path->starts[level], sources.count));
    }
}

static void solve_columns(ik_run *run, const invaskit_factors *factors, const ik_path *path,
                          ik_mat b) {
    const invaskit_matrix *matrix = factors->matrix;
    descent d = {
        {matrix, ik_scratch_zero_mat(run, matrix->slot_count, b.cols).data, b.cols}, factors, b};
    const ik_mark mark = ik_scratch_mark(run);
    for (int level = 0; level < ik_group_height(path->groups[0]) && ik_ok(run); level++) {
        descend_level(run, &d, path, level);
        ik_scratch_rewind(run, mark);
    }
    ik_sweep_down(run, matrix->tree, &(ik_sweep){descend_node, NULL, &d});
}

bool ik_one_sided_solve(ik_run *run, const invaskit_factors *factors, ik_mat b) {
    const int64_t width = ik_sweep_width(factors->matrix, b.cols);
    const ik_mark start = ik_scratch_mark(run);
    ik_path path;
    ik_use_evaluator(run, &factors->matrix->exact.evaluator);
    ik_path_trace(run, factors->matrix, &path);
    const ik_mark mark = ik_scratch_mark(run);
    for (int64_t first = 0; first < b.cols && ik_ok(run); first += width) {
        solve_columns(run, factors, &path, ik_cols(b, first, ik_min(width, b.cols - first)));
        ik_scratch_rewind(run, mark);
    }
    ik_scratch_rewind(run, start);
    return ik_ok(run);
}
