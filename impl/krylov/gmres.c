/* GMRES, preconditioned on the right, so that what it minimises is the residual itself:
 *     A M^-1 V_k = V_k+1 H,   y = argmin |e_1 - H y|,   dx = M^-1 V_k y.
 * Classical Gram-Schmidt, done twice, needs the same few reductions at any k. */
#include <math.h>

#include "krylov/cycle.h"
#include "parallel/comm.h"

typedef struct {
    double cosine, sine;
    double g; /* an entry of the rotated e_1, and in the end of y */
} rotation;

/* What step k leaves, for all columns. Memory is taken as the steps come. */
typedef struct {
    ik_mat v;
    ik_mat h; /* rows 0 to k of column k of the rotated H */
    rotation *rotations;
} step;

static void orthogonalise(ik_run *run, const ik_cycle *c, const step *steps, int64_t k) {
    const ik_mat w = steps[k + 1].v;
    const ik_mat dots = ik_scratch_zero_mat(run, k + 1, w.cols);
    for (int64_t j = 0; j < w.cols && ik_ok(run); j++)
        for (int64_t i = 0; i <= k && c->courses[j].active && ik_goes_on(run); i++)
            *ik_at(dots, i, j) = ik_column_dot(steps[i].v, w, j);
    if (!ik_allreduce(run, dots.data, ik_mat_size(dots), IK_SUM_REAL))
        return;
    for (int64_t j = 0; j < w.cols; j++)
        for (int64_t i = 0; i <= k && c->courses[j].active && ik_goes_on(run); i++)
            ik_mat_add(-*ik_at(dots, i, j), ik_column(steps[i].v, j), ik_column(w, j));
    ik_mat_add(1, dots, steps[k].h);
}

/* Makes column k of H triangular, given its entry `below` the diagonal. False if H is singular. */
static bool rotate(const step *steps, int64_t k, int64_t column, double below) {
    double *h = ik_at(steps[k].h, 0, column);
    for (int64_t i = 0; i < k; i++) {
        const rotation earlier = steps[i].rotations[column];
        const double upper = earlier.cosine * h[i] + earlier.sine * h[i + 1];
        h[i + 1] = earlier.cosine * h[i + 1] - earlier.sine * h[i];
        h[i] = upper;
    }
    const double length = hypot(h[k], below);
    if (!(length > 0 && isfinite(length)))
        return false;
    rotation *own = &steps[k].rotations[column];
    steps[k + 1].rotations[column].g = -below / length * own->g;
    *own = (rotation){h[k] / length, below / length, h[k] / length * own->g};
    h[k] = length;
    return true;
}

static void take_step(ik_run *run, const ik_cycle *c, step *steps, int64_t k) {
    const ik_mat w = steps[k + 1].v = ik_scratch_zero_mat(run, c->r.rows, c->r.cols);
    steps[k + 1].rotations = ik_scratch(run, w.cols, sizeof(rotation));
    steps[k].h = ik_scratch_zero_mat(run, k + 1, w.cols);
    const ik_mark mark = ik_scratch_mark(run);
    ik_apply_to_active(run, c, c->preconditioner, steps[k].v, c->dx);
    ik_apply_to_active(run, c, c->matrix, c->dx, w);
    orthogonalise(run, c, steps, k);
    orthogonalise(run, c, steps, k);
    const double *norms = ik_column_norms(run, w);
    for (int64_t j = 0; norms && j < w.cols; j++) {
        c->courses[j].active = c->courses[j].active && rotate(steps, k, j, norms[j]);
        if (c->courses[j].active)
            ik_end_step(c, j, fabs(steps[k + 1].rotations[j].g));
        if (c->courses[j].active)
            ik_divide_column(w, j, norms[j]);
    }
    ik_scratch_rewind(run, mark);
}

/* Solves for y by back substitution, and adds V y to a column of `sum`. */
static void combine(ik_run *run, const step *steps, int64_t count, int64_t column, ik_mat sum) {
    for (int64_t k = count - 1; k >= 0 && ik_goes_on(run); k--) {
        const double *h = ik_at(steps[k].h, 0, column);
        const double y = steps[k].rotations[column].g / h[k];
        for (int64_t i = 0; i < k; i++)
            steps[i].rotations[column].g -= h[i] * y;
        ik_mat_add(y, ik_column(steps[k].v, column), ik_column(sum, column));
    }
}

void ik_gmres_cycle(ik_run *run, const ik_cycle *cycle) {
    const int64_t cols = cycle->r.cols;
    const ik_mark mark = ik_scratch_mark(run);
    const ik_mat sum = ik_scratch_zero_mat(run, cycle->r.rows, cols);
    rotation *first = ik_scratch(run, cols, sizeof *first);
    step *steps = ik_scratch_zero(run, cycle->restart + 1, sizeof *steps);
    if (!steps)
        return;
    steps[0] = (step){.v = cycle->r, .rotations = first};
    for (int64_t j = 0; j < cols; j++)
        first[j].g = 1;
    for (int64_t k = 0; k < cycle->restart && ik_begin_step(run, cycle); k++)
        take_step(run, cycle, steps, k);
    for (int64_t j = 0; j < cols && ik_ok(run); j++) {
        combine(run, steps, cycle->courses[j].steps, j, sum);
        cycle->courses[j].active = true;
    }
    ik_apply_to_active(run, cycle, cycle->preconditioner, sum, cycle->dx);
    ik_scratch_rewind(run, mark);
}
