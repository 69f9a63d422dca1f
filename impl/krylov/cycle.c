#include "krylov/cycle.h"

#include <math.h>

#include "parallel/comm.h"

/* A rate is judged only after this many steps, and after a quarter of the patience. */
enum { LEAST_TRIAL = 8 };

static int64_t active_count(const ik_cycle *cycle) {
    int64_t count = 0;
    for (int64_t j = 0; j < cycle->r.cols; j++)
        count += cycle->courses[j].active;
    return count;
}

bool ik_apply_to_active(ik_run *run, const ik_cycle *cycle, ik_linear_map map, ik_mat x, ik_mat y) {
    if (!ik_ok(run))
        return false;
    if (!map.apply) {
        ik_mat_copy(x, y);
        return true;
    }
    const int64_t count = active_count(cycle);
    if (count == x.cols)
        return map.apply(run, map.data, x, y);
    const ik_mark mark = ik_scratch_mark(run);
    const ik_mat packed_x = ik_scratch_mat(run, x.rows, count);
    const ik_mat packed_y = ik_scratch_mat(run, x.rows, count);
    for (int64_t j = 0, k = 0; j < x.cols && ik_ok(run); j++)
        if (cycle->courses[j].active)
            ik_mat_copy(ik_column(x, j), ik_column(packed_x, k++));
    if (ik_ok(run) && count > 0)
        map.apply(run, map.data, packed_x, packed_y);
    for (int64_t j = 0, k = 0; j < x.cols && ik_ok(run); j++)
        if (cycle->courses[j].active)
            ik_mat_copy(ik_column(packed_y, k++), ik_column(y, j));
    ik_scratch_rewind(run, mark);
    return ik_ok(run);
}

bool ik_begin_step(ik_run *run, const ik_cycle *cycle) {
    if (!ik_ok(run) || active_count(cycle) == 0)
        return false;
    ik_phase(run, "iterate", cycle->r.rows * ik_ranks(run));
    return ik_ok(run);
}

void ik_end_step(const ik_cycle *cycle, int64_t column, double estimate) {
    ik_course *c = &cycle->courses[column];
    c->steps++;
    c->estimate = estimate;
    c->least = ik_lesser(c->least, estimate);
    c->active = estimate > c->aim && isfinite(estimate) && c->steps < c->max_steps;
    const int64_t trial = ik_max(LEAST_TRIAL, cycle->patience / 4);
    if (c->active && cycle->patience > 0 && c->steps >= trial)
        c->too_slow = pow(c->least, 1 + (double)cycle->patience / (double)c->steps) > c->aim;
    c->active &= !c->too_slow;
}

void ik_divide_column(ik_mat a, int64_t column, double divisor) {
    for (int64_t i = 0; i < a.rows; i++)
        *ik_at(a, i, column) /= divisor;
}

double *ik_column_norms(ik_run *run, ik_mat a) {
    double *norms = ik_scratch_zero(run, 2 * a.cols, sizeof *norms);
    if (!norms)
        return NULL;
    double *largest = norms + a.cols;
    for (int64_t j = 0; j < a.cols && ik_goes_on(run); j++)
        for (int64_t i = 0; i < a.rows; i++)
            largest[j] =
                isnan(*ik_at(a, i, j)) ? INFINITY : ik_greater(largest[j], fabs(*ik_at(a, i, j)));
    ik_allreduce(run, largest, a.cols, IK_MAX_REAL);
    for (int64_t j = 0; j < a.cols && ik_goes_on(run); j++)
        for (int64_t i = 0; i < a.rows && largest[j] > 0; i++) {
            const double scaled = *ik_at(a, i, j) / largest[j];
            norms[j] += scaled * scaled;
        }
    if (!ik_allreduce(run, norms, a.cols, IK_SUM_REAL))
        return NULL;
    for (int64_t j = 0; j < a.cols; j++)
        norms[j] = isinf(largest[j]) ? INFINITY : largest[j] * sqrt(norms[j]);
    return norms;
}
