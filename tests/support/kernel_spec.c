/* Kernels from text, and the library's kernels from those. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "reference.h"

static const char *const family_names[FAMILIES] = {"gaussian", "exponential", "matern",
                                                   "rational_quadratic", "polynomial"};

static kernel_term default_term(const char *name) {
    for (kernel_family family = 0; family < FAMILIES; family++)
        if (strcmp(name, family_names[family]) == 0)
            return (kernel_term){family,      .variance = 1, .smoothness = 1.5, .alpha = 1,
                                 .offset = 1, .degree = 2,   .scale_count = 1,  .scales = {1}};
    give_up("no kernel family \"%s\"", name);
}

static double *scalar_named(kernel_term *term, const char *name) {
    const char *const names[] = {"variance", "smoothness", "alpha", "offset", "degree"};
    double *places[] = {&term->variance, &term->smoothness, &term->alpha, &term->offset,
                        &term->degree};
    for (int i = 0; i < COUNT_OF(names); i++)
        if (strcmp(name, names[i]) == 0)
            return places[i];
    give_up("no kernel parameter \"%s\"", name);
}

static void read_parameter(kernel_term *term, const char *name, char *values) {
    if (strcmp(name, "lengthscale") != 0 && strcmp(name, "range") != 0) {
        *scalar_named(term, name) = strtod(values, NULL);
        return;
    }
    term->is_range = strcmp(name, "range") == 0;
    term->scale_count = 0;
    while (values && term->scale_count < SPEC_MAX_SCALES)
        term->scales[term->scale_count++] = strtod(strsep(&values, ","), NULL);
}

kernel_spec parse_kernel(const char *format, ...) {
    char text[2048];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    kernel_spec spec = {0};
    char *rest = NULL;
    for (char *word = strtok_r(text, " ", &rest); word; word = strtok_r(NULL, " ", &rest)) {
        const char *name = strsep(&word, "=");
        if (word && spec.term_count > 0)
            read_parameter(&spec.terms[spec.term_count - 1], name, word);
        else if (strcmp(name, "+") != 0 && spec.term_count < SPEC_MAX_TERMS)
            spec.terms[spec.term_count++] = default_term(name);
    }
    return spec;
}

static invaskit_kernel *make_term(const kernel_term *term) {
    invaskit_kernel *kernel = NULL;
    MUST(invaskit_kernel_create(family_names[term->family], &kernel));
    MUST(invaskit_kernel_set(kernel, "variance", 1, &term->variance));
    MUST(invaskit_kernel_set(kernel, term->is_range ? "range" : "lengthscale", term->scale_count,
                             term->scales));
    if (term->family == FAMILY_MATERN)
        MUST(invaskit_kernel_set(kernel, "smoothness", 1, &term->smoothness));
    if (term->family == FAMILY_RATIONAL_QUADRATIC)
        MUST(invaskit_kernel_set(kernel, "alpha", 1, &term->alpha));
    if (term->family == FAMILY_POLYNOMIAL) {
        MUST(invaskit_kernel_set(kernel, "offset", 1, &term->offset));
        MUST(invaskit_kernel_set(kernel, "degree", 1, &term->degree));
    }
    if (term->bandwidths)
        MUST(invaskit_kernel_set(kernel, "bandwidths", term->bandwidth_count, term->bandwidths));
    return kernel;
}

invaskit_kernel *make_kernel(const kernel_spec *spec) {
    invaskit_kernel *kernel = make_term(&spec->terms[0]);
    for (int t = 1; t < spec->term_count; t++) {
        invaskit_kernel *first = kernel;
        invaskit_kernel *second = make_term(&spec->terms[t]);
        MUST(invaskit_kernel_create_sum(first, second, &kernel));
        invaskit_kernel_destroy(first);
        invaskit_kernel_destroy(second);
    }
    return kernel;
}
