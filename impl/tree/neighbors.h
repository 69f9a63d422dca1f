/* Every point's nearest neighbours: exact in few dimensions, from random trees in many. */
#ifndef IK_TREE_NEIGHBORS_H
#define IK_TREE_NEIGHBORS_H

#include "tree/tree.h"

/* Collective. Fills tree->neighbors, and reports the recall and the time. */
bool ik_find_neighbors(ik_run *run, invaskit_tree *tree);

/* Collective. How isolated each of this rank's points is: the distance to its farthest neighbour on
 * the rank, over the median of those. 0 where nothing is known. As workspace. */
double *ik_isolation(ik_run *run, const invaskit_tree *tree);

#endif
