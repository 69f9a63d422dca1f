/* Traversals of the whole tree, over threads and ranks. Stubs are not visited. */
#ifndef IK_TREE_SWEEP_H
#define IK_TREE_SWEEP_H

#include "tree/tree.h"

typedef struct {
    void (*visit)(ik_run *run, int64_t node, void *data);
    /* What passes between a node and a parent on another rank: asked of the rank's root and of its
     * stubs, and of the same shape on both sides. Its memory must exist before the sweep. NULL
     * sends nothing. */
    ik_mat (*message)(int64_t node, void *data);
    void *data;
} ik_sweep;

/* Collective. Children before parents; a stub's message is received, the root's is sent. */
bool ik_sweep_up(ik_run *run, const invaskit_tree *tree, const ik_sweep *sweep);
/* Collective. Parents before children; the root's message is received, a stub's is sent. */
bool ik_sweep_down(ik_run *run, const invaskit_tree *tree, const ik_sweep *sweep);

#endif
