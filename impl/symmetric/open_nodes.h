/* W^-1 k for the covariances k = K(points, t) of a new point t, without visiting most of the tree.
 *
 * A node is closed for t if its skeleton interpolates k as it does the rows of K. Elimination then
 * leaves zeros throughout its subtree, and hands up K(skeleton, t). Only open nodes need algebra.
 * Whether a node is open depends on t alone, never on the other targets. */
#ifndef IK_SYMMETRIC_OPEN_NODES_H
#define IK_SYMMETRIC_OPEN_NODES_H

#include "symmetric/symmetric.h"

enum { IK_TARGET_BATCH = 256 };

/* Targets in batches of neighbours, the same on all ranks. A target is a column: its coordinates
 * twice over, which is also its box. */
typedef struct {
    ik_mat targets;
    const int64_t *starts; /* of each batch, and the total */
    int64_t count;
} ik_target_batches;

/* Collective. Adds this rank's share of |W^-1 k|^2 to row 0 of a target's column of `sums`, and of
 * z' W^-1 k to the rows below. `z` is a result of ik_forward_sweep. */
bool ik_sweep_open_nodes(ik_run *run, const invaskit_factors *factors, const ik_node_vectors *z,
                         const ik_target_batches *batches, ik_mat sums);

#endif
