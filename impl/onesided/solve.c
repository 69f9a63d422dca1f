/* The solve goes down the tree. A node finds w on its two children, and each child then takes its
 * sibling's field off its right-hand side.
 *
 * Sherman-Morrison-Woodbury is not backward stable: the w that was used differs from P x by about
 * the rounding error times the condition number. That defect is cheap to measure, and where it is
 * large the solution is refined. */
#include <math.h>

#include "kernel/blocks.h"
#include "onesided/onesided.h"
#include "onesided/treecode.h"
#include "parallel/comm.h"
#include "parallel/team.h"
#include "skeleton/vectors.h"
#include "tree/sweep.h"

enum { MOST_REFINEMENTS = 4 };

/* |w - P x| / |x|, which is about the backward error. */
static const double tolerated_defect = 1e-12;

typedef struct {
    ik_node_vectors minus_w; /* a node's rows are its children's, in the candidates' first order */
    const invaskit_factors *factors;
    const ik_path *path;
    ik_mat b;
} descent;

/* A node's share of its parent's rows. */
static ik_mat rows_in_parent(int64_t node, void *data) {
    const ik_node_vectors *v = data;
    const ik_node *nodes = v->matrix->tree->nodes;
    const ik_mat both = ik_node_rows(v, nodes[node].parent);
    const int64_t rank = v->matrix->skeletons[node].rank;
    return ik_rows(both, nodes[nodes[node].parent].left == node ? 0 : both.rows - rank, rank);
}

static void solve_coupling(ik_run *run, const descent *d, int64_t node) {
    const ik_mat rows = ik_node_rows(&d->minus_w, node);
    ik_lu_solve(run, IK_PLAIN, &ik_system_of(d->factors, node)->lu, rows);
    for (int64_t i = 0; i < ik_mat_size(rows) && ik_ok(run); i++)
        rows.data[i] = -rows.data[i];
}

static void remove_field(ik_run *run, const descent *d, const ik_node *node, ik_points skeleton,
                         ik_mat minus_w) {
    const ik_exact *exact = &d->factors->matrix->exact;
    if (skeleton.count > 0)
        ik_kernel_sum(run, &exact->evaluator, ik_slice(exact->points, node->first, node->count),
                      skeleton, minus_w, ik_rows(d->b, node->first, node->count));
}

static void descend_level(ik_run *run, descent *d, int level) {
    const ik_path *path = d->path;
    const ik_node *nodes = path->matrix->tree->nodes;
    const bool owner = level >= path->first_owned && level < path->levels;
    const ik_mark mark = ik_scratch_mark(run);
    ik_mat halves[2] = {{0}, {0}};
    if (owner) {
        halves[0] = rows_in_parent(nodes[ik_path_node(path, level)].left, d);
        halves[1] = rows_in_parent(nodes[ik_path_node(path, level)].right, d);
    }
    if (ik_condense_level(run, d->factors, path, level, (ik_columns){.stored = d->b}, halves) &&
        owner)
        solve_coupling(run, d, ik_path_node(path, level));
    const ik_mat values = ik_path_values(run, path, d->b.cols, rows_in_parent, d);
    if (ik_ok(run) && level < path->levels) {
        const ik_points skeleton = ik_path_skeleton(path, level);
        remove_field(run, d, &nodes[0], skeleton,
                     ik_rows(values, path->starts[level], skeleton.count));
    }
    ik_scratch_rewind(run, mark);
}

typedef struct {
    descent *whole;
    int64_t children[2];
} siblings;

static void condense_child(ik_run *run, int64_t side, void *data) {
    const siblings *s = data;
    ik_condense(run, s->whole->factors, s->children[side], (ik_columns){.stored = s->whole->b},
                rows_in_parent(s->children[side], s->whole));
}

static void descend_node(ik_run *run, int64_t index, void *data) {
    descent *d = data;
    const invaskit_matrix *matrix = d->factors->matrix;
    const ik_node *node = &matrix->tree->nodes[index];
    const ik_node_system *system = ik_system_of(d->factors, index);
    if (index >= matrix->tree->outline.node_count || system->kind == IK_ABSENT)
        return;
    if (index > 0) {
        const ik_node *parent = &matrix->tree->nodes[node->parent];
        const int64_t sibling = parent->left == index ? parent->right : parent->left;
        remove_field(run, d, node, ik_skeleton_points(&matrix->skeletons[sibling]),
                     rows_in_parent(sibling, d));
    }
    if (system->kind == IK_DENSE)
        ik_lu_solve(run, IK_PLAIN, &system->lu, ik_rows(d->b, node->first, node->count));
    else if (ik_parallel_for(run, 2, condense_child, &(siblings){d, {node->left, node->right}}))
        solve_coupling(run, d, index);
}

/* largest[j] = max(largest[j], the largest magnitude in column j) */
static void include_columns(ik_mat a, double *largest) {
    for (int64_t j = 0; j < a.cols; j++)
        for (int64_t i = 0; i < a.rows; i++)
            largest[j] = ik_greater(largest[j], fabs(*ik_at(a, i, j)));
}

