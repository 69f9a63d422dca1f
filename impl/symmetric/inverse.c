/* For x ~ N(0, A^-1), a node gets the covariance Z of P x on its skeleton from its parent. The step
 * of back substitution, r = L^-T (z - E' s) and s -= T r for white z, then gives the covariance on
 * all its candidates. Its diagonal blocks are the children's Z, and the block between them is what
 * multiplies K(skeleton l, skeleton r) in a trace. */
#include "symmetric/inverse.h"

#include "kernel/blocks.h"
#include "parallel/comm.h"
#include "parallel/dense.h"
#include "parallel/team.h"
#include "tree/sweep.h"

enum { COLUMN_GRAIN = 256 };

typedef struct {
    const invaskit_factors *factors;
    double **handed_down; /* a node's Z, from its parent's visit until its own */
    double *diagonal;
    const ik_evaluator *kernels;
    ik_mat traces; /* each node's share, a column a node */
} inversion;

static ik_mat handed_down(int64_t node, void *data) {
    const inversion *v = data;
    const int64_t rank = v->factors->matrix->skeletons[node].rank;
    return ik_mat_of(v->handed_down[node], rank, rank);
}

/* Turns M into C_SR, and Z into the lower triangle of C_SS. */
static void apply_weights(ik_run *run, const ik_skeleton *skeleton, ik_mat ss, ik_mat sr,
                          ik_mat rr) {
    const ik_mat weights = ik_weights(skeleton);
    const int64_t passed = skeleton->rank - skeleton->support;
    const ik_mat touched = ik_support_rows(skeleton, ss);
    const ik_mat corner = ik_support_cols(skeleton, touched);
    const ik_mat lower = ik_support_rows(skeleton, sr);
    ik_gemm(run, IK_PLAIN, IK_TRANSPOSED, -1, weights, ik_rows(sr, 0, passed), 1,
            ik_cols(touched, 0, passed));
    ik_gemm_lower(run, IK_PLAIN, IK_TRANSPOSED, -1, weights, lower, 1, corner);
    ik_add_weighted(run, skeleton, -1, rr, sr);
    ik_gemm_lower(run, IK_PLAIN, IK_TRANSPOSED, -1, lower, weights, 1, corner);
}

/* Completes `c`, which holds Z in its first rows and columns, in the order of the skeleton:
 *     C_RR = L^-T (I + E' Z E) L^-1,   M = -Z E L^-1,
 *     C_SR = M - T C_RR,               C_SS = Z - T M' - C_SR T'. */
static void extend_covariance(ik_run *run, const invaskit_factors *factors, int64_t node,
                              ik_mat c) {
    const ik_skeleton *skeleton = &factors->matrix->skeletons[node];
    const ik_mat coupling = ik_coupling(factors, node);
    const int64_t rank = coupling.rows, rest = coupling.cols;
    const ik_mat ss = ik_block(c, 0, 0, rank, rank);
    const ik_mat sr = ik_block(c, 0, rank, rank, rest);
    const ik_mat rr = ik_block(c, rank, rank, rest, rest);
    const ik_mat l = ik_scratch_mat(run, rest, rest);
    ik_gemm(run, IK_PLAIN, IK_PLAIN, -1, ss, coupling, 0, sr);
    ik_gemm_lower(run, IK_TRANSPOSED, IK_PLAIN, -1, coupling, sr, 0, rr);
    if (!ik_ok(run))
        return;
    for (int64_t i = 0; i < rest; i++)
        *ik_at(rr, i, i) += 1;
    ik_mirror(run, rr);
    ik_unpack_lower(ik_pivot_block(factors, node), l);
    ik_solve_right(run, IK_PLAIN, l, ik_cols(c, rank, rest));
    ik_solve_left(run, IK_TRANSPOSED, l, rr);
    apply_weights(run, skeleton, ss, sr, rr);
    ik_mirror(run, ss);
    ik_transpose(run, sr, ik_block(c, rank, 0, rest, rank));
}

/* A node's covariance, to be read by candidates in their first order. */
typedef struct {
    ik_mat c;
    int32_t *place; /* of each candidate in c */
} covariance;

static void copy_block(const covariance *v, int64_t row, int64_t col, ik_mat to) {
    for (int64_t j = 0; j < to.cols; j++)
        ik_mat_gather_rows(ik_cols(v->c, v->place[col + j], 1), v->place + row, ik_cols(to, j, 1));
}

/* A block of the covariance, and the points of its rows and columns. */
typedef struct {
    const inversion *inversion;
    const covariance *covariance;
    int64_t first_col;
    ik_points rows, cols;
    ik_mat sums; /* a column for each range of COLUMN_GRAIN columns */
} contraction;

static void contract_columns(ik_run *run, int64_t item, void *data) {
    const contraction *c = data;
    const int64_t first = item * COLUMN_GRAIN;
    const ik_points cols = ik_slice(c->cols, first, ik_min(COLUMN_GRAIN, c->cols.count - first));
    const ik_mat inverse = ik_scratch_mat(run, c->rows.count, cols.count);
    const ik_mat kernel = ik_scratch_mat(run, c->rows.count, cols.count);
    if (!ik_ok(run))
        return;
    copy_block(c->covariance, 0, c->first_col + first, inverse);
    for (int64_t k = 0; k < c->sums.rows; k++) {
        ik_kernel_block(run, &c->inversion->kernels[k], c->rows, cols, kernel);
        if (ik_ok(run))
            *ik_at(c->sums, k, item) = ik_dot(ik_mat_size(kernel), inverse.data, kernel.data);
    }
}

