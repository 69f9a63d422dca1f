/* What a second thread gains, and how soon a call can be cancelled. */
#include <string.h>

#include "pipeline.h"

static void report_second_thread(const char *dataset_name, const char *settings) {
    dataset data = load_dataset(dataset_name);
    double best[] = {INFINITY, INFINITY};
    for (int trial = 0; trial < (bench_is_quick() ? 2 : 4); trial++) {
        char all[1024];
        format_text(all, sizeof all, "%s threads=%d", with_overrides("%s", settings),
                    1 + trial % 2);
        best[trial % 2] = fmin(best[trial % 2], seconds_to_solve(NULL, &data, all));
    }
    dataset_free(&data);
    double dgemm_gain = 1 / dgemm_rate(1);
    dgemm_gain *= dgemm_rate(2);
    report("one thread", best[0], "s");
    report("two threads", best[1], "s");
    report("speed-up", best[0] / best[1], "times");
    report_at_least("of DGEMM's speed-up", 100 * best[0] / best[1] / dgemm_gain, 90, "%");
}

BENCH(threads_heaton, "threads-heaton", "the speed-up from a second thread, against DGEMM's") {
    report_second_thread("heaton", "");
}

BENCH(threads_normal, "threads-normal-N", "the same on normal-N at rank 128") {
    report_second_thread(strchr(name, '-') + 1, NORMAL_SCALING_SETTINGS);
}

typedef struct {
    double last_report, longest;
    char phase[64], longest_phase[64];
} silence;

static int note_report(void *user, const char *phase, double fraction) {
    silence *gaps = user;
    double now = wall_seconds();
    (void)fraction;
    if (now - gaps->last_report > gaps->longest) {
        gaps->longest = now - gaps->last_report;
        memcpy(gaps->longest_phase, gaps->phase, sizeof gaps->phase);
    }
    gaps->last_report = now;
    format_text(gaps->phase, sizeof gaps->phase, "%.60s", phase);
    return 0;
}

static void report_silence(const char *dataset_name, const char *settings) {
    dataset data = load_dataset(dataset_name);
    invaskit_context *context = make_context(with_overrides("%s", settings));
    silence gaps = {.last_report = wall_seconds(), .phase = "start"};
    MUST(invaskit_context_set_progress(context, note_report, &gaps));
    report("points to solution", seconds_to_solve(context, &data, with_overrides("%s", settings)),
           "s");
    note_report(&gaps, "end", 1);
    report_text("  the longest wait for a report of progress was in \"%s\"", gaps.longest_phase);
    report_at_most("longest wait", gaps.longest, 1, "s");
    invaskit_context_destroy(context);
    dataset_free(&data);
}

BENCH(cancel_heaton, "cancel-heaton", "the longest time without a chance to cancel") {
    report_silence("heaton", "");
}

BENCH(cancel_normal, "cancel-normal-N", "the same on normal-N at rank 512") {
    report_silence(strchr(name, '-') + 1, "leaf_size=512 fixed_rank=512");
}
