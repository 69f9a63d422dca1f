#include "model/gp_start.h"

#include <math.h>

#include "base/random.h"
#include "model/gp_design.h"
#include "parallel/comm.h"

enum { LARGEST_CLUSTER = 9 };

/* This rank's row of a point's neighbour, or -1 if another rank has it. */
static int64_t local_neighbor(const invaskit_tree *tree, int64_t point, int64_t which) {
    const int64_t row = tree->neighbors[point * tree->neighbor_count + which] - tree->offset;
    return row >= 0 && row < tree->n ? row : -1;
}

static void measure_extent(ik_run *run, const invaskit_tree *tree, ik_gp_summary *summary) {
    const int64_t d = tree->frame.d;
    const double total = (double)tree->total_n;
    double *centre = ik_scratch_zero(run, d, sizeof *centre);
    for (int64_t i = 0; centre && i < tree->n; i++)
        for (int64_t k = 0; k < d; k++)
            centre[k] += tree->points.at[i][k] / total;
    if (!centre || !ik_allreduce(run, centre, d, IK_SUM_REAL))
        return;
    double spread = 0;
    for (int64_t i = 0; i < tree->n; i++)
        spread += ik_distance2(d, tree->points.at[i], centre) / total;
    spread = ik_sum_over_ranks(run, spread);
    const double magnitude = sqrt(spread + ik_dot(d, centre, centre));
    summary->magnitude = magnitude > 0 ? magnitude : 1;
    summary->extent = spread > 0 ? sqrt(2 * spread) : 1;
}

/* Without neighbours it is that of an even spread. */
static double measure_spacing(ik_run *run, const invaskit_tree *tree, double extent) {
    double sums[2] = {0};
    for (int64_t i = 0; tree->neighbor_count > 0 && i < tree->n; i++) {
        const int64_t other = local_neighbor(tree, i, 0);
        const double square =
            other < 0 ? 0 : ik_distance2(tree->frame.d, tree->points.at[i], tree->points.at[other]);
        sums[0] += square > 0 ? log(square) / 2 : 0;
        sums[1] += square > 0;
    }
    ik_allreduce(run, sums, 2, IK_SUM_REAL);
    return sums[1] > 0 ? exp(sums[0] / sums[1])
                       : extent * pow((double)tree->total_n, -1 / (double)tree->frame.d);
}

bool ik_gp_summarize(ik_run *run, const ik_gp_problem *problem, ik_gp_summary *summary) {
    const invaskit_tree *tree = problem->tree;
    const ik_gp_data *data = &problem->data;
    ik_design_basis basis;
    if (!ik_orthogonalize_design(run, data, &basis))
        return false;
    const ik_mat e = ik_cols(basis.columns, data->design.cols, 1);
    double sums[3] = {ik_dot(tree->n, e.data, e.data), ik_dot(tree->n, data->y.data, data->y.data)};
    for (int64_t i = 0; i < tree->n; i++)
        sums[2] += data->noise.data[i];
    ik_allreduce(run, sums, 3, IK_SUM_REAL);
    const double variance = sums[0] / (double)tree->total_n;
    if (!(variance < 1e90))
        return ik_fail(run, INVASKIT_ERROR_OVERFLOW,
                       "y has a variance of %.3g, too large for a kernel; scale it down", variance);
    *summary = (ik_gp_summary){e, sums[0] > 1e-28 * sums[1] ? variance : 0,
                               .noise = sums[2] / (double)tree->total_n};
    measure_extent(run, tree, summary);
    summary->spacing = measure_spacing(run, tree, summary->extent);
    return ik_ok(run);
}

/* Random points and their nearest neighbours. */
static int64_t choose_rows(ik_run *run, const invaskit_tree *tree, uint64_t stream, int64_t wanted,
                           int32_t *rows) {
    const int64_t cluster = ik_min(tree->neighbor_count + 1, LARGEST_CLUSTER);
    const int64_t seeds = ik_min(ik_ceil_div(wanted, cluster * ik_ranks(run)), tree->n);
    bool *taken = ik_scratch_zero(run, tree->n, sizeof *taken);
    int64_t count = 0;
    for (int64_t k = 0; taken && k < seeds * cluster; k++) {
        const int64_t seed = ik_stratified(stream, k / cluster, seeds, tree->n);
        const int64_t row = k % cluster == 0 ? seed : local_neighbor(tree, seed, k % cluster - 1);
        if (row >= 0 && !taken[row]) {
            taken[row] = true;
            rows[count++] = (int32_t)row;
        }
    }
    return count;
}

/* The inverse of ik_frame_map, for a frame that is not stretched. */
static void unmap(const ik_frame *frame, const double *point, double *given) {
    for (int64_t k = 0; k < frame->given_d; k++)
        given[k] = point[k + frame->d - frame->given_d];
    if (frame->sphere) {
        given[0] = atan2(point[1], point[0]) * (180 / M_PI);
        given[1] = atan2(point[2], hypot(point[0], point[1])) * (180 / M_PI);
    }
}

ik_gp_problem ik_gp_subset(ik_run *run, const ik_gp_problem *problem, ik_mat residuals,
                           int64_t wanted) {
    const invaskit_tree *tree = problem->tree;
    const int64_t d = tree->frame.given_d;
    const uint64_t stream = ik_stream(ik_option_int(problem->options, IK_OPT_SEED), "subset");
    ik_gp_problem subset = {.options = problem->options};
    int32_t *rows = ik_scratch(run, tree->n, sizeof *rows);
    const int64_t count = choose_rows(run, tree, stream, wanted, rows);
    const ik_mat points = ik_scratch_mat(run, d, count);
    const ik_mat values = ik_scratch_mat(run, count, 2);
    if (!rows || !ik_ok(run))
        return subset;
    for (int64_t i = 0; i < count; i++)
        unmap(&tree->frame, tree->points.at[rows[i]], ik_at(points, 0, i));
    ik_mat_gather_rows(residuals, rows, ik_cols(values, 0, 1));
    ik_mat_gather_rows(problem->data.noise, rows, ik_cols(values, 1, 1));
    subset.tree = ik_tree_create(run, count, d, points.data, d, 1, &tree->options);
    if (!subset.tree)
        return subset;
    const ik_mat ordered = ik_to_tree_order(run, subset.tree, values);
    if (ik_ok(run))
        subset.data = (ik_gp_data){ik_cols(ordered, 0, 0), ik_cols(ordered, 0, 1),
                                   ik_cols(ordered, 1, 1), problem->data.per_point};
    return subset;
}
