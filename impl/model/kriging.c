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

/* Of k' A^-1 k, relative to K(t, t). */
static const double rounding = 1e-12;

/* Made on first use, so that a fit does not pay for it at every step. If threads race, one wins. */
static const ik_guide *guide_of(ik_run *run, const invaskit_gp *gp) {
    _Atomic(ik_guide *) *kept = &((invaskit_gp *)gp)->guide;
    ik_guide *known = atomic_load(kept);
    if (known)
        return known;
    const ik_mat solutions = ik_scratch_mat(run, gp->alpha.rows, 1 + gp->beta.rows);
    if (!solutions.data)
        return NULL;
    ik_mat_copy(gp->alpha, ik_cols(solutions, 0, 1));
    ik_mat_copy(gp->solved_design, ik_cols(solutions, 1, gp->beta.rows));
    ik_guide *made = ik_guide_create(run, gp->factors, solutions);
    if (!made || atomic_compare_exchange_strong(kept, &known, made))
        return made;
    ik_guide_destroy(made);
    return known;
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

/* Compression may take K(t, t) - k' A^-1 k below 0 by about the tolerance. More shows that it fails
 * at these targets, whatever the probe found. */
static void warn_if_negative(ik_run *run, const invaskit_gp *gp, double deficit) {
    const double tolerance = ik_report_value(&gp->factors->matrix->report, "tolerance");
    deficit = ik_max_over_ranks(run, deficit);
    if (ik_ok(run) && deficit > tolerance + rounding)
        ik_warn(run, INVASKIT_WARNING_INACCURATE,
                "a kriging variance came out below 0 by %.2g of the kernel's variance, and was "
                "raised to 0; make the model with a tolerance below %.2g or a larger nugget",
                deficit, tolerance);
}

/* `variances` come in as K(t, t). The rows of `products` are X' A^-1 k and then k' A^-1 k. */
static void finish_variances(ik_run *run, const invaskit_gp *gp, ik_mat design, ik_mat products,
                             double *variances) {
    const double scale = gp->factors->matrix->exact.scale;
    const ik_mat trend = unexplained_trend(run, gp, design, ik_rows(products, 0, design.cols));
    double deficit = 0;
    for (int64_t i = 0; i < design.rows && ik_ok(run); i++) {
        const double *u = ik_cols(trend, i, 1).data;
        const double simple = variances[i] - *ik_at(products, design.cols, i);
        deficit = ik_greater(deficit, -simple / ik_greater(variances[i], scale));
        variances[i] = (simple < 0 ? 0 : simple) + ik_dot(trend.rows, u, u);
    }
    warn_if_negative(run, gp, deficit);
}

bool ik_gp_predict(ik_run *run, const invaskit_gp *gp, ik_mat targets, ik_mat design,
                   ik_mat moments) {
    const bool variances = moments.cols > 1;
    const ik_mat mean = ik_cols(moments, 0, 1);
    const ik_guide *guide = guide_of(run, gp);
    if (!guide)
        return false;
    prior own = {&gp->factors->matrix->exact.evaluator, ik_column_points(run, targets),
                 ik_cols(moments, 1, variances).data};
    ik_use_evaluator(run, own.kernel);
    ik_parallel_ranges(run, variances ? targets.cols : 0, DIAGONAL_GRAIN, fill_prior, &own);
    const ik_mat products = variances ? ik_sums_and_squares_at(run, guide, targets, own.diagonal)
                                      : ik_sums_at(run, &guide->field, targets);
    if (!ik_ok(run))
        return false;
    ik_mat_transpose(ik_rows(products, IK_GUIDE_DRAWS, 1), mean);
    ik_gemm(run, IK_PLAIN, IK_PLAIN, 1, design, gp->beta, 1, mean);
    ik_gp_warn_if_rough(run, gp);
    if (variances)
        finish_variances(run, gp, design, ik_rows(products, IK_GUIDE_DRAWS + 1, design.cols + 1),
                         own.diagonal);
    return ik_ok(run);
}

/* With beta = (L L')^-1 X' A^-1 y, the mean is x' beta + k' A^-1 (y - X beta). */
bool ik_gp_add_kriged(ik_run *run, const invaskit_gp *gp, ik_mat targets, ik_mat design, ik_mat y,
                      ik_mat kriged) {
    const ik_guide *guide = guide_of(run, gp);
    const ik_mat beta = ik_inner_products(run, gp->solved_design, y);
    ik_solve_left(run, IK_PLAIN, gp->information, beta);
    ik_solve_left(run, IK_TRANSPOSED, gp->information, beta);
    ik_gemm(run, IK_PLAIN, IK_PLAIN, 1, design, beta, 1, kriged);
    ik_gemm(run, IK_PLAIN, IK_PLAIN, -1, gp->data.design, beta, 1, y);
    ik_field field = {0};
    if (guide && ik_ok(run) && ik_symmetric_solve(run, gp->factors, y) &&
        ik_field_create(run, gp->factors->matrix, y, &field)) {
        field.allowed = guide->field.allowed; /* the same nodes as for the mean */
        const ik_mat sums = ik_sums_at(run, &field, targets);
        for (int64_t j = 0; j < kriged.cols && ik_goes_on(run); j++)
            for (int64_t i = 0; i < kriged.rows; i++)
                *ik_at(kriged, i, j) += *ik_at(sums, j, i);
    }
    ik_field_clear(&field);
    return ik_ok(run);
}
