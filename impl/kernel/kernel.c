#include "kernel/kernel.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/names.h"
#include "base/random.h"

enum {
    RADIAL = 1 << IK_VARIANCE | 1 << IK_LENGTHSCALE | 1 << IK_BANDWIDTHS,
    POLYNOMIAL = 1 << IK_VARIANCE | 1 << IK_LENGTHSCALE | 1 << IK_OFFSET | 1 << IK_DEGREE
};

static const struct {
    const char *name;
    int parameters; /* a bit for each */
} families[] = {
    [IK_GAUSSIAN] = {"gaussian", RADIAL},
    [IK_EXPONENTIAL] = {"exponential", RADIAL | 1 << IK_RANGE},
    [IK_MATERN] = {"matern", RADIAL | 1 << IK_RANGE | 1 << IK_SMOOTHNESS},
    [IK_RATIONAL_QUADRATIC] = {"rational_quadratic", RADIAL | 1 << IK_ALPHA},
    [IK_POLYNOMIAL] = {"polynomial", POLYNOMIAL},
    [IK_CALLBACK] = {"callback", 1 << IK_VARIANCE},
};

/* The ranges keep squares and their sums inside a double. */
static const struct {
    const char *name;
    double lowest, highest;
    double fallback; /* 0 if it starts out unused */
    bool many;
} parameters[IK_PARAMETER_COUNT] = {
    [IK_VARIANCE] = {"variance", 1e-100, 1e100, 1, false},
    [IK_LENGTHSCALE] = {"lengthscale", 1e-100, 1e100, 1, true},
    [IK_RANGE] = {"range", 1e-100, 1e100, 0, true},
    [IK_SMOOTHNESS] = {"smoothness", 1e-3, 1e4, 1.5, false},
    [IK_ALPHA] = {"alpha", 1e-3, 1e8, 1, false},
    [IK_OFFSET] = {"offset", 0, 1e100, 1, false},
    [IK_DEGREE] = {"degree", 1, 64, 2, false},
    [IK_BANDWIDTHS] = {"bandwidths", 1e-50, 1e50, 0, true},
};

const char *ik_family_name(ik_family family) {
    return families[family].name;
}

const char *ik_parameter_name(ik_parameter_id id) {
    return parameters[id].name;
}

static void clear_kernel(void *object) {
    invaskit_kernel *kernel = object;
    for (int term = 0; term < kernel->term_count; term++)
        for (int id = 0; id < IK_PARAMETER_COUNT; id++)
            ik_free(kernel->terms[term].parameters[id].values);
}

static bool assign(ik_parameter *parameter, int64_t count, const double *values) {
    double *copy = ik_malloc(count, sizeof *copy);
    if (!copy)
        return false;
    if (count > 0)
        memcpy(copy, values, (size_t)count * sizeof *copy);
    ik_free(parameter->values);
    parameter->values = copy;
    parameter->count = count;
    return true;
}

static invaskit_status out_of_memory(void) {
    return ik_status(INVASKIT_ERROR_MEMORY, "out of memory while copying a kernel's parameters");
}

static invaskit_status hand_over(invaskit_kernel *made, bool complete, invaskit_kernel **kernel) {
    if (!complete) {
        ik_release(made);
        return out_of_memory();
    }
    *kernel = made;
    return INVASKIT_SUCCESS;
}

static invaskit_status create_single(ik_kernel_term term, invaskit_kernel **kernel) {
    invaskit_kernel *made = ik_handle_create(IK_KERNEL, sizeof *made, clear_kernel);
    if (!made)
        return out_of_memory();
    made->term_count = 1;
    made->terms[0] = term;
    bool complete = true;
    for (int id = 0; id < IK_PARAMETER_COUNT && complete; id++) {
        ik_parameter *parameter = &made->terms[0].parameters[id];
        *parameter = (ik_parameter){.fixed = id == IK_SMOOTHNESS || id >= IK_DEGREE,
                                    .lower = parameters[id].lowest,
                                    .upper = parameters[id].highest};
        if (families[term.family].parameters >> id & 1 && parameters[id].fallback != 0)
            complete = assign(parameter, 1, &parameters[id].fallback);
    }
    return hand_over(made, complete, kernel);
}

invaskit_status ik_kernel_create(const char *family, invaskit_kernel **kernel) {
    const int64_t found =
        ik_find_name("kernel family", family, families, IK_CALLBACK, sizeof families[0]);
    if (found < 0)
        return INVASKIT_ERROR_OPTION;
    return create_single((ik_kernel_term){.family = (ik_family)found}, kernel);
}

invaskit_status ik_kernel_create_callback(invaskit_block_fn block, void *user, int flags,
                                          invaskit_kernel **kernel) {
    return create_single(
        (ik_kernel_term){.family = IK_CALLBACK, .callback = block, .user = user, .flags = flags},
        kernel);
}

static bool append_terms(invaskit_kernel *kernel, const invaskit_kernel *from) {
    bool complete = true;
    for (int i = 0; from && i < from->term_count; i++) {
        ik_kernel_term *term = &kernel->terms[kernel->term_count++];
        *term = from->terms[i];
        for (int id = 0; id < IK_PARAMETER_COUNT; id++) {
            const ik_parameter original = term->parameters[id];
            term->parameters[id].values = NULL;
            if (original.count > 0 && complete)
                complete = assign(&term->parameters[id], original.count, original.values);
        }
    }
    return complete;
}

