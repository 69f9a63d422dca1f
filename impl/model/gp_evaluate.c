#include "model/gp_evaluate.h"

#include <math.h>

#include "model/gp_tolerance.h"
#include "symmetric/symmetric.h"

/* Weights fitted to K alone can miss a gradient by 10% of its trace term, at any tolerance. The
 * derivatives need only settle what K leaves open, so they count for little and add little rank. */
static const double derivative_weight = 0.1;

/* The derivatives lack few directions, and much the same ones. For a rough gradient it is enough to
 * span sums of them with unrelated factors, which take fewer rows. */
static void merge_companions(ik_run *run, ik_compression *settings) {
    ik_evaluator *sums = ik_scratch_zero(run, settings->companion_count, sizeof *sums);
    int count = 0;
    for (int i = 0; sums && i < settings->companion_count; i++) {
        const ik_evaluator *part = &settings->companions[i];
        if (count == 0 || sums[count - 1].term_count + part->term_count > IK_MOST_TERMS)
            sums[count++] = (ik_evaluator){.d = part->d, .symmetric = true};
        ik_evaluator *sum = &sums[count - 1];
        sum->confined |= part->confined;
        for (int t = 0; t < part->term_count; t++) {
            sum->terms[sum->term_count] = part->terms[t];
            sum->terms[sum->term_count++].variance *= (i % 2 ? -1 : 1) * (1 + fmod(0.618 * i, 1));
        }
    }
    settings->companions = sums;
    settings->companion_count = count;
}

static invaskit_factors *factor(ik_run *run, const ik_gp_problem *problem,
                                const invaskit_kernel *kernel, const double *lambda,
                                const ik_gp_derivatives *derivatives) {
    invaskit_matrix *matrix = ik_matrix_new(run, problem->tree, kernel, &ik_symmetric_form);
    if (!matrix)
        return NULL;
    ik_compression settings = ik_compression_of(problem->options);
    if (!ik_option_is_set(problem->options, IK_OPT_TOLERANCE))
        settings.tolerance = ik_gp_tolerance(run, &matrix->exact, lambda, problem->rough);
    if (derivatives) {
        settings.companions = derivatives->at + derivatives->first_is_implied;
        settings.companion_count = (int)(derivatives->count - derivatives->first_is_implied);
        settings.companion_weight = derivative_weight;
    }
    if (problem->rough)
        merge_companions(run, &settings);
    invaskit_factors *factors = NULL;
    if (ik_ok(run) && ik_skeletonize(run, &settings, matrix))
        factors = ik_factors_create(run, matrix, lambda);
    ik_release(matrix);
    return factors;
}

invaskit_gp *ik_gp_evaluate_on(ik_run *run, const ik_gp_problem *problem,
                               const invaskit_kernel *kernel, double nugget,
                               const ik_gp_derivatives *derivatives) {
    const ik_mark mark = ik_scratch_mark(run);
    double *lambda = ik_scratch(run, problem->tree->n, sizeof *lambda);
    for (int64_t i = 0; lambda && i < problem->tree->n; i++)
        lambda[i] = nugget * problem->data.noise.data[i];
    invaskit_factors *factors = factor(run, problem, kernel, lambda, derivatives);
    invaskit_gp *gp =
        factors ? ik_gp_from_factors(run, factors, &problem->data, nugget, problem->options) : NULL;
    ik_release(factors);
    ik_scratch_rewind(run, mark);
    return gp;
}

invaskit_gp *ik_gp_evaluate(ik_run *run, const ik_gp_problem *problem,
                            const invaskit_kernel *kernel, double nugget) {
    const ik_mark mark = ik_scratch_mark(run);
    ik_gp_problem suited = *problem;
    suited.tree = ik_tree_for_kernel(run, problem->tree, kernel);
    if (suited.tree)
        suited.data = ik_gp_data_reordered(run, &problem->data, problem->tree, suited.tree);
    invaskit_gp *gp = suited.tree ? ik_gp_evaluate_on(run, &suited, kernel, nugget, NULL) : NULL;
    ik_release(suited.tree);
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
