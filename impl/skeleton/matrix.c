#include "skeleton/matrix.h"

#include <string.h>

#include "parallel/comm.h"
#include "parallel/dense.h"

static void clear_skeleton(ik_skeleton *skeleton) {
    ik_free(skeleton->order);
    ik_free(skeleton->points);
    ik_free(skeleton->weights);
}

static void clear_matrix(void *object) {
    invaskit_matrix *matrix = object;
    for (int64_t i = 0; matrix->skeletons && i < matrix->tree->node_count; i++) {
        clear_skeleton(&matrix->skeletons[i]);
        ik_free(matrix->skeletons[i].storage);
    }
    ik_free(matrix->skeletons);
    ik_exact_clear(&matrix->exact);
}

invaskit_matrix *ik_matrix_new(ik_run *run, const invaskit_tree *tree,
                               const invaskit_kernel *kernel, const ik_form *form) {
    invaskit_matrix *matrix = ik_new_handle(run, IK_MATRIX, sizeof *matrix, clear_matrix);
    if (!matrix)
        return NULL;
    matrix->form = form;
    matrix->tree = tree;
    ik_exact_create(run, tree, kernel, &matrix->exact);
    matrix->skeletons = ik_alloc_zero(run, tree->node_count, sizeof *matrix->skeletons);
    if (matrix->skeletons)
        return matrix;
    ik_release(matrix);
    return NULL;
}

ik_points ik_candidates(ik_run *run, const invaskit_matrix *matrix, int64_t node) {
    const ik_node *parent = &matrix->tree->nodes[node];
    if (ik_is_leaf(parent))
        return ik_slice(matrix->exact.points, parent->first, parent->count);
    const ik_skeleton *left = &matrix->skeletons[parent->left];
    const ik_skeleton *right = &matrix->skeletons[parent->right];
    const int64_t count = left->rank + right->rank;
    const double **at = ik_scratch(run, count, sizeof *at);
    for (int64_t i = 0; at && i < count; i++)
        at[i] = i < left->rank ? left->points[i] : right->points[i - left->rank];
    return (ik_points){at, count};
}

bool ik_skeleton_allocate(ik_run *run, ik_points candidates, const int32_t *order, int64_t rank,
                          int64_t support, ik_skeleton *skeleton) {
    clear_skeleton(skeleton);
    skeleton->size = candidates.count;
    skeleton->rank = rank;
    skeleton->support = support;
    skeleton->order = ik_alloc(run, candidates.count, sizeof *skeleton->order);
    skeleton->points = ik_alloc(run, candidates.count, sizeof *skeleton->points);
    skeleton->weights =
        ik_alloc(run, support * (candidates.count - rank), sizeof *skeleton->weights);
    if (!skeleton->weights)
        return false;
    for (int32_t i = 0; i < candidates.count; i++) {
        skeleton->order[i] = order ? order[i] : i;
        skeleton->points[i] = candidates.at[skeleton->order[i]];
    }
    return true;
}

void ik_skeleton_sort(ik_run *run, ik_points candidates, ik_skeleton *skeleton) {
    const int64_t rank = skeleton->rank, passed = rank - skeleton->support;
    const ik_mat weights = ik_weights(skeleton);
    const ik_mat unsorted = ik_scratch_mat(run, weights.rows, weights.cols);
    int32_t *places = ik_scratch(run, skeleton->size, sizeof *places);
    int32_t *sources = ik_scratch(run, skeleton->size, sizeof *sources); /* within each part */
    if (!sources)
        return;
    for (int32_t i = 0; i < skeleton->size; i++)
        places[skeleton->order[i]] = i;
    const int64_t starts[3] = {0, passed, rank};
    int64_t counts[3] = {0};
    for (int32_t candidate = 0; candidate < skeleton->size; candidate++) {
        const int part = (places[candidate] >= passed) + (places[candidate] >= rank);
        const int64_t place = starts[part] + counts[part]++;
        skeleton->order[place] = candidate;
        skeleton->points[place] = candidates.at[candidate];
        sources[place] = places[candidate] - (int32_t)starts[part];
    }
    ik_mat_copy(weights, unsorted);
    for (int64_t j = 0; j < weights.cols; j++)
        ik_mat_gather_rows(ik_cols(unsorted, sources[rank + j], 1), sources + passed,
                           ik_cols(weights, j, 1));
}