/* Collective. The largest |w - P x| of each column, and then the largest |P x| or |x|. */
static const double *measure_defects(ik_run *run, descent *d) {
    const invaskit_matrix *matrix = d->factors->matrix;
    double *largest = ik_scratch_zero(run, 2 * d->b.cols, sizeof *largest);
    const ik_node_vectors projected = ik_node_vectors_new(run, matrix, d->b.cols);
    if (!ik_ok(run) || !ik_project(run, d->b, &projected))
        return NULL;
    include_columns(d->b, largest + d->b.cols);
    for (int64_t i = 0; i < matrix->tree->node_count; i++) {
        const int64_t parent = matrix->tree->nodes[i].parent;
        if (parent == IK_NO_NODE || ik_system_of(d->factors, parent)->kind != IK_COUPLING)
            continue;
        const ik_mat rows = ik_skeleton_rows(&projected, i);
        include_columns(rows, largest + rows.cols);
        ik_mat_add(1, rows_in_parent(i, d), rows);
        include_columns(rows, largest);
    }
    return ik_allreduce(run, largest, 2 * d->b.cols, IK_MAX_REAL) ? largest : NULL;
}

/* Collective. b = A^-1 b without refinement. Gives what measure_defects does, as workspace. */
static const double *solve_once(ik_run *run, const invaskit_factors *factors, const ik_path *path,
                                ik_mat b) {
    const invaskit_matrix *matrix = factors->matrix;
    descent d = {{matrix, ik_scratch_zero_mat(run, matrix->slot_count, b.cols).data, b.cols},
                 factors,
                 path,
                 b};
    for (int level = 0; level < ik_group_height(path->groups[0]) && ik_ok(run); level++)
        descend_level(run, &d, level);
    ik_sweep_down(run, matrix->tree, &(ik_sweep){descend_node, NULL, &d});
    return measure_defects(run, &d);
}

/* Collective. r = b - A x */
static bool set_residual(ik_run *run, const invaskit_factors *factors, ik_mat b, ik_mat x,
                         ik_mat r) {
    if (!ik_treecode_multiply(run, factors->matrix, false, x, r))
        return false;
    for (int64_t j = 0; j < r.cols; j++)
        for (int64_t i = 0; i < r.rows; i++)
            *ik_at(r, i, j) =
                *ik_at(b, i, j) - factors->lambda[i] * *ik_at(x, i, j) - *ik_at(r, i, j);
    return true;
}

/* A column takes corrections while its defect is too large and they halve it, whatever the other
 * columns do. */
static void solve_refined(ik_run *run, const invaskit_factors *factors, const ik_path *path,
                          ik_mat x) {
    const ik_mat b = ik_scratch_mat(run, x.rows, x.cols);
    const ik_mat correction = ik_scratch_mat(run, x.rows, x.cols);
    const ik_mat kept = ik_scratch_mat(run, 2 * x.cols, 1);
    if (!ik_ok(run))
        return;
    ik_mat_copy(x, b);
    const ik_mark mark = ik_scratch_mark(run);
    const double *measured = solve_once(run, factors, path, x);
    if (!measured)
        return;
    ik_mat_copy(ik_mat_of(measured, kept.rows, 1), kept);
    double *defects = kept.data;
    const double *sizes = kept.data + x.cols;
    for (int step = 0; step < MOST_REFINEMENTS; step++) {
        bool needed = false;
        for (int64_t j = 0; j < x.cols; j++) {
            defects[j] = defects[j] > tolerated_defect * sizes[j] ? defects[j] : 0;
            needed |= defects[j] > 0;
        }
        ik_scratch_rewind(run, mark);
        if (!needed || !set_residual(run, factors, b, x, correction))
            return;
        measured = solve_once(run, factors, path, correction);
        for (int64_t j = 0; measured && j < x.cols; j++) {
            const bool improves = measured[j] < defects[j] / 2;
            if (improves)
                ik_mat_add(1, ik_cols(correction, j, 1), ik_cols(x, j, 1));
            defects[j] = improves ? measured[j] : 0;
        }
    }
}

bool ik_one_sided_solve(ik_run *run, const invaskit_factors *factors, ik_mat b) {
    const int64_t width = ik_sweep_width(factors->matrix, b.cols);
    const ik_mark start = ik_scratch_mark(run);
    ik_path path;
    ik_use_evaluator(run, &factors->matrix->exact.evaluator);
    ik_path_trace(run, factors->matrix, &path);
    const ik_mark mark = ik_scratch_mark(run);
    for (int64_t first = 0; first < b.cols && ik_ok(run); first += width) {
        solve_refined(run, factors, &path, ik_cols(b, first, ik_min(width, b.cols - first)));
        ik_scratch_rewind(run, mark);
    }
    ik_scratch_rewind(run, start);
    return ik_ok(run);
}
