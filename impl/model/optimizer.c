#include "model/optimizer.h"

#include <math.h>

#include "base/handle.h"
#include "model/box_step.h"
#include "parallel/dense.h"

enum { REMEMBERED_STEPS = 3 };

/* The trust region is a box. The variables are logarithms, so one width suits them all. */
static const double widest_radius = 2;
static const double narrowest_radius = 1e-7;
/* The function is nearly quadratic in an amplitude with a small share, and not in its logarithm.
 * Its step is therefore a relative change, which may add about `minor_growth` to the share. */
static const double minor_share = 0.25;
static const double minor_growth = 0.1;
/* The most by which a remembered step corrects the curvature, either way. */
static const double most_correction = 8;

typedef struct {
    const ik_objective *objective;
    double radius;
    double *step, *lower, *upper;
    ik_mat curvature, pushed;
    ik_mat steps; /* the last ones, each with its true over its estimated curvature */
    double ratios[REMEMBERED_STEPS];
    int64_t step_count;
} climber;

ik_trial ik_trial_new(ik_run *run, int64_t count) {
    return (ik_trial){ik_scratch(run, count, sizeof(double)),
                      ik_scratch(run, count, sizeof(double)),
                      ik_scratch_mat(run, count, count),
                      ik_scratch(run, count, sizeof(double)),
                      -INFINITY,
                      NULL};
}

static void forget(ik_trial *trial) {
    ik_release(trial->handle);
    trial->handle = NULL;
}

bool ik_trial_evaluate(ik_run *run, const ik_objective *objective, ik_trial *trial) {
    forget(trial);
    return ik_ok(run) && objective->evaluate(run, trial, objective->data);
}

/* The estimate is biased where the model does not fit the data. Along each remembered step s a
 * term in (H s)(H s)' sets it right, and keeps it positive semidefinite. */
static void correct_curvature(ik_run *run, const climber *c, const ik_trial *at) {
    ik_mat_copy(at->curvature, c->curvature);
    for (int64_t k = ik_max(c->step_count - REMEMBERED_STEPS, 0); k < c->step_count; k++) {
        const ik_mat s = ik_cols(c->steps, k % REMEMBERED_STEPS, 1);
        const double present = ik_quadratic_form(c->curvature, s.data);
        const double wanted =
            c->ratios[k % REMEMBERED_STEPS] * ik_quadratic_form(at->curvature, s.data);
        if (!(present > 1e-12 && wanted > 0))
            continue;
        ik_gemm(run, IK_PLAIN, IK_PLAIN, 1 / present, c->curvature, s, 0, c->pushed);
        ik_gemm(run, IK_PLAIN, IK_TRANSPOSED, wanted - present, c->pushed, c->pushed, 1,
                c->curvature);
    }
}

static bool is_minor(const ik_trial *at, int64_t i) {
    return at->share[i] < minor_share;
}

/* The side of the trust region in variable i. */
static double reach(const ik_trial *from, int64_t i, double radius, bool up) {
    if (!is_minor(from, i))
        return up ? radius : -radius;
    return up ? radius * ik_greater(1, minor_growth / ik_greater(from->share[i], 1e-9))
              : expm1(-2 * radius);
}

/* Leaves the best step within `radius` in c->step, and returns the rise that it promises. */
static double plan(ik_run *run, const climber *c, const ik_trial *from, double radius) {
    const ik_objective *f = c->objective;
    for (int64_t i = 0; i < f->count; i++) {
        const double below = ik_lesser(f->lower[i] - from->x[i], 0);
        const double above = ik_greater(f->upper[i] - from->x[i], 0);
        const bool minor = is_minor(from, i);
        c->lower[i] = ik_greater(minor ? expm1(below) : below, reach(from, i, radius, false));
        c->upper[i] = ik_lesser(minor ? expm1(above) : above, reach(from, i, radius, true));
    }
    correct_curvature(run, c, from);
    return ik_box_step(run, &(ik_quadratic){c->curvature, from->gradient, c->lower, c->upper},
                       c->step);
}

static bool take_step(ik_run *run, const climber *c, const ik_trial *from, ik_trial *to) {
    for (int64_t i = 0; i < c->objective->count; i++)
        to->x[i] = from->x[i] + (is_minor(from, i) ? log1p(c->step[i]) : c->step[i]);
    return ik_trial_evaluate(run, c->objective, to);
}

