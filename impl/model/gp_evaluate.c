#include "model/gp_evaluate.h"

#include "parallel/comm.h"

static invaskit_gp *evaluate_on(ik_run *run, const invaskit_matrix *matrix, const ik_gp_data *data,
                                double nugget, const invaskit_options *options) {
    double *lambda = ik_scratch(run, data->noise.rows, sizeof *lambda);
    if (!lambda)
        return NULL;
    for (int64_t i = 0; i < data->noise.rows; i++)
        lambda[i] = nugget * data->noise.data[i];
    invaskit_factors *factors = ik_factors_create(run, matrix, lambda);
    invaskit_gp *gp = factors ? ik_gp_from_factors(run, factors, data, nugget, options) : NULL;
    ik_release(factors);
    return gp;
}

invaskit_gp *ik_gp_evaluate(ik_run *run, const ik_gp_problem *problem,
                            const invaskit_kernel *kernel, double nugget) {
    const ik_mark mark = ik_scratch_mark(run);
    invaskit_tree *tree = ik_tree_for_kernel(run, problem->tree, kernel);
    invaskit_gp *gp = NULL;
    if (tree) {
        const ik_gp_data data = ik_gp_data_reordered(run, &problem->data, problem->tree, tree);
        const ik_compression settings = ik_compression_of(problem->options);
        invaskit_matrix *matrix = ik_matrix_create(run, tree, kernel, IK_FORM_SYMMETRIC, &settings);
        gp = matrix ? evaluate_on(run, matrix, &data, nugget, problem->options) : NULL;
        ik_release(matrix);
    }
    ik_release(tree);
    ik_scratch_rewind(run, mark);
    return gp;
}

bool ik_gp_finish(ik_run *run, invaskit_gp *gp, double start) {
    ik_factors_probe(run, gp->factors, &gp->options);
    ik_report_set(&gp->report, "residual_estimate",
                  ik_report_value(&gp->factors->report, "residual_estimate"));
    ik_report_set(&gp->report, "seconds", ik_seconds() - start);
    return ik_ok(run);
}
