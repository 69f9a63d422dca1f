#include <math.h>
#include <string.h>

#include "kernel/blocks.h"
#include "parallel/comm.h"
#include "parallel/dense.h"
#include "parallel/team.h"
#include "symmetric/symmetric.h"
#include "tree/sweep.h"

enum { COLUMN_GRAIN = 64 };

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
    double **handed_up; /* each finished node's updated D_SS, both triangles, until its parent is */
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

/* A node's D: all of D_SR, the lower triangles of D_SS and D_RR, and the support's whole columns.
 */
typedef struct {
    ik_mat ss, sr, rr;
} blocks;

static void assemble_leaf(ik_run *run, const elimination *e, int64_t node, blocks d) {
    const invaskit_matrix *matrix = e->factors->matrix;
    const ik_skeleton *skeleton = &matrix->skeletons[node];
    const ik_points kept = ik_skeleton_points(skeleton);
    const ik_points rest = {skeleton->points + kept.count, d.rr.rows};
    const double *lambda = e->factors->lambda + matrix->tree->nodes[node].first;
    if (rest.count == 0)
        ik_kernel_lower(run, &matrix->exact.evaluator, kept, d.ss);
    else
        ik_kernel_block(run, &matrix->exact.evaluator, kept, kept, d.ss);
    ik_kernel_block(run, &matrix->exact.evaluator, kept, rest, d.sr);
    ik_kernel_lower(run, &matrix->exact.evaluator, rest, d.rr);
    for (int64_t i = 0; i < skeleton->size && ik_ok(run); i++)
        *(i < kept.count ? ik_at(d.ss, i, i) : ik_at(d.rr, i - kept.count, i - kept.count)) +=
            lambda[skeleton->order[i]];
}

/* The children's skeletons and blocks, and where they go. */
typedef struct {
    const ik_evaluator *kernel;
    const ik_skeleton *skeleton;
    ik_points points[2];
    ik_mat own[2];
    blocks d;
    ik_mat across[2]; /* K(other child, this child), if it is stored */
} merge;

/* Puts `column`, which is in the candidates' first order, in place j of D. */
static void place_column(const merge *m, ik_mat column, int64_t j) {
    const int32_t *order = m->skeleton->order;
    const int64_t rank = m->skeleton->rank;
    const int64_t first = j < rank - m->skeleton->support ? j : 0;
    ik_mat_gather_rows(column, order + first,
                       j < rank ? ik_block(m->d.ss, first, j, rank - first, 1)
                                : ik_cols(m->d.sr, j - rank, 1));
    if (j >= rank)
        ik_mat_gather_rows(column, order + j,
                           ik_block(m->d.rr, j - rank, j - rank, column.rows - j, 1));
}

static void merge_columns(ik_run *run, int64_t first, int64_t count, void *data) {
    const merge *m = data;
    const int64_t starts[2] = {0, m->points[0].count};
    const ik_mat buffer = ik_scratch_padded(run, m->skeleton->size, count);
    for (int side = 0; side < 2 && buffer.data; side++) {
        const double *at[COLUMN_GRAIN];
        int64_t places[COLUMN_GRAIN];
        int64_t found = 0;
        for (int64_t j = first; j < first + count; j++) {
            at[found] = m->skeleton->points[j];
            places[found] = j;
            found += (m->skeleton->order[j] >= starts[1]) == side;
        }
        const bool stored = m->across[side].data;
        if (!stored)
            ik_kernel_block(run, m->kernel, m->points[!side], (ik_points){at, found},
                            ik_block(buffer, starts[!side], 0, m->points[!side].count, found));
        for (int64_t k = 0; k < found && ik_ok(run); k++) {
            const int64_t source = m->skeleton->order[places[k]] - starts[side];
            const ik_mat column = ik_cols(buffer, stored ? 0 : k, 1);
            if (stored)
                ik_mat_copy(ik_cols(m->across[side], source, 1),
                            ik_rows(column, starts[!side], m->points[!side].count));
            ik_mat_copy(ik_cols(m->own[side], source, 1),
                        ik_rows(column, starts[side], m->own[side].rows));
            place_column(m, column, places[k]);
        }
    }
}

