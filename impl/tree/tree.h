/* The ball tree as one rank holds it.
 *
 * The outline's nodes are the rank's own subtree. After them come the nodes above it that the rank
 * owns, being the first rank of their group; the right child of each is a stub for another rank's
 * subtree. A rank so sees one tree under `root`, whose parent, if any, is on `parent_rank`.
 * A point's position is its place in the tree order of all ranks. */
#ifndef IK_TREE_TREE_H
#define IK_TREE_TREE_H

#include "base/names.h"
#include "parallel/route.h"
#include "tree/outline.h"
#include "tree/spread.h"

struct invaskit_tree {
    ik_handle handle;
    invaskit_context *context;
    invaskit_options options; /* those it was made with */
    ik_frame frame;           /* owns its stretch */
    int64_t n, total_n;       /* points in this rank's subtree, and in all */
    int64_t *rank_starts;     /* each rank's first position, and total_n */
    int64_t offset;           /* this rank's */
    double *coordinates;
    ik_points points;
    int64_t *origins; /* each point's row among all the callers' rows, rank after rank */
    ik_route route;   /* from the caller's order to tree order */

    ik_outline outline;
    ik_node *nodes; /* the outline's, and those above */
    int64_t node_count, root;
    int parent_rank, parent_stage;
    int local_stages, stages; /* over all ranks: those of subtrees, and those of the whole */
    ik_mat planes;            /* see ik_spread */
    double *rank_boxes;

    int64_t neighbor_count;
    int64_t *neighbors; /* positions, nearest first; a point is not its own neighbour */
    ik_report report;
};

/* Collective. The points are already checked, and in the caller's coordinates. */
invaskit_tree *ik_tree_create(ik_run *run, int64_t n, int64_t d, const double *points,
                              int64_t point_stride, int64_t coordinate_stride,
                              const invaskit_options *options);
/* Collective. A tree of the same points, with coordinate k multiplied by the power of two
 * factors[k]. */
invaskit_tree *ik_tree_stretched(ik_run *run, const invaskit_tree *tree, const double *factors);

/* A tree without points or stretch yet, or NULL. */
invaskit_tree *ik_tree_new(ik_run *run, ik_frame frame, int64_t total_n,
                           const invaskit_options *options);
/* On one rank, derives the rest from n, the coordinates, origins, neighbours and outline's nodes.
 */
bool ik_tree_restore(ik_run *run, invaskit_tree *tree);

/* New points in the tree's frame, one a column, as workspace. */
ik_mat ik_tree_map_points(ik_run *run, const invaskit_tree *tree, int64_t m, const double *points,
                          int64_t point_stride, int64_t coordinate_stride);
/* A list of the columns of a matrix, as workspace. */
ik_points ik_column_points(ik_run *run, ik_mat columns);

/* Collective. The caller's rows in tree order, as workspace; and the way back. */
ik_mat ik_to_tree_order(ik_run *run, const invaskit_tree *tree, ik_mat rows);
bool ik_to_caller_order(ik_run *run, const invaskit_tree *tree, ik_mat ordered, ik_mat rows);

/* How many rows this rank's caller passes. */
static inline int64_t ik_caller_rows(const invaskit_tree *tree) {
    return tree->route.home_count;
}

static inline bool ik_is_stub(const ik_node *node) {
    return node->remote_rank != IK_NO_RANK;
}

static inline const double *ik_rank_box(const invaskit_tree *tree, int rank) {
    return tree->rank_boxes + 2 * tree->frame.d * rank;
}

/* A lower bound, to rounding, on the distance from a point to those of a node's group of ranks. */
double ik_group_distance(const invaskit_tree *tree, ik_group group, const double *point);

#endif
