/* A kernel, or a derivative of it, made ready for the points of one frame. */
#ifndef IK_KERNEL_EVALUATOR_H
#define IK_KERNEL_EVALUATOR_H

#include "kernel/engine.h"
#include "kernel/kernel.h"

typedef struct {
    int64_t d;
    int term_count;
    ik_term terms[IK_MOST_TERMS];
    bool symmetric;
    bool confined; /* holds a callback that must stay on the calling thread */
    double slack;  /* the relative error allowed in squared distances, beyond a few roundings */
} ik_evaluator;

/* Evaluators are cleared with ik_evaluator_clear, also when making them failed. */
bool ik_evaluator_create(ik_run *run, const invaskit_kernel *kernel, const ik_frame *frame,
                         ik_evaluator *evaluator);
/* The derivative in the logarithm of one value of one parameter. It is analytic, but for the
 * smoothness, alpha and a polynomial's lengthscale and offset, which go by central differences. */
bool ik_evaluator_derivative(ik_run *run, const invaskit_kernel *kernel, const ik_frame *frame,
                             int term, ik_parameter_id id, int64_t component,
                             ik_evaluator *evaluator);
/* The squared Euclidean distance. */
bool ik_evaluator_distance2(ik_run *run, int64_t d, ik_evaluator *evaluator);
void ik_evaluator_clear(ik_evaluator *evaluator);

/* Every call that evaluates a stored evaluator says so first, outside parallel loops. */
static inline void ik_use_evaluator(ik_run *run, const ik_evaluator *evaluator) {
    if (evaluator->confined)
        run->call->confined = true;
}

const ik_engine *ik_engine_of(const ik_run *run);

/* For each term, the q beyond which it is below a threshold; infinite if there is none. */
typedef struct {
    double q[IK_MOST_TERMS];
} ik_reach;

/* `threshold` is relative to each term's variance. The evaluator must not be a derivative. */
ik_reach ik_evaluator_reach(const ik_run *run, const ik_evaluator *evaluator, double threshold,
                            double widest_bandwidth);
/* Whether every entry between two boxes is below the threshold. */
bool ik_out_of_reach(const ik_evaluator *evaluator, const ik_reach *reach, const double *box,
                     const double *other_box);

#endif
