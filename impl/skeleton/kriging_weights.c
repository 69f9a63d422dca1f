#include "skeleton/kriging_weights.h"

#include <string.h>

#include "kernel/blocks.h"
#include "parallel/comm.h"
#include "parallel/dense.h"
#include "tree/sweep.h"

bool ik_set_kriging_weights(ik_run *run, const ik_evaluator *kernel, double delta,
                            ik_skeleton *skeleton) {
    const ik_mat weights = ik_weights(skeleton);
    if (ik_mat_size(weights) == 0)
        return true;
    const ik_mark mark = ik_scratch_mark(run);
    const ik_mat own = ik_scratch_padded(run, weights.rows, weights.rows);
    const ik_mat rest = ik_scratch_padded(run, weights.cols, weights.rows);
    ik_kernel_lower(run, kernel, ik_skeleton_points(skeleton), own);
    for (int64_t i = 0; ik_ok(run) && i < own.rows; i++)
        *ik_at(own, i, i) += delta;
    const bool definite = ik_cholesky(run, own);
    if (definite) {
        ik_kernel_block(run, kernel, (ik_points){skeleton->points + weights.rows, weights.cols},
                        ik_skeleton_points(skeleton), rest);
        ik_solve_right(run, IK_TRANSPOSED, own, rest);
        ik_solve_right(run, IK_PLAIN, own, rest);
        ik_transpose(run, rest, weights);
    }
    ik_scratch_rewind(run, mark);
    return definite;
}

typedef struct {
    const invaskit_matrix *from;
    invaskit_matrix *to;
    double delta;
} conversion;

static void convert_node(ik_run *run, int64_t node, void *data) {
    const conversion *c = data;
    const ik_skeleton *from = &c->from->skeletons[node];
    ik_skeleton *to = &c->to->skeletons[node];
    to->capped = from->capped;
    to->unverified = from->unverified;
    to->error = from->error;
    const ik_points candidates = ik_candidates(run, c->to, node);
    if (ik_skeleton_allocate(run, candidates, from->order, from->rank, from->rank, to) &&
        !ik_set_kriging_weights(run, &c->to->exact.evaluator, c->delta, to) &&
        ik_skeleton_allocate(run, candidates, from->order, from->rank, from->support, to))
        ik_mat_copy(ik_weights(from), ik_weights(to));
    ik_advance(run, 1);
}

static void copy_stub(ik_run *run, int64_t width, const ik_skeleton *from, ik_skeleton *to) {
    to->storage = ik_alloc(run, from->rank * width, sizeof *to->storage);
    const ik_points points = ik_column_points(run, ik_mat_of(to->storage, width, from->rank));
    if (!ik_skeleton_allocate(run, points, NULL, points.count, 0, to))
        return;
    for (int64_t i = 0; i < from->rank; i++)
        memcpy(to->storage + i * width, from->points[i], (size_t)width * sizeof *to->storage);
}

invaskit_matrix *ik_matrix_with_kriging_weights(ik_run *run, const invaskit_matrix *matrix,
                                                double delta) {
    const invaskit_tree *tree = matrix->tree;
    conversion c = {matrix, ik_matrix_new(run, tree, matrix->exact.kernel, matrix->form), delta};
    if (!c.to)
        return NULL;
    ik_phase(run, "kriging weights", tree->node_count);
    for (int64_t i = 0; i < tree->node_count; i++)
        if (ik_is_stub(&tree->nodes[i]))
            copy_stub(run, matrix->exact.width, &matrix->skeletons[i], &c.to->skeletons[i]);
    c.to->report = matrix->report;
    if (ik_sweep_up(run, tree, &(ik_sweep){convert_node, NULL, &c}) && ik_matrix_finish(run, c.to))
        return c.to;
    ik_release(c.to);
    return NULL;
}
