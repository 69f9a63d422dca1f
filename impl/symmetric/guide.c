#include "symmetric/guide.h"

#include <math.h>

#include "base/random.h"
#include "kernel/blocks.h"
#include "parallel/comm.h"
#include "parallel/dense.h"
#include "symmetric/root.h"
#include "tree/sweep.h"

enum { PATCH_POINTS = 256 };

/* Errors in k need only be this share of the least kriging variance. Under a rough kernel that can
 * be above the tolerance, which is then followed up to this factor. */
static const double share_of_variance = 1e-3;
static const double most_slack = 5;

void ik_guide_destroy(ik_guide *guide) {
    if (!guide)
        return;
    for (int64_t i = 0; guide->closings && i < guide->node_count; i++)
        ik_free(guide->closings[i]);
    ik_free(guide->closings);
    ik_free(guide->draws.data);
    ik_field_clear(&guide->field);
    ik_free(guide);
}

/* A subtree that is mostly skeleton has no inside that it could screen from the rest. */
static bool is_worth_closing(const invaskit_matrix *matrix, int64_t node) {
    const int64_t rank = matrix->skeletons[node].rank;
    return node < matrix->tree->outline.node_count && rank > 0 &&
           2 * rank <= matrix->tree->nodes[node].count;
}

typedef struct {
    ik_guide *guide;
    ik_mat *blocks; /* D_SS - E E' of each finished node whose parent is not */
} closure;

/* Overwrites the entries of D_SS between points of one child, its candidates from `first` on. */
static void take_block(const int32_t *order, int64_t first, ik_mat child, ik_mat block) {
    for (int64_t j = 0; j < block.cols; j++) {
        const int64_t col = order[j] - first;
        for (int64_t i = j; col >= 0 && col < child.cols && i < block.rows; i++) {
            const int64_t row = order[i] - first;
            if (row >= 0 && row < child.rows)
                *ik_at(block, i, j) = *ik_at(child, ik_max(row, col), ik_min(row, col));
        }
    }
}

/* The lower triangle of the block that the factorization handed up, and did not keep. */
static void rebuild_block(ik_run *run, const closure *c, int64_t index) {
    const invaskit_factors *factors = c->guide->factors;
    const ik_node *node = &factors->matrix->tree->nodes[index];
    const ik_skeleton *skeleton = &factors->matrix->skeletons[index];
    const ik_mat block = c->blocks[index] = ik_alloc_mat(run, skeleton->rank, skeleton->rank);
    if (!block.data)
        return;
    ik_mat_zero(block);
    ik_kernel_lower(run, &factors->matrix->exact.evaluator, ik_skeleton_points(skeleton), block);
    for (int64_t i = 0; ik_is_leaf(node) && i < block.rows; i++)
        *ik_at(block, i, i) += factors->lambda[node->first + skeleton->order[i]];
    for (int side = 0; !ik_is_leaf(node) && side < 2; side++) {
        ik_mat *child = &c->blocks[side ? node->right : node->left];
        take_block(skeleton->order, side * factors->matrix->skeletons[node->left].rank, *child,
                   block);
        ik_free(child->data);
        child->data = NULL;
    }
    ik_syrk(run, IK_PLAIN, -1, ik_coupling(factors, index), 1, block);
}

static void close_node(ik_run *run, int64_t node, void *data) {
    const closure *c = data;
    const invaskit_matrix *matrix = c->guide->factors->matrix;
    if (node < matrix->tree->outline.node_count)
        rebuild_block(run, c, node);
    ik_advance(run, 1);
    if (!is_worth_closing(matrix, node))
        return;
    const ik_mat factor = ik_scratch_mat(run, c->blocks[node].rows, c->blocks[node].rows);
    if (factor.data)
        ik_mat_copy(c->blocks[node], factor);
    if (!ik_cholesky(run, factor))
        return;
    ik_solve_left(run, IK_PLAIN, factor, ik_skeleton_rows(&c->guide->draws, node));
    c->guide->closings[node] = ik_alloc(run, ik_packed_size(factor.rows), sizeof(double));
    if (c->guide->closings[node])
        ik_pack_lower(factor, c->guide->closings[node]);
}

static void close_subtrees(ik_run *run, ik_guide *guide) {
    closure c = {guide, ik_scratch_zero(run, guide->node_count, sizeof *c.blocks)};
    ik_sweep_up(run, guide->factors->matrix->tree, &(ik_sweep){close_node, NULL, &c});
    for (int64_t i = 0; c.blocks && i < guide->node_count; i++)
        ik_free(c.blocks[i].data);
}

