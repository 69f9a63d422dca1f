#include <math.h>

#include "parallel/comm.h"
#include "parallel/dense.h"
#include "symmetric/assemble.h"
#include "symmetric/symmetric.h"
#include "tree/sweep.h"

const ik_form ik_symmetric_form = {true,
                                   ik_symmetric_factor_bytes,
                                   ik_symmetric_multiply,
                                   ik_symmetric_factor,
                                   ik_symmetric_solve,
                                   ik_symmetric_clear};

static int64_t value_count(const ik_skeleton *skeleton) {
    const int64_t rest = skeleton->size - skeleton->rank;
    return skeleton->rank * rest + ik_packed_size(rest);
}

double ik_symmetric_factor_bytes(const invaskit_matrix *matrix, int64_t node) {
    return 8 * (double)value_count(&matrix->skeletons[node]);
}

bool ik_symmetric_allocate(ik_run *run, invaskit_factors *factors) {
    const invaskit_matrix *matrix = factors->matrix;
    const int64_t nodes = matrix->tree->node_count;
    ik_symmetric_factors *state = factors->state = ik_alloc_zero(run, 1, sizeof *state);
    int64_t *starts = ik_alloc_zero(run, nodes + 1, sizeof *starts);
    if (!starts)
        return false;
    for (int64_t i = 0; i < nodes; i++)
        starts[i + 1] = starts[i] + value_count(&matrix->skeletons[i]);
    state->starts = starts;
    state->values = ik_alloc(run, starts[nodes], sizeof *state->values);
    return ik_ok(run);
}

void ik_symmetric_clear(void *state) {
    ik_symmetric_factors *factors = state;
    if (factors) {
        ik_free(factors->values);
        ik_free(factors->starts);
    }
    ik_free(factors);
}

typedef struct {
    invaskit_factors *factors;
    double **handed_up; /* each finished node's updated D_SS, as a lower triangle */
    double *log_dets;
} elimination;

static ik_mat handed_up(int64_t node, void *data) {
    const elimination *e = data;
    const int64_t rank = e->factors->matrix->skeletons[node].rank;
    return ik_mat_strided(e->handed_up[node], rank, rank, ik_padded_height(rank));
}

static void make_room(ik_run *run, const elimination *e, int64_t node) {
    const ik_mat shape = handed_up(node, (void *)e);
    if (!shape.data)
        e->handed_up[node] = ik_alloc_mat(run, shape.ld, shape.cols).data;
}

static void assemble_parent(ik_run *run, elimination *e, int64_t index, ik_node_blocks d) {
    const ik_node *node = &e->factors->matrix->tree->nodes[index];
    const ik_mat children[2] = {handed_up(node->left, e), handed_up(node->right, e)};
    ik_assemble_parent(run, e->factors->matrix, index, children, d);
    ik_free(e->handed_up[node->left]);
    ik_free(e->handed_up[node->right]);
    e->handed_up[node->left] = e->handed_up[node->right] = NULL;
}

/* B_SR = D_SR - D_SS T and B_RR = D_RR - T' D_SR - B_SR' T. */
static void change_basis(ik_run *run, const ik_skeleton *skeleton, ik_node_blocks d) {
    const int64_t passed = skeleton->rank - skeleton->support;
    const ik_mat weights = ik_weights(skeleton);
    const ik_mat touched = ik_support_rows(skeleton, d.sr);
    const ik_mat band = ik_support_rows(skeleton, d.ss);
    if (weights.rows == 0)
        return;
    ik_gemm_lower(run, IK_TRANSPOSED, IK_PLAIN, -1, weights, touched, 1, d.rr);
    ik_mirror(run, ik_support_cols(skeleton, band));
    ik_gemm(run, IK_PLAIN, IK_PLAIN, -1, ik_support_cols(skeleton, band), weights, 1, touched);
    ik_gemm_lower(run, IK_TRANSPOSED, IK_PLAIN, -1, touched, weights, 1, d.rr);
    ik_gemm(run, IK_TRANSPOSED, IK_PLAIN, -1, ik_cols(band, 0, passed), weights, 1,
            ik_rows(d.sr, 0, passed));
}

static void factor_node(ik_run *run, int64_t node, void *data) {
    elimination *e = data;
    const invaskit_matrix *matrix = e->factors->matrix;
    const ik_mat coupling = ik_coupling(e->factors, node);
    const int64_t parent = matrix->tree->nodes[node].parent;
    if (node != matrix->tree->root && ik_assembles_directly(matrix, parent))
        return;
    make_room(run, e, node);
    const ik_node_blocks d = {handed_up(node, e), coupling,
                              ik_scratch_padded(run, coupling.cols, coupling.cols)};
    if (!ik_ok(run))
        return;
    if (ik_assembles_directly(matrix, node))
        ik_assemble_directly(run, e->factors, node, d);
    else
        assemble_parent(run, e, node, d);
    if (coupling.cols == 0)
        return;
    change_basis(run, &matrix->skeletons[node], d);
    if (!ik_cholesky(run, d.rr)) {
        ik_fail(run, INVASKIT_ERROR_NOT_POSITIVE_DEFINITE,
                "K + diag(lambda) is not positive definite in double precision; raise lambda");
        return;
    }
    ik_solve_right(run, IK_TRANSPOSED, d.rr, d.sr);
    ik_syrk(run, IK_PLAIN, -1, d.sr, 1, d.ss);
    ik_pack_lower(d.rr, ik_pivot_block(e->factors, node));
    for (int64_t i = 0; i < d.rr.rows; i++)
        e->log_dets[node] += 2 * log(*ik_at(d.rr, i, i));
    ik_advance(run, value_count(&matrix->skeletons[node]));
}

bool ik_symmetric_factor(ik_run *run, invaskit_factors *factors) {
    const invaskit_matrix *matrix = factors->matrix;
    const invaskit_tree *tree = matrix->tree;
    const ik_mark mark = ik_scratch_mark(run);
    elimination e = {factors, ik_scratch_zero(run, tree->node_count, sizeof *e.handed_up),
                     ik_scratch_zero(run, tree->node_count, sizeof *e.log_dets)};
    if (ik_symmetric_allocate(run, factors))
        ik_phase(run, "factor", ((ik_symmetric_factors *)factors->state)->starts[tree->node_count]);
    for (int64_t i = 0; i < tree->node_count && ik_ok(run); i++)
        if (ik_is_stub(&tree->nodes[i]) || i == tree->root)
            make_room(run, &e, i);
    ik_sweep_up(run, tree, &(ik_sweep){factor_node, handed_up, &e});
    double log_det = 0;
    for (int64_t i = 0; e.log_dets && i < tree->node_count; i++) {
        log_det += e.log_dets[i];
        ik_free(e.handed_up[i]);
    }
    ik_scratch_rewind(run, mark);
    factors->log_abs = ik_sum_over_ranks(run, log_det);
    return ik_ok(run);
}
