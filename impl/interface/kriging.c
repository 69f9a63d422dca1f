/* Exported: kriging and conditional simulation. */
#include "model/kriging.h"
#include "interface/checks.h"
#include "model/conditional.h"
#include "parallel/comm.h"

/* The caller's new points and their design. */
typedef struct {
    int64_t m;
    const double *points;
    int64_t point_stride, coordinate_stride;
    const double *design;
    int64_t ldd;
} request;

/* Checks the request, and gives its points in the model's frame and its design. That is copied,
 * since BLAS takes a leading dimension of only 32 bits. */
static bool accept(ik_run *run, const invaskit_gp *gp, request r, ik_mat *targets, ik_mat *design) {
    const invaskit_tree *tree = ik_gp_tree(gp);
    const int64_t p = gp->beta.rows;
    if (!ik_check_new_points(run, tree, r.m, r.points, r.point_stride, r.coordinate_stride) ||
        !ik_check_input(run, "design", "ldd", r.m, p, r.design, r.ldd))
        return false;
    *targets = ik_tree_map_points(run, tree, r.m, r.points, r.point_stride, r.coordinate_stride);
    *design = ik_scratch_mat(run, r.m, p);
    if (design->data)
        ik_mat_copy(ik_mat_strided(r.design, r.m, p, r.ldd), *design);
    return ik_ok(run);
}

invaskit_status invaskit_gp_predict(const invaskit_gp *gp, int64_t m, const double *points,
                                    int64_t point_stride, int64_t coordinate_stride,
                                    const double *design, int64_t ldd, double *mean,
                                    double *variance) {
    if (!ik_is_handle(gp, IK_GP, "gp"))
        return INVASKIT_ERROR_ARGUMENT;
    ik_call call;
    ik_run *run = ik_run_begin(&call, ik_gp_tree(gp)->context);
    ik_mat targets;
    ik_mat regressors;
    if (!accept(run, gp, (request){m, points, point_stride, coordinate_stride, design, ldd},
                &targets, &regressors))
        return ik_run_end(run);
    const bool variances = ik_max_over_ranks(run, variance != NULL) > 0;
    const ik_mat moments = ik_scratch_mat(run, m, 1 + variances);
    if (moments.data && ik_gp_predict(run, gp, targets, regressors, moments))
        ik_check_result(run, "the mean or the variance", moments);
    double *const outputs[2] = {mean, variance};
    const bool agreed = ik_agree(run);
    for (int64_t j = 0; agreed && j <= variances; j++)
        if (outputs[j])
            ik_mat_copy(ik_cols(moments, j, 1), ik_mat_of(outputs[j], m, 1));
    return ik_run_end(run);
}

/* Collective. Whether the draws come from `normals`; a rank without rows may pass NULL anyway. */
static bool uses_normals(ik_run *run, const double *normals, int64_t rows, int64_t seed) {
    double kinds[2] = {normals != NULL, normals == NULL && rows > 0};
    if (ik_allreduce(run, kinds, 2, IK_MAX_REAL) && kinds[0] > 0 && kinds[1] > 0)
        ik_fail(run, INVASKIT_ERROR_ARGUMENT,
                "normals is NULL on some ranks only; pass them on all ranks or on none");
    if (kinds[0] == 0)
        ik_require_same(run, "seed", seed);
    return kinds[0] > 0;
}

invaskit_status invaskit_gp_simulate(const invaskit_gp *gp, int64_t m, const double *points,
                                     int64_t point_stride, int64_t coordinate_stride,
                                     const double *design, int64_t ldd, int64_t seed, int64_t nsim,
                                     const double *normals, int64_t ldn, double *y, int64_t ldy) {
    if (!ik_is_handle(gp, IK_GP, "gp"))
        return INVASKIT_ERROR_ARGUMENT;
    ik_call call;
    ik_run *run = ik_run_begin(&call, ik_gp_tree(gp)->context);
    ik_mat targets;
    ik_mat regressors;
    if (!accept(run, gp, (request){m, points, point_stride, coordinate_stride, design, ldd},
                &targets, &regressors) ||
        !ik_check_shared_count(run, "nsim", nsim) ||
        !ik_check_output(run, "y", "ldy", m, nsim, y, ldy))
        return ik_run_end(run);
    const int64_t rows = ik_caller_rows(ik_gp_tree(gp)) + m;
    const ik_randomness source = {uses_normals(run, normals, rows, seed),
                                  ik_mat_strided(normals, rows, nsim, ldn), seed};
    if (source.given)
        ik_check_input(run, "normals", "ldn", rows, nsim, normals, ldn);
    const ik_mat draws = ik_scratch_mat(run, m, nsim);
    if (draws.data && ik_gp_simulate(run, gp, targets, regressors, &source, draws))
        ik_check_result(run, "y", draws);
    if (ik_agree(run))
        ik_mat_copy(draws, ik_mat_strided(y, m, nsim, ldy));
    return ik_run_end(run);
}
