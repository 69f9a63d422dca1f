#include "skeleton/vectors.h"

#include "parallel/dense.h"
#include "tree/sweep.h"

enum { NARROWEST_SWEEP = 16, WIDEST_SWEEP = 256, SWEEP_ENTRIES = 1 << 23 };

ik_node_vectors ik_node_vectors_new(ik_run *run, const invaskit_matrix *matrix, int64_t cols) {
    return (ik_node_vectors){matrix, ik_scratch_mat(run, matrix->slot_count, cols).data, cols};
}

int64_t ik_sweep_width(const invaskit_matrix *matrix, int64_t cols) {
    const int64_t share = ik_ceil_div(matrix->tree->total_n, matrix->tree->planes.cols);
    const int64_t widest = ik_min(ik_max(SWEEP_ENTRIES / share, NARROWEST_SWEEP), WIDEST_SWEEP);
    return cols <= widest ? ik_max(cols, 1) : ik_ceil_div(cols, ik_ceil_div(cols, widest));
}

ik_mat ik_skeleton_message(int64_t node, void *data) {
    return ik_skeleton_rows(data, node);
}

/* The two blocks that hold a node's candidates in their first order. */
static void sources_of(const ik_node_vectors *v, int64_t index, ik_mat x, ik_mat halves[2]) {
    const ik_node *node = &v->matrix->tree->nodes[index];
    halves[0] =
        ik_is_leaf(node) ? ik_rows(x, node->first, node->count) : ik_skeleton_rows(v, node->left);
    halves[1] = ik_is_leaf(node) ? halves[0] : ik_skeleton_rows(v, node->right);
}

static double *candidate_entry(const ik_mat halves[2], int64_t candidate, int64_t col) {
    const bool second = candidate >= halves[0].rows;
    return ik_at(halves[second], candidate - second * halves[0].rows, col);
}

void ik_collect(const ik_node_vectors *v, int64_t node, ik_mat x) {
    const int32_t *order = v->matrix->skeletons[node].order;
    const ik_mat own = ik_node_rows(v, node);
    ik_mat halves[2];
    sources_of(v, node, x, halves);
    for (int64_t j = 0; j < own.cols; j++)
        for (int64_t i = 0; i < own.rows; i++)
            *ik_at(own, i, j) = *candidate_entry(halves, order[i], j);
}

void ik_hand_down(const ik_node_vectors *v, int64_t node, ik_mat y) {
    const int32_t *order = v->matrix->skeletons[node].order;
    const ik_mat own = ik_node_rows(v, node);
    ik_mat halves[2];
    sources_of(v, node, y, halves);
    for (int64_t j = 0; j < own.cols; j++)
        for (int64_t i = 0; i < own.rows; i++)
            *candidate_entry(halves, order[i], j) = *ik_at(own, i, j);
}

typedef struct {
    ik_node_vectors w;
    ik_mat x;
} projection;

static void project_node(ik_run *run, int64_t node, void *data) {
    const projection *p = data;
    ik_collect(&p->w, node, p->x);
    ik_add_weighted(run, &p->w.matrix->skeletons[node], 1, ik_rest_rows(&p->w, node),
                    ik_skeleton_rows(&p->w, node));
}

bool ik_project(ik_run *run, ik_mat x, const ik_node_vectors *w) {
    projection p = {*w, x};
    return ik_sweep_up(run, w->matrix->tree, &(ik_sweep){project_node, ik_skeleton_message, &p});
}
