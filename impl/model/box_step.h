/* The maximum of a small concave quadratic in a box. */
#ifndef IK_MODEL_BOX_STEP_H
#define IK_MODEL_BOX_STEP_H

#include "parallel/run.h"

/* g' s - s' h s / 2 for lower <= s <= upper. The box holds 0, and h is positive semidefinite. */
typedef struct {
    ik_mat h;
    const double *g, *lower, *upper;
} ik_quadratic;

/* Writes the best s and returns its value. */
double ik_box_step(ik_run *run, const ik_quadratic *q, double *step);

/* s' h s */
double ik_quadratic_form(ik_mat h, const double *s);

#endif
