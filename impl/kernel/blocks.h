/* Blocks of a kernel matrix, stored or applied. Large ones are shared out over the team. */
#ifndef IK_KERNEL_BLOCKS_H
#define IK_KERNEL_BLOCKS_H

#include "kernel/evaluator.h"

/* out = K(rows, cols) */
void ik_kernel_block(ik_run *run, const ik_evaluator *kernel, ik_points rows, ik_points cols,
                     ik_mat out);
/* out = diag(weights) K(rows, cols) */
void ik_kernel_weighted_block(ik_run *run, const ik_evaluator *kernel, ik_points rows,
                              const double *weights, ik_points cols, ik_mat out);
/* The lower triangle of K(points, points). Parts of the upper one are written too. */
void ik_kernel_lower(ik_run *run, const ik_evaluator *kernel, ik_points points, ik_mat out);
/* y += K(rows, cols) x, without storing K. */
void ik_kernel_sum(ik_run *run, const ik_evaluator *kernel, ik_points rows, ik_points cols,
                   ik_mat x, ik_mat y);
/* Also back += K(rows, cols)' back_x, from the same entries. It runs on one thread. */
void ik_kernel_sum_both(ik_run *run, const ik_evaluator *kernel, ik_points rows, ik_points cols,
                        ik_mat x, ik_mat y, ik_mat back_x, ik_mat back);
/* least[i] = the least entry of row i, for an evaluator of distances. */
void ik_kernel_least(ik_run *run, const ik_evaluator *distance2, ik_points rows, ik_points cols,
                     double *least);

#endif
