/* A data set taken from its points to a solution, timed. */
#ifndef BENCH_PIPELINE_H
#define BENCH_PIPELINE_H

#include "bench.h"

/* The error of heaton's log-likelihood varies with the seed, and at 7e-6 some pass 0.1. */
#define HEATON_SETTINGS "tolerance=4e-6"

/* The settings at which the scaling of normal-N is measured. */
#define NORMAL_SCALING_SETTINGS "leaf_size=512 fixed_rank=128"

typedef struct {
    solver s;
    double *x; /* A^-1 targets */
    invaskit_status status;
    char warning[1024];
    double seconds;         /* of the tree, skeletons, factors and solve */
    double megabytes;       /* the process's peak by then, the data included */
    double added_megabytes; /* that, less what was resident at the start */
} solution;

/* A NULL context stands for a serial one, configured by the settings. */
solution solve_dataset(invaskit_context *context, const dataset *data, const char *settings);
void solution_free(solution *result);

/* The seconds alone, with everything freed. */
double seconds_to_solve(invaskit_context *context, const dataset *data, const char *settings);

/* The phases, the time, and the warning if there was one. */
void report_solution(const solution *result);

/* Of the exact prediction at the held-out points. */
double held_out_rmse(const dataset *data, const solution *result);

#endif
