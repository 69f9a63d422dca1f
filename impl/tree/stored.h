/* This rank's diagonal block of K, kept in single precision without the negligible columns of each
 * panel. Reading an entry is several times faster than evaluating it, so the steps of an iteration
 * use this; they need only be close to K. */
#ifndef IK_TREE_STORED_H
#define IK_TREE_STORED_H

#include "tree/exact.h"

typedef struct ik_stored_block ik_stored_block;

typedef struct {
    const ik_exact *exact;
    double negligible;
    ik_stored_block **blocks; /* a list for each slot of the schedule */
    int64_t slots;
} ik_stored;

/* Entries of the diagonal block, with a symmetric pair as one, estimated from a few panels. */
typedef struct {
    double evaluated; /* by an exact product */
    double kept;      /* by ik_stored_create */
    double axes;      /* the mean number of coordinates that vary within a panel */
} ik_census;

ik_census ik_take_census(ik_run *run, const ik_exact *exact, double negligible);

/* Cleared with ik_stored_clear, also when it failed. */
bool ik_stored_create(ik_run *run, const ik_exact *exact, double negligible, ik_stored *stored);
void ik_stored_clear(ik_stored *stored);

/* Collective. y = K x, roughly. The blocks between ranks are evaluated. */
bool ik_stored_multiply(ik_run *run, const ik_stored *stored, ik_mat x, ik_mat y);

#endif
