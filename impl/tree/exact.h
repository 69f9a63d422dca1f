/* The exact kernel matrix of a tree's points, applied without being stored. Vectors are in tree
 * order. Blocks whose entries are all below `negligible` times the variance are skipped. */
#ifndef IK_TREE_EXACT_H
#define IK_TREE_EXACT_H

#include "kernel/evaluator.h"
#include "tree/tree.h"

/* What "exact to rounding" skips. */
#define IK_NEGLIGIBLE 1e-20

typedef struct {
    invaskit_tree *tree;
    invaskit_kernel *kernel; /* a copy */
    ik_evaluator evaluator;
    ik_points points; /* the tree's, each followed by its bandwidth if the kernel has them */
    int64_t width;    /* doubles of a point: d, or d + 1 */
    double widest_bandwidth;
    double scale; /* the largest entry; for a callback, the largest of a sample */
    double *storage;
} ik_exact;

/* Collective. Cleared with ik_exact_clear, also when it failed. */
bool ik_exact_create(ik_run *run, const invaskit_tree *tree, const invaskit_kernel *kernel,
                     ik_exact *exact);
void ik_exact_clear(ik_exact *exact);

/* Collective. y = K x. */
bool ik_exact_multiply(ik_run *run, const ik_exact *exact, double negligible, ik_mat x, ik_mat y);
/* Collective. y = K(targets, points) x for this rank's targets: packed columns in the tree's frame.
 */
bool ik_exact_at(ik_run *run, const ik_exact *exact, double negligible, ik_mat targets, ik_mat x,
                 ik_mat y);

/* Random rows of K x: y(i, :) is the row of this rank's point rows[i]. All of it is workspace. */
typedef struct {
    int64_t *rows;
    ik_mat y;
} ik_row_sample;

/* Collective. About `wanted` rows over all ranks, or all rows if there are no more. */
ik_row_sample ik_exact_sample(ik_run *run, const ik_exact *exact, uint64_t stream, int64_t wanted,
                              ik_mat x);

#endif
