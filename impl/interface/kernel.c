/* Exported: kernels. */
#include "kernel/kernel.h"
#include "interface/checks.h"

invaskit_status invaskit_kernel_create(const char *family, invaskit_kernel **kernel) {
    if (!ik_is_given(family, "family") || !ik_is_given(kernel, "kernel"))
        return INVASKIT_ERROR_ARGUMENT;
    return ik_kernel_create(family, kernel);
}

invaskit_status invaskit_kernel_create_callback(invaskit_block_fn block, void *user, int flags,
                                                invaskit_kernel **kernel) {
    if (!block)
        return ik_status(INVASKIT_ERROR_ARGUMENT, "block is NULL");
    if (flags & ~(INVASKIT_KERNEL_SYMMETRIC | INVASKIT_KERNEL_THREAD_SAFE))
        return ik_status(INVASKIT_ERROR_ARGUMENT,
                         "flags is %d; it must be a sum of INVASKIT_KERNEL_ values", flags);
    return ik_is_given(kernel, "kernel") ? ik_kernel_create_callback(block, user, flags, kernel)
                                         : INVASKIT_ERROR_ARGUMENT;
}

invaskit_status invaskit_kernel_create_sum(const invaskit_kernel *first,
                                           const invaskit_kernel *second,
                                           invaskit_kernel **kernel) {
    if (!ik_is_handle(first, IK_KERNEL, "first") || !ik_is_handle(second, IK_KERNEL, "second") ||
        !ik_is_given(kernel, "kernel"))
        return INVASKIT_ERROR_ARGUMENT;
    return ik_kernel_join(first, second, kernel);
}

static invaskit_status find(const invaskit_kernel *kernel, const char *name, int *term,
                            ik_parameter_id *id) {
    if (!ik_is_handle(kernel, IK_KERNEL, "kernel") || !ik_is_given(name, "name"))
        return INVASKIT_ERROR_ARGUMENT;
    return ik_kernel_find(kernel, name, term, id);
}

invaskit_status invaskit_kernel_set(invaskit_kernel *kernel, const char *name, int64_t count,
                                    const double *values) {
    int term = 0;
    ik_parameter_id id = IK_VARIANCE;
    const invaskit_status status = find(kernel, name, &term, &id);
    if (status < 0)
        return status;
    if (count > 0 && !ik_is_given(values, "values"))
        return INVASKIT_ERROR_ARGUMENT;
    return ik_term_set(&kernel->terms[term], id, count, values);
}

invaskit_status invaskit_kernel_get(const invaskit_kernel *kernel, const char *name,
                                    int64_t capacity, double *values, int64_t *count) {
    int term = 0;
    ik_parameter_id id = IK_VARIANCE;
    const invaskit_status status = find(kernel, name, &term, &id);
    if (status < 0)
        return status;
    if (capacity < 0)
        return ik_status(INVASKIT_ERROR_ARGUMENT,
                         "capacity is %" PRId64 "; it must not be negative", capacity);
    if (!ik_is_given(count, "count") || (capacity > 0 && !ik_is_given(values, "values")))
        return INVASKIT_ERROR_ARGUMENT;
    const ik_parameter *parameter = &kernel->terms[term].parameters[id];
    for (int64_t i = 0; i < ik_min(capacity, parameter->count); i++)
        values[i] = parameter->values[i];
    *count = parameter->count;
    return INVASKIT_SUCCESS;
}

const char *invaskit_kernel_family(const invaskit_kernel *kernel, int64_t term) {
    if (!ik_is_handle(kernel, IK_KERNEL, "kernel") || term < 1 || term > kernel->term_count)
        return NULL;
    return ik_family_name(kernel->terms[term - 1].family);
}

invaskit_status invaskit_kernel_bound(invaskit_kernel *kernel, const char *name, double lower,
                                      double upper) {
    int term = 0;
    ik_parameter_id id = IK_VARIANCE;
    const invaskit_status status = find(kernel, name, &term, &id);
    return status < 0 ? status : ik_term_bound(&kernel->terms[term], id, lower, upper);
}

invaskit_status invaskit_kernel_fix(invaskit_kernel *kernel, const char *name, int fixed) {
    int term = 0;
    ik_parameter_id id = IK_VARIANCE;
    const invaskit_status status = find(kernel, name, &term, &id);
    if (status < 0)
        return status;
    if (!fixed && id >= IK_DEGREE)
        return ik_status(INVASKIT_ERROR_UNSUPPORTED, "\"%s\" cannot be fitted; leave it fixed",
                         ik_parameter_name(id));
    kernel->terms[term].parameters[id].fixed = fixed != 0;
    return INVASKIT_SUCCESS;
}

void invaskit_kernel_destroy(invaskit_kernel *kernel) {
    ik_release(kernel);
}
