/* What one-sided factors hold. */
#include "onesided/onesided.h"
#include "onesided/treecode.h"

static bool multiply(ik_run *run, const invaskit_matrix *matrix, ik_mat x, ik_mat y) {
    return ik_treecode_multiply(run, matrix, false, x, y);
}

const ik_form ik_one_sided_form = {.symmetric = false,
                                   .factor_bytes = ik_one_sided_factor_bytes,
                                   .multiply = multiply,
                                   .factor = ik_one_sided_factor,
                                   .solve = ik_one_sided_solve,
                                   .clear = ik_one_sided_clear};

/* Whether P is the identity at this node. */
static bool passes_up(const ik_skeleton *skeleton) {
    bool all = skeleton->rank == skeleton->size;
    for (int64_t i = 0; all && i < skeleton->size; i++)
        all = skeleton->order[i] == i;
    return all;
}

/* Whether K~ is exact within the node, and its candidates are its points in tree order. */
static bool is_dense(const invaskit_matrix *matrix, int64_t index) {
    const ik_node *node = &matrix->tree->nodes[index];
    if (index >= matrix->tree->outline.node_count || matrix->skeletons[index].size != node->count)
        return false;
    return ik_is_leaf(node) ||
           (passes_up(&matrix->skeletons[node->left]) && is_dense(matrix, node->left) &&
            passes_up(&matrix->skeletons[node->right]) && is_dense(matrix, node->right));
}

static double system_bytes(const ik_skeleton *skeleton) {
    const int64_t link_rows = passes_up(skeleton) ? 0 : skeleton->rank;
    return (double)skeleton->size * (4 + 8 * (double)(skeleton->size + 1 + link_rows));
}

/* A dense node takes the place of its children, which were counted before it was known. */
double ik_one_sided_factor_bytes(const invaskit_matrix *matrix, int64_t node) {
    const ik_node *parent = &matrix->tree->nodes[node];
    if (ik_is_stub(parent))
        return 0;
    double bytes = system_bytes(&matrix->skeletons[node]) + (double)sizeof(ik_node_system);
    if (!ik_is_leaf(parent) && is_dense(matrix, node))
        bytes -= system_bytes(&matrix->skeletons[parent->left]) +
                 system_bytes(&matrix->skeletons[parent->right]);
    return bytes;
}

bool ik_one_sided_allocate(ik_run *run, invaskit_factors *factors) {
    const invaskit_tree *tree = factors->matrix->tree;
    ik_one_sided_factors *state = factors->state =
        ik_alloc_zero(run, 1, sizeof *state + (size_t)tree->node_count * sizeof(ik_node_system));
    if (!state)
        return false;
    state->count = tree->node_count;
    for (int64_t i = 0; i < tree->node_count; i++) {
        const bool covered = i > 0 && i < tree->outline.node_count &&
                             state->systems[tree->nodes[i].parent].kind != IK_COUPLING;
        if (covered || ik_is_stub(&tree->nodes[i]))
            state->systems[i].kind = IK_ABSENT;
        else
            state->systems[i].kind = is_dense(factors->matrix, i) ? IK_DENSE : IK_COUPLING;
    }
    return true;
}

bool ik_one_sided_link(ik_run *run, const invaskit_factors *factors, int64_t node) {
    const ik_skeleton *skeleton = &factors->matrix->skeletons[node];
    const ik_mat weights = ik_weights(skeleton);
    if (passes_up(skeleton))
        return ik_ok(run);
    ik_node_system *system = ik_system_of(factors, node);
    const ik_mat link = system->link = ik_alloc_mat(run, skeleton->size, skeleton->rank);
    for (int64_t j = 0; link.data && j < link.cols; j++)
        for (int64_t i = 0; i < link.rows; i++)
            *ik_at(link, skeleton->order[i], j) =
                i < link.cols ? i == j : *ik_at(weights, j, i - link.cols);
    if (link.cols > 0)
        ik_lu_solve(run, IK_TRANSPOSED, &system->lu, link);
    return ik_ok(run);
}

void ik_one_sided_clear(void *state) {
    ik_one_sided_factors *factors = state;
    for (int64_t i = 0; factors && i < factors->count; i++) {
        ik_lu_clear(&factors->systems[i].lu);
        ik_free(factors->systems[i].link.data);
    }
    ik_free(factors);
}