void ik_add_weighted(ik_run *run, const ik_skeleton *skeleton, double alpha, ik_mat r, ik_mat s) {
    ik_gemm(run, IK_PLAIN, IK_PLAIN, alpha, ik_weights(skeleton), r, 1,
            ik_support_rows(skeleton, s));
}

void ik_interpolate(ik_run *run, const ik_skeleton *skeleton, double alpha, ik_mat s, double beta,
                    ik_mat r) {
    ik_gemm(run, IK_TRANSPOSED, IK_PLAIN, alpha, ik_weights(skeleton), ik_support_rows(skeleton, s),
            beta, r);
}

double ik_skeleton_bytes(const ik_skeleton *skeleton) {
    return 8 * (double)ik_mat_size(ik_weights(skeleton)) + 12 * (double)skeleton->size +
           (double)sizeof *skeleton;
}

double ik_factor_bytes(const invaskit_matrix *matrix) {
    double bytes = 8 * (double)matrix->tree->n;
    for (int64_t i = 0; i < matrix->tree->node_count; i++)
        bytes += matrix->form->factor_bytes(matrix, i);
    return bytes;
}

bool ik_matrix_finish(ik_run *run, invaskit_matrix *matrix) {
    const invaskit_tree *tree = matrix->tree;
    enum { RANKS, NODES, CAPPED, UNVERIFIED, SUMS };
    double sums[SUMS] = {0};
    double largest[2] = {0};
    double bytes = 0;
    for (int64_t i = 0; i < tree->node_count; i++) {
        ik_skeleton *skeleton = &matrix->skeletons[i];
        skeleton->slot = matrix->slot_count;
        matrix->slot_count += skeleton->size;
        bytes += ik_skeleton_bytes(skeleton);
        if (ik_is_stub(&tree->nodes[i]) || (i == tree->root && tree->parent_rank == IK_NO_RANK))
            continue;
        sums[RANKS] += (double)skeleton->rank;
        sums[NODES]++;
        sums[CAPPED] += skeleton->capped;
        sums[UNVERIFIED] += skeleton->unverified;
        largest[0] = ik_greater(largest[0], (double)skeleton->rank);
        largest[1] = ik_greater(largest[1], skeleton->error);
    }
    ik_allreduce(run, sums, SUMS, IK_SUM_REAL);
    ik_allreduce(run, largest, 2, IK_MAX_REAL);
    ik_report *report = &matrix->report;
    ik_report_set(report, "n", (double)ik_caller_rows(tree));
    ik_report_set(report, "total_n", (double)tree->total_n);
    ik_report_set(report, "d", (double)tree->frame.given_d);
    ik_report_set(report, "symmetric", matrix->form->symmetric);
    ik_report_set(report, "max_rank", largest[0]);
    ik_report_set(report, "mean_rank", sums[RANKS] / ik_greater(sums[NODES], 1));
    ik_report_set(report, "capped_nodes", sums[CAPPED]);
    ik_report_set(report, "unverified_nodes", sums[UNVERIFIED]);
    ik_report_set(report, "block_error", largest[1]);
    ik_report_set(report, "bytes", bytes);
    return ik_ok(run);
}

static void clear_factors(void *object) {
    invaskit_factors *factors = object;
    factors->matrix->form->clear(factors->state);
    ik_free(factors->lambda);
    ik_release(factors->matrix);
}

invaskit_factors *ik_factors_new(ik_run *run, const invaskit_matrix *matrix, const double *lambda) {
    invaskit_factors *factors = ik_new_handle(run, IK_FACTORS, sizeof *factors, clear_factors);
    if (!factors)
        return NULL;
    factors->matrix = ik_retain(matrix);
    factors->sign = 1;
    factors->lambda = ik_alloc(run, matrix->tree->n, sizeof *factors->lambda);
    if (!factors->lambda) {
        ik_release(factors);
        return NULL;
    }
    memcpy(factors->lambda, lambda, (size_t)matrix->tree->n * sizeof *lambda);
    return factors;
}
