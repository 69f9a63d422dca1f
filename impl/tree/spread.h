/* The top of the tree: points move between ranks until each holds one subtree of N/p points. */
#ifndef IK_TREE_SPREAD_H
#define IK_TREE_SPREAD_H

#include "tree/cut.h"

/* Ranks [first, end) share a node. Those from ik_group_middle on take its right child. */
typedef struct {
    int first, end;
} ik_group;

static inline int ik_group_middle(ik_group group) {
    return group.first + (group.end - group.first) / 2;
}

static inline ik_group ik_group_half(ik_group group, int rank) {
    const int middle = ik_group_middle(group);
    return rank < middle ? (ik_group){group.first, middle} : (ik_group){middle, group.end};
}

/* Levels of the tree from the group's node down to single ranks. */
int ik_group_height(ik_group group);

/* Points with their numbers. It owns `at`, `ids` and `storage`; the last may be NULL. */
typedef struct {
    int64_t d, count;
    const double **at;
    int64_t *ids;
    double *storage;
} ik_cloud;

/* A cloud over points that stay where they are, numbered from `first_id`. */
bool ik_cloud_borrow(ik_run *run, int64_t d, ik_points points, int64_t first_id, ik_cloud *cloud);
void ik_cloud_clear(ik_cloud *cloud);

/* Collective. Column m of `planes` (d + 1 rows, a column a rank) gets the direction and the
 * position of the cut of the group whose middle is m. */
bool ik_spread(ik_run *run, ik_cut_rule rule, uint64_t stream, int64_t total, ik_cloud *cloud,
               ik_mat planes);

#endif
