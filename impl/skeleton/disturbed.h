/* Which of a node's candidates are worth testing again. One that its child kept for the sake of
 * nearby rows is still needed if those rows are still outside, so it is passed up untested. That
 * can only cost rank, never accuracy. */
#ifndef IK_SKELETON_DISTURBED_H
#define IK_SKELETON_DISTURBED_H

#include "skeleton/sample.h"

typedef struct {
    int32_t *order; /* of all the candidates: the passed ones, then the tested */
    int64_t passed;
    ik_active_list tested;
} ik_selection;

/* Tests them all, unless `left` > 0 of them are a left child's and the rest its sibling's. As
 * workspace. */
ik_selection ik_select_disturbed(ik_run *run, const ik_evaluator *distance2,
                                 ik_active_list candidates, ik_points points, int64_t left);
/* Sets the clearance of the candidates in the skeleton's support, from the rows that it was fitted
 * to. */
void ik_measure_clearances(ik_run *run, const ik_evaluator *distance2, const ik_skeleton *skeleton,
                           const ik_weighted_rows *rows, ik_active_list candidates);

#endif
