/* What is saved by name: options, results and kernels. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "model/saved.h"

enum { MOST_ENTRIES = 1024 };

/* Those before the leaf size describe the machine. */
static bool is_saved(const invaskit_options *options, ik_option option) {
    return option >= IK_OPT_LEAF_SIZE && ik_option_is_set(options, option);
}

static void write_choice(ik_writer *out, const char *choices, int64_t position) {
    ik_name choice = {{0}};
    for (; position > 0; position--) {
        choices += strcspn(choices, ",");
        choices += strspn(choices, ", ");
    }
    memcpy(choice.text, choices, (size_t)ik_min((int64_t)strcspn(choices, ","), IK_NAME_SIZE - 1));
    ik_write_name(out, choice.text);
}

void ik_write_options(ik_writer *out, const invaskit_options *options) {
    int64_t count = 0;
    for (ik_option i = 0; i < IK_OPTION_COUNT; i++)
        count += is_saved(options, i);
    ik_write_int(out, count);
    for (ik_option i = 0; i < IK_OPTION_COUNT; i++) {
        if (!is_saved(options, i))
            continue;
        const char *type = ik_option_info(i, "type");
        ik_write_name(out, ik_option_info(i, "name"));
        ik_write_name(out, type);
        if (strcmp(type, "int") == 0)
            ik_write_int(out, ik_option_int(options, i));
        else if (strcmp(type, "real") == 0)
            ik_write_real(out, ik_option_real(options, i));
        else
            write_choice(out, ik_option_info(i, "range"), ik_option_int(options, i));
    }
}

/* Takes the status of a setter, which has left its message. */
static bool accept_status(ik_run *run, ik_reader *in, invaskit_status status) {
    if (status == INVASKIT_ERROR_MEMORY)
        ik_fail(run, status, "%s", ik_last_message());
    else if (status < 0)
        ik_invalid(in, "%s", ik_last_message());
    return ik_ok(run);
}

static bool is_known(const char *name) {
    for (ik_option i = IK_OPT_LEAF_SIZE; i < IK_OPTION_COUNT; i++)
        if (strcmp(name, ik_option_info(i, "name")) == 0)
            return true;
    return false;
}

/* An option that only a later library knows is passed over. */
static void read_option(ik_run *run, ik_reader *in, invaskit_options *options) {
    const ik_name name = ik_read_name(in, "an option");
    const ik_name type = ik_read_name(in, "an option's type");
    const bool known = is_known(name.text);
    if (strcmp(type.text, "int") == 0) {
        const int64_t value = ik_read_int(in, name.text, INT64_MIN, INT64_MAX);
        if (known)
            accept_status(run, in, ik_options_set_int(options, name.text, value));
    } else if (strcmp(type.text, "real") == 0) {
        const double value = ik_read_real(in);
        if (known)
            accept_status(run, in, ik_options_set_real(options, name.text, value));
    } else if (strcmp(type.text, "string") == 0) {
        const ik_name value = ik_read_name(in, name.text);
        if (known)
            accept_status(run, in, ik_options_set_string(options, name.text, value.text));
    } else
        ik_invalid(in, "option \"%s\" has the unknown type \"%s\"", name.text, type.text);
}

bool ik_read_options(ik_run *run, ik_reader *in, invaskit_options *options) {
    ik_options_copy(NULL, options);
    const int64_t count = ik_read_int(in, "the number of options", 0, MOST_ENTRIES);
    for (int64_t i = 0; i < count && ik_ok(run); i++)
        read_option(run, in, options);
    return ik_ok(run);
}

static int by_name(const void *a, const void *b) {
    return strcmp(((const ik_result *)a)->name, ((const ik_result *)b)->name);
}

/* Sorted, so that a loaded handle is saved as the same bytes again. */
void ik_write_results(ik_writer *out, const ik_report *report) {
    ik_result sorted[IK_MOST_RESULTS];
    for (int64_t i = 0; i < report->count; i++)
        sorted[i] = (ik_result){report->names[i], report->values[i]};
    qsort(sorted, (size_t)report->count, sizeof sorted[0], by_name);
    ik_write_int(out, report->count);
    for (int64_t i = 0; i < report->count; i++) {
        ik_write_name(out, sorted[i].name);
        ik_write_real(out, sorted[i].value);
    }
}

