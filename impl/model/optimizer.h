/* Maximises a costly, slightly noisy function of a few bounded variables by Newton steps in a
 * trust region, given its gradient and an estimate of its curvature.
 *
 * NLopt is not used because it imports abort, exit and printf, allocates outside our allocator, and
 * takes no curvature, which here is almost free and saves most of the evaluations. */
#ifndef IK_MODEL_OPTIMIZER_H
#define IK_MODEL_OPTIMIZER_H

#include "parallel/run.h"

typedef struct {
    double *x, *gradient;
    ik_mat curvature; /* about minus the Hessian; positive semidefinite, both triangles */
    /* Of the logarithm of an amplitude: its share of the sum that it adds to. Otherwise 1. */
    double *share;
    double value;
    void *handle; /* a reference to what the objective made there, or NULL */
} ik_trial;

typedef struct {
    int64_t count;
    const double *lower, *upper;
    /* Fills a trial from its x, which it may move to a better place within the bounds. False
     * without failing the call means that there is no value there. */
    bool (*evaluate)(ik_run *run, ik_trial *trial, void *data);
    void *data;
    double tolerance; /* of the value */
    double noise;     /* values closer than this are compared through their gradients */
    int64_t max_iterations;
} ik_objective;

typedef struct {
    int64_t iterations;
    double remaining; /* the rise that the last quadratic model still promised */
    bool converged;
} ik_ascent;

/* As workspace. */
ik_trial ik_trial_new(ik_run *run, int64_t count);
/* Releases the trial's handle and evaluates it anew. */
bool ik_trial_evaluate(ik_run *run, const ik_objective *objective, ik_trial *trial);
/* Improves an evaluated trial, whose arrays may be exchanged for other workspace. Ranks that are
 * given the same values take the same steps. */
ik_ascent ik_maximize(ik_run *run, const ik_objective *objective, ik_trial *best);

#endif
