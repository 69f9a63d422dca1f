/* The way from the top of the tree down to one rank's subtree. At each level the rank's group
 * splits in two, and the half that the rank is not in is seen only through its skeleton. */
#ifndef IK_ONESIDED_PATH_H
#define IK_ONESIDED_PATH_H

#include "skeleton/matrix.h"

enum { IK_MOST_LEVELS = 32 };

typedef struct {
    const invaskit_matrix *matrix;
    int levels;
    int first_owned;                     /* the rank owns the nodes of the levels from here on */
    ik_group groups[IK_MOST_LEVELS + 1]; /* the last is the rank alone */
    int64_t starts[IK_MOST_LEVELS + 1];  /* of each level's other half in `points` */
    ik_points points;                    /* their skeletons, as workspace */
} ik_path;

/* Collective. */
bool ik_path_trace(ik_run *run, const invaskit_matrix *matrix, ik_path *path);

/* The node of a level that the rank owns. */
static inline int64_t ik_path_node(const ik_path *path, int level) {
    return path->matrix->tree->root - 2 * (int64_t)(level - path->first_owned);
}

static inline bool ik_path_owns(const ik_path *path, int level) {
    return level >= path->first_owned && level < path->levels;
}

static inline ik_points ik_path_skeleton(const ik_path *path, int level) {
    return ik_slice(path->points, path->starts[level],
                    path->starts[level + 1] - path->starts[level]);
}

/* Collective. Values on the skeleton of a level's other half, in the rows from starts[level] on, as
 * workspace. `rows_of` gives them for the children of the nodes that the rank owns. */
ik_mat ik_path_values(ik_run *run, const ik_path *path, int64_t cols,
                      ik_mat (*rows_of)(int64_t node, void *data), void *data);

#endif
