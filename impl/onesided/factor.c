#include <cblas.h>
#include <float.h>
#include <math.h>

#include "kernel/blocks.h"
#include "onesided/onesided.h"
#include "onesided/treecode.h"
#include "parallel/comm.h"
#include "parallel/lu.h"
#include "parallel/team.h"
#include "tree/sweep.h"

static bool multiply(ik_run *run, const invaskit_matrix *matrix, ik_mat x, ik_mat y) {
    return ik_treecode_multiply(run, matrix, false, x, y);
}

const ik_form ik_one_sided_form = {.symmetric = false,
                                   .factor_bytes = ik_one_sided_factor_bytes,
                                   .multiply = multiply,
                                   .factor = ik_one_sided_factor,
                                   .solve = ik_one_sided_solve,
                                   .clear = ik_one_sided_clear};

static int64_t value_count(const ik_skeleton *skeleton) {
    return (skeleton->size - skeleton->rank) * (skeleton->size + skeleton->rank);
}

double ik_one_sided_factor_bytes(const invaskit_matrix *matrix, int64_t node) {
    const ik_skeleton *skeleton = &matrix->skeletons[node];
    return 8 * (double)value_count(skeleton) + 4 * (double)skeleton->size;
}

bool ik_one_sided_allocate(ik_run *run, invaskit_factors *factors) {
    const invaskit_matrix *matrix = factors->matrix;
    ik_one_sided_factors *state = factors->state = ik_alloc_zero(run, 1, sizeof *state);
    if (!state)
        return false;
    int64_t total = 0;
    state->starts = ik_alloc(run, matrix->tree->node_count, sizeof *state->starts);
    for (int64_t i = 0; state->starts && i < matrix->tree->node_count; i++) {
        state->starts[i] = total;
        total += value_count(&matrix->skeletons[i]);
    }
    state->values = ik_alloc(run, total, sizeof *state->values);
    state->rows = ik_alloc(run, matrix->slot_count, sizeof *state->rows);
    return ik_ok(run);
}

void ik_one_sided_clear(void *state) {
    ik_one_sided_factors *factors = state;
    if (factors) {
        ik_free(factors->rows);
        ik_free(factors->starts);
        ik_free(factors->values);
    }
    ik_free(factors);
}

/* det A is the product of all the pivots, with a sign for each swap. */
typedef struct {
    double *handed_up; /* H, until the parent is finished */
    double log_det;
    bool negative;
} node_result;

typedef struct {
    const invaskit_factors *factors;
    node_result *results;
} elimination;

static ik_mat handed_up(const elimination *e, int64_t node) {
    const int64_t rank = e->factors->matrix->skeletons[node].rank;
    return ik_mat_of(e->results[node].handed_up, rank, rank);
}

/* Rows and columns both take the order R, S. Equal orders leave the determinant as it is. */
static void start_rows(const ik_skeleton *skeleton, int32_t *rows) {
    for (int64_t i = 0; i < skeleton->size; i++)
        rows[i] = skeleton->order[(skeleton->rank + i) % skeleton->size];
}

/* The size below which a pivot is lost in the rounding of its column of M. As workspace. */
static const double *pivot_floors(ik_run *run, ik_mat columns) {
    double *floors = ik_scratch(run, columns.cols, sizeof *floors);
    for (int64_t j = 0; floors && j < columns.cols; j++) {
        const int64_t largest = (int64_t)cblas_idamax((int)columns.rows, ik_at(columns, 0, j), 1);
        floors[j] = DBL_EPSILON * fabs(*ik_at(columns, largest, j));
    }
    return floors;
}

static void swap_indices(int32_t *indices, int64_t i, int64_t j) {
    const int32_t held = indices[i];
    indices[i] = indices[j];
    indices[j] = held;
}

static bool accept_pivots(ik_run *run, ik_mat lu, const double *floors, const int32_t *swaps,
                          node_result *result) {
    for (int64_t i = 0; i < lu.rows; i++) {
        const double pivot = *ik_at(lu, i, i);
        if (!(fabs(pivot) > floors[i]) || isinf(pivot))
            return ik_fail(run, INVASKIT_ERROR_SINGULAR,
                           "K + diag(lambda) is singular in double precision; raise lambda");
        result->log_det += log(fabs(pivot));
        result->negative ^= (pivot < 0) != (swaps[i] != i);
    }
    return true;
}

