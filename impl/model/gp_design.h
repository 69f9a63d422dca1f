/* Tall arrays whose rows are spread over the ranks. */
#ifndef IK_MODEL_GP_DESIGN_H
#define IK_MODEL_GP_DESIGN_H

#include "model/gp.h"

/* Collective. a' b over all ranks' rows, as workspace. */
ik_mat ik_inner_products(ik_run *run, ik_mat a, ik_mat b);

/* U = A^-1 X L^-T for the model's `information` L, so that U U' = A^-1 X (X' A^-1 X)^-1 X' A^-1.
 * As workspace. */
ik_mat ik_whitened_design(ik_run *run, const invaskit_gp *gp);

/* [X y] = [Q e] [R c; 0 1], where Q is orthonormal and e is what least squares leaves of y. */
typedef struct {
    ik_mat columns; /* [Q e] */
    ik_mat lower;   /* R' */
    ik_mat fitted;  /* c */
} ik_design_basis;

/* Collective, as workspace. Fails the call if the columns of X are dependent. */
bool ik_orthogonalize_design(ik_run *run, const ik_gp_data *data, ik_design_basis *basis);

#endif