/* A leaf's block counts once, and that between two children twice. */
static void add_traces(ik_run *run, const inversion *v, int64_t index, const covariance *own) {
    const invaskit_matrix *matrix = v->factors->matrix;
    const ik_node *node = &matrix->tree->nodes[index];
    const ik_points all = ik_candidates(run, matrix, index);
    const bool leaf = ik_is_leaf(node);
    const int64_t split = leaf ? 0 : matrix->skeletons[node->left].rank;
    if (v->traces.rows == 0 || !ik_ok(run))
        return;
    contraction c = {
        v,
        own,
        split,
        leaf ? all : ik_slice(all, 0, split),
        ik_slice(all, split, all.count - split),
        ik_scratch_mat(run, v->traces.rows, ik_ceil_div(all.count - split, COLUMN_GRAIN))};
    ik_parallel_for(run, c.sums.cols, contract_columns, &c);
    for (int64_t j = 0; j < c.sums.cols && ik_ok(run); j++)
        ik_mat_add(leaf ? 1 : 2, ik_cols(c.sums, j, 1), ik_cols(v->traces, index, 1));
}

static void hand_down(ik_run *run, inversion *v, int64_t child, int64_t first,
                      const covariance *own) {
    const int64_t rank = v->factors->matrix->skeletons[child].rank;
    if (!v->handed_down[child])
        v->handed_down[child] = ik_alloc_mat(run, rank, rank).data;
    if (ik_ok(run))
        copy_block(own, first, first, handed_down(child, v));
}

static void invert_node(ik_run *run, int64_t index, void *data) {
    inversion *v = data;
    const invaskit_matrix *matrix = v->factors->matrix;
    const ik_skeleton *skeleton = &matrix->skeletons[index];
    const ik_node *node = &matrix->tree->nodes[index];
    const covariance own = {ik_scratch_mat(run, skeleton->size, skeleton->size),
                            ik_scratch(run, skeleton->size, sizeof *own.place)};
    if (!ik_ok(run))
        return;
    for (int32_t i = 0; i < skeleton->size; i++)
        own.place[skeleton->order[i]] = i;
    ik_mat_copy(handed_down(index, v), ik_block(own.c, 0, 0, skeleton->rank, skeleton->rank));
    ik_free(v->handed_down[index]);
    v->handed_down[index] = NULL;
    if (skeleton->rank < skeleton->size)
        extend_covariance(run, v->factors, index, own.c);
    add_traces(run, v, index, &own);
    for (int64_t i = 0; ik_is_leaf(node) && i < node->count && ik_ok(run); i++)
        v->diagonal[node->first + i] = *ik_at(own.c, own.place[i], own.place[i]);
    if (!ik_is_leaf(node)) {
        hand_down(run, v, node->left, 0, &own);
        hand_down(run, v, node->right, matrix->skeletons[node->left].rank, &own);
    }
    ik_advance(run, skeleton->size);
}

bool ik_invert_selected(ik_run *run, const invaskit_factors *factors, double *diagonal,
                        int64_t count, const ik_evaluator *kernels, double *traces) {
    const invaskit_matrix *matrix = factors->matrix;
    const invaskit_tree *tree = matrix->tree;
    const ik_mark mark = ik_scratch_mark(run);
    inversion v = {factors, ik_scratch_zero(run, tree->node_count, sizeof *v.handed_down), NULL,
                   kernels, ik_scratch_zero_mat(run, count, tree->node_count)};
    v.diagonal = diagonal;
    ik_phase(run, "selected inversion", matrix->slot_count);
    for (int64_t k = 0; k < count; k++)
        ik_use_evaluator(run, &kernels[k]);
    for (int64_t i = 0; i < tree->node_count && ik_ok(run); i++)
        if (ik_is_stub(&tree->nodes[i]) || i == tree->root)
            v.handed_down[i] =
                ik_alloc_mat(run, matrix->skeletons[i].rank, matrix->skeletons[i].rank).data;
    ik_sweep_down(run, tree, &(ik_sweep){invert_node, handed_down, &v});
    for (int64_t i = 0; v.handed_down && i < tree->node_count; i++)
        ik_free(v.handed_down[i]);
    for (int64_t k = 0; k < count && ik_ok(run); k++) {
        traces[k] = 0;
        for (int64_t i = 0; i < tree->node_count; i++)
            traces[k] += *ik_at(v.traces, k, i);
    }
    ik_scratch_rewind(run, mark);
    return count == 0 ? ik_ok(run) : ik_allreduce(run, traces, count, IK_SUM_REAL);
}

bool ik_multiply_other(ik_run *run, const invaskit_matrix *matrix, const ik_evaluator *kernel,
                       ik_mat x, ik_mat y) {
    invaskit_matrix view = {.form = matrix->form,
                            .exact = matrix->exact,
                            .tree = matrix->tree,
                            .skeletons = matrix->skeletons,
                            .slot_count = matrix->slot_count};
    view.exact.evaluator = *kernel;
    return ik_symmetric_multiply(run, &view, x, y);
}
