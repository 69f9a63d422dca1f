/* With k = K(data, t), x the target's row of the design and L L' = X' A^-1 X:
 *     mean = x' beta + k' A^-1 (y - X beta),
 *     variance = K(t, t) - k' A^-1 k + |L^-1 (x - X' A^-1 k)|^2. */
#include "model/kriging.h"

#include <math.h>

#include "kernel/blocks.h"
#include "model/gp_design.h"
#include "parallel/comm.h"
#include "parallel/dense.h"
#include "parallel/team.h"
#include "symmetric/new_points.h"

enum { DIAGONAL_BLOCK = 16, DIAGONAL_GRAIN = 4096 };

static ik_node_vectors whitened_vectors(const invaskit_gp *gp) {
    return (ik_node_vectors){gp->factors->matrix, gp->whitened.data, gp->whitened.cols};
}

bool ik_gp_whiten(ik_run *run, invaskit_gp *gp) {
    const ik_mat design = gp->data.design;
    const ik_mat columns = ik_scratch_mat(run, design.rows, 1 + design.cols);
    gp->whitened = ik_alloc_mat(run, gp->factors->matrix->slot_count, columns.cols);
    if (!ik_ok(run))
        return false;
    ik_mat_copy(gp->data.y, ik_cols(columns, 0, 1));
    ik_gemm(run, IK_PLAIN, IK_PLAIN, -1, design, gp->beta, 1, ik_cols(columns, 0, 1));
    ik_mat_copy(design, ik_cols(columns, 1, design.cols));
    const ik_node_vectors z = whitened_vectors(gp);
    return ik_forward_sweep(run, gp->factors, columns, &z);
}

typedef struct {
    const ik_evaluator *kernel;
    ik_points points;
    double *diagonal;
} prior;

static void fill_prior(ik_run *run, int64_t first, int64_t count, void *data) {
    const prior *p = data;
    const ik_mat block = ik_scratch_mat(run, DIAGONAL_BLOCK, DIAGONAL_BLOCK);
    for (int64_t start = first; start < first + count; start += DIAGONAL_BLOCK) {
        const ik_points some =
            ik_slice(p->points, start, ik_min(DIAGONAL_BLOCK, first + count - start));
        ik_kernel_block(run, p->kernel, some, some, ik_block(block, 0, 0, some.count, some.count));
        for (int64_t i = 0; i < some.count && ik_ok(run); i++)
            p->diagonal[start + i] = *ik_at(block, i, i);
    }
}

/* L^-1 (x - X' A^-1 k) for each target, as workspace. */
static ik_mat unexplained_trend(ik_run *run, const invaskit_gp *gp, ik_mat design,
                                ik_mat explained) {
    const ik_mat trend = ik_scratch_mat(run, design.cols, design.rows);
    if (trend.data) {
        ik_mat_transpose(design, trend);
        ik_mat_add(-1, explained, trend);
    }
    ik_solve_left(run, IK_PLAIN, gp->information, trend);
    return trend;
}

void ik_gp_warn_if_rough(ik_run *run, const invaskit_gp *gp) {
    const double residual = ik_report_value(&gp->factors->report, "residual_estimate");
    const double limit = ik_option_real(&gp->options, IK_OPT_RESIDUAL_LIMIT);
    if (ik_ok(run) && residual > limit)
        ik_warn(run, INVASKIT_WARNING_INACCURATE,
                "the model's residual_estimate is %.2g, above residual_limit %.2g, and kriging "
                "variances may be off by that share; make the model with a lower tolerance, a "
                "higher max_rank or a larger nugget",
                residual, limit);
}

bool ik_gp_predict(ik_run *run, const invaskit_gp *gp, ik_mat targets, ik_mat design,
                   ik_mat moments) {
    const ik_mat mean = ik_cols(moments, 0, 1);
    const ik_node_vectors z = whitened_vectors(gp);
    prior own = {&z.matrix->exact.evaluator, ik_column_points(run, targets),
                 ik_cols(moments, 1, 1).data};
    ik_use_evaluator(run, own.kernel);
    ik_parallel_ranges(run, targets.cols, DIAGONAL_GRAIN, fill_prior, &own);
    const ik_mat products = ik_products_at(run, gp->factors, &z, targets);
    if (!ik_ok(run))
        return false;
    const ik_mat trend = unexplained_trend(run, gp, design, ik_rows(products, 2, design.cols));
    ik_mat_transpose(ik_rows(products, 1, 1), mean);
    ik_gemm(run, IK_PLAIN, IK_PLAIN, 1, design, gp->beta, 1, mean);
    for (int64_t i = 0; i < targets.cols && ik_ok(run); i++) {
        const double *u = ik_cols(trend, i, 1).data;
        const double simple = own.diagonal[i] - *ik_at(products, 0, i);
        own.diagonal[i] = (simple < 0 ? 0 : simple) + ik_dot(trend.rows, u, u);
    }
    ik_gp_warn_if_rough(run, gp);
    return ik_ok(run);
}

/* With beta = (L L')^-1 X' A^-1 y, the mean is x' beta + k' A^-1 (y - X beta). */
bool ik_gp_add_kriged(ik_run *run, const invaskit_gp *gp, ik_mat targets, ik_mat design, ik_mat y,
                      ik_mat kriged) {
    const ik_mat beta = ik_inner_products(run, gp->solved_design, y);
    const ik_mat detrended = ik_scratch_mat(run, y.rows, y.cols);
    const ik_node_vectors z = ik_node_vectors_new(run, gp->factors->matrix, y.cols);
    if (!ik_ok(run))
        return false;
    ik_solve_left(run, IK_PLAIN, gp->information, beta);
    ik_solve_left(run, IK_TRANSPOSED, gp->information, beta);
    ik_mat_copy(y, detrended);
    ik_gemm(run, IK_PLAIN, IK_PLAIN, -1, gp->data.design, beta, 1, detrended);
    ik_gemm(run, IK_PLAIN, IK_PLAIN, 1, design, beta, 1, kriged);
    ik_forward_sweep(run, gp->factors, detrended, &z);
    const ik_mat products = ik_products_at(run, gp->factors, &z, targets);
    for (int64_t j = 0; j < kriged.cols && ik_ok(run); j++)
        for (int64_t i = 0; i < kriged.rows; i++)
            *ik_at(kriged, i, j) += *ik_at(products, 1 + j, i);
    return ik_ok(run);
}
