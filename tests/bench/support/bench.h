/* A benchmark file needs no main and no entry in a list:
 *
 *     BENCH(geoid, "geoid-N", "what it measures") {
 *         dataset data = load_dataset(name);
 *         const char *settings = with_overrides("tolerance=1e-5");
 *         ...
 *         report_at_most("GEMM budget", gemm_budget(seconds), 135, "GFlop");
 *     }
 *
 * `name` is what the user typed. A last "N" in the pattern stands for a size such as 100k. */
#ifndef BENCH_BENCH_H
#define BENCH_BENCH_H

#include <math.h>
#include <stdlib.h>

#include "datasets.h"
#include "dense.h"
#include "handles.h"

#define BENCH(function, pattern, summary)                                                          \
    static void function(const char *name);                                                        \
    __attribute__((constructor)) static void register_##function(void) {                           \
        register_bench(pattern, summary, function);                                                \
    }                                                                                              \
    static void function(const char *name __attribute__((unused)))

void register_bench(const char *pattern, const char *summary, void (*run)(const char *name));

/* Returns the exit status: 1 if a target was missed. A silent process prints no figures. */
int run_benchmarks(int argc, char **argv, bool silent);

/* ---- The command line ---- */

/* A workload's settings, after printf, followed by the user's name=value, which therefore win.
 * Give the text to solver_open, make_context or make_options. It lasts for 8 more calls. */
const char *with_overrides(const char *format, ...) PRINTF_LIKE(1);

bool bench_is_quick(void);
const char *data_folder(void);

/* ---- Output: a figure, beside its target if it has one ---- */

void report_text(const char *format, ...) PRINTF_LIKE(1);
void report(const char *label, double value, const char *unit);
void report_at_most(const char *label, double value, double target, const char *unit);
void report_at_least(const char *label, double value, double target, const char *unit);

/* The phase times, ranks, bytes and error estimates of a factored solver. */
void report_solver(const solver *s);

/* ---- The machine ---- */

double wall_seconds(void);

/* Sorts the values, of which there is an odd number. */
double median(int count, double *values);

/* The threads of a context with the user's settings. */
int bench_threads(void);

/* GFlop/s of DGEMM at n = 3000 (1000 if quick), best of three, measured on first use. Ask for it
 * after peak_megabytes(), since it takes 216 MB. */
double dgemm_rate(int threads);

/* The same, measured anew and not printed. */
double measure_dgemm(int threads);

/* Seconds times dgemm_rate(bench_threads()), in GFlop. */
double gemm_budget(double seconds);

/* GB/s of reading 512 MB, best of three, measured on first use. */
double memory_bandwidth(int threads);

/* Resident memory: now, and at most since the workload began or the last reset. */
double resident_megabytes(void);
double peak_megabytes(void);
void reset_peak_memory(void);

/* Runs work(argument, index) for each index below `threads`, at once. Returns the seconds. */
double time_on_threads(int threads, void (*work)(void *argument, int index), void *argument);

#endif