/* Given all others, the process at point i has the variance 1 / a_i - lambda_i, where the diagonal
 * a of A^-1 is the mean square of the solved draws. Collective: its least mean over a patch. */
static double least_variance(ik_run *run, const invaskit_factors *factors, ik_mat solved) {
    const int64_t patches = ik_ceil_div(solved.rows, PATCH_POINTS);
    double least = INFINITY;
    for (int64_t patch = 0; patch < patches; patch++) {
        const int64_t end = ik_part_start(solved.rows, patches, patch + 1);
        double precision = 0;
        double signal = 0;
        for (int64_t i = ik_part_start(solved.rows, patches, patch); i < end; i++)
            for (int64_t j = 0; j < solved.cols; j++) {
                const double square = *ik_at(solved, i, j) * *ik_at(solved, i, j);
                precision += square;
                signal += 1 - factors->lambda[i] * square;
            }
        least = ik_lesser(least, signal / precision);
    }
    return -ik_max_over_ranks(run, -least);
}

/* For standard normal g the draws are W g, and A^-1 times them is W^-T g. */
static bool make_draws(ik_run *run, ik_guide *guide, ik_mat solutions) {
    const invaskit_factors *factors = guide->factors;
    const invaskit_tree *tree = factors->matrix->tree;
    const ik_mat draws = ik_seeded_normals(run, tree, ik_stream(0, "guide"), 0, IK_GUIDE_DRAWS);
    const ik_mat columns = ik_scratch_mat(run, tree->n, draws.cols + solutions.cols);
    if (!ik_ok(run))
        return false;
    ik_mat_copy(draws, ik_cols(columns, 0, draws.cols));
    ik_mat_copy(solutions, ik_cols(columns, draws.cols, solutions.cols));
    const ik_mat solved = ik_cols(columns, 0, draws.cols);
    ik_field *field = &guide->field;
    if (!ik_apply_root(run, factors, INVASKIT_SQRT_INVERSE + INVASKIT_SQRT_TRANSPOSE, solved) ||
        !ik_field_create(run, factors->matrix, columns, field))
        return false;
    const double needed =
        share_of_variance * least_variance(run, factors, solved) / factors->matrix->exact.scale;
    field->allowed = ik_lesser(most_slack * field->tolerance, ik_greater(field->allowed, needed));
    return ik_apply_root(run, factors, 0, draws) &&
           ik_forward_sweep(run, factors, draws, &guide->draws);
}

static double guide_bytes(const invaskit_factors *factors, int64_t solutions) {
    const invaskit_matrix *matrix = factors->matrix;
    int64_t doubles = matrix->slot_count * (IK_TEST_COLUMNS + 2 * IK_GUIDE_DRAWS + solutions);
    for (int64_t i = 0; i < matrix->tree->node_count; i++)
        doubles += is_worth_closing(matrix, i) ? ik_packed_size(matrix->skeletons[i].rank) : 0;
    return 8 * (double)doubles;
}

ik_guide *ik_guide_create(ik_run *run, const invaskit_factors *factors, ik_mat solutions) {
    const invaskit_matrix *matrix = factors->matrix;
    const ik_mark mark = ik_scratch_mark(run);
    ik_phase(run, "prepare kriging", matrix->tree->node_count);
    ik_use_evaluator(run, &matrix->exact.evaluator);
    ik_room_for(run, guide_bytes(factors, solutions.cols), "kriging, with the context's handles,",
                "lower max_rank, raise tolerance");
    ik_guide *guide = ik_alloc_zero(run, 1, sizeof *guide);
    if (guide) {
        guide->factors = factors;
        guide->node_count = matrix->tree->node_count;
        guide->closings = ik_alloc_zero(run, guide->node_count, sizeof *guide->closings);
        guide->draws = (ik_node_vectors){
            matrix, ik_alloc_mat(run, matrix->slot_count, IK_GUIDE_DRAWS).data, IK_GUIDE_DRAWS};
        if (make_draws(run, guide, solutions))
            close_subtrees(run, guide);
    }
    ik_scratch_rewind(run, mark);
    if (ik_agree(run))
        return guide;
    ik_guide_destroy(guide);
    return NULL;
}
