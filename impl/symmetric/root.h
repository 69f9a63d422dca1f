/* The square root W of the factors, with W W' = A. Each row of R at each node belongs to one point,
 * so W is square in tree order. */
#ifndef IK_SYMMETRIC_ROOT_H
#define IK_SYMMETRIC_ROOT_H

#include "symmetric/symmetric.h"

/* Collective. x = W x, or what the INVASKIT_SQRT_ flags make of W. */
bool ik_apply_root(ik_run *run, const invaskit_factors *factors, int flags, ik_mat x);

/* Columns [first, first + cols) of standard normals in tree order, as workspace. Each depends only
 * on the stream, its column and its point's row among the callers'. */
ik_mat ik_seeded_normals(ik_run *run, const invaskit_tree *tree, uint64_t stream, int64_t first,
                         int64_t cols);

#endif
