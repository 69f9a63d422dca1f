/* One rank's share of the treecode. Targets go down the tree together, so that each node meets all
 * of its targets in one fused sum. */
#ifndef IK_ONESIDED_TRAVERSE_H
#define IK_ONESIDED_TRAVERSE_H

#include "onesided/path.h"
#include "skeleton/vectors.h"

/* A vector x on this rank's points, and P x on its nodes and on its path. */
typedef struct {
    const ik_path *path;
    ik_mat x;
    ik_node_vectors on_nodes;
    ik_mat on_path;
} ik_charges;

/* Target i has `anchor_count` positions from anchors[i * anchor_count] on, of which a negative one
 * means nothing. Unless `first_position` is negative it is also the point first_position + i. */
typedef struct {
    ik_points points;
    int64_t first_position;
    int64_t anchor_count;
    const int64_t *anchors;
} ik_targets;

/* Whether a target has an anchor on one of the ranks of a group. */
bool ik_anchored_in(const invaskit_tree *tree, const ik_targets *targets, int64_t target,
                    ik_group group);

/* y = this rank's terms of the sums. A target's terms are all on the ranks that hold its anchors.
 */
bool ik_traverse(ik_run *run, const ik_charges *charges, const ik_targets *targets, ik_mat y);

#endif
