/* What this machine can do, measured in the same run as the workload. */
#include <cblas.h>
#include <malloc.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "bench.h"

enum { MAX_THREADS = 1024, TRIALS = 3 };

double wall_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

int bench_threads(void) {
    invaskit_context *context = make_context(with_overrides("%s", ""));
    int threads = (int)context_result(context, "threads");
    invaskit_context_destroy(context);
    return threads;
}

static int compare_doubles(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

double median(int count, double *values) {
    qsort(values, (size_t)count, sizeof *values, compare_doubles);
    return values[count / 2];
}

double measure_dgemm(int threads) {
    int n = bench_is_quick() ? 1000 : 3000;
    int64_t size = (int64_t)n * n;
    double *a = new_uniforms(3 * size, -1, 1, 1);
    int before = openblas_get_num_threads();
    openblas_set_num_threads(threads);
    double best = INFINITY;
    for (int trial = 0; trial < TRIALS; trial++) {
        double start = wall_seconds();
        cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, n, n, n, 1, a, n, a + size, n, 0,
                    a + 2 * size, n);
        best = fmin(best, wall_seconds() - start);
    }
    openblas_set_num_threads(before);
    free(a);
    return 2e-9 * n * (double)size / best;
}

typedef struct {
    void (*work)(void *argument, int index);
    void *argument;
    int index;
    pthread_t thread;
} job;

static void *run_job(void *pointer) {
    job *own = pointer;
    own->work(own->argument, own->index);
    return NULL;
}

double time_on_threads(int threads, void (*work)(void *argument, int index), void *argument) {
    job *jobs = new_array(threads, sizeof *jobs);
    double start = wall_seconds();
    for (int t = 0; t < threads; t++) {
        jobs[t] = (job){.work = work, .argument = argument, .index = t};
        if (t > 0 && pthread_create(&jobs[t].thread, NULL, run_job, &jobs[t]) != 0)
            give_up("cannot start thread %d", t);
    }
    work(argument, 0);
    for (int t = 1; t < threads; t++)
        pthread_join(jobs[t].thread, NULL);
    double seconds = wall_seconds() - start;
    free(jobs);
    return seconds;
}

typedef struct {
    const double *values;
    int64_t each;
} streams;

/* Two streams a thread, read at the full vector width. */
static void read_part(void *argument, int index) {
    const streams *all = argument;
    const double *part = all->values + index * all->each;
    volatile double sum = cblas_ddot((int)(all->each / 2), part, 1, part + all->each / 2, 1);
    (void)sum;
}

static double measure_bandwidth(int threads) {
    int64_t each = 64000000 / threads;
    double *values = new_filled(each * threads, 1);
    int before = openblas_get_num_threads();
    double best = INFINITY;
    for (int trial = 0; trial < TRIALS; trial++) {
        openblas_set_num_threads(1);
        best = fmin(best, time_on_threads(threads, read_part, &(streams){values, each}));
    }
    openblas_set_num_threads(before);
    free(values);
    return 8e-9 * (double)(each * threads) / best;
}

static double measured_once(double *known, double (*measure)(int), int threads, const char *what,
                            const char *unit) {
    if (threads < 1 || threads > MAX_THREADS)
        give_up("cannot calibrate %d threads", threads);
    if (known[threads] == 0) {
        char label[64];
        known[threads] = measure(threads);
        report(format_text(label, sizeof label, "%s, threads=%d", what, threads), known[threads],
               unit);
    }
    return known[threads];
}

double dgemm_rate(int threads) {
    static double known[MAX_THREADS + 1];
    return measured_once(known, measure_dgemm, threads, "DGEMM rate", "GFlop/s");
}

double memory_bandwidth(int threads) {
    static double known[MAX_THREADS + 1];
    return measured_once(known, measure_bandwidth, threads, "memory bandwidth", "GB/s");
}

double gemm_budget(double seconds) {
    return seconds * dgemm_rate(bench_threads());
}

static double status_megabytes(const char *field) {
    FILE *status = fopen("/proc/self/status", "r");
    if (!status)
        return NAN;
    double kibibytes = NAN;
    char line[256];
    while (fgets(line, sizeof line, status))
        if (strncmp(line, field, strlen(field)) == 0)
            kibibytes = strtod(line + strlen(field), NULL);
    (void)fclose(status);
    return kibibytes * 1024 / 1e6;
}

double resident_megabytes(void) {
    return status_megabytes("VmRSS:");
}

double peak_megabytes(void) {
    return status_megabytes("VmHWM:");
}

/* See clear_refs in proc(5). */
void reset_peak_memory(void) {
    malloc_trim(0);
    FILE *control = fopen("/proc/self/clear_refs", "w");
    bool written = control && fputs("5", control) >= 0;
    if (!control || fclose(control) != 0 || !written)
        report_text("  the peak memory cannot be reset: it includes earlier work");
}
