/* What a second thread gains. */
#include <string.h>

#include "pipeline.h"

enum { ROUNDS = 5 };

/* The machine drifts, so the four measurements take turns. */
static void report_second_thread(const char *dataset_name, const char *settings) {
    dataset data = load_dataset(dataset_name);
    const int rounds = bench_is_quick() ? 1 : ROUNDS;
    double gains[ROUNDS], dgemm_gains[ROUNDS];
    for (int round = 0; round < rounds; round++) {
        double seconds[2], rates[2];
        for (int i = 0; i < 2; i++) {
            char all[1024];
            format_text(all, sizeof all, "%s threads=%d", with_overrides("%s", settings), 1 + i);
            seconds[i] = seconds_to_solve(NULL, &data, all);
        }
        for (int i = 0; i < 2; i++)
            rates[i] = measure_dgemm(1 + i);
        gains[round] = seconds[0] / seconds[1];
        dgemm_gains[round] = rates[1] / rates[0];
        report_text("  %.2f and %.2f s; DGEMM %.1f and %.1f GFlop/s", seconds[0], seconds[1],
                    rates[0], rates[1]);
    }
    dataset_free(&data);
    const double gain = median(rounds, gains), dgemm_gain = median(rounds, dgemm_gains);
    report("speed-up, median", gain, "times");
    report("DGEMM's, median", dgemm_gain, "times");
    report_at_least("of DGEMM's speed-up", 100 * gain / dgemm_gain, 90, "%");
}

BENCH(threads_heaton, "threads-heaton", "the speed-up from a second thread, against DGEMM's") {
    report_second_thread("heaton", HEATON_SETTINGS);
}

BENCH(threads_normal, "threads-normal-N", "the same on normal-N at rank 128") {
    report_second_thread(strchr(name, '-') + 1, NORMAL_SCALING_SETTINGS);
}
