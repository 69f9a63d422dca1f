/* An active-set method: Newton steps in the variables that are not held at a side of the box. */
#include "model/box_step.h"

#include <math.h>

#include "parallel/dense.h"

double ik_quadratic_form(ik_mat h, const double *s) {
    double sum = 0;
    for (int64_t j = 0; j < h.cols; j++)
        sum += s[j] * ik_dot(h.rows, ik_at(h, 0, j), s);
    return sum;
}

typedef struct {
    const ik_quadratic *q;
    double *step;
    int *side; /* -1 or 1 where the step is held at its lower or upper limit */
    ik_mat system, direction;
} search;

static double slope(const search *s, int64_t i) {
    return s->q->g[i] - ik_dot(s->q->h.rows, ik_at(s->q->h, 0, i), s->step);
}

/* A slight ridge turns a direction without curvature into a long step, which the box ends. */
static bool newton_direction(ik_run *run, const search *s) {
    const int64_t n = s->system.rows;
    for (int exponent = -10; exponent <= 2; exponent += 3) {
        for (int64_t j = 0; j < n; j++) {
            for (int64_t i = j; i < n; i++)
                *ik_at(s->system, i, j) = s->side[i] || s->side[j] ? 0 : *ik_at(s->q->h, i, j);
            *ik_at(s->system, j, j) += pow(10, exponent) * (*ik_at(s->system, j, j) + 1e-6);
            s->direction.data[j] = s->side[j] ? 0 : slope(s, j);
        }
        if (ik_cholesky(run, s->system)) {
            ik_solve_left(run, IK_PLAIN, s->system, s->direction);
            ik_solve_left(run, IK_TRANSPOSED, s->system, s->direction);
            return ik_ok(run);
        }
    }
    return false;
}

/* Moves along the direction. True if a side of the box stopped it, which then holds a variable. */
static bool advance(const search *s) {
    const double *direction = s->direction.data;
    double length = 1;
    int64_t blocked = -1;
    for (int64_t i = 0; i < s->system.rows; i++) {
        const double room = (direction[i] > 0 ? s->q->upper[i] : s->q->lower[i]) - s->step[i];
        if (fabs(direction[i]) * length > fabs(room)) {
            length = fabs(room / direction[i]);
            blocked = i;
        }
    }
    for (int64_t i = 0; i < s->system.rows; i++)
        s->step[i] += length * direction[i];
    if (blocked >= 0) {
        s->side[blocked] = direction[blocked] > 0 ? 1 : -1;
        s->step[blocked] = direction[blocked] > 0 ? s->q->upper[blocked] : s->q->lower[blocked];
    }
    return blocked >= 0;
}

/* Frees the held variable that pulls hardest into the box. False if none does. */
static bool release_one(const search *s) {
    double strongest = 0;
    int64_t chosen = -1;
    for (int64_t i = 0; i < s->system.rows; i++) {
        const double pull = -s->side[i] * slope(s, i);
        if (pull > strongest && s->q->lower[i] < s->q->upper[i]) {
            strongest = pull;
            chosen = i;
        }
    }
    if (chosen >= 0)
        s->side[chosen] = 0;
    return chosen >= 0;
}

double ik_box_step(ik_run *run, const ik_quadratic *q, double *step) {
    const int64_t n = q->h.rows;
    const ik_mark mark = ik_scratch_mark(run);
    const search s = {q, step, ik_scratch_zero(run, n, sizeof *s.side), ik_scratch_mat(run, n, n),
                      ik_scratch_mat(run, n, 1)};
    ik_mat_zero(ik_mat_of(step, n, 1));
    for (int64_t turn = 0; turn < 10 * n && ik_ok(run) && newton_direction(run, &s); turn++)
        if (!advance(&s) && !release_one(&s))
            break;
    ik_scratch_rewind(run, mark);
    return ik_dot(n, q->g, step) - ik_quadratic_form(q->h, step) / 2;
}
