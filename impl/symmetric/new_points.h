/* Products of A^-1 with the covariances k = K(points, t) of new points t. */
#ifndef IK_SYMMETRIC_NEW_POINTS_H
#define IK_SYMMETRIC_NEW_POINTS_H

#include "symmetric/symmetric.h"

/* Collective. For each of this rank's targets (columns in the tree's frame) a column of workspace:
 * k' A^-1 k, and below it b' A^-1 k, where `z` is what ik_forward_sweep made of the columns b. */
ik_mat ik_products_at(ik_run *run, const invaskit_factors *factors, const ik_node_vectors *z,
                      ik_mat targets);

#endif
