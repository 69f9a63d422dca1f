/* Kriging weights T = (K_SS + delta I)^-1 K_SR. They make each node's approximation a Nystrom one
 * of K + delta I, so in the symmetric form K~ + delta I is positive semidefinite at any rank. */
#ifndef IK_SKELETON_KRIGING_WEIGHTS_H
#define IK_SKELETON_KRIGING_WEIGHTS_H

#include "skeleton/matrix.h"

/* delta, relative to the kernel's scale, unless lambda asks for less. */
#define IK_KRIGING_SHIFT 1e-9

/* Replaces the weights of a skeleton whose support is all of S, unless K_SS + delta I is not
 * positive definite. Says which. */
bool ik_set_kriging_weights(ik_run *run, const ik_evaluator *kernel, double delta,
                            ik_skeleton *skeleton);
/* Collective. A matrix with the same skeletons and kriging weights throughout, or NULL. */
invaskit_matrix *ik_matrix_with_kriging_weights(ik_run *run, const invaskit_matrix *matrix,
                                                double delta);

#endif