/* Leaves the step between two trials in c->step. */
static double measure_rise(const climber *c, const ik_trial *from, const ik_trial *to) {
    const int64_t n = c->objective->count;
    for (int64_t i = 0; i < n; i++)
        c->step[i] = to->x[i] - from->x[i];
    const double by_values = to->value - from->value;
    const double start = ik_dot(n, from->gradient, c->step);
    const double end = ik_dot(n, to->gradient, c->step);
    const double noise = c->objective->noise;
    const bool slight = fabs(by_values) < noise && fabs(start) + fabs(end) < 4 * noise;
    return slight ? (start + end) / 2 : by_values;
}

static void remember_step(climber *c, const ik_trial *from, const ik_trial *to) {
    const int64_t n = c->objective->count;
    const double before = ik_quadratic_form(from->curvature, c->step);
    const double after = ik_quadratic_form(to->curvature, c->step);
    const double observed = ik_dot(n, from->gradient, c->step) - ik_dot(n, to->gradient, c->step);
    if (!(before < 2 * after && after < 2 * before)) { /* too far from quadratic to learn from */
        c->step_count = 0;
        return;
    }
    const int64_t slot = c->step_count++ % REMEMBERED_STEPS;
    ik_mat_copy(ik_mat_of(c->step, n, 1), ik_cols(c->steps, slot, 1));
    c->ratios[slot] = ik_lesser(ik_greater(2 * observed / (before + after), 1 / most_correction),
                                most_correction);
}

/* A step along a curved ridge ends a little beside it. If a short second step promises to make up
 * for that, it is taken before the first is judged. */
static double try_step(ik_run *run, const climber *c, const ik_trial *best, double promised,
                       double length, ik_trial *trial) {
    if (!take_step(run, c, best, trial))
        return -INFINITY;
    const double rise = measure_rise(c, best, trial);
    if (rise > 0 || promised < c->objective->noise)
        return rise;
    if (rise + plan(run, c, trial, length / 4) < promised / 2)
        return measure_rise(c, best, trial);
    return take_step(run, c, trial, trial) ? measure_rise(c, best, trial) : -INFINITY;
}

/* False once the trust region has shrunk to where nothing more can be gained. */
static bool iterate(ik_run *run, climber *c, ik_trial *best, ik_trial *trial) {
    const double promised = plan(run, c, best, c->radius);
    double length = 0;
    for (int64_t i = 0; i < c->objective->count; i++)
        length =
            ik_greater(length, c->radius * c->step[i] / reach(best, i, c->radius, c->step[i] > 0));
    const double rise = try_step(run, c, best, promised, length, trial);
    if (!(rise > promised / 4))
        c->radius = length * (rise > 0 ? 0.5 : 0.3);
    else if (rise > 0.6 * promised)
        c->radius = ik_lesser(ik_greater(c->radius, 2 * length), widest_radius);
    if (isfinite(rise))
        remember_step(c, best, trial);
    if (rise > 0) {
        const ik_trial former = *best;
        *best = *trial;
        *trial = former;
    }
    forget(trial);
    return c->radius > narrowest_radius && (rise > 0 || promised > c->objective->tolerance / 4);
}

ik_ascent ik_maximize(ik_run *run, const ik_objective *objective, ik_trial *best) {
    const int64_t n = objective->count;
    climber c = {objective,
                 widest_radius,
                 ik_scratch(run, n, sizeof *c.step),
                 ik_scratch(run, n, sizeof *c.lower),
                 ik_scratch(run, n, sizeof *c.upper),
                 ik_scratch_mat(run, n, n),
                 ik_scratch_mat(run, n, 1),
                 .steps = ik_scratch_mat(run, n, REMEMBERED_STEPS)};
    ik_trial trial = ik_trial_new(run, n);
    ik_ascent ascent = {0};
    for (bool moving = true; ik_ok(run); ascent.iterations++) {
        ascent.remaining = plan(run, &c, best, widest_radius);
        ascent.converged = ascent.remaining <= objective->tolerance;
        if (ascent.converged || !moving || ascent.iterations == objective->max_iterations)
            break;
        moving = iterate(run, &c, best, &trial);
    }
    return ascent;
}
