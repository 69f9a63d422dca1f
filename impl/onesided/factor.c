#include "kernel/blocks.h"
#include "onesided/onesided.h"
#include "parallel/comm.h"
#include "parallel/team.h"
#include "tree/sweep.h"

static void factor_system(ik_run *run, const invaskit_factors *factors, int64_t node, ik_mat m) {
    ik_node_system *system = ik_system_of(factors, node);
    if (ik_lu_allocate(run, m.rows, &system->lu) && ik_lu_factor(run, m, &system->lu))
        ik_one_sided_link(run, factors, node);
    else if (ik_ok(run))
        ik_fail(run, INVASKIT_ERROR_SINGULAR,
                "K + diag(lambda), or a diagonal block of it, is singular in double precision; "
                "raise lambda");
}

static ik_mat dense_system(ik_run *run, const invaskit_factors *factors, const ik_node *node) {
    const ik_exact *exact = &factors->matrix->exact;
    const ik_points points = ik_slice(exact->points, node->first, node->count);
    const ik_mat m = ik_scratch_mat(run, node->count, node->count);
    if (m.data)
        ik_kernel_block(run, &exact->evaluator, points, points, m);
    for (int64_t i = 0; i < node->count && ik_ok(run); i++)
        *ik_at(m, i, i) += factors->lambda[node->first + i];
    return m;
}

/* A node's M, of which the two blocks off the diagonal are still to be filled. */
typedef struct {
    const invaskit_factors *factors;
    int64_t children[2];
    ik_mat m, halves[2];
} coupling;

static coupling new_coupling(ik_run *run, const invaskit_factors *factors, int64_t index) {
    const ik_node *node = &factors->matrix->tree->nodes[index];
    const int64_t left = factors->matrix->skeletons[node->left].rank;
    const int64_t right = factors->matrix->skeletons[node->right].rank;
    const ik_mat m = ik_scratch_zero_mat(run, left + right, left + right);
    if (!m.data)
        return (coupling){0};
    for (int64_t i = 0; i < m.rows; i++)
        *ik_at(m, i, i) = 1;
    return (coupling){factors,
                      {node->left, node->right},
                      m,
                      {ik_block(m, 0, left, left, right), ik_block(m, left, 0, right, left)}};
}

static void couple_child(ik_run *run, int64_t side, void *data) {
    const coupling *c = data;
    const ik_skeleton *sibling = &c->factors->matrix->skeletons[c->children[!side]];
    ik_condense(run, c->factors, c->children[side],
                (ik_columns){.sources = ik_skeleton_points(sibling)}, c->halves[side]);
}

static void factor_subtree_node(ik_run *run, int64_t index, void *data) {
    const invaskit_factors *factors = data;
    const invaskit_tree *tree = factors->matrix->tree;
    const ik_system_kind kind = ik_system_of(factors, index)->kind;
    if (index >= tree->outline.node_count)
        return;
    if (kind == IK_DENSE)
        factor_system(run, factors, index, dense_system(run, factors, &tree->nodes[index]));
    else if (kind == IK_COUPLING) {
        coupling c = new_coupling(run, factors, index);
        ik_parallel_for(run, 2, couple_child, &c);
        factor_system(run, factors, index, c.m);
    }
    ik_advance(run, tree->nodes[index].count);
}

static void factor_level(ik_run *run, const invaskit_factors *factors, const ik_path *path,
                         int level) {
    const bool owner = level >= path->first_owned && level < path->levels;
    const coupling c =
        owner ? new_coupling(run, factors, ik_path_node(path, level)) : (coupling){0};
    ik_columns columns = {0};
    if (level < path->levels)
        columns.sources = ik_path_skeleton(path, level);
    if (ik_condense_level(run, factors, path, level, columns, c.halves) && owner)
        factor_system(run, factors, ik_path_node(path, level), c.m);
}

/* det A is the product of all det M. */
static bool set_determinant(ik_run *run, invaskit_factors *factors) {
    bool negative = false;
    double sums[2] = {0};
    for (int64_t i = 0; i < factors->matrix->tree->node_count && ik_ok(run); i++)
        sums[0] += ik_lu_log_det(&ik_system_of(factors, i)->lu, &negative);
    sums[1] = negative;
    ik_allreduce(run, sums, 2, IK_SUM_REAL);
    factors->log_abs = sums[0];
    factors->sign = (int64_t)sums[1] % 2 ? -1 : 1;
    return ik_ok(run);
}

bool ik_one_sided_factor(ik_run *run, invaskit_factors *factors) {
    const invaskit_tree *tree = factors->matrix->tree;
    const ik_mark start = ik_scratch_mark(run);
    int64_t work = 0;
    for (int64_t i = 0; i < tree->outline.node_count; i++)
        work += tree->nodes[i].count;
    ik_phase(run, "factor", work);
    ik_one_sided_allocate(run, factors);
    ik_path path;
    ik_path_trace(run, factors->matrix, &path);
    ik_sweep_up(run, tree, &(ik_sweep){factor_subtree_node, NULL, factors});
    const ik_mark mark = ik_scratch_mark(run);
    for (int level = ik_group_height(path.groups[0]) - 1; level >= 0 && ik_ok(run); level--) {
        factor_level(run, factors, &path, level);
        ik_scratch_rewind(run, mark);
    }
    ik_scratch_rewind(run, start);
    return set_determinant(run, factors);
}
