/* How the one-call fit chooses its method. Costs are counted from sizes and ranks, in flops at the
 * speed of GEMM, and never timed: the same input always takes the same path. */
#ifndef IK_MODEL_RIDGE_PLAN_H
#define IK_MODEL_RIDGE_PLAN_H

#include "skeleton/skeletonize.h"

/* The same on all ranks. */
typedef struct {
    const invaskit_options *options;
    double n;
    int64_t d; /* as the caller counts it, so the sphere has 2 */
    bool symmetric;
    double goal;
    double shift;   /* lambda over the kernel's largest entry */
    double entry;   /* the cost of one entry of K */
    double product; /* of one step's product with the exact K */
    double dense;   /* of a dense solve; infinite if that is ruled out */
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
ik_ridge_problem ik_ridge_problem_of(ik_run *run, const ik_exact *exact,
                                     const invaskit_options *options, double lambda, double goal);

ik_plan ik_first_plan(const ik_ridge_problem *problem);
/* Collective. What to try after factors of this matrix left the given residual. */
ik_plan ik_next_plan(ik_run *run, const ik_ridge_problem *problem, const invaskit_matrix *matrix,
                     double residual);

/* Collective. The cost of making and factoring the matrix, were its ranks `growth` times larger. */
double ik_compression_cost(ik_run *run, const ik_ridge_problem *problem,
                           const invaskit_matrix *matrix, double growth);
/* The cost of iterating with factors that leave this residual, by a cautious guess at the steps. */
double ik_iteration_cost(const ik_ridge_problem *problem, double residual);

#endif
