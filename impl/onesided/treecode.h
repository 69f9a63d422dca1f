/* The ASKIT treecode, for a matrix of either form. A target has anchors among the points. It meets
 * the leaves that hold them exactly, and every sibling on the way to those through its skeleton. */
#ifndef IK_ONESIDED_TREECODE_H
#define IK_ONESIDED_TREECODE_H

#include "skeleton/matrix.h"

/* Collective, in tree order; x and y must not overlap. y = K~ x with the one-sided K~, where a
 * point is its own anchor; or y = (K~ + S) x if `corrected`, where its neighbours are anchors too.
 */
bool ik_treecode_multiply(ik_run *run, const invaskit_matrix *matrix, bool corrected, ik_mat x,
                          ik_mat y);

/* Collective. The same sums at this rank's targets: packed columns in the frame of matrix->tree.
 * The nearest point stands for the target itself. */
bool ik_treecode_at(ik_run *run, const invaskit_matrix *matrix, bool corrected, ik_mat targets,
                    ik_mat x, ik_mat y);

#endif
