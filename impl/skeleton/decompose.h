/* The interpolative decomposition: columns S of a matrix, and weights T with A_R ~ A_S T. */
#ifndef IK_SKELETON_DECOMPOSE_H
#define IK_SKELETON_DECOMPOSE_H

#include "parallel/run.h"

typedef struct {
    int32_t *order; /* the columns, S first */
    int64_t rank;
    double error;  /* the largest norm of a column of A_R - A_S T */
    double floor;  /* what rounding leaves of that at best */
    ik_mat factor; /* R' of A(:, order) = Q R, for the first `rank` rows of R */
} ik_decomposition;

/* Pivots until no column's residual is above `threshold`, or there are `most` pivots. It overwrites
 * `a`, and the result is workspace. */
bool ik_decompose(ik_run *run, ik_mat a, double threshold, int64_t most, ik_decomposition *result);
/* T = R_SS^-1 R_SR. It overwrites the factor. */
void ik_least_squares_weights(ik_run *run, const ik_decomposition *result, ik_mat weights);

#endif
