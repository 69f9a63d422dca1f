#include "model/gp_parameters.h"

#include <stdio.h>

/* A polynomial's degree is whole, so it has no derivative and is not listed. */
enum { LISTED_IDS = IK_DEGREE };

static void write_name(const invaskit_kernel *kernel, ik_gp_parameter *parameter) {
    char term[16] = "";
    char component[24] = "";
    if (kernel->term_count > 1)
        (void)snprintf(term, sizeof term, "%d.", parameter->term + 1);
    if (kernel->terms[parameter->term].parameters[parameter->id].count > 1)
        (void)snprintf(component, sizeof component, "[%" PRId64 "]", parameter->component + 1);
    (void)snprintf(parameter->name, sizeof parameter->name, "%.2s%.16s%.12s", term,
                   ik_parameter_name(parameter->id), component);
}

bool ik_gp_parameters_create(ik_run *run, const invaskit_kernel *kernel, double nugget,
                             ik_gp_parameters *list) {
    int64_t count = 1;
    for (int term = 0; term < kernel->term_count; term++)
        for (int id = 0; id < LISTED_IDS; id++)
            count += kernel->terms[term].parameters[id].count;
    *list = (ik_gp_parameters){0, ik_alloc(run, count, sizeof *list->at),
                               ik_alloc(run, count, sizeof *list->values)};
    if (!list->at || !list->values)
        return false;
    for (int term = 0; term < kernel->term_count; term++)
        for (int id = 0; id < LISTED_IDS; id++)
            for (int64_t k = 0; k < kernel->terms[term].parameters[id].count; k++) {
                list->at[list->count] = (ik_gp_parameter){"", term, (ik_parameter_id)id, k};
                write_name(kernel, &list->at[list->count]);
                list->values[list->count++] = kernel->terms[term].parameters[id].values[k];
            }
    list->at[list->count] = (ik_gp_parameter){.name = "nugget", .term = -1};
    list->values[list->count++] = nugget;
    return true;
}

void ik_gp_parameters_clear(ik_gp_parameters *list) {
    ik_free(list->at);
    ik_free(list->values);
    *list = (ik_gp_parameters){0};
}

invaskit_kernel *ik_kernel_copy(ik_run *run, const invaskit_kernel *kernel) {
    invaskit_kernel *copy = NULL;
    if (ik_ok(run) && ik_kernel_join(kernel, NULL, &copy) < 0)
        ik_fail(run, INVASKIT_ERROR_MEMORY, "%s", ik_last_message());
    return copy;
}

invaskit_kernel *ik_kernel_at(ik_run *run, const invaskit_kernel *kernel,
                              const ik_gp_parameters *list, const double *values) {
    invaskit_kernel *copy = ik_kernel_copy(run, kernel);
    for (int64_t i = 0; copy && i < list->count - 1 && ik_ok(run); i++) {
        const ik_gp_parameter *parameter = &list->at[i];
        ik_kernel_term *term = &copy->terms[parameter->term];
        if (parameter->component > 0)
            continue;
        const invaskit_status status =
            ik_term_set(term, parameter->id, term->parameters[parameter->id].count, values + i);
        if (status < 0)
            ik_fail(run, status, "parameter %" PRId64 " (from 0), \"%s\": %s", i, parameter->name,
                    ik_last_message());
    }
    if (ik_ok(run))
        return copy;
    ik_release(copy);
    return NULL;
}
