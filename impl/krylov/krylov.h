/* Restarted GMRES and CG for A x = b, on many columns at once, with rows spread over the ranks. */
#ifndef IK_KRYLOV_KRYLOV_H
#define IK_KRYLOV_KRYLOV_H

#include "parallel/run.h"

/* Collective. y = M x, for any number of columns. */
typedef struct {
    bool (*apply)(ik_run *run, const void *data, ik_mat x, ik_mat y);
    const void *data;
    bool symmetric;
} ik_linear_map;

typedef struct {
    ik_linear_map matrix;
    /* A cheaper map close to A, which the steps use for as long as that lowers the true residual.
     */
    ik_linear_map rough;
    double rough_gain;            /* a cycle on it aims no lower than this, relative to its start */
    ik_linear_map preconditioner; /* this and `rough` may be left zero */
    int64_t method;               /* an IK_METHOD_ value */
    double goal;                  /* for |b - A x| / |b| */
    int64_t max_steps, restart;
    /* If not 0, a column is given up once its rate so far predicts more further steps than this. */
    int64_t patience;
} ik_krylov;

typedef enum { IK_RUNNING, IK_CONVERGED, IK_OUT_OF_STEPS, IK_STALLED, IK_TOO_SLOW } ik_ending;

typedef struct {
    int64_t steps;
    double residual; /* the true one, relative */
    ik_ending ending;
} ik_outcome;

/* The method, max_steps and restart of the options, with no maps yet. */
ik_krylov ik_krylov_of(const invaskit_options *options, double goal);

/* Collective. Starts from x if `warm`, else from 0. Fills an outcome for each column, the same on
 * all ranks. */
bool ik_krylov_solve(ik_run *run, const ik_krylov *krylov, ik_mat b, bool warm, ik_mat x,
                     ik_outcome *outcomes);

/* The outcome of largest residual, with the most steps of any. */
ik_outcome ik_worst_outcome(const ik_outcome *outcomes, int64_t count);
/* Warns with INVASKIT_WARNING_NOT_CONVERGED, unless the outcome meets the goal. */
void ik_warn_unconverged(ik_run *run, ik_outcome outcome, double goal);

/* Collective. The 2-norm of each column, safe from overflow and underflow; infinite for a NaN. As
 * workspace, or NULL on failure. */
double *ik_column_norms(ik_run *run, ik_mat a);

#endif