/* Evaluating such an entry twice, in the cache, costs less than storing and transposing it. */
static bool has_cheap_entries(const ik_evaluator *kernel) {
    const ik_profile profile = kernel->terms[0].profile;
    return kernel->d <= 4 && kernel->term_count == 1 && profile != IK_PROFILE_TABLE &&
           profile != IK_PROFILE_CALLBACK;
}

static void assemble_parent(ik_run *run, elimination *e, int64_t index, blocks d) {
    const invaskit_matrix *matrix = e->factors->matrix;
    const ik_node *node = &matrix->tree->nodes[index];
    merge m = {&matrix->exact.evaluator,
               &matrix->skeletons[index],
               {ik_skeleton_points(&matrix->skeletons[node->left]),
                ik_skeleton_points(&matrix->skeletons[node->right])},
               {handed_up(node->left, e), handed_up(node->right, e)},
               d,
               {{0}}};
    const ik_mark mark = ik_scratch_mark(run);
    if (!has_cheap_entries(m.kernel)) {
        for (int side = 0; side < 2; side++)
            m.across[side] = ik_scratch_padded(run, m.points[!side].count, m.points[side].count);
        ik_kernel_block(run, m.kernel, m.points[1], m.points[0], m.across[0]);
        ik_transpose(run, m.across[0], m.across[1]);
    }
    ik_parallel_ranges(run, m.skeleton->size, COLUMN_GRAIN, merge_columns, &m);
    ik_scratch_rewind(run, mark);
    ik_free(e->handed_up[node->left]);
    ik_free(e->handed_up[node->right]);
    e->handed_up[node->left] = e->handed_up[node->right] = NULL;
}

/* With M = D_SR - D_SS T / 2: B_RR = D_RR - T' M - M' T and B_SR = M - D_SS T / 2. M is needed on
 * the support alone. */
static void change_basis(ik_run *run, const ik_skeleton *skeleton, blocks d) {
    const ik_mat weights = ik_weights(skeleton);
    const ik_mat touched = ik_support_rows(skeleton, d.sr);
    const ik_mark mark = ik_scratch_mark(run);
    const ik_mat twice = ik_scratch_padded(run, weights.rows, weights.cols); /* 2 M = D_SR + B_SR */
    if (!ik_ok(run) || weights.rows == 0)
        return;
    ik_mat_copy(touched, twice);
    ik_gemm(run, IK_PLAIN, IK_PLAIN, -1, ik_support_cols(skeleton, d.ss), weights, 1, d.sr);
    ik_mat_add(1, touched, twice);
    ik_gemm_lower(run, IK_TRANSPOSED, IK_PLAIN, -0.5, weights, twice, 1, d.rr);
    ik_gemm_lower(run, IK_TRANSPOSED, IK_PLAIN, -0.5, twice, weights, 1, d.rr);
    ik_scratch_rewind(run, mark);
}

static void factor_node(ik_run *run, int64_t node, void *data) {
    elimination *e = data;
    const invaskit_matrix *matrix = e->factors->matrix;
    const ik_mat coupling = ik_coupling(e->factors, node);
    make_room(run, e, node);
    const blocks d = {handed_up(node, e), coupling,
                      ik_scratch_padded(run, coupling.cols, coupling.cols)};
    if (!ik_ok(run))
        return;
    if (ik_is_leaf(&matrix->tree->nodes[node]))
        assemble_leaf(run, e, node, d);
    else
        assemble_parent(run, e, node, d);
    if (coupling.cols == 0) {
        ik_mirror(run, d.ss);
        return;
    }
    change_basis(run, &matrix->skeletons[node], d);
    if (!ik_cholesky(run, d.rr)) {
        ik_fail(run, INVASKIT_ERROR_NOT_POSITIVE_DEFINITE,
                "K + diag(lambda) is not positive definite in double precision; raise lambda");
        return;
    }
    ik_solve_right(run, IK_TRANSPOSED, d.rr, d.sr);
    ik_syrk(run, IK_PLAIN, -1, d.sr, 1, d.ss);
    ik_mirror(run, d.ss);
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
