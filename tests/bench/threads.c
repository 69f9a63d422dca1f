/* What a second thread gains. */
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
