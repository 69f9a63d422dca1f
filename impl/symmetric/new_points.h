/* Products with the covariances k = K(points, t) of new points t. Both are collective, and give a
 * column of workspace for each of this rank's targets, which are columns in the tree's frame. */
#ifndef IK_SYMMETRIC_NEW_POINTS_H
#define IK_SYMMETRIC_NEW_POINTS_H

#include "symmetric/guide.h"

/* x' k for the field's columns x. */
ik_mat ik_sums_at(ik_run *run, const ik_field *field, ik_mat targets);
/* The same for the guide's field, and in one more row k' A^-1 k. `priors` are K(t, t). */
ik_mat ik_sums_and_squares_at(ik_run *run, const ik_guide *guide, ik_mat targets,
                              const double *priors);

#endif
