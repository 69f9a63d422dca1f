/* Preconditioned conjugate gradients. A column ends where A or M shows itself not to be positive
 * definite. */
#include <math.h>

#include "krylov/cycle.h"
#include "parallel/comm.h"

typedef struct {
    ik_mat p, image; /* the direction; M^-1 r, then A p */
    double *rho;     /* r' M^-1 r */
    double *dots;
} recurrence;

static bool sum_dots(ik_run *run, const ik_cycle *c, ik_mat a, ik_mat b, double *dots) {
    for (int64_t j = 0; j < a.cols; j++)
        dots[j] = c->courses[j].active && ik_goes_on(run) ? ik_column_dot(a, b, j) : 0;
    return ik_allreduce(run, dots, a.cols, IK_SUM_REAL);
}

/* p = M^-1 r + (rho / previous rho) p */
static bool turn(ik_run *run, const ik_cycle *c, const recurrence *s) {
    ik_apply_to_active(run, c, c->preconditioner, c->r, s->image);
    if (!sum_dots(run, c, c->r, s->image, s->dots))
        return false;
    for (int64_t j = 0; j < c->r.cols; j++) {
        c->courses[j].active &= s->dots[j] > 0 && isfinite(s->dots[j]);
        if (!c->courses[j].active)
            continue;
        const double beta = c->courses[j].steps > 0 ? s->dots[j] / s->rho[j] : 0;
        for (int64_t i = 0; i < c->r.rows; i++)
            *ik_at(s->p, i, j) = *ik_at(s->image, i, j) + beta * *ik_at(s->p, i, j);
        s->rho[j] = s->dots[j];
    }
    return true;
}

/* dx += alpha p and r -= alpha A p, with alpha = rho / p' A p */
static void advance(ik_run *run, const ik_cycle *c, const recurrence *s) {
    ik_apply_to_active(run, c, c->matrix, s->p, s->image);
    if (!sum_dots(run, c, s->p, s->image, s->dots))
        return;
    for (int64_t j = 0; j < c->r.cols; j++) {
        c->courses[j].active &= s->dots[j] > 0 && isfinite(s->rho[j] / s->dots[j]);
        if (!c->courses[j].active)
            continue;
        const double alpha = s->rho[j] / s->dots[j];
        ik_mat_add(alpha, ik_column(s->p, j), ik_column(c->dx, j));
        ik_mat_add(-alpha, ik_column(s->image, j), ik_column(c->r, j));
    }
    sum_dots(run, c, c->r, c->r, s->dots);
    for (int64_t j = 0; j < c->r.cols && ik_ok(run); j++)
        if (c->courses[j].active)
            ik_end_step(c, j, sqrt(s->dots[j]));
}

void ik_cg_cycle(ik_run *run, const ik_cycle *cycle) {
    const ik_mark mark = ik_scratch_mark(run);
    const ik_mat r = cycle->r;
    const recurrence s = {
        ik_scratch_zero_mat(run, r.rows, r.cols), ik_scratch_mat(run, r.rows, r.cols),
        ik_scratch(run, r.cols, sizeof(double)), ik_scratch(run, r.cols, sizeof(double))};
    while (ik_begin_step(run, cycle) && turn(run, cycle, &s))
        advance(run, cycle, &s);
    ik_scratch_rewind(run, mark);
}
