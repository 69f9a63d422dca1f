#include "parallel/dense.h"
#include "symmetric/symmetric.h"
#include "tree/sweep.h"

void ik_eliminate(ik_run *run, const invaskit_factors *factors, int64_t node, ik_mat s, ik_mat r) {
    ik_interpolate(run, &factors->matrix->skeletons[node], -1, s, 1, r);
    ik_solve_packed(run, IK_PLAIN, ik_pivot_block(factors, node), r);
    ik_gemm(run, IK_PLAIN, IK_PLAIN, -1, ik_coupling(factors, node), r, 1, s);
}

void ik_substitute_back(ik_run *run, const invaskit_factors *factors, int64_t node, ik_mat s,
                        ik_mat r) {
    ik_gemm(run, IK_TRANSPOSED, IK_PLAIN, -1, ik_coupling(factors, node), s, 1, r);
    ik_solve_packed(run, IK_TRANSPOSED, ik_pivot_block(factors, node), r);
    ik_add_weighted(run, &factors->matrix->skeletons[node], -1, r, s);
}

typedef struct {
    ik_node_vectors z;
    const invaskit_factors *factors;
    ik_mat rows;
} substitution;

static void forward_node(ik_run *run, int64_t node, void *data) {
    const substitution *s = data;
    ik_collect(&s->z, node, s->rows);
    ik_eliminate(run, s->factors, node, ik_skeleton_rows(&s->z, node), ik_rest_rows(&s->z, node));
}

static void backward_node(ik_run *run, int64_t node, void *data) {
    const substitution *s = data;
    ik_substitute_back(run, s->factors, node, ik_skeleton_rows(&s->z, node),
                       ik_rest_rows(&s->z, node));
    ik_hand_down(&s->z, node, s->rows);
}

bool ik_forward_sweep(ik_run *run, const invaskit_factors *factors, ik_mat b,
                      const ik_node_vectors *z) {
    substitution s = {*z, factors, b};
    return ik_sweep_up(run, factors->matrix->tree,
                       &(ik_sweep){forward_node, ik_skeleton_message, &s});
}

bool ik_backward_sweep(ik_run *run, const invaskit_factors *factors, const ik_node_vectors *z,
                       ik_mat x) {
    substitution s = {*z, factors, x};
    return ik_sweep_down(run, factors->matrix->tree,
                         &(ik_sweep){backward_node, ik_skeleton_message, &s});
}

bool ik_symmetric_solve(ik_run *run, const invaskit_factors *factors, ik_mat b) {
    const int64_t width = ik_sweep_width(factors->matrix, b.cols);
    const ik_mark mark = ik_scratch_mark(run);
    ik_node_vectors z = ik_node_vectors_new(run, factors->matrix, width);
    for (int64_t first = 0; first < b.cols && ik_ok(run); first += width) {
        z.cols = ik_min(width, b.cols - first);
        if (ik_forward_sweep(run, factors, ik_cols(b, first, z.cols), &z))
            ik_backward_sweep(run, factors, &z, ik_cols(b, first, z.cols));
    }
    ik_scratch_rewind(run, mark);
    return ik_ok(run);
}