/* Given M_R in the node's panel, and M_S, both in the order of start_rows. */
static void eliminate(ik_run *run, const elimination *e, int64_t node, ik_mat kept) {
    const ik_node_system system = ik_system_of(e->factors, node);
    const ik_skeleton *skeleton = &e->factors->matrix->skeletons[node];
    const int64_t rest = system.lu.rows;
    const double *floors = pivot_floors(run, system.panel);
    int32_t *swaps = ik_scratch(run, rest, sizeof *swaps);
    int32_t *moved = ik_scratch(run, kept.rows, sizeof *moved);
    e->results[node].handed_up = ik_alloc_mat(run, kept.cols, kept.cols).data;
    ik_gemm(run, IK_PLAIN, IK_PLAIN, -1, ik_support_cols(skeleton, kept), ik_weights(skeleton), 1,
            system.panel);
    if (!ik_lu(run, system.panel, swaps) ||
        !accept_pivots(run, system.lu, floors, swaps, &e->results[node]))
        return;
    for (int32_t i = 0; i < kept.rows; i++)
        moved[i] = i;
    for (int64_t i = 0; i < rest; i++) {
        swap_indices(moved, i, swaps[i]);
        swap_indices(system.rows, i, swaps[i]);
    }
    ik_mat_gather_rows(kept, moved, system.coupling);
    ik_mat_gather_rows(kept, moved + rest, handed_up(e, node));
    ik_solve_triangular(run, IK_FROM_RIGHT | IK_UNIT_DIAGONAL, IK_PLAIN, system.lu, system.link);
    ik_gemm(run, IK_PLAIN, IK_PLAIN, -1, system.link, system.coupling, 1, handed_up(e, node));
}

static void factor_leaf(ik_run *run, const elimination *e, int64_t node) {
    const invaskit_matrix *matrix = e->factors->matrix;
    const int64_t first = matrix->tree->nodes[node].first;
    const ik_node_system system = ik_system_of(e->factors, node);
    const ik_mat kept = ik_scratch_padded(run, system.panel.rows, system.link.rows);
    const double **at = ik_scratch(run, kept.rows, sizeof *at);
    if (!at)
        return;
    start_rows(&matrix->skeletons[node], system.rows);
    for (int64_t i = 0; i < kept.rows; i++)
        at[i] = matrix->exact.points.at[first + system.rows[i]];
    const ik_points all = {at, kept.rows};
    const int64_t rest = system.lu.rows;
    ik_kernel_block(run, &matrix->exact.evaluator, all, ik_slice(all, 0, rest), system.panel);
    ik_kernel_block(run, &matrix->exact.evaluator, all, ik_slice(all, rest, kept.cols), kept);
    for (int64_t i = 0; i < kept.rows && ik_ok(run); i++)
        *(i < rest ? ik_at(system.panel, i, i) : ik_at(kept, i, i - rest)) +=
            e->factors->lambda[first + system.rows[i]];
    eliminate(run, e, node, kept);
}

/* A parent, with room for the two blocks of its M that lie off the diagonal. */
typedef struct {
    const elimination *e;
    int64_t node, children[2];
    ik_mat halves[2];
} parent;

static parent new_parent(ik_run *run, const elimination *e, int64_t index) {
    const ik_node *node = &e->factors->matrix->tree->nodes[index];
    const int64_t left = e->factors->matrix->skeletons[node->left].rank;
    const int64_t right = e->factors->matrix->skeletons[node->right].rank;
    return (parent){e,
                    index,
                    {node->left, node->right},
                    {ik_scratch_mat(run, left, right), ik_scratch_mat(run, right, left)}};
}

/* A column of M, in the candidates' first order. */
static void copy_column(const parent *p, int64_t candidate, ik_mat column) {
    const int64_t left = p->halves[0].rows;
    const bool right = candidate >= left;
    const ik_mat upper = right ? p->halves[0] : handed_up(p->e, p->children[0]);
    const ik_mat lower = right ? handed_up(p->e, p->children[1]) : p->halves[1];
    ik_mat_copy(ik_cols(upper, candidate - right * left, 1), ik_rows(column, 0, left));
    ik_mat_copy(ik_cols(lower, candidate - right * left, 1), ik_rows(column, left, lower.rows));
}

