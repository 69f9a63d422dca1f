/* K + lambda I formed in full and factored, on one rank: Cholesky if K is symmetric, else LU. */
#ifndef IK_MODEL_DENSE_INVERSE_H
#define IK_MODEL_DENSE_INVERSE_H

#include "krylov/krylov.h"
#include "tree/exact.h"

/* All of it is workspace. */
typedef struct {
    ik_mat factors;
    int32_t *swaps; /* NULL for Cholesky */
} ik_dense_inverse;

bool ik_dense_factor(ik_run *run, const ik_exact *exact, double lambda, ik_dense_inverse *inverse);
/* The map refers to its argument. */
ik_linear_map ik_dense_inverse_map(const ik_dense_inverse *inverse);

#endif
