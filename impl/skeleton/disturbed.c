#include "skeleton/disturbed.h"

#include <math.h>

#include "kernel/blocks.h"

/* The sibling disturbs a candidate from within this many times its clearance. */
static const double disturbing_reach = 4;
/* So many of the next nearest to the sibling join the test, as a basis for the others. */
enum { MARGIN = 64 };
/* Passing fewer than this share saves too little for the rank that it costs. */
static const double least_passed_share = 0.15;

/* Each candidate's squared distance from the other child's. As workspace. */
static double *sibling_distances(ik_run *run, const ik_evaluator *distance2, ik_points points,
                                 int64_t left) {
    double *distances = ik_scratch(run, points.count, sizeof *distances);
    const ik_points halves[2] = {ik_slice(points, 0, left),
                                 ik_slice(points, left, points.count - left)};
    for (int side = 0; side < 2 && distances; side++)
        ik_kernel_least(run, distance2, halves[side], halves[!side], distances + side * left);
    return ik_ok(run) ? distances : NULL;
}

/* Marks the undisturbed candidates, and returns their number. */
static int64_t mark_passed(ik_run *run, const ik_evaluator *distance2, ik_active_list candidates,
                           ik_points points, int64_t left, bool *passed) {
    const int64_t n = candidates.count;
    const double least = least_passed_share * (double)n + MARGIN;
    int64_t count = 0;
    for (int64_t i = 0; i < n; i++)
        count += candidates.at[i].clearance < INFINITY;
    if (left == 0 || left == n || (double)count < least)
        return 0;
    ik_keyed *calm = ik_scratch(run, n, sizeof *calm);
    const double *distances = sibling_distances(run, distance2, points, left);
    count = 0;
    for (int64_t i = 0; distances && i < n; i++)
        if (distances[i] > disturbing_reach * disturbing_reach * candidates.at[i].clearance)
            calm[count++] = (ik_keyed){distances[i], i};
    if ((double)count < least)
        return 0;
    ik_select(calm, count, MARGIN);
    for (int64_t i = MARGIN; i < count; i++)
        passed[calm[i].index] = true;
    return count - MARGIN;
}

ik_selection ik_select_disturbed(ik_run *run, const ik_evaluator *distance2,
                                 ik_active_list candidates, ik_points points, int64_t left) {
    const int64_t n = candidates.count;
    ik_selection chosen = {
        ik_scratch(run, n, sizeof(int32_t)), 0, {ik_scratch(run, n, sizeof(ik_active_point)), 0}};
    bool *passed = ik_scratch_zero(run, n, sizeof *passed);
    if (!passed)
        return chosen;
    const int64_t count = mark_passed(run, distance2, candidates, points, left, passed);
    for (int32_t i = 0; i < n; i++) {
        if (passed[i]) {
            chosen.order[chosen.passed++] = i;
            continue;
        }
        chosen.order[count + chosen.tested.count] = i;
        chosen.tested.at[chosen.tested.count++] = candidates.at[i];
    }
    return chosen;
}

void ik_measure_clearances(ik_run *run, const ik_evaluator *distance2, const ik_skeleton *skeleton,
                           const ik_weighted_rows *rows, ik_active_list candidates) {
    const int64_t first = skeleton->rank - skeleton->support;
    double *distances = ik_scratch(run, skeleton->support, sizeof *distances);
    if (!distances)
        return;
    ik_kernel_least(run, distance2, (ik_points){skeleton->points + first, skeleton->support},
                    (ik_points){rows->at, rows->count}, distances);
    for (int64_t i = 0; i < skeleton->support; i++)
        candidates.at[skeleton->order[first + i]].clearance = distances[i];
}
