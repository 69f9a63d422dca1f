/* The log-likelihood as a function of the logarithms of the free parameters. All are collective. */
#ifndef IK_MODEL_GP_OBJECTIVE_H
#define IK_MODEL_GP_OBJECTIVE_H

#include "model/gp_evaluate.h"
#include "model/optimizer.h"

/* Which parameters move, and how far. The arrays are workspace. */
typedef struct {
    const invaskit_kernel *kernel;
    ik_gp_parameters list; /* its values are those of the parameters that are held */
    int64_t count;
    int64_t *chosen; /* rising positions in the list */
    double *least, *greatest;
    double *lower, *upper; /* their logarithms */
    bool *amplitude;       /* a variance or the nugget */
    bool scalable;         /* every amplitude that is not 0 is free */
} ik_gp_space;

typedef struct {
    const ik_gp_space *space;
    const ik_gp_problem *problem;
    const invaskit_tree *tree; /* a reference to the last one, which may be stretched */
    bool values_only;          /* leaves out the gradient and the curvature */
    bool rough;                /* see ik_gp_tolerance */
    bool strict;               /* a point without a value fails the call */
    int64_t evaluations;
} ik_gp_search;

/* A trial's handle is the model at the x that it was given. Its x and value are then those of the
 * best common factor on all amplitudes, which needs no further factorization. */
ik_objective ik_gp_objective(ik_gp_search *search, double tolerance, int64_t max_iterations);

#endif
