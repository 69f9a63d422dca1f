/* LU factorization with partial pivoting, on the tiles of dense.h. */
#ifndef IK_PARALLEL_LU_H
#define IK_PARALLEL_LU_H

#include "parallel/dense.h"

/* Factors a tall matrix in place: swapping row i with row swaps[i] >= i, for rising i, makes it L
 * U, where L has a unit diagonal. The caller judges the pivots. */
bool ik_lu(ik_run *run, ik_mat a, int32_t *swaps);
/* b = (L U)^-1 b for square factors. */
void ik_lu_solve(ik_run *run, ik_mat lu, ik_mat b);

#endif
