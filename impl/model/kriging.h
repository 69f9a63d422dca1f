/* Universal kriging and conditional simulation. Targets are this rank's new points, as columns in
 * the frame of ik_gp_tree, and `design` has a row for each. All are collective. */
#ifndef IK_MODEL_KRIGING_H
#define IK_MODEL_KRIGING_H

#include "model/gp.h"

/* Column 0 of `moments` gets the mean. Column 1, which all ranks have or none, gets the variance.
 */
bool ik_gp_predict(ik_run *run, const invaskit_gp *gp, ik_mat targets, ik_mat design,
                   ik_mat moments);

/* Adds to each column of `kriged` the mean that the same column of `y` (in tree order) would give
 * as the model's data, with a beta of its own. It overwrites `y`. */
bool ik_gp_add_kriged(ik_run *run, const invaskit_gp *gp, ik_mat targets, ik_mat design, ik_mat y,
                      ik_mat kriged);

/* Warns if the model's factors are not accurate enough for kriging. */
void ik_gp_warn_if_rough(ik_run *run, const invaskit_gp *gp);

#endif
