#include "kernel/evaluator.h"

#include <math.h>
#include <string.h>

const ik_engine *ik_engine_of(const ik_run *run) {
    return IK_FOR_SIMD(run->call->context->simd, ik_engine);
}

static double value_of(const ik_kernel_term *from, ik_parameter_id id) {
    return from->parameters[id].values[0];
}

/* scale_k = factor / (l_k stretch_k). On the sphere the first value serves x, y and z. */
static bool set_scale(ik_run *run, const ik_kernel_term *from, const ik_frame *frame, double factor,
                      ik_term *term) {
    const ik_parameter *lengths = &from->parameters[ik_scale_id(from)];
    const int64_t merged = frame->sphere ? 2 : 0;
    if (lengths->count != 1 && lengths->count != frame->d - merged)
        return ik_fail(run, INVASKIT_ERROR_ARGUMENT,
                       "the kernel's \"%s\" has %" PRId64
                       " values; these points take 1 or %" PRId64,
                       ik_parameter_name(ik_scale_id(from)), lengths->count, frame->d - merged);
    term->scale = ik_alloc(run, frame->d, sizeof *term->scale);
    for (int64_t k = 0; term->scale && k < frame->d; k++) {
        const double length = lengths->values[lengths->count == 1 ? 0 : ik_max(k - merged, 0)];
        term->scale[k] = factor / length / (frame->stretch ? frame->stretch[k] : 1);
    }
    return ik_ok(run);
}

static bool compile_gaussian(ik_run *run, const ik_kernel_term *from, const ik_frame *frame,
                             bool slope, ik_term *term) {
    if (ik_scale_id(from) == IK_RANGE)
        return ik_fail(run, INVASKIT_ERROR_ARGUMENT,
                       "the kernel's \"smoothness\" is infinite, which has no limit at a fixed "
                       "\"range\"; set \"lengthscale\"");
    term->profile = slope ? IK_PROFILE_GAUSSIAN_SLOPE : IK_PROFILE_GAUSSIAN;
    return set_scale(run, from, frame, M_SQRT1_2, term);
}

static bool compile_matern(ik_run *run, const ik_kernel_term *from, const ik_frame *frame,
                           double nu, bool slope, ik_term *term) {
    /* For nu = 1/2, 3/2, 5/2: f = p(z) e^-z, and its slope -z f' = z (p - p') e^-z. */
    static const double cubics[3][2][4] = {
        {{1}, {0, 1}}, {{1, 1}, {0, 0, 1}}, {{1, 1, 1. / 3}, {0, 0, 1. / 3, 1. / 3}}};
    if (isinf(nu))
        return compile_gaussian(run, from, frame, slope, term);
    if (nu == 0.5 || nu == 1.5 || nu == 2.5) {
        term->profile = nu == 0.5 && !slope ? IK_PROFILE_EXPONENTIAL : IK_PROFILE_HALF_INTEGER;
        memcpy(term->cubic, cubics[(int)nu][slope], sizeof term->cubic);
    } else {
        term->profile = IK_PROFILE_TABLE;
        ik_table_matern(run, nu, slope, &term->table);
    }
    return set_scale(run, from, frame, ik_scale_id(from) == IK_RANGE ? 1 : sqrt(2 * nu), term);
}

/* With `slope`, the derivative in the logarithm of all the term's lengthscales at once. */
static bool compile(ik_run *run, const ik_kernel_term *from, const ik_frame *frame, bool slope,
                    ik_evaluator *evaluator) {
    ik_term *term = &evaluator->terms[evaluator->term_count++];
    term->variance = value_of(from, IK_VARIANCE);
    term->by_bandwidth = from->parameters[IK_BANDWIDTHS].given;
    switch (from->family) {
    case IK_GAUSSIAN:
        return compile_gaussian(run, from, frame, slope, term);
    case IK_EXPONENTIAL:
        return compile_matern(run, from, frame, 0.5, slope, term);
    case IK_MATERN:
        return compile_matern(run, from, frame, value_of(from, IK_SMOOTHNESS), slope, term);
    case IK_RATIONAL_QUADRATIC:
        term->profile = IK_PROFILE_TABLE;
        return ik_table_power(run, value_of(from, IK_ALPHA), slope, &term->table) &&
               set_scale(run, from, frame, 1 / sqrt(2 * value_of(from, IK_ALPHA)), term);
    case IK_POLYNOMIAL:
        term->profile = IK_PROFILE_POLYNOMIAL;
        term->offset = value_of(from, IK_OFFSET);
        term->degree = (int)value_of(from, IK_DEGREE);
        return set_scale(run, from, frame, 1, term);
    default:
        term->profile = IK_PROFILE_CALLBACK;
        term->callback = from->callback;
        term->user = from->user;
        evaluator->confined |= !(from->flags & INVASKIT_KERNEL_THREAD_SAFE);
        ik_use_evaluator(run, evaluator);
        return ik_ok(run);
    }
}

