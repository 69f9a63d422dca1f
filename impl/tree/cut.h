/* Where to cut a set of points in two, judged from a sample. */
#ifndef IK_TREE_CUT_H
#define IK_TREE_CUT_H

#include "base/sort.h"
#include "kernel/points.h"
#include "parallel/run.h"

enum { IK_CUT_SAMPLE = 256 };

typedef enum {
    IK_CUT_WIDEST, /* across the direction of most variance */
    IK_CUT_GAPS,   /* along a wide empty gap if there is one, else as above but where points are
                      sparse */
    IK_CUT_RANDOM  /* across the line through two random points */
} ik_cut_rule;

/* Writes a direction of length 1 (or 0, if all the points coincide). Returns the position of a gap
 * along it, or NaN if the cut should go by count. */
double ik_choose_cut(ik_run *run, ik_cut_rule rule, uint64_t stream, int64_t d, ik_points sample,
                     double *direction);

/* How many keys lie below the thinnest place near the median, if it is clearly thinner than the
 * median itself; otherwise half. Ranks follow the number of points along a cut. */
int64_t ik_thinnest_cut(const ik_keyed *items, int64_t count);

#endif
