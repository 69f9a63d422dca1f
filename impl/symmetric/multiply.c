/* y = K~ x. Weights w = P x go up the tree. Potentials u come down, and gain at each node what its
 * two children's skeletons do to each other. Kernel entries are evaluated as they are used. */
#include "kernel/blocks.h"
#include "parallel/dense.h"
#include "symmetric/symmetric.h"
#include "tree/sweep.h"

typedef struct {
    ik_node_vectors u, w;
    ik_mat x, y;
} product;

static void descend_node(ik_run *run, int64_t index, void *data) {
    const product *p = data;
    const invaskit_matrix *matrix = p->u.matrix;
    const ik_evaluator *kernel = &matrix->exact.evaluator;
    const ik_node *node = &matrix->tree->nodes[index];
    ik_interpolate(run, &matrix->skeletons[index], 1, ik_skeleton_rows(&p->u, index), 0,
                   ik_rest_rows(&p->u, index));
    ik_hand_down(&p->u, index, p->y);
    if (ik_is_leaf(node)) {
        const ik_points own = ik_slice(matrix->exact.points, node->first, node->count);
        ik_kernel_sum(run, kernel, own, own, ik_rows(p->x, node->first, node->count),
                      ik_rows(p->y, node->first, node->count));
    } else {
        ik_kernel_sum_both(run, kernel, ik_skeleton_points(&matrix->skeletons[node->left]),
                           ik_skeleton_points(&matrix->skeletons[node->right]),
                           ik_skeleton_rows(&p->w, node->right),
                           ik_skeleton_rows(&p->u, node->left), ik_skeleton_rows(&p->w, node->left),
                           ik_skeleton_rows(&p->u, node->right));
    }
}

bool ik_symmetric_multiply(ik_run *run, const invaskit_matrix *matrix, ik_mat x, ik_mat y) {
    const int64_t width = ik_sweep_width(matrix, x.cols);
    const ik_mark mark = ik_scratch_mark(run);
    product p = {ik_node_vectors_new(run, matrix, width), ik_node_vectors_new(run, matrix, width),
                 x, y};
    ik_use_evaluator(run, &matrix->exact.evaluator);
    for (int64_t first = 0; first < x.cols && ik_ok(run); first += width) {
        p.u.cols = p.w.cols = ik_min(width, x.cols - first);
        p.x = ik_cols(x, first, p.u.cols);
        p.y = ik_cols(y, first, p.u.cols);
        if (ik_project(run, p.x, &p.w))
            ik_sweep_down(run, matrix->tree, &(ik_sweep){descend_node, ik_skeleton_message, &p});
    }
    ik_scratch_rewind(run, mark);
    return ik_ok(run);
}