invaskit_status ik_kernel_join(const invaskit_kernel *first, const invaskit_kernel *second,
                               invaskit_kernel **kernel) {
    if (second && first->term_count + second->term_count > IK_MOST_TERMS)
        return ik_status(INVASKIT_ERROR_ARGUMENT,
                         "first and second have %d terms together; a sum takes at most %d",
                         first->term_count + second->term_count, IK_MOST_TERMS);
    invaskit_kernel *made = ik_handle_create(IK_KERNEL, sizeof *made, clear_kernel);
    return hand_over(made, made && append_terms(made, first) && append_terms(made, second), kernel);
}

invaskit_status ik_kernel_find(const invaskit_kernel *kernel, const char *name, int *term,
                               ik_parameter_id *id) {
    const char *given = name;
    char *rest = NULL;
    long number = strtol(name, &rest, 10);
    if (rest != name && *rest == '.')
        name = rest + 1;
    else
        number = kernel->term_count == 1;
    if (number < 1 || number > kernel->term_count)
        return ik_status(INVASKIT_ERROR_OPTION,
                         "the kernel has %d term(s), which \"%.64s\" does not name; write it as in "
                         "\"1.variance\"",
                         kernel->term_count, given);
    const int64_t found = ik_find_name("kernel parameter", name, parameters, IK_PARAMETER_COUNT,
                                       sizeof parameters[0]);
    if (found < 0)
        return INVASKIT_ERROR_OPTION;
    const ik_family family = kernel->terms[number - 1].family;
    if (!(families[family].parameters >> found & 1))
        return ik_status(INVASKIT_ERROR_OPTION, "a %s kernel has no parameter \"%s\"",
                         families[family].name, name);
    *term = (int)number - 1;
    *id = (ik_parameter_id)found;
    return INVASKIT_SUCCESS;
}

static invaskit_status check_value(ik_parameter_id id, int64_t index, double value) {
    const bool limit = id == IK_SMOOTHNESS && value == INFINITY; /* the Gaussian kernel */
    if (!limit && !(value >= parameters[id].lowest && value <= parameters[id].highest))
        return ik_status(INVASKIT_ERROR_ARGUMENT,
                         "values[%" PRId64 "] of \"%s\" is %g; its range is %g to %g", index,
                         parameters[id].name, value, parameters[id].lowest, parameters[id].highest);
    if (id == IK_DEGREE && value != floor(value))
        return ik_status(INVASKIT_ERROR_ARGUMENT, "\"degree\" is %g; it must be a whole number",
                         value);
    return INVASKIT_SUCCESS;
}

invaskit_status ik_term_set(ik_kernel_term *term, ik_parameter_id id, int64_t count,
                            const double *values) {
    if (count < (id != IK_BANDWIDTHS) || (count > 1 && !parameters[id].many))
        return ik_status(INVASKIT_ERROR_ARGUMENT, "count is %" PRId64 "; \"%s\" takes %s", count,
                         parameters[id].name,
                         parameters[id].many ? "one value or more" : "one value");
    for (int64_t i = 0; i < count; i++)
        if (check_value(id, i, values[i]) != INVASKIT_SUCCESS)
            return INVASKIT_ERROR_ARGUMENT;
    if (!assign(&term->parameters[id], count, values))
        return out_of_memory();
    term->parameters[id].given = true;
    if (id == IK_LENGTHSCALE || id == IK_RANGE)
        term->parameters[id == IK_RANGE ? IK_LENGTHSCALE : IK_RANGE].count = 0;
    return INVASKIT_SUCCESS;
}

invaskit_status ik_term_bound(ik_kernel_term *term, ik_parameter_id id, double lower,
                              double upper) {
    if (!(lower <= upper && lower <= parameters[id].highest && upper >= parameters[id].lowest))
        return ik_status(INVASKIT_ERROR_ARGUMENT,
                         "lower is %g and upper %g; they must be in order and meet the range of "
                         "\"%s\", %g to %g",
                         lower, upper, parameters[id].name, parameters[id].lowest,
                         parameters[id].highest);
    term->parameters[id].lower = fmax(lower, parameters[id].lowest);
    term->parameters[id].upper = fmin(upper, parameters[id].highest);
    return INVASKIT_SUCCESS;
}

const ik_parameter *ik_kernel_bandwidths(const invaskit_kernel *kernel) {
    for (int i = 0; i < kernel->term_count; i++)
        if (kernel->terms[i].parameters[IK_BANDWIDTHS].given)
            return &kernel->terms[i].parameters[IK_BANDWIDTHS];
    return NULL;
}

bool ik_kernel_is_symmetric(const invaskit_kernel *kernel) {
    for (int i = 0; i < kernel->term_count; i++)
        if (kernel->terms[i].family == IK_CALLBACK &&
            !(kernel->terms[i].flags & INVASKIT_KERNEL_SYMMETRIC))
            return false;
    return !ik_kernel_bandwidths(kernel);
}

int64_t ik_kernel_fingerprint(const invaskit_kernel *kernel) {
    uint64_t hash = (uint64_t)ik_kernel_is_symmetric(kernel);
    for (int i = 0; i < kernel->term_count; i++) {
        const ik_kernel_term *term = &kernel->terms[i];
        hash = ik_random(hash, 2 * (int64_t)term->family + term->parameters[IK_BANDWIDTHS].given);
        for (int id = 0; id < IK_BANDWIDTHS; id++)
            for (int64_t k = 0; k < term->parameters[id].count; k++)
                hash = ik_random(
                    hash, (int64_t)(ik_bits_of(term->parameters[id].values[k]) + (uint64_t)id));
    }
    return (int64_t)hash;
}
