#include "model/gp_derivatives.h"

/* By the power rule, which unlike a step in the logarithm also holds at 0. */
static void differentiate_in_offset(int64_t d, ik_term *term) {
    term->variance *= term->degree * (term->offset > 0 ? term->offset : 1);
    if (term->degree > 1) {
        term->degree--;
        return;
    }
    term->offset = 1; /* the engine has no degree 0, so 1 is written as 0 x.y + 1 */
    ik_mat_zero(ik_mat_of(term->scale, d, 1));
}

static void compile_derivative(ik_run *run, const invaskit_kernel *kernel, const ik_frame *frame,
                               const ik_gp_parameter *parameter, ik_evaluator *evaluator) {
    const bool offset = parameter->id == IK_OFFSET;
    if (ik_evaluator_derivative(run, kernel, frame, parameter->term,
                                offset ? IK_VARIANCE : parameter->id, parameter->component,
                                evaluator) &&
        offset)
        differentiate_in_offset(frame->d, &evaluator->terms[0]);
}

bool ik_gp_derivatives_create(ik_run *run, const invaskit_kernel *kernel, const ik_frame *frame,
                              const ik_gp_parameters *list, int64_t count, const int64_t *chosen,
                              ik_gp_derivatives *derivatives) {
    *derivatives = (ik_gp_derivatives){.at = ik_alloc_zero(run, count, sizeof *derivatives->at)};
    int variances = 0;
    for (int64_t i = 0; derivatives->at && i < count && ik_ok(run); i++) {
        const ik_gp_parameter *parameter = &list->at[chosen ? chosen[i] : i];
        variances += parameter->id == IK_VARIANCE;
        compile_derivative(run, kernel, frame, parameter, &derivatives->at[derivatives->count++]);
    }
    derivatives->first_is_implied = variances == kernel->term_count;
    return ik_ok(run);
}

void ik_gp_derivatives_clear(ik_gp_derivatives *derivatives) {
    for (int64_t i = 0; i < derivatives->count; i++)
        ik_evaluator_clear(&derivatives->at[i]);
    ik_free(derivatives->at);
    *derivatives = (ik_gp_derivatives){0};
}
