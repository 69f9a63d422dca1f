/* What a fit takes from the data before it starts. All are collective. */
#ifndef IK_MODEL_GP_START_H
#define IK_MODEL_GP_START_H

#include "model/gp_evaluate.h"

typedef struct {
    ik_mat residuals; /* of ordinary least squares, as workspace */
    double variance;  /* their mean square; 0 if the design explains all of y */
    double noise;     /* the mean of the data's noise */
    double extent;    /* the root mean square distance between points */
    double magnitude; /* and from the origin */
    double spacing;   /* the geometric mean distance to a neighbour */
} ik_gp_summary;

/* The problem's tree must not be stretched. */
bool ik_gp_summarize(ik_run *run, const ik_gp_problem *problem, ik_gp_summary *summary);

/* About `wanted` points in small clusters all over the data, so that both short and long distances
 * occur, with their residuals for y and no design. The tree is a new reference, NULL on failure,
 * and the data is workspace. */
ik_gp_problem ik_gp_subset(ik_run *run, const ik_gp_problem *problem, ik_mat residuals,
                           int64_t wanted);

#endif
