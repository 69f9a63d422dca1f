/* Nearest neighbours of given points among a tree's. */
#ifndef IK_TREE_SEARCH_H
#define IK_TREE_SEARCH_H

#include "kernel/evaluator.h"
#include "tree/tree.h"

/* The k nearest found so far for each of some points: max-heaps of squared distance and position.
 */
typedef struct {
    int64_t k;
    ik_keyed *heaps;
} ik_nearest;

static inline ik_keyed *ik_heap_of(ik_nearest nearest, int64_t point) {
    return nearest.heaps + point * nearest.k;
}

/* Fills `count` heaps with entries at infinity, whose position is -1. */
void ik_nearest_reset(ik_nearest nearest, int64_t count);
/* Takes a candidate in if it is nearer than the farthest, and not there already. */
void ik_nearest_offer(ik_keyed *heap, int64_t k, ik_keyed candidate);

/* In few dimensions an exact search is cheap. */
static inline bool ik_search_is_exact(const invaskit_tree *tree) {
    return tree->frame.d <= 4;
}

/* Collective. Fills a heap for each of this rank's queries (packed columns), from all ranks. A
 * query at the position selves[i] skips itself; `selves` may be NULL. Unless `exact`, a query turns
 * to the farther child only twice on any path from the root. */
bool ik_tree_search(ik_run *run, const invaskit_tree *tree, ik_mat queries, const int64_t *selves,
                    bool exact, ik_nearest nearest);

#endif
