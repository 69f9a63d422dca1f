/* Products with Q, by one pass up a subtree. */
#include "kernel/blocks.h"
#include "onesided/onesided.h"
#include "parallel/comm.h"
#include "parallel/dense.h"
#include "parallel/team.h"

/* Columns of one pass, and the least points times columns at which children run side by side. */
enum { PASS_COLS = 384, LEAST_SHARED = 2048 };

/* A gather has no order that the processor could foresee. GCC would drop a call to this. */
__attribute__((always_inline)) static inline void fetch_column(ik_mat a, int64_t col) {
    for (int64_t i = 0; col < a.cols && i < a.rows; i += IK_CACHE_LINE_DOUBLES)
        __builtin_prefetch(ik_at(a, i, col));
}

/* out = [-G I] rows in */
static void apply_link(ik_run *run, ik_node_system system, ik_mat in, ik_mat out) {
    const ik_mat pivots = ik_scratch_padded(run, system.lu.rows, out.cols);
    if (!pivots.data)
        return;
    for (int64_t j = 0; j < out.cols; j++) {
        fetch_column(in, j + 1);
        fetch_column(pivots, j + 1);
        fetch_column(out, j + 1);
        ik_mat_gather_rows(ik_cols(in, j, 1), system.rows, ik_cols(pivots, j, 1));
        ik_mat_gather_rows(ik_cols(in, j, 1), system.rows + pivots.rows, ik_cols(out, j, 1));
    }
    ik_gemm(run, IK_PLAIN, IK_PLAIN, -1, system.link, pivots, 1, out);
}

/* The same for in = K(leaf, sources), which is evaluated straight into the order of the rows. */
static void apply_link_to_kernel(ik_run *run, const ik_exact *exact, ik_node_system system,
                                 int64_t first, ik_points sources, ik_mat out) {
    const ik_mat pivots = ik_scratch_padded(run, system.lu.rows, out.cols);
    const double **at = ik_scratch(run, system.panel.rows, sizeof *at);
    if (!at)
        return;
    for (int64_t i = 0; i < system.panel.rows; i++)
        at[i] = exact->points.at[first + system.rows[i]];
    ik_kernel_block(run, &exact->evaluator, (ik_points){at + pivots.rows, out.rows}, sources, out);
    ik_kernel_block(run, &exact->evaluator, (ik_points){at, pivots.rows}, sources, pivots);
    ik_gemm(run, IK_PLAIN, IK_PLAIN, -1, system.link, pivots, 1, out);
}

typedef struct {
    const invaskit_factors *factors;
    ik_columns columns;
    int64_t node;
    ik_mat out;
} pass;

static void pass_up(ik_run *run, pass p);

/* Here `out` has the rows of both children. */
static void pass_up_child(ik_run *run, int64_t side, void *data) {
    pass p = *(const pass *)data;
    const ik_node *node = &p.factors->matrix->tree->nodes[p.node];
    const int64_t left = p.factors->matrix->skeletons[node->left].rank;
    p.node = side ? node->right : node->left;
    p.out = side ? ik_rows(p.out, left, p.out.rows - left) : ik_rows(p.out, 0, left);
    pass_up(run, p);
}

ik_mat ik_condense_children(ik_run *run, const invaskit_factors *factors, int64_t node,
                            ik_columns columns, int64_t cols) {
    const ik_node *own = &factors->matrix->tree->nodes[node];
    if (ik_is_leaf(own))
        return ik_rows(columns.stored, own->first, own->count);
    pass p = {factors, columns, node,
              ik_scratch_padded(run, factors->matrix->skeletons[node].size, cols)};
    if (own->count * cols >= LEAST_SHARED)
        ik_parallel_for(run, 2, pass_up_child, &p);
    else
        for (int side = 0; side < 2 && ik_ok(run); side++)
            pass_up_child(run, side, &p);
    return p.out;
}

