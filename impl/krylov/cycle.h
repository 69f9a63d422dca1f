/* A cycle runs a method from 0 on A dx = r, for columns r of length 1, until a restart is due. The
 * columns share their products but not their coefficients. */
#ifndef IK_KRYLOV_CYCLE_H
#define IK_KRYLOV_CYCLE_H

#include "krylov/krylov.h"

typedef struct {
    double aim, estimate; /* of |r - A dx|: wanted, and by the recurrence */
    double least;         /* of the estimates */
    int64_t steps, max_steps;
    bool active, too_slow;
} ik_course;

typedef struct {
    ik_linear_map matrix, preconditioner;
    int64_t restart, patience;
    ik_mat r;  /* overwritten */
    ik_mat dx; /* starts as 0 */
    ik_course *courses;
} ik_cycle;

/* All are collective. */
void ik_cg_cycle(ik_run *run, const ik_cycle *cycle);
void ik_gmres_cycle(ik_run *run, const ik_cycle *cycle);

/* y = M x on the active columns. A map that is left zero is the identity. */
bool ik_apply_to_active(ik_run *run, const ik_cycle *cycle, ik_linear_map map, ik_mat x, ik_mat y);

/* Starts the progress phase of a step. False if no column is active. */
bool ik_begin_step(ik_run *run, const ik_cycle *cycle);
/* Counts a column's step, and ends its course if that is due. */
void ik_end_step(const ik_cycle *cycle, int64_t column, double estimate);

static inline ik_mat ik_column(ik_mat a, int64_t column) {
    return ik_cols(a, column, 1);
}

static inline double ik_column_dot(ik_mat a, ik_mat b, int64_t column) {
    return ik_dot(a.rows, ik_column(a, column).data, ik_column(b, column).data);
}

void ik_divide_column(ik_mat a, int64_t column, double divisor);

#endif
