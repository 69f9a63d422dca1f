/* A binary partition of one rank's points, with a ball and a box around every node. */
#ifndef IK_TREE_OUTLINE_H
#define IK_TREE_OUTLINE_H

#include "base/sort.h"
#include "tree/cut.h"

enum { IK_NO_NODE = -1 };

typedef struct {
    int64_t first, count; /* the node's points on this rank, in tree order */
    int64_t left, right, parent;
    int stage;       /* 0 for a leaf, and above the stages of its children */
    int remote_rank; /* of a stub that stands for another rank's subtree; else IK_NO_RANK */
} ik_node;

static inline bool ik_is_leaf(const ik_node *node) {
    return node->left == IK_NO_NODE;
}

/* Node 0 is the root, and a node comes before its left subtree and then its right one. */
typedef struct {
    int64_t d, node_count;
    ik_node *nodes;
    double *bounds; /* for each node its box, centre and radius; NULL until measured */
} ik_outline;

static inline double *ik_node_box(const ik_outline *outline, int64_t node) {
    return outline->bounds + node * (3 * outline->d + 1);
}

static inline double *ik_node_centre(const ik_outline *outline, int64_t node) {
    return ik_node_box(outline, node) + 2 * outline->d;
}

static inline double ik_node_radius(const ik_outline *outline, int64_t node) {
    return ik_node_centre(outline, node)[outline->d];
}

typedef struct {
    int64_t leaf_size;
    ik_cut_rule rule;
    uint64_t stream;
} ik_partition_rule;

/* Position i of the tree order gets point order[i]. `spare_nodes` more nodes are left room for. */
bool ik_outline_create(ik_run *run, int64_t d, ik_points points, ik_partition_rule rule,
                       int64_t spare_nodes, int64_t *order, ik_outline *outline);
/* `points` are in tree order. */
bool ik_outline_measure(ik_run *run, ik_points points, ik_outline *outline);
/* Both steps, for a passing use. The order and the points in that order are workspace. */
bool ik_outline_sketch(ik_run *run, int64_t d, ik_points points, ik_partition_rule rule,
                       int64_t **order, ik_points *ordered, ik_outline *outline);
void ik_outline_clear(ik_outline *outline);

/* The leaves in tree order, as workspace. */
int64_t *ik_outline_leaves(ik_run *run, const ik_outline *outline, int64_t *count);

#endif
