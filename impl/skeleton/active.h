/* The points that are still active at a stage: other nodes' candidates, from which a node draws
 * rows. */
#ifndef IK_SKELETON_ACTIVE_H
#define IK_SKELETON_ACTIVE_H

#include <string.h>

#include "skeleton/matrix.h"

typedef struct {
    const double *point;
    int64_t position;
    double mass;      /* how many rows it stands for: 1, unless it was sampled from another rank */
    double load;      /* 1, and its squared weights in the points that were eliminated */
    double isolation; /* see ik_isolation */
    double
        clearance; /* squared distance from the rows when it was last tested; infinite if unknown */
} ik_active_point;

/* Between ranks a point travels as its `width` doubles and then these. */
enum { IK_RECORD_EXTRAS = 5 };

static inline void ik_write_record(ik_active_point point, int64_t width, double *record) {
    memcpy(record, point.point, (size_t)width * sizeof *record);
    record[width] = (double)point.position;
    record[width + 1] = point.mass;
    record[width + 2] = point.load;
    record[width + 3] = point.isolation;
    record[width + 4] = point.clearance;
}

static inline ik_active_point ik_read_record(const double *record, int64_t width) {
    return (ik_active_point){record,
                             (int64_t)record[width],
                             record[width + 1],
                             record[width + 2],
                             record[width + 3],
                             record[width + 4]};
}

typedef struct {
    ik_active_point *at;
    int64_t count;
} ik_active_list;

/* Active points in the order of an outline. Those of its points [i, j) are [before[i], before[j]).
 */
typedef struct {
    const ik_outline *outline;
    const int64_t *before;
    ik_active_list list;
    int stage; /* nodes of an earlier stage are finished, and are not looked into */
} ik_active_tree;

/* Other ranks' active points: the near ones, and a sample of the rest with its mass made up. */
typedef struct {
    ik_outline outline;
    ik_active_tree tree;
    ik_keyed *by_position; /* rising positions, with their places in the list */
} ik_ghosts;

typedef struct {
    const invaskit_matrix *matrix;
    ik_active_tree own; /* empty above the rank's subtree */
    ik_ghosts ghosts;
    const ik_evaluator *distance2;
} ik_row_source;

/* Collective. Offers `own` to the other ranks, and receives about `wanted` points for a node of
 * `group`. All but the outline is workspace. */
bool ik_exchange_ghosts(ik_run *run, const invaskit_matrix *matrix, uint64_t stream,
                        ik_active_list own, ik_group group, int64_t wanted, ik_ghosts *ghosts);

#endif
