/* The command line and the output of the benchmarks. */
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "bench.h"

enum { MAX_WORKLOADS = 128, SETTINGS_SIZE = 1024 };

typedef struct {
    const char *pattern, *summary;
    void (*run)(const char *name);
} workload;

static workload workloads[MAX_WORKLOADS];
static int workload_count;
static char overrides[SETTINGS_SIZE / 2];
static const char *folder;
static bool quick, muted, missed;

void register_bench(const char *pattern, const char *summary, void (*run)(const char *name)) {
    if (workload_count == MAX_WORKLOADS)
        give_up("more than %d workloads", MAX_WORKLOADS);
    workloads[workload_count++] = (workload){pattern, summary, run};
}

const char *with_overrides(const char *format, ...) {
    static char texts[9][SETTINGS_SIZE];
    static unsigned used;
    char own[SETTINGS_SIZE / 2];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(own, sizeof own, format, arguments);
    va_end(arguments);
    return format_text(texts[used++ % COUNT_OF(texts)], SETTINGS_SIZE, "%s%s", own, overrides);
}

bool bench_is_quick(void) {
    return quick;
}

const char *data_folder(void) {
    const char *chosen = folder ? folder : getenv("INVASKIT_DATA");
    return chosen ? chosen : "../shared/data";
}

void report_text(const char *format, ...) {
    if (muted)
        return;
    va_list arguments;
    va_start(arguments, format);
    vprintf(format, arguments);
    va_end(arguments);
    putchar('\n');
}

void report(const char *label, double value, const char *unit) {
    report_text("  %-46s %12.5g %s", label, value, unit);
}

static void report_target(const char *label, double value, const char *unit, const char *relation,
                          double target, bool met) {
    missed = missed || !met;
    report_text("  %-46s %12.5g %-8s target %s %-8g %s", label, value, unit, relation, target,
                met ? "met" : "MISSED");
}

void report_at_most(const char *label, double value, double target, const char *unit) {
    report_target(label, value, unit, "<=", target, value <= target);
}

void report_at_least(const char *label, double value, double target, const char *unit) {
    report_target(label, value, unit, ">=", target, value >= target);
}

void report_solver(const solver *s) {
    report_text("  tree       %8.3f s (neighbours %.3f s, recall %.2f), %.0f leaves, %.0f MB",
                tree_result(s->tree, "seconds"), tree_result(s->tree, "neighbor_seconds"),
                tree_result(s->tree, "recall"), tree_result(s->tree, "leaves"),
                tree_result(s->tree, "bytes") / 1e6);
    report_text("  skeletons  %8.3f s, %.1f GFlop, %.0f MB, tolerance %g, rank %.0f mean, %.0f "
                "max, %.0f capped",
                matrix_result(s->matrix, "seconds"), matrix_result(s->matrix, "flops") / 1e9,
                matrix_result(s->matrix, "bytes") / 1e6, matrix_result(s->matrix, "tolerance"),
                matrix_result(s->matrix, "mean_rank"), matrix_result(s->matrix, "max_rank"),
                matrix_result(s->matrix, "capped_nodes"));
    report_text(
        "  factors    %8.3f s (and probe %.3f s), %.1f GFlop, %.0f MB, residual estimate %.2g",
        factors_result(s->factors, "seconds"), factors_result(s->factors, "probe_seconds"),
        factors_result(s->factors, "flops") / 1e9, factors_result(s->factors, "bytes") / 1e6,
        factors_result(s->factors, "residual_estimate"));
}

static bool matches(const char *pattern, const char *name) {
    size_t stem = strlen(pattern) - 1;
    if (pattern[stem] != 'N')
        return strcmp(pattern, name) == 0;
    return strncmp(pattern, name, stem) == 0 && name[stem] >= '1' && name[stem] <= '9';
}

static const workload *workload_named(const char *name) {
    for (int i = 0; i < workload_count; i++)
        if (matches(workloads[i].pattern, name))
            return &workloads[i];
    give_up("no workload \"%s\": run without arguments for the list", name);
}

static void print_usage(const char *program) {
    report_text("usage: %s [--quick] [--data FOLDER] WORKLOAD... [option=value...]\n"
                "  --quick        calibrate on a small DGEMM: not for figures that you publish\n"
                "  --data FOLDER  the data sets (default $INVASKIT_DATA, or ../shared/data)\n"
                "  option=value   any option of the library, in place of the workload's choice\n"
                "The exit status is 1 if a target is missed. N is a size such as 100k or 1M.",
                program);
    for (int i = 0; i < workload_count; i++)
        report_text("  %-22s %s", workloads[i].pattern, workloads[i].summary);
}

/* Moves the workloads' names to the front of argv, and returns their number. */
static int read_arguments(int argc, char **argv) {
    int names = 0;
    for (int i = 1; i < argc; i++) {
        size_t used = strlen(overrides);
        if (strcmp(argv[i], "--quick") == 0)
            quick = true;
        else if (strcmp(argv[i], "--data") == 0 && i + 1 < argc)
            folder = argv[++i];
        else if (strchr(argv[i], '='))
            format_text(overrides + used, sizeof overrides - used, " %s", argv[i]);
        else if (strcmp(argv[i], "--help") != 0 && workload_named(argv[i]))
            argv[names++] = argv[i];
    }
    return names;
}

int run_benchmarks(int argc, char **argv, bool silent) {
    (void)setvbuf(stdout, NULL, _IOLBF, 0);
    muted = silent;
    const char *program = argv[0];
    int names = read_arguments(argc, argv);
    if (names == 0)
        print_usage(program);
    for (int i = 0; i < names; i++) {
        report_text("%s%s%s", argv[i], overrides, quick ? " (quick calibration)" : "");
        reset_peak_memory();
        workload_named(argv[i])->run(argv[i]);
    }
    return missed;
}
