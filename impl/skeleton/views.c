#include "skeleton/views.h"

#include "base/random.h"
#include "kernel/blocks.h"
#include "parallel/dense.h"

enum { COMBINATIONS = IK_FUSED_RHS };

/* Of the tolerance, for errors in the entries. A column has many of them. */
static const double slack_share = 1e-5;

typedef struct {
    ik_evaluator kernel;
    bool transposed;
    double factor;
} view;

static int view_count(const ik_views *views) {
    return 1 + views->companion_count + !views->exact->evaluator.symmetric;
}

static view view_of(const ik_views *views, int index) {
    const double unit = 1 / ik_greater(views->exact->scale, 1e-300);
    view v = {views->exact->evaluator, index > 0, unit};
    if (index > 0 && index <= views->companion_count)
        v = (view){views->companions[index - 1], false, unit * views->companion_weight};
    v.kernel.slack = ik_lesser(views->tolerance, 1e-4) * slack_share;
    return v;
}

static void evaluate(ik_run *run, view v, const ik_weighted_rows *rows, ik_points cols,
                     ik_mat out) {
    const ik_points points = {rows->at, rows->count};
    double *weights = ik_scratch(run, rows->count, sizeof *weights);
    for (int64_t i = 0; weights && i < rows->count; i++)
        weights[i] = v.factor * rows->weights[i];
    if (!v.transposed) {
        ik_kernel_weighted_block(run, &v.kernel, points, weights, cols, out);
        return;
    }
    const ik_mat transposed = ik_scratch_mat(run, cols.count, rows->count);
    ik_kernel_block(run, &v.kernel, cols, points, transposed);
    ik_transpose(run, transposed, out);
    for (int64_t j = 0; weights && j < out.cols && ik_ok(run); j++)
        for (int64_t i = 0; i < out.rows; i++)
            *ik_at(out, i, j) *= weights[i];
}

ik_mat ik_sampled_block(ik_run *run, const ik_views *views, const ik_weighted_rows *rows,
                        ik_points cols) {
    const ik_mat block = ik_scratch_padded(run, rows->count * view_count(views), cols.count);
    const ik_mark mark = ik_scratch_mark(run);
    for (int i = 0; i < view_count(views) && ik_ok(run); i++)
        evaluate(run, view_of(views, i), rows, cols, ik_rows(block, i * rows->count, rows->count));
    ik_scratch_rewind(run, mark);
    return block;
}

/* [-T; I] times columns of uniform numbers, of variance 1 / (|R| COMBINATIONS). */
static ik_mat null_combinations(ik_run *run, const ik_skeleton *skeleton, uint64_t stream) {
    const ik_mat weights = ik_weights(skeleton);
    const ik_mat mix = ik_scratch_mat(run, weights.rows + weights.cols, COMBINATIONS);
    const ik_mat rest = ik_rows(mix, weights.rows, weights.cols);
    const double width = sqrt(12 / (double)ik_max(ik_mat_size(rest), 1));
    for (int64_t j = 0; mix.data && j < rest.cols; j++)
        for (int64_t i = 0; i < rest.rows; i++)
            *ik_at(rest, i, j) = width * (ik_uniform(stream, i + j * rest.rows) - 0.5);
    ik_gemm(run, IK_PLAIN, IK_PLAIN, -1, weights, rest, 0, ik_rows(mix, 0, weights.rows));
    return mix;
}

double *ik_row_errors(ik_run *run, const ik_views *views, const ik_weighted_rows *rows,
                      const ik_skeleton *skeleton, uint64_t stream) {
    const ik_points points = {rows->at, rows->count};
    const ik_mat mix = null_combinations(run, skeleton, stream);
    const ik_points cols = {skeleton->points + skeleton->size - mix.rows, mix.rows};
    const ik_mat errors = ik_scratch_mat(run, rows->count, COMBINATIONS);
    const ik_mat zeros = ik_scratch_zero_mat(run, rows->count, COMBINATIONS);
    const ik_mat unused = ik_scratch_zero_mat(run, cols.count, COMBINATIONS);
    double *squares = ik_scratch_zero(run, rows->count, sizeof *squares);
    for (int index = 0; index < view_count(views) && squares; index++) {
        const view v = view_of(views, index);
        ik_mat_zero(errors);
        if (v.transposed)
            ik_kernel_sum_both(run, &v.kernel, cols, points, zeros, unused, mix, errors);
        else
            ik_kernel_sum(run, &v.kernel, points, cols, mix, errors);
        for (int64_t j = 0; j < errors.cols; j++)
            for (int64_t i = 0; i < errors.rows; i++) {
                const double error = *ik_at(errors, i, j) * v.factor * rows->weights[i];
                squares[i] += error * error;
            }
    }
    return ik_ok(run) ? squares : NULL;
}
