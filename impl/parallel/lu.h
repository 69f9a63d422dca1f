/* LU factorization with partial pivoting, on the tiles of dense.h. */
#ifndef IK_PARALLEL_LU_H
#define IK_PARALLEL_LU_H

#include "parallel/dense.h"

/* Swapping row i of A with row swaps[i] >= i, for rising i, gives L U. */
typedef struct {
    int64_t order;
    int32_t *swaps;
    double *lower, *upper; /* L with its unit diagonal, and U', as packed lower triangles */
} ik_lu;

/* Cleared with ik_lu_clear, also when it failed. */
bool ik_lu_allocate(ik_run *run, int64_t order, ik_lu *lu);
void ik_lu_clear(ik_lu *lu);

/* Fills `lu` and destroys a. False if a pivot is lost in the rounding of its column, which does not
 * fail the call. */
bool ik_lu_factor(ik_run *run, ik_mat a, const ik_lu *lu);
/* b = op(A)^-1 b */
void ik_lu_solve(ik_run *run, ik_trans trans, const ik_lu *lu, ik_mat b);
/* log |det A|. A negative determinant flips `negative`. */
double ik_lu_log_det(const ik_lu *lu, bool *negative);

#endif
