/* The distributed solver: its accuracy, speed-up, memory and messages. */
#include <string.h>
#include <unistd.h>

#include "mpi_rows.h"
#include "pipeline.h"

/* A barrier at which a rank leaves its core to the others. */
static void rest_until_all_arrive(void) {
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Ibarrier(MPI_COMM_WORLD, &request);
    for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && !done;)
        usleep(2000);
    MPI_Barrier(MPI_COMM_WORLD);
}

/* This rank's part of a data set. Of normal-N it never holds more. */
static dataset load_part(MPI_Comm comm, const char *name) {
    if (strcmp(name, "heaton") != 0) {
        int64_t n = share_of(comm, SHARES_EVEN, size_in_name(name, 1024)).count;
        dataset data = load_dataset("normal-1");
        dataset_free(&data);
        data.train = (sample){n, new_normal_cloud(n, rank_in(comm)), new_normals(n, rank_in(comm))};
        return data;
    }
    dataset data = load_dataset(name);
    share mine = share_of(comm, SHARES_EVEN, data.train.n);
    sample own = {mine.count,
                  new_copy(mine.count * data.d, data.train.points + mine.first * data.d),
                  new_own_rows(mine, 1, data.train.targets)};
    dataset_free(&data);
    data.train = own;
    return data;
}

typedef struct {
    double seconds, megabytes, log_likelihood;
} figures;

/* The slowest and the largest rank, with memory counted from before the data. */
static figures run_on(MPI_Comm comm, const char *name, const char *settings) {
    reset_peak_memory();
    double empty = resident_megabytes();
    dataset data = load_part(comm, name);
    invaskit_context *context = make_mpi_context(comm, settings);
    MPI_Barrier(comm);
    solution result = solve_dataset(context, &data, settings);
    report_text(" %d ranks, of which the first:", size_of(comm));
    report_solution(&result);
    figures all = {.seconds = max_over(comm, result.seconds)};
    all.megabytes = max_over(comm, result.megabytes - empty);
    all.log_likelihood = gaussian_log_likelihood(
        (int64_t)tree_result(result.s.tree, "total_n"),
        sum_over(comm, dot_product(data.train.n, data.train.targets, result.x)),
        solver_logdet(&result.s));
    solution_free(&result);
    invaskit_context_destroy(context);
    dataset_free(&data);
    return all;
}

static figures run_on_first_rank(const char *name, const char *settings) {
    figures alone = {NAN, NAN, NAN};
    if (rank_in(MPI_COMM_WORLD) == 0)
        alone = run_on(MPI_COMM_SELF, name, settings);
    rest_until_all_arrive();
    return alone;
}

BENCH(heaton, "heaton", "the log-likelihood on any number of ranks") {
    double value = run_on(MPI_COMM_WORLD, name, with_overrides("%s", "")).log_likelihood;
    report_text("  log-likelihood %.3f", value);
    report_at_most("error of the log-likelihood", fabs(value - HEATON_LOG_LIKELIHOOD), 0.1, "");
}

/* Of one DGEMM on every rank at once over one alone, which mpirun's binding does not disturb. */
static double dgemm_speed_up(void) {
    double alone = 0, together = 0;
    for (int trial = 0; trial < 2; trial++) {
        alone = fmax(alone, rank_in(MPI_COMM_WORLD) == 0 ? measure_dgemm(1) : 0);
        rest_until_all_arrive();
        together = fmax(together, sum_over(MPI_COMM_WORLD, measure_dgemm(1)));
    }
    return together / alone;
}

/* The best of some trials, taken in turns, since the machine's speed drifts. */
static void report_speed_up(const char *name, const char *settings, int trials) {
    const char *all = with_overrides("threads=1 %s", settings);
    double alone = INFINITY, together = INFINITY;
    for (int trial = 0; trial < trials; trial++) {
        alone = fmin(alone, run_on_first_rank(name, all).seconds);
        together = fmin(together, run_on(MPI_COMM_WORLD, name, all).seconds);
    }
    double speed_up = alone / together;
    double dgemm = dgemm_speed_up();
    report("speed-up", speed_up, "times");
    report("DGEMM's speed-up", dgemm, "times");
    report_at_least("of DGEMM's speed-up", 100 * speed_up / dgemm, 85, "%");
}

BENCH(speed_up_heaton, "speedup-heaton", "ranks of one thread against one rank; run on 2") {
    report_speed_up("heaton", "", 3);
}

BENCH(speed_up_normal, "speedup-normal-N", "the same on normal-N at rank 128") {
    report_speed_up(name, NORMAL_SCALING_SETTINGS, 1);
}

BENCH(memory, "memory-normal-N", "the peak memory of a rank against one rank's; run on 8") {
    const char *settings = with_overrides("threads=1 " NORMAL_SCALING_SETTINGS);
    double each = run_on(MPI_COMM_WORLD, name, settings).megabytes;
    double alone = run_on_first_rank(name, settings).megabytes;
    report("one rank, above an empty process", alone, "MB");
    report("the largest rank, above an empty process", each, "MB");
    report_at_most("their ratio (the target is for 8 ranks)", each / alone, 0.2, "");
}

/* Returns the growth from n / 4 to n of whichever count grows most. */
static double report_traffic(MPI_Comm comm, int64_t n) {
    traffic counts[2][2];
    const char *settings = with_overrides("threads=1 " NORMAL_SCALING_SETTINGS);
    invaskit_context *context = make_mpi_context(comm, settings);
    for (int large = 0; large < 2; large++) {
        char name[32];
        long long size = large ? n : n / 4;
        dataset data = load_part(comm, format_text(name, sizeof name, "normal-%lld", size));
        solver s =
            solver_open(context, &data.kernel, data.train.n, data.d, data.train.points, settings);
        solver_compress(&s, "");
        traffic *own = counts[large];
        count_traffic(comm, context, &s, data.lambda, &own[0], &own[1]);
        report_text("  %5d %9lld %16.0f %14.0f %16.0f %14.0f", size_of(comm), size, own[0].messages,
                    own[0].bytes, own[1].messages, own[1].bytes);
        solver_close(&s);
        dataset_free(&data);
    }
    invaskit_context_destroy(context);
    double growth = 0;
    for (int call = 0; call < 2; call++)
        growth = fmax(growth, fmax(counts[1][call].messages / counts[0][call].messages,
                                   counts[1][call].bytes / counts[0][call].bytes));
    return growth;
}

BENCH(messages, "messages-normal-N",
      "counts on 2, 4, 8 ... of the ranks, at N and N/4; run on 16") {
    if (size_of(MPI_COMM_WORLD) < 2)
        give_up("%s needs at least 2 ranks", name);
    double growth = 0;
    report_text(
        "  all ranks together, less what moves the caller's rows\n"
        "  ranks    points  factor messages   factor bytes   solve messages    solve bytes");
    for (int ranks = 2; ranks <= size_of(MPI_COMM_WORLD); ranks *= 2) {
        MPI_Comm comm = MPI_COMM_NULL;
        MPI_Comm_split(MPI_COMM_WORLD, rank_in(MPI_COMM_WORLD) < ranks ? 0 : MPI_UNDEFINED, 0,
                       &comm);
        if (comm != MPI_COMM_NULL) {
            growth = fmax(growth, report_traffic(comm, size_in_name(name, 1024)));
            MPI_Comm_free(&comm);
        }
        rest_until_all_arrive();
    }
    report_at_most("largest growth for four times the points", growth, 1, "times");
}
