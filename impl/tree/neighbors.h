/* Every point's nearest neighbours: exact in few dimensions, from random trees in many. */
#ifndef IK_TREE_NEIGHBORS_H
#define IK_TREE_NEIGHBORS_H

#include "tree/tree.h"

/* Collective. Fills tree->neighbors, and reports the recall and the time. */
bool ik_find_neighbors(ik_run *run, invaskit_tree *tree);

#endif
