/* Derivatives of a kernel in its parameters, ready to evaluate. */
#ifndef IK_MODEL_GP_DERIVATIVES_H
#define IK_MODEL_GP_DERIVATIVES_H

#include "model/gp.h"

/* In the logarithm of a parameter, or in the parameter itself where that is 0. */
typedef struct {
    int64_t count;
    ik_evaluator *at;
    bool first_is_implied; /* it is K less the derivatives in the other terms' variances */
} ik_gp_derivatives;

/* In the `count` kernel parameters of `list` that `chosen` gives; NULL chooses the first ones.
 * Cleared with ik_gp_derivatives_clear, also when it failed. */
bool ik_gp_derivatives_create(ik_run *run, const invaskit_kernel *kernel, const ik_frame *frame,
                              const ik_gp_parameters *list, int64_t count, const int64_t *chosen,
                              ik_gp_derivatives *derivatives);
void ik_gp_derivatives_clear(ik_gp_derivatives *derivatives);

#endif
