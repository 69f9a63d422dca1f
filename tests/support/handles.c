#include "handles.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const char *const forms[] = {"symmetric", "one-sided"};
const int form_count = COUNT_OF(forms);

/* An unknown name counts as a string, so that the library is the one to refuse it. */
static const char *option_type(const char *name) {
    for (int64_t i = 0; invaskit_option_info(i, "name"); i++)
        if (strcmp(invaskit_option_info(i, "name"), name) == 0)
            return invaskit_option_info(i, "type");
    return "string";
}

static invaskit_status set_option(invaskit_options *options, const char *name, const char *value) {
    const char *type = option_type(name);
    if (strcmp(type, "string") == 0)
        return invaskit_options_set_string(options, name, value);
    char *end = NULL;
    double number = strtod(value, &end);
    if (end == value || *end)
        give_up("%s=%s is not a number", name, value);
    if (strcmp(type, "int") == 0 && number == floor(number) && fabs(number) < 0x1p63)
        return invaskit_options_set_int(options, name, (int64_t)number);
    return invaskit_options_set_real(options, name, number);
}

void apply_settings(invaskit_options *options, const char *settings) {
    char text[1024];
    char *rest = NULL;
    format_text(text, sizeof text, "%s", settings);
    for (char *word = strtok_r(text, " ", &rest); word; word = strtok_r(NULL, " ", &rest)) {
        const char *name = strsep(&word, "=");
        MUST(set_option(options, name, word ? word : ""));
    }
}

invaskit_options *make_options(const char *format, ...) {
    char settings[1024];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(settings, sizeof settings, format, arguments);
    va_end(arguments);
    invaskit_options *options = NULL;
    MUST(invaskit_options_create(&options));
    apply_settings(options, settings);
    return options;
}

void configure_context(invaskit_context *context, const char *settings) {
    invaskit_options *options = make_options("%s", settings);
    MUST(invaskit_context_configure(context, options));
    invaskit_options_destroy(options);
}

invaskit_context *make_context(const char *settings) {
    invaskit_context *context = NULL;
    MUST(invaskit_context_create(INVASKIT_ABI_VERSION, &context));
    configure_context(context, settings);
    return context;
}

double context_result(const invaskit_context *context, const char *name) {
    double value = NAN;
    MUST(invaskit_context_get(context, name, &value));
    return value;
}

double tree_result(const invaskit_tree *tree, const char *name) {
    double value = NAN;
    MUST(invaskit_tree_get(tree, name, &value));
    return value;
}

double matrix_result(const invaskit_matrix *matrix, const char *name) {
    double value = NAN;
    MUST(invaskit_matrix_get(matrix, name, &value));
    return value;
}

double factors_result(const invaskit_factors *factors, const char *name) {
    double value = NAN;
    MUST(invaskit_factors_get(factors, name, &value));
    return value;
}

solver solver_open(invaskit_context *context, const kernel_spec *spec, int64_t n, int64_t d,
                   const double *points, const char *settings) {
    solver s = {.n = n, .options = make_options("%s", settings), .kernel = make_kernel(spec)};
    if (spec->sphere_radius > 0) {
        MUST(invaskit_options_set_string(s.options, "geometry", "sphere"));
        MUST(invaskit_options_set_real(s.options, "radius", spec->sphere_radius));
    }
    invaskit_context *own = context ? NULL : make_context(settings);
    MUST(invaskit_tree_create(own ? own : context, n, d, points, d, 1, s.options, &s.tree));
    invaskit_context_destroy(own);
    return s;
}

void solver_use_callback(solver *s, invaskit_block_fn block, void *user, int flags) {
    invaskit_kernel_destroy(s->kernel);
    MUST(invaskit_kernel_create_callback(block, user, flags, &s->kernel));
}

void solver_compress(solver *s, const char *settings) {
    apply_settings(s->options, settings);
    invaskit_factors_destroy(s->factors);
    invaskit_matrix_destroy(s->matrix);
    s->factors = NULL;
    MUST(invaskit_skeletonize(s->tree, s->kernel, s->options, &s->matrix));
}

invaskit_status solver_factor(solver *s, int64_t count, const double *lambda) {
    if (!s->matrix)
        solver_compress(s, "");
    invaskit_factors_destroy(s->factors);
    s->factors = NULL;
    return invaskit_factor(s->matrix, count, lambda, s->options, &s->factors);
}

double *solver_multiply(const solver *s, int64_t nrhs, const double *x) {
    double *y = new_filled(s->n * nrhs, NAN);
    MUST(invaskit_matvec(s->matrix, nrhs, x, s->n, y, s->n));
    return y;
}

double *solver_solve(const solver *s, int64_t nrhs, const double *b) {
    double *x = new_filled(s->n * nrhs, NAN);
    MUST(invaskit_solve(s->factors, nrhs, b, s->n, x, s->n));
    return x;
}

double solver_logdet(const solver *s) {
    double log_abs = NAN;
    int sign = 0;
    MUST(invaskit_logdet(s->factors, &log_abs, &sign));
    return log_abs;
}

void solver_close(solver *s) {
    invaskit_factors_destroy(s->factors);
    invaskit_matrix_destroy(s->matrix);
    invaskit_tree_destroy(s->tree);
    invaskit_kernel_destroy(s->kernel);
    invaskit_options_destroy(s->options);
    *s = (solver){0};
}
