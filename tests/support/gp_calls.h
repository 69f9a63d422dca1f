/* A small Gaussian process on which each call can be repeated, to see it fail. */
#ifndef SUPPORT_GP_CALLS_H
#define SUPPORT_GP_CALLS_H

#include "gp_reference.h"
#include "rehearsal.h"

typedef enum {
    GP_CREATE,
    GP_FIT,
    GP_UPDATE,
    GP_GRADIENT,
    GP_RESIDUALS,
    GP_LEAVE_ONE_OUT,
    GP_PLAIN_LEAVE_ONE_OUT,
    GP_INVERSE_DIAGONAL,
    GP_CALLS
} gp_call;

/* The arguments of the calls, which a test may spoil. */
typedef struct {
    gp_case c;
    solver s;
    invaskit_gp *gp;
    int64_t count, p, ldd;
    const double *nugget, *y, *design;
    double values[GP_MOST_PARAMETERS];
} gp_stage;

/* This rank's rows [first, first + count) of n points under a Matern kernel that stretches the
 * tree. Fits take two iterations. */
gp_stage gp_stage_open(invaskit_context *context, int64_t n, int64_t first, int64_t count);
void gp_stage_close(gp_stage *stage);

/* Makes one call, and destroys the handle that it gives. */
outcome make_gp_call(const gp_stage *stage, gp_call call);

#endif
