/* Which entries of the exact matrix are evaluated, and in what order. */
#ifndef IK_TREE_MEETING_H
#define IK_TREE_MEETING_H

#include "tree/exact.h"

/* This rank's points, as sources with a reach. */
typedef struct {
    const ik_exact *exact;
    ik_reach reach;
    /* Every term is negligible where sum_k (per_reach[k] difference_k)^2 > 1. */
    const double *per_reach;
} ik_sources;

/* It holds workspace. */
ik_sources ik_sources_of(ik_run *run, const ik_exact *exact, double negligible);

/* A panel of targets, and the sources in [from, to), which begins and ends with leaves. */
typedef struct {
    ik_points points;
    const double *box;
    int64_t first; /* the position of the first target */
    int64_t from, to;
    bool mirrored; /* the transposed block is due as well */
    int64_t slot;  /* its number in a schedule */
} ik_meeting;

/* Sources by their positions, and as points. */
typedef struct {
    const int32_t *positions;
    ik_points points;
} ik_guests;

typedef void (*ik_guests_fn)(ik_run *run, const ik_meeting *meeting, ik_guests guests, void *data);

/* Hands `visit` the sources within reach of the box, a bounded number at a time. */
void ik_meet(ik_run *run, const ik_sources *sources, const ik_meeting *meeting, ik_guests_fn visit,
             void *data);

/* The meetings that cover this rank's diagonal block of K; of a symmetric K, one triangle. */
typedef struct {
    const ik_exact *exact;
    const int64_t *panels; /* nodes, in tree order; workspace */
    int64_t panel_count, bands, rounds, slots;
} ik_schedule;

ik_schedule ik_schedule_of(ik_run *run, const ik_exact *exact);
/* A panel with all the sources. */
ik_meeting ik_whole_meeting(const ik_schedule *schedule, int64_t panel);

typedef void (*ik_meeting_fn)(ik_run *run, const ik_meeting *meeting, void *data);

/* Meetings that run at once have no targets in common, nor mirrored sources, and the others keep
 * their order. Sums so have the same bits on any number of threads. */
bool ik_run_schedule(ik_run *run, const ik_schedule *schedule, ik_meeting_fn hold, void *data);

/* Collective. y += K(this rank's points, the other ranks' points) x. */
bool ik_add_other_ranks(ik_run *run, const ik_exact *exact, double negligible, ik_mat x, ik_mat y);

#endif
