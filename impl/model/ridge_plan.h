/* How the one-call fit chooses its method. Costs are counted from sizes and ranks, in flops at the
 * speed of GEMM, and never timed: the same input always takes the same path. */
#ifndef IK_MODEL_RIDGE_PLAN_H
#define IK_MODEL_RIDGE_PLAN_H

#include "model/ridge.h"
#include "skeleton/skeletonize.h"

/* The same on all ranks. */
typedef struct {
    const invaskit_options *options;
    double n;
    int64_t d; /* as the caller counts it, so the sphere has 2 */
    bool symmetric;
    double goal;
    double shift;        /* lambda over the kernel's largest entry */
    double entry;        /* the cost of one entry of K */
    double roughness;    /* of the targets: about lambda |w| / |targets| */
    double negligible;   /* what the steps skip */
    double product;      /* the cost of evaluating all that they do not */
    double step;         /* of a step's product, which is less with stored entries */
    double stored_bytes; /* over all ranks; 0 if the entries are not to be stored */
    double dense;        /* of a dense solve; infinite if that is ruled out */
    double affordable_rank;
} ik_ridge_problem;

typedef enum { IK_NO_PLAN, IK_PLAN_DENSE, IK_PLAN_COMPRESS } ik_plan_kind;

typedef struct {
    ik_plan_kind kind;
    ik_compression settings;
    double cost;
    bool direct; /* its factors are expected to reach the goal without iterating */
} ik_plan;

/* Collective. */
ik_ridge_problem ik_ridge_problem_of(ik_run *run, const invaskit_ridge *ridge, double lambda,
                                     double goal);

ik_plan ik_first_plan(const ik_ridge_problem *problem);
/* Collective. What to try after factors of this matrix left the given residual. */
ik_plan ik_next_plan(ik_run *run, const ik_ridge_problem *problem, const invaskit_matrix *matrix,
                     double residual);

/* Collective. The cost of making and factoring the matrix, were its ranks `growth` times larger. */
double ik_compression_cost(ik_run *run, const ik_ridge_problem *problem,
                           const invaskit_matrix *matrix, double growth);
/* A cautious guess at the steps with factors that leave this residual. */
double ik_expected_steps(const ik_ridge_problem *problem, double residual);

#endif
