/* Vectors on every node's candidates, as sweeps carry them up and down the tree. */
#ifndef IK_SKELETON_VECTORS_H
#define IK_SKELETON_VECTORS_H

#include "skeleton/matrix.h"

typedef struct {
    const invaskit_matrix *matrix;
    double *data;
    int64_t cols;
} ik_node_vectors;

/* As workspace, not initialised. */
ik_node_vectors ik_node_vectors_new(ik_run *run, const invaskit_matrix *matrix, int64_t cols);
/* How many columns to sweep at a time, so that their node vectors stay small. Equal on all ranks.
 */
int64_t ik_sweep_width(const invaskit_matrix *matrix, int64_t cols);

/* A node's rows in the order of its skeleton: all of them, those of S, and those of R. */
static inline ik_mat ik_node_rows(const ik_node_vectors *v, int64_t node) {
    const ik_skeleton *skeleton = &v->matrix->skeletons[node];
    return ik_mat_of(v->data + skeleton->slot * v->cols, skeleton->size, v->cols);
}

static inline ik_mat ik_skeleton_rows(const ik_node_vectors *v, int64_t node) {
    return ik_rows(ik_node_rows(v, node), 0, v->matrix->skeletons[node].rank);
}

static inline ik_mat ik_rest_rows(const ik_node_vectors *v, int64_t node) {
    const ik_skeleton *skeleton = &v->matrix->skeletons[node];
    return ik_rows(ik_node_rows(v, node), skeleton->rank, skeleton->size - skeleton->rank);
}

/* A sweep's message, for data that starts with an ik_node_vectors: the skeleton's rows. */
ik_mat ik_skeleton_message(int64_t node, void *data);

/* Fills a node's rows from x (in tree order) at a leaf, and from its children's skeleton rows
 * above. */
void ik_collect(const ik_node_vectors *v, int64_t node, ik_mat x);
/* The reverse: writes a node's rows to y, or over its children's skeleton rows. */
void ik_hand_down(const ik_node_vectors *v, int64_t node, ik_mat y);

/* Collective. Leaves P x in the skeleton rows of every node and stub: w_S += T w_R on the way up.
 */
bool ik_project(ik_run *run, ik_mat x, const ik_node_vectors *w);

#endif
