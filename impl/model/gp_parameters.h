/* The parameters of a Gaussian process as one list: the kernel's values in order, then the nugget.
 */
#ifndef IK_MODEL_GP_PARAMETERS_H
#define IK_MODEL_GP_PARAMETERS_H

#include "kernel/kernel.h"
#include "parallel/run.h"

typedef struct {
    char name[40];
    int term; /* -1 for the nugget */
    ik_parameter_id id;
    int64_t component;
} ik_gp_parameter;

typedef struct {
    int64_t count;
    ik_gp_parameter *at;
    double *values;
} ik_gp_parameters;

static inline bool ik_is_nugget(const ik_gp_parameter *parameter) {
    return parameter->term < 0;
}

/* Cleared with ik_gp_parameters_clear, also when it failed. */
bool ik_gp_parameters_create(ik_run *run, const invaskit_kernel *kernel, double nugget,
                             ik_gp_parameters *list);
void ik_gp_parameters_clear(ik_gp_parameters *list);

/* A copy of `kernel`, or NULL. */
invaskit_kernel *ik_kernel_copy(ik_run *run, const invaskit_kernel *kernel);
/* A copy of the list's kernel at other values, or NULL. A value out of range fails the call. */
invaskit_kernel *ik_kernel_at(ik_run *run, const invaskit_kernel *kernel,
                              const ik_gp_parameters *list, const double *values);

#endif
