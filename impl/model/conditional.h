/* Draws at new points, given the data. */
#ifndef IK_MODEL_CONDITIONAL_H
#define IK_MODEL_CONDITIONAL_H

#include "model/gp.h"

typedef struct {
    bool given;     /* equal on all ranks */
    ik_mat normals; /* if given: the caller's rows of data, and then a row for each target */
    int64_t seed;   /* otherwise */
} ik_randomness;

/* Collective. Fills a column of `draws` for each draw. Targets and design are as in kriging.h. */
bool ik_gp_simulate(ik_run *run, const invaskit_gp *gp, ik_mat targets, ik_mat design,
                    const ik_randomness *source, ik_mat draws);

#endif