bool ik_read_results(ik_run *run, ik_reader *in, ik_report *report) {
    const int64_t count = ik_read_int(in, "the number of results", 0, MOST_ENTRIES);
    for (int64_t i = 0; i < count && ik_ok(run); i++) {
        const ik_name name = ik_read_name(in, "a result");
        const double value = ik_read_real(in);
        if (isnan(ik_report_value(report, name.text)))
            ik_report_set(report, name.text, value);
    }
    return ik_ok(run);
}

static void write_term(ik_writer *out, const ik_kernel_term *term) {
    int64_t used = 0;
    for (int id = 0; id < IK_PARAMETER_COUNT; id++)
        used += term->parameters[id].count > 0;
    if (term->family == IK_CALLBACK)
        ik_refuse_to_write(out, "a kernel with a callback cannot be saved; use a built-in family");
    ik_write_name(out, ik_family_name(term->family));
    ik_write_int(out, used);
    for (ik_parameter_id id = 0; id < IK_PARAMETER_COUNT; id++) {
        const ik_parameter *parameter = &term->parameters[id];
        if (parameter->count == 0)
            continue;
        ik_write_name(out, ik_parameter_name(id));
        ik_write_int(out, parameter->given);
        ik_write_int(out, parameter->fixed);
        ik_write_real(out, parameter->lower);
        ik_write_real(out, parameter->upper);
        ik_write_int(out, parameter->count);
        ik_write_words(out, parameter->count, parameter->values);
    }
}

void ik_write_kernel(ik_writer *out, const invaskit_kernel *kernel) {
    ik_write_int(out, kernel->term_count);
    for (int i = 0; i < kernel->term_count; i++)
        write_term(out, &kernel->terms[i]);
}

/* `single` has one term. */
static void read_parameter(ik_run *run, ik_reader *in, invaskit_kernel *single) {
    const ik_name name = ik_read_name(in, "a kernel parameter");
    int term = 0;
    ik_parameter_id id = IK_VARIANCE;
    if (!accept_status(run, in, ik_kernel_find(single, name.text, &term, &id)))
        return;
    const bool given = ik_read_int(in, "a parameter's flag \"given\"", id == IK_BANDWIDTHS, 1);
    const bool fixed = ik_read_int(in, "a parameter's flag \"fixed\"", id >= IK_DEGREE, 1);
    const double lower = ik_read_real(in);
    const double upper = ik_read_real(in);
    const int64_t count = ik_read_int(in, "the number of a parameter's values", 1, INT32_MAX);
    ik_expect_words(in, name.text, (double)count);
    double *values = ik_scratch(run, count, sizeof *values);
    if (ik_read_words(in, count, values) &&
        accept_status(run, in, ik_term_set(&single->terms[0], id, count, values)))
        accept_status(run, in, ik_term_bound(&single->terms[0], id, lower, upper));
    single->terms[0].parameters[id].given = given;
    single->terms[0].parameters[id].fixed = fixed;
}

static invaskit_kernel *read_term(ik_run *run, ik_reader *in) {
    const ik_name family = ik_read_name(in, "a kernel family");
    const int64_t used = ik_read_int(in, "the number of parameters", 0, IK_PARAMETER_COUNT);
    invaskit_kernel *single = NULL;
    if (!ik_ok(run) || !accept_status(run, in, ik_kernel_create(family.text, &single)))
        return NULL;
    const ik_mark mark = ik_scratch_mark(run);
    for (int64_t i = 0; i < used && ik_ok(run); i++)
        read_parameter(run, in, single);
    ik_scratch_rewind(run, mark);
    return single;
}

invaskit_kernel *ik_read_kernel(ik_run *run, ik_reader *in) {
    const int64_t count = ik_read_int(in, "the number of terms", 1, IK_MOST_TERMS);
    invaskit_kernel *sum = read_term(run, in);
    for (int64_t i = 1; i < count && ik_ok(run); i++) {
        invaskit_kernel *before = sum;
        invaskit_kernel *term = read_term(run, in);
        sum = NULL;
        if (ik_ok(run))
            accept_status(run, in, ik_kernel_join(before, term, &sum));
        ik_release(before);
        ik_release(term);
    }
    return sum;
}
