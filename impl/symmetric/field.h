/* Sums K(t, points) x at new points t, through the skeletons that hold for t.
 *
 * A skeleton is fitted to rows of K, and a point in a gap or outside the hull is not like those. So
 * each node's weights are tested at each target. The outcome never depends on other targets. */
#ifndef IK_SYMMETRIC_FIELD_H
#define IK_SYMMETRIC_FIELD_H

#include "skeleton/vectors.h"

enum { IK_TARGET_BATCH = 512, IK_TEST_COLUMNS = IK_FUSED_RHS };

/* A target is a column: its coordinates twice over, which is also its box, and then these. */
enum { IK_TARGET_PRIOR, IK_TARGET_HOME, IK_TARGET_EXTRAS };

/* Targets in batches of neighbours, the same on all ranks. */
typedef struct {
    ik_mat targets;
    const int64_t *starts; /* of each batch, and the total */
    int64_t count;
} ik_target_batches;

/* Some targets, each with its number among the batches and its place in the group it came from. */
typedef struct {
    int64_t count;
    const double **at;
    int64_t *target, *place;
} ik_target_group;

/* Both are workspace; the first is empty. */
ik_target_group ik_target_group_new(ik_run *run, int64_t capacity);
ik_target_group ik_whole_batch(ik_run *run, const ik_target_batches *batches, int64_t batch);

static inline void ik_enlist(const ik_target_group *from, int64_t member, ik_target_group *to) {
    to->at[to->count] = from->at[member];
    to->target[to->count] = from->target[member];
    to->place[to->count++] = member;
}

typedef struct {
    /* On each node's candidates: the columns of its test, and then x as its children hand it up. */
    ik_node_vectors vectors;
    double tolerance; /* the matrix's */
    double allowed;   /* the error that passes a test, relative to the kernel's scale */
    ik_reach reach;
} ik_field;

/* Collective, for x in tree order. Cleared with ik_field_clear, also when it failed. */
bool ik_field_create(ik_run *run, const invaskit_matrix *matrix, ik_mat x, ik_field *field);
void ik_field_clear(ik_field *field);

/* For each member, whether the node's own weights fail it. As workspace. */
bool *ik_weights_fail(ik_run *run, const ik_field *field, int64_t node, const ik_target_group *g);
/* Whether that test, even if passed, cannot speak for the node's descendants. */
bool ik_needs_closer_look(const ik_field *field, int64_t node, const double *target);

/* Collective. Writes a column of sums for each target. */
bool ik_field_sums(ik_run *run, const ik_field *field, const ik_target_batches *batches,
                   ik_mat sums);

#endif
