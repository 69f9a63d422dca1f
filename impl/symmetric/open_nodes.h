/* k' A^-1 k = |W^-1 k|^2 for the covariances k = K(points, t) of a new point t.
 *
 * A node is closed for t if its skeleton interpolates k. Elimination would leave zeros throughout
 * its subtree and hand up K(skeleton, t), so only open nodes need algebra. The sweep starts at the
 * leaf of t's nearest point, its home, and ends at the first subtree that screens t (see guide.h).
 */
#ifndef IK_SYMMETRIC_OPEN_NODES_H
#define IK_SYMMETRIC_OPEN_NODES_H

#include "symmetric/guide.h"

/* Collective. `sums` are those of the guide's field. Gives a value a target, as workspace. */
double *ik_explained_variances(ik_run *run, const ik_guide *guide, const ik_target_batches *batches,
                               ik_mat sums);

#endif
