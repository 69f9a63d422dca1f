/* Conditioning by kriging. Let (y0, f0) be a draw of noisy data and of the process at the targets,
 * from the square root of their joint covariance. Then f0 - kriged(y0) is a draw of the kriging
 * error, and f0 + kriged(y - y0) is one of the process given y. */
#include "model/conditional.h"

#include <string.h>

#include "base/random.h"
#include "model/kriging.h"
#include "parallel/comm.h"
#include "symmetric/root.h"

/* Targets have no nugget, so their covariance is singular to within any compression error. They get
 * a jitter, which adds to the variance of the draws, and the joint matrix is compressed well below
 * that. The first is a share of the model's tolerance, and the second a share of the first. */
static const double jitter_share = 0.02;
static const double tolerance_share = 0.05;
static const double least_jitter = 1e-13;

/* Points that are in the model's frame already go in as they are, and the frame is set after. */
static invaskit_tree *tree_in_frame(ik_run *run, const invaskit_tree *model, ik_mat points) {
    invaskit_options options = {0};
    ik_options_copy(&model->options, &options);
    ik_option_put_int(&options, IK_OPT_GEOMETRY, IK_GEOMETRY_EUCLIDEAN);
    invaskit_tree *tree =
        ik_tree_create(run, points.cols, points.rows, points.data, points.ld, 1, &options);
    if (!tree)
        return NULL;
    double *stretch = model->frame.stretch ? ik_alloc(run, points.rows, sizeof *stretch) : NULL;
    if (stretch)
        memcpy(stretch, model->frame.stretch, (size_t)points.rows * sizeof *stretch);
    tree->frame = model->frame;
    tree->frame.stretch = stretch;
    return tree;
}

/* A rank's rows of the joint problem are its data in the model's tree order, then its targets. */
static invaskit_matrix *joint_matrix(ik_run *run, const invaskit_gp *gp, ik_mat targets,
                                     double tolerance) {
    const invaskit_tree *model = ik_gp_tree(gp);
    const ik_mat points = ik_scratch_mat(run, targets.rows, model->n + targets.cols);
    if (!points.data)
        return NULL;
    ik_mat_copy(ik_mat_of(model->coordinates, points.rows, model->n), ik_cols(points, 0, model->n));
    ik_mat_copy(targets, ik_cols(points, model->n, targets.cols));
    ik_compression settings = ik_compression_of(&gp->options);
    settings.tolerance = tolerance;
    invaskit_tree *tree = tree_in_frame(run, model, points);
    invaskit_matrix *matrix = tree && ik_ok(run) ? ik_matrix_create(run, tree, ik_gp_kernel(gp),
                                                                    IK_FORM_SYMMETRIC, &settings)
                                                 : NULL;
    ik_release(tree);
    return matrix;
}

static invaskit_factors *joint_factors(ik_run *run, const invaskit_gp *gp, ik_mat targets) {
    const int64_t n = ik_gp_tree(gp)->n;
    const double tolerance = ik_report_value(&gp->factors->matrix->report, "tolerance");
    const double jitter = ik_greater(jitter_share * tolerance, least_jitter);
    const ik_mark mark = ik_scratch_mark(run);
    const ik_mat diagonal = ik_scratch_mat(run, n + targets.cols, 1);
    invaskit_matrix *matrix = joint_matrix(run, gp, targets, tolerance_share * jitter);
    invaskit_factors *factors = NULL;
    if (matrix) {
        for (int64_t i = 0; i < diagonal.rows; i++)
            diagonal.data[i] = ik_greater(i < n ? gp->factors->lambda[i] : 0,
                                          jitter * ik_greater(matrix->exact.scale, 1e-290));
        const ik_mat ordered = ik_to_tree_order(run, matrix->tree, diagonal);
        factors = ik_ok(run) ? ik_factors_create(run, matrix, ordered.data) : NULL;
    }
    ik_release(matrix);
    ik_scratch_rewind(run, mark);
    return factors;
}

/* Columns [first, first + count) of the normals, in the joint tree's order. As workspace. */
static ik_mat joint_normals(ik_run *run, const invaskit_tree *model, const invaskit_tree *joint,
                            const ik_randomness *source, int64_t first, int64_t count) {
    if (!source->given)
        return ik_seeded_normals(run, joint, ik_stream(source->seed, "conditional"), first, count);
    const int64_t m = ik_caller_rows(joint) - model->n;
    const ik_mat given = ik_cols(source->normals, first, count);
    const ik_mat rows = ik_scratch_mat(run, model->n + m, count);
    if (rows.data && ik_route_fetch(run, &model->route, ik_rows(given, 0, given.rows - m),
                                    ik_rows(rows, 0, model->n)))
        ik_mat_copy(ik_rows(given, given.rows - m, m), ik_rows(rows, model->n, m));
    return ik_to_tree_order(run, joint, rows);
}

/* `unconditional` has the rows of the joint problem, and is overwritten. */
static void condition(ik_run *run, const invaskit_gp *gp, ik_mat targets, ik_mat design,
                      ik_mat unconditional, ik_mat draws) {
    const ik_mat misfit = ik_rows(unconditional, 0, gp->data.y.rows);
    for (int64_t j = 0; j < misfit.cols; j++)
        for (int64_t i = 0; i < misfit.rows; i++)
            *ik_at(misfit, i, j) = gp->data.y.data[i] - *ik_at(misfit, i, j);
    ik_mat_copy(ik_rows(unconditional, misfit.rows, draws.rows), draws);
    ik_gp_add_kriged(run, gp, targets, design, misfit, draws);
}

static void warn_if_rough(ik_run *run, const invaskit_gp *gp, const invaskit_factors *joint) {
    const double capped = ik_report_value(&joint->matrix->report, "capped_nodes");
    ik_gp_warn_if_rough(run, gp);
    if (ik_ok(run) && (capped > 0 || ik_report_value(&joint->report, "kriging_weights") > 0))
        ik_warn(run, INVASKIT_WARNING_INACCURATE,
                "the joint covariance of the data and the new points %s, so that of the draws may "
                "be off; %s",
                capped > 0 ? "hit the rank cap" : "was indefinite once compressed",
                capped > 0 ? "raise max_rank or memory_limit" : "raise tolerance");
}

bool ik_gp_simulate(ik_run *run, const invaskit_gp *gp, ik_mat targets, ik_mat design,
                    const ik_randomness *source, ik_mat draws) {
    if (ik_sum_over_ranks(run, (double)ik_mat_size(draws)) == 0 || !ik_ok(run))
        return ik_ok(run);
    invaskit_factors *joint = joint_factors(run, gp, targets);
    if (!joint)
        return false;
    const invaskit_tree *tree = joint->matrix->tree;
    const int64_t width = ik_sweep_width(joint->matrix, draws.cols);
    const ik_mark mark = ik_scratch_mark(run);
    for (int64_t first = 0; first < draws.cols && ik_ok(run); first += width) {
        const int64_t count = ik_min(width, draws.cols - first);
        const ik_mat ordered = joint_normals(run, ik_gp_tree(gp), tree, source, first, count);
        const ik_mat unconditional = ik_scratch_mat(run, ik_caller_rows(tree), count);
        if (ik_ok(run) && ik_apply_root(run, joint, 0, ordered) &&
            ik_to_caller_order(run, tree, ordered, unconditional))
            condition(run, gp, targets, design, unconditional, ik_cols(draws, first, count));
        ik_scratch_rewind(run, mark);
    }
    warn_if_rough(run, gp, joint);
    ik_release(joint);
    return ik_ok(run);
}
