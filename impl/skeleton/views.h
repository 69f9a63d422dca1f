/* The rows that a skeleton must span: those of K, of its companions, and of K' if K is not
 * symmetric, since only then do the active rows stand for all rows. Entries are relative to the
 * kernel's scale. */
#ifndef IK_SKELETON_VIEWS_H
#define IK_SKELETON_VIEWS_H

#include "skeleton/sample.h"

typedef struct {
    const ik_exact *exact;
    const ik_evaluator *companions;
    int companion_count;
    double companion_weight;
    double tolerance;
} ik_views;

/* The weighted rows of every view. As workspace. */
ik_mat ik_sampled_block(ik_run *run, const ik_views *views, const ik_weighted_rows *rows,
                        ik_points cols);

/* For each row, an estimate of the weighted mean square of its entries of K_R - K_S T, over all
 * views. It comes from a few random combinations of the columns, which cost one fused sum. As
 * workspace. */
double *ik_row_errors(ik_run *run, const ik_views *views, const ik_weighted_rows *rows,
                      const ik_skeleton *skeleton, uint64_t stream);

#endif
