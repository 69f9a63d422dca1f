#include "report.h"

#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

static double last_shown = -INFINITY;
static bool bar_drawn;

double seconds_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

int report_progress(void *user, const char *phase, double fraction) {
    (void)user;
    static const char bar[] = "##############################";
    const int width = sizeof bar - 1;
    const bool terminal = isatty(STDERR_FILENO);
    if (seconds_now() - last_shown < (terminal ? 0.1 : 2))
        return 0;
    last_shown = seconds_now();
    bar_drawn = terminal;
    if (terminal)
        fprintf(stderr, "\r\033[K  [%-*.*s] %3.0f%% %s", width, (int)(fraction * width), bar,
                100 * fraction, phase);
    else
        fprintf(stderr, "  ... %s %.0f%%\n", phase, 100 * fraction);
    return 0;
}

void report_clear_progress(void) {
    if (bar_drawn)
        fputs("\r\033[K", stderr);
    bar_drawn = false;
}

void report_log(void *user, const char *message) {
    (void)user;
    report_clear_progress();
    fprintf(stderr, "  %s\n", message);
}

double result_of(const invaskit_ridge *model, const char *name) {
    double value = NAN;
    invaskit_ridge_get(model, name, &value);
    return value;
}

static double peak_bytes(void) {
    struct rusage usage;
    return getrusage(RUSAGE_SELF, &usage) == 0 ? 1024.0 * (double)usage.ru_maxrss : NAN;
}

void report_fit(const invaskit_ridge *model) {
    if (result_of(model, "dense") == 1)
        puts("method       a dense solve, which is the cheapest for this problem");
    else
        printf("method       compressed to a tolerance of %.1e, then %.0f iterations\n"
               "ranks        mean %.0f, largest %.0f\n",
               result_of(model, "tolerance"), result_of(model, "iterations"),
               result_of(model, "mean_rank"), result_of(model, "max_rank"));
    printf("seconds      %.2f: tree %.2f, skeletons %.2f, factors %.2f, iterations %.2f\n",
           result_of(model, "seconds"), result_of(model, "tree_seconds"),
           result_of(model, "skeleton_seconds"), result_of(model, "factor_seconds"),
           result_of(model, "iterate_seconds"));
    const double n = result_of(model, "n");
    printf("memory       model %.1f MB, process peak %.0f MB; the whole matrix is %.1f MB\n",
           result_of(model, "bytes") / 1e6, peak_bytes() / 1e6, 8 * n * n / 1e6);
    printf("residual     %.2e, with the exact kernel matrix\n", result_of(model, "residual"));
}
