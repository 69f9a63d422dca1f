/* A small solved problem on which each call of the solver can be repeated, to see it fail. */
#ifndef SUPPORT_REHEARSAL_H
#define SUPPORT_REHEARSAL_H

#include "handles.h"

typedef enum {
    STEP_TREE,
    STEP_SKELETONIZE,
    STEP_FACTOR,
    STEP_MATVEC,
    STEP_SOLVE,
    STEP_EXACT_MATVEC,
    STEP_EXACT_PREDICT,
    STEPS
} solver_step;

typedef struct {
    invaskit_context *context;
    solver s;
    int64_t d;
    double *points, *b, lambda;
    double *y; /* the last step's vector */
} rehearsal;

typedef struct {
    invaskit_status status;
    bool untouched; /* the output is as it was before the call */
} outcome;

const char *step_name(solver_step step);

/* n uniform points under a Matern kernel, factored. Takes over the reference to the context. */
rehearsal rehearsal_open(invaskit_context *context, int64_t n, int64_t d, uint64_t seed,
                         const char *settings);

/* Makes one call, and destroys the handle that it gives. */
outcome rehearse(rehearsal *r, solver_step step);

/* Makes one of the calls from STEP_MATVEC on, with these arguments. */
invaskit_status rehearse_columns(const rehearsal *r, solver_step step, int64_t nrhs,
                                 const double *x, int64_t ldx, double *y, int64_t ldy);

/* Whether the factors, and new ones from the same tree, give the solution x to the bit. */
bool still_solves_to(rehearsal *r, const double *x);

void rehearsal_close(rehearsal *r);

/* An invaskit_progress_fn that cancels when the int64_t at `countdown` has run down to 0. */
int cancel_at_zero(void *countdown, const char *phase, double fraction);

#endif