static void factor_parent(ik_run *run, const parent *p) {
    const ik_node_system system = ik_system_of(p->e->factors, p->node);
    const ik_mat kept = ik_scratch_padded(run, system.panel.rows, system.link.rows);
    const ik_mat column = ik_scratch_mat(run, kept.rows, 1);
    if (!column.data)
        return;
    start_rows(&p->e->factors->matrix->skeletons[p->node], system.rows);
    for (int64_t j = 0; j < kept.rows; j++) {
        copy_column(p, system.rows[j], column);
        ik_mat_gather_rows(column, system.rows,
                           j < system.lu.rows ? ik_cols(system.panel, j, 1)
                                              : ik_cols(kept, j - system.lu.rows, 1));
    }
    for (int side = 0; side < 2; side++) {
        ik_free(p->e->results[p->children[side]].handed_up);
        p->e->results[p->children[side]].handed_up = NULL;
    }
    eliminate(run, p->e, p->node, kept);
}

static void couple_child(ik_run *run, int64_t side, void *data) {
    const parent *p = data;
    const ik_skeleton *sibling = &p->e->factors->matrix->skeletons[p->children[!side]];
    ik_condense(run, p->e->factors, p->children[side],
                (ik_columns){.sources = ik_skeleton_points(sibling)}, p->halves[side]);
}

static void factor_subtree_node(ik_run *run, int64_t index, void *data) {
    const elimination *e = data;
    const invaskit_tree *tree = e->factors->matrix->tree;
    if (index >= tree->outline.node_count)
        return;
    if (ik_is_leaf(&tree->nodes[index]))
        factor_leaf(run, e, index);
    else {
        parent p = new_parent(run, e, index);
        if (ik_parallel_for(run, 2, couple_child, &p))
            factor_parent(run, &p);
    }
    ik_advance(run, tree->nodes[index].count);
}

static void factor_level(ik_run *run, const elimination *e, const ik_path *path, int level) {
    const invaskit_tree *tree = path->matrix->tree;
    const bool owner = ik_path_owns(path, level);
    const parent p = owner ? new_parent(run, e, ik_path_node(path, level)) : (parent){0};
    if (owner)
        e->results[p.children[1]].handed_up =
            ik_alloc_mat(run, p.halves[1].rows, p.halves[1].rows).data;
    ik_columns columns = {0};
    if (level < path->levels)
        columns.sources = ik_path_skeleton(path, level);
    ik_condense_level(run, e->factors, path, level, columns, p.halves);
    if (owner) {
        const ik_mat right = handed_up(e, p.children[1]);
        ik_transfer(run, IK_NO_RANK, NULL, 0, tree->nodes[p.children[1]].remote_rank, right.data,
                    8 * ik_mat_size(right));
        factor_parent(run, &p);
    } else if (level == path->first_owned - 1) {
        const ik_mat own = handed_up(e, tree->root);
        ik_transfer(run, tree->parent_rank, own.data, 8 * ik_mat_size(own), IK_NO_RANK, NULL, 0);
    }
}

/* Collective. Also frees what is left of the results. */
static bool set_determinant(ik_run *run, node_result *results, invaskit_factors *factors) {
    double sums[2] = {0};
    for (int64_t i = 0; results && i < factors->matrix->tree->node_count; i++) {
        sums[0] += results[i].log_det;
        sums[1] += results[i].negative;
        ik_free(results[i].handed_up);
    }
    ik_allreduce(run, sums, 2, IK_SUM_REAL);
    factors->log_abs = sums[0];
    factors->sign = (int64_t)sums[1] % 2 ? -1 : 1;
    return ik_ok(run);
}

bool ik_one_sided_factor(ik_run *run, invaskit_factors *factors) {
    const invaskit_tree *tree = factors->matrix->tree;
    const ik_mark start = ik_scratch_mark(run);
    elimination e = {factors, ik_scratch_zero(run, tree->node_count, sizeof *e.results)};
    int64_t work = 0;
    for (int64_t i = 0; i < tree->outline.node_count; i++)
        work += tree->nodes[i].count;
    ik_phase(run, "factor", work);
    ik_one_sided_allocate(run, factors);
    ik_path path;
    ik_path_trace(run, factors->matrix, &path);
    ik_sweep_up(run, tree, &(ik_sweep){factor_subtree_node, NULL, &e});
    const ik_mark mark = ik_scratch_mark(run);
    for (int level = ik_group_height(path.groups[0]) - 1; level >= 0 && ik_ok(run); level--) {
        factor_level(run, &e, &path, level);
        ik_scratch_rewind(run, mark);
    }
    set_determinant(run, e.results, factors);
    ik_scratch_rewind(run, start);
    return ik_ok(run);
}
