/* Each of the four products is a sweep up and a sweep down. One does the algebra; the other only
 * carries each point's row to or from the node that eliminates it. */
#include "symmetric/root.h"

#include "base/random.h"
#include "parallel/dense.h"
#include "parallel/team.h"
#include "tree/sweep.h"

enum { NORMALS_GRAIN = 4096 };

typedef void (*node_step)(ik_run *run, const invaskit_factors *factors, int64_t node, ik_mat s,
                          ik_mat r);

/* The inverse of ik_eliminate. */
static void restore(ik_run *run, const invaskit_factors *factors, int64_t node, ik_mat s,
                    ik_mat r) {
    ik_gemm(run, IK_PLAIN, IK_PLAIN, 1, ik_coupling(factors, node), r, 1, s);
    ik_multiply_packed(run, IK_PLAIN, ik_pivot_block(factors, node), r);
    ik_interpolate(run, &factors->matrix->skeletons[node], 1, s, 1, r);
}

static void restore_transposed(ik_run *run, const invaskit_factors *factors, int64_t node, ik_mat s,
                               ik_mat r) {
    ik_add_weighted(run, &factors->matrix->skeletons[node], 1, r, s);
    ik_multiply_packed(run, IK_TRANSPOSED, ik_pivot_block(factors, node), r);
    ik_gemm(run, IK_TRANSPOSED, IK_PLAIN, 1, ik_coupling(factors, node), s, 1, r);
}

static const struct {
    node_step up, down;
} steps[] = {[0] = {NULL, restore},
             [INVASKIT_SQRT_TRANSPOSE] = {restore_transposed, NULL},
             [INVASKIT_SQRT_INVERSE] = {ik_eliminate, NULL},
             [INVASKIT_SQRT_INVERSE + INVASKIT_SQRT_TRANSPOSE] = {NULL, ik_substitute_back}};

typedef struct {
    ik_node_vectors v;
    const invaskit_factors *factors;
    int flags;
    ik_mat x;
} product;

static void take_step(ik_run *run, const product *p, node_step step, int64_t node) {
    if (step)
        step(run, p->factors, node, ik_skeleton_rows(&p->v, node), ik_rest_rows(&p->v, node));
}

static void ascend(ik_run *run, int64_t node, void *data) {
    const product *p = data;
    ik_collect(&p->v, node, p->x);
    take_step(run, p, steps[p->flags].up, node);
}

static void descend(ik_run *run, int64_t node, void *data) {
    const product *p = data;
    take_step(run, p, steps[p->flags].down, node);
    ik_hand_down(&p->v, node, p->x);
}

bool ik_apply_root(ik_run *run, const invaskit_factors *factors, int flags, ik_mat x) {
    const invaskit_matrix *matrix = factors->matrix;
    const int64_t width = ik_sweep_width(matrix, x.cols);
    const ik_mark mark = ik_scratch_mark(run);
    product p = {ik_node_vectors_new(run, matrix, width), factors, flags, x};
    for (int64_t first = 0; first < x.cols && ik_ok(run); first += width) {
        p.v.cols = ik_min(width, x.cols - first);
        p.x = ik_cols(x, first, p.v.cols);
        if (ik_sweep_up(run, matrix->tree, &(ik_sweep){ascend, ik_skeleton_message, &p}))
            ik_sweep_down(run, matrix->tree, &(ik_sweep){descend, ik_skeleton_message, &p});
    }
    ik_scratch_rewind(run, mark);
    return ik_ok(run);
}

typedef struct {
    const int64_t *origins;
    uint64_t stream;
    int64_t first_column;
    ik_mat values;
} noise;

static void fill_normals(ik_run *run, int64_t first, int64_t count, void *data) {
    const noise *n = data;
    for (int64_t j = 0; j < n->values.cols && ik_ok(run); j++) {
        const uint64_t stream = ik_random(n->stream, n->first_column + j);
        for (int64_t i = first; i < first + count; i++)
            *ik_at(n->values, i, j) = ik_normal(stream, n->origins[i]);
        ik_poll(run);
    }
}

ik_mat ik_seeded_normals(ik_run *run, const invaskit_tree *tree, uint64_t stream, int64_t first,
                         int64_t cols) {
    noise n = {tree->origins, stream, first, ik_scratch_mat(run, tree->n, cols)};
    ik_parallel_tiles(run, tree->n, NORMALS_GRAIN, fill_normals, &n);
    return n.values;
}