static void pass_up(ik_run *run, pass p) {
    const ik_node *node = &p.factors->matrix->tree->nodes[p.node];
    const ik_node_system system = ik_system_of(p.factors, p.node);
    const ik_mark mark = ik_scratch_mark(run);
    if (p.out.rows == 0)
        return;
    if (ik_is_leaf(node) && !p.columns.stored.data)
        apply_link_to_kernel(run, &p.factors->matrix->exact, system, node->first, p.columns.sources,
                             p.out);
    else
        apply_link(run, system, ik_condense_children(run, p.factors, p.node, p.columns, p.out.cols),
                   p.out);
    ik_scratch_rewind(run, mark);
}

static void pass_up_columns(ik_run *run, int64_t first, int64_t count, void *data) {
    pass p = *(const pass *)data;
    if (p.columns.stored.data)
        p.columns.stored = ik_cols(p.columns.stored, first, count);
    else
        p.columns.sources = ik_slice(p.columns.sources, first, count);
    p.out = ik_cols(p.out, first, count);
    pass_up(run, p);
}

void ik_condense(ik_run *run, const invaskit_factors *factors, int64_t node, ik_columns columns,
                 ik_mat out) {
    pass p = {factors, columns, node, out};
    ik_parallel_ranges(run, out.cols, PASS_COLS, pass_up_columns, &p);
}

/* What passes through a node that the rank owns. Messages must be packed. */
typedef struct {
    ik_mat right, in, out;
} junction;

static void receive(ik_run *run, const invaskit_tree *tree, int64_t node, ik_mat right) {
    ik_transfer(run, IK_NO_RANK, NULL, 0, tree->nodes[tree->nodes[node].right].remote_rank,
                right.data, 8 * ik_mat_size(right));
}

static junction new_junction(ik_run *run, const invaskit_matrix *matrix, int64_t node,
                             int64_t cols) {
    const int64_t right = matrix->tree->nodes[node].right;
    return (junction){ik_scratch_mat(run, matrix->skeletons[right].rank, cols),
                      ik_scratch_mat(run, matrix->skeletons[node].size, cols),
                      ik_scratch_zero_mat(run, matrix->skeletons[node].rank, cols)};
}

/* Takes the subtree's product up through the nodes that the rank owns below `level`. */
static ik_mat climb(ik_run *run, const invaskit_factors *factors, const ik_path *path, int level,
                    const junction *junctions, ik_mat own) {
    for (int below = path->levels - 1; below > level && below >= path->first_owned; below--) {
        const junction j = junctions[below];
        receive(run, factors->matrix->tree, ik_path_node(path, below), j.right);
        ik_mat_copy(own, ik_rows(j.in, 0, own.rows));
        ik_mat_copy(j.right, ik_rows(j.in, own.rows, j.right.rows));
        apply_link(run, ik_system_of(factors, ik_path_node(path, below)), j.in, j.out);
        own = j.out;
    }
    return own;
}

bool ik_condense_level(ik_run *run, const invaskit_factors *factors, const ik_path *path, int level,
                       ik_columns columns, const ik_mat halves[2]) {
    const invaskit_matrix *matrix = factors->matrix;
    if (level >= path->levels)
        return ik_agree(run);
    const ik_mark mark = ik_scratch_mark(run);
    const int64_t cols = columns.stored.data ? columns.stored.cols : columns.sources.count;
    const bool owner = ik_path_owns(path, level);
    junction junctions[IK_MOST_LEVELS];
    for (int below = path->levels - 1; below > level && below >= path->first_owned; below--)
        junctions[below] = new_junction(run, matrix, ik_path_node(path, below), cols);
    const ik_mat right = ik_scratch_mat(run, owner ? halves[1].rows : 0, halves[1].cols);
    ik_mat own = ik_scratch_zero_mat(run, matrix->skeletons[0].rank, cols);
    if (ik_agree(run)) {
        ik_condense(run, factors, 0, columns, own);
        own = climb(run, factors, path, level, junctions, own);
        if (owner) {
            receive(run, matrix->tree, ik_path_node(path, level), right);
            ik_mat_copy(own, halves[0]);
            ik_mat_copy(right, halves[1]);
        } else
            ik_transfer(run, matrix->tree->parent_rank, own.data, 8 * ik_mat_size(own), IK_NO_RANK,
                        NULL, 0);
    }
    ik_scratch_rewind(run, mark);
    return ik_ok(run);
}
