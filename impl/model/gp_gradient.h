/* Derivatives of the log-likelihood. With P = A^-1 - A^-1 X (X' A^-1 X)^-1 X' A^-1,
 *     2 d log L = alpha' dA alpha - tr(A^-1 dA),
 * and the restricted likelihood has P for A^-1 in the trace. */
#ifndef IK_MODEL_GP_GRADIENT_H
#define IK_MODEL_GP_GRADIENT_H

#include "model/gp_derivatives.h"

/* One value, or row and column, for each derivative, and last for the nugget. */
typedef struct {
    double *quadratics, *traces;
    ik_mat information; /* alpha' dA_i P dA_j alpha / 2, which estimates the curvature; optional */
} ik_gp_slopes;

/* Collective. In the logarithm of each parameter, or in the parameter itself where that is 0. The
 * derivatives must be in the frame of the model's tree. */
bool ik_gp_differentiate(ik_run *run, const invaskit_gp *gp, const ik_gp_derivatives *derivatives,
                         const ik_gp_slopes *slopes);

/* Collective. The derivative in each of the model's parameters. */
bool ik_gp_gradient(ik_run *run, const invaskit_gp *gp, double *gradient);

#endif
