/* Weighted rows from outside a node: some to fit its skeleton, and others to check it. The weighted
 * sum of squares over the first estimates that over all rows, and over the second that over the
 * rows that the fit has not seen. */
#ifndef IK_SKELETON_SAMPLE_H
#define IK_SKELETON_SAMPLE_H

#include "skeleton/active.h"

typedef struct {
    const double **at;
    double *weights;
    int64_t count;
} ik_weighted_rows;

typedef struct {
    ik_weighted_rows fit, check;
} ik_sample;

/* Draws about `wanted` rows for the fit, with room for the check's as well. As workspace. */
bool ik_draw_sample(ik_run *run, const ik_row_source *source, int64_t node,
                    ik_active_list candidates, int64_t wanted, uint64_t stream, ik_sample *sample);

#endif
