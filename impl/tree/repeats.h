/* Two equal points without lambda give two equal rows, which rounding could hide from the pivots.
 */
#ifndef IK_TREE_REPEATS_H
#define IK_TREE_REPEATS_H

#include "tree/tree.h"

/* Collective. Fails the call, naming the points, if two whose lambda (in tree order) is 0 are
 * equal. */
bool ik_refuse_repeats(ik_run *run, const invaskit_tree *tree, const double *lambda);

#endif
