#include "model/solver.h"

#include <math.h>

#include "onesided/onesided.h"
#include "parallel/comm.h"
#include "parallel/team.h"
#include "skeleton/kriging_weights.h"
#include "symmetric/symmetric.h"
#include "tree/repeats.h"

/* Lengthscales closer than this are served as well by the tree as it is. */
static const double tolerated_anisotropy = 2.5;

/* The term of most variance, or NULL if a callback must see the coordinates as they were given. */
static const ik_term *leading_term(const ik_evaluator *evaluator) {
    const ik_term *leading = &evaluator->terms[0];
    for (int i = 0; i < evaluator->term_count; i++) {
        if (evaluator->terms[i].profile == IK_PROFILE_CALLBACK)
            return NULL;
        leading = evaluator->terms[i].variance > leading->variance ? &evaluator->terms[i] : leading;
    }
    return leading;
}

static bool choose_stretch(const ik_term *term, int64_t d, double *factors) {
    double least = INFINITY;
    double greatest = 0;
    for (int64_t k = 0; k < d; k++) {
        least = ik_lesser(least, term->scale[k]);
        greatest = ik_greater(greatest, term->scale[k]);
    }
    for (int64_t k = 0; k < d; k++)
        factors[k] = exp2(ik_greater(round(log2(term->scale[k] / greatest)), -100));
    return greatest > tolerated_anisotropy * least;
}

invaskit_tree *ik_tree_for_kernel(ik_run *run, const invaskit_tree *tree,
                                  const invaskit_kernel *kernel) {
    bool anisotropic = false;
    for (int i = 0; i < kernel->term_count; i++)
        anisotropic |= kernel->terms[i].parameters[ik_scale_id(&kernel->terms[i])].count > 1;
    if (!ik_require_same(run, "kernel", ik_kernel_fingerprint(kernel)))
        return NULL;
    if (!anisotropic)
        return ik_retain(tree);
    ik_evaluator evaluator;
    double *factors = ik_scratch(run, tree->frame.d, sizeof *factors);
    const ik_term *term = ik_evaluator_create(run, kernel, &tree->frame, &evaluator)
                              ? leading_term(&evaluator)
                              : NULL;
    const bool stretches = factors && term && choose_stretch(term, tree->frame.d, factors);
    ik_evaluator_clear(&evaluator);
    if (!ik_ok(run))
        return NULL;
    return stretches ? ik_tree_stretched(run, tree, factors) : ik_retain(tree);
}

static const ik_form *choose_form(ik_run *run, const invaskit_kernel *kernel, int64_t form) {
    const bool symmetric = ik_kernel_is_symmetric(kernel);
    if (form == IK_FORM_SYMMETRIC && !symmetric)
        ik_fail(
            run, INVASKIT_ERROR_UNSUPPORTED,
            "option \"form\" is \"symmetric\", but the kernel has bandwidths or a callback that is "
            "not declared symmetric; use \"auto\"");
    return form == IK_FORM_ONE_SIDED || !symmetric ? &ik_one_sided_form : &ik_symmetric_form;
}

invaskit_matrix *ik_matrix_create(ik_run *run, const invaskit_tree *tree,
                                  const invaskit_kernel *kernel, int64_t form,
                                  const ik_compression *settings) {
    invaskit_matrix *matrix = ik_matrix_new(run, tree, kernel, choose_form(run, kernel, form));
    if (matrix && ik_skeletonize(run, settings, matrix))
        return matrix;
    ik_release(matrix);
    return NULL;
}

static invaskit_factors *factor_once(ik_run *run, const invaskit_matrix *matrix,
                                     const double *lambda) {
    ik_room_for(run, ik_factor_bytes(matrix), "the factorization, with the context's handles,",
                "lower max_rank or leaf_size, raise tolerance");
    invaskit_factors *factors = ik_factors_new(run, matrix, lambda);
    if (factors && matrix->form->factor(run, factors))
        return factors;
    ik_release(factors);
    return NULL;
}

static invaskit_factors *factor_with_kriging_weights(ik_run *run, const invaskit_matrix *matrix,
                                                     const double *lambda) {
    double least = INFINITY;
    for (int64_t i = 0; i < matrix->tree->n; i++)
        least = ik_lesser(least, lambda[i]);
    const double delta =
        ik_lesser(-ik_max_over_ranks(run, -least) / 100, IK_KRIGING_SHIFT * matrix->exact.scale);
    ik_log(run, "a Cholesky factorization failed; trying kriging weights throughout");
    invaskit_matrix *safer = ik_matrix_with_kriging_weights(run, matrix, delta);
    invaskit_factors *factors = safer ? factor_once(run, safer, lambda) : NULL;
    ik_release(safer);
    return factors;
}

invaskit_factors *ik_factors_create(ik_run *run, const invaskit_matrix *matrix,
                                    const double *lambda) {
    const double start = ik_seconds();
    const double flops = ik_flops(run);
    ik_use_evaluator(run, &matrix->exact.evaluator);
    ik_refuse_repeats(run, matrix->tree, lambda);
    if (!ik_agree(run))
        return NULL;
    invaskit_factors *factors = factor_once(run, matrix, lambda);
    const bool falls_back =
        matrix->form->symmetric && ik_recover(run, INVASKIT_ERROR_NOT_POSITIVE_DEFINITE);
    if (falls_back) {
        ik_release(factors);
        factors = factor_with_kriging_weights(run, matrix, lambda);
    }
    ik_trim_workspace(run);
    const double spent = ik_sum_over_ranks(run, ik_flops(run) - flops);
    if (!factors || !ik_ok(run)) {
        ik_release(factors);
        return NULL;
    }
    ik_report *report = &factors->report;
    ik_report_set(report, "n", (double)ik_caller_rows(matrix->tree));
    ik_report_set(report, "total_n", (double)matrix->tree->total_n);
    ik_report_set(report, "d", (double)matrix->tree->frame.given_d);
    ik_report_set(report, "symmetric", matrix->form->symmetric);
    ik_report_set(report, "kriging_weights", falls_back);
    ik_report_set(report, "bytes", ik_factor_bytes(matrix));
    ik_report_set(report, "flops", spent);
    ik_report_set(report, "seconds", ik_seconds() - start);
    return factors;
}