bool ik_evaluator_create(ik_run *run, const invaskit_kernel *kernel, const ik_frame *frame,
                         ik_evaluator *evaluator) {
    *evaluator = (ik_evaluator){.d = frame->d, .symmetric = ik_kernel_is_symmetric(kernel)};
    for (int i = 0; i < kernel->term_count; i++) {
        const ik_parameter *bandwidths = &kernel->terms[i].parameters[IK_BANDWIDTHS];
        if (bandwidths->given && bandwidths != ik_kernel_bandwidths(kernel))
            return ik_fail(run, INVASKIT_ERROR_UNSUPPORTED,
                           "several terms of the kernel have \"bandwidths\"; set them on one only");
        if (!compile(run, &kernel->terms[i], frame, false, evaluator))
            return false;
    }
    return true;
}

static bool compile_difference(ik_run *run, const ik_kernel_term *from, const ik_frame *frame,
                               ik_parameter_id id, int64_t component, ik_evaluator *evaluator) {
    const double step = 1e-4;
    const ik_parameter *original = &from->parameters[id];
    ik_kernel_term moved = *from;
    double *values = moved.parameters[id].values = ik_scratch(run, original->count, sizeof *values);
    for (int side = -1; side <= 1 && ik_ok(run); side += 2) {
        memcpy(values, original->values, (size_t)original->count * sizeof *values);
        values[component] *= exp(side * step);
        compile(run, &moved, frame, false, evaluator);
        evaluator->terms[evaluator->term_count - 1].variance *= side / (2 * step);
    }
    return ik_ok(run);
}

bool ik_evaluator_derivative(ik_run *run, const invaskit_kernel *kernel, const ik_frame *frame,
                             int term, ik_parameter_id id, int64_t component,
                             ik_evaluator *evaluator) {
    const ik_kernel_term *from = &kernel->terms[term];
    *evaluator = (ik_evaluator){.d = frame->d, .symmetric = ik_kernel_is_symmetric(kernel)};
    if (id == IK_VARIANCE)
        return compile(run, from, frame, false, evaluator);
    if (id != ik_scale_id(from) || from->family == IK_POLYNOMIAL)
        return compile_difference(run, from, frame, id, component, evaluator);
    if (from->parameters[id].count > 1) {
        const int64_t merged = frame->sphere ? 2 : 0;
        evaluator->terms[0].first_axis = component == 0 ? 0 : component + merged;
        evaluator->terms[0].axis_count = component == 0 ? 1 + merged : 1;
    }
    return compile(run, from, frame, true, evaluator);
}

bool ik_evaluator_distance2(ik_run *run, int64_t d, ik_evaluator *evaluator) {
    double *scale = ik_alloc(run, d, sizeof *scale);
    for (int64_t k = 0; scale && k < d; k++)
        scale[k] = 1;
    *evaluator = (ik_evaluator){.d = d, .term_count = 1, .symmetric = true, .slack = 1e-10};
    evaluator->terms[0] = (ik_term){.profile = IK_PROFILE_DISTANCE2, .variance = 1, .scale = scale};
    return ik_ok(run);
}

void ik_evaluator_clear(ik_evaluator *evaluator) {
    for (int i = 0; i < evaluator->term_count; i++) {
        ik_free(evaluator->terms[i].scale);
        ik_free(evaluator->terms[i].table.coefficients);
    }
    *evaluator = (ik_evaluator){0};
}

/* Radial profiles fall steadily, so bisection on log2 q finds where one meets the threshold. */
static double reach_of(const ik_engine *engine, const ik_term *term, double threshold) {
    const double limit = 320;
    double low = -limit;
    double high = limit;
    if (term->profile == IK_PROFILE_POLYNOMIAL || term->profile == IK_PROFILE_CALLBACK)
        return INFINITY;
    while (high - low > 0.005) {
        _Alignas(64) double values[32] = {exp2((low + high) / 2)};
        engine->profile(term, IK_LENGTH(values), values);
        *(values[0] < threshold ? &high : &low) = (low + high) / 2;
    }
    return high == limit ? INFINITY : exp2(high);
}

ik_reach ik_evaluator_reach(const ik_run *run, const ik_evaluator *evaluator, double threshold,
                            double widest_bandwidth) {
    ik_reach reach = {{0}};
    for (int i = 0; i < evaluator->term_count; i++) {
        const ik_term *term = &evaluator->terms[i];
        reach.q[i] = reach_of(ik_engine_of(run), term, threshold) *
                     (term->by_bandwidth ? widest_bandwidth * widest_bandwidth : 1);
    }
    return reach;
}

bool ik_out_of_reach(const ik_evaluator *evaluator, const ik_reach *reach, const double *box,
                     const double *other_box) {
    const int64_t d = evaluator->d;
    for (int i = 0; i < evaluator->term_count; i++) {
        double q = 0;
        if (isinf(reach->q[i]))
            return false;
        for (int64_t k = 0; k < d; k++) {
            const double gap = evaluator->terms[i].scale[k] *
                               ik_interval_gap(box[k], box[d + k], other_box[k], other_box[d + k]);
            q += gap * gap;
        }
        if (q <= reach->q[i])
            return false;
    }
    return true;
}
