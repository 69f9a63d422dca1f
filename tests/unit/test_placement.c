/* Where threads go on machines that hwloc only imagines. */
#include <sched.h>

#include "check.h"

/* Two sockets of four cores. The second hardware thread of core c is CPU c + 8. */
static const char smt_machine[] =
    "package:2 numa:1 core:4 pu:2(indexes=0,8,1,9,2,10,3,11,4,12,5,13,6,14,7,15)";

static invaskit_context *context_on(const char *machine, const char *settings) {
    describe_case("%s; %s", machine, settings);
    unsetenv("OMP_NUM_THREADS");
    setenv("HWLOC_SYNTHETIC", machine, 1);
    invaskit_context *context = make_context(settings);
    unsetenv("HWLOC_SYNTHETIC");
    return context;
}

static void check_place(const invaskit_context *context, int thread, int cpu, int numa_node) {
    int64_t place[2] = {-1, -1};
    CHECK_OK(invaskit_context_placement(context, thread, &place[0], &place[1]));
    CHECK_EQUAL(place[0], cpu);
    CHECK_EQUAL(place[1], numa_node);
}

TEST(neighbouring_threads_share_a_numa_node) {
    invaskit_context *context = context_on("package:2 numa:2 core:3 pu:1", "threads=12");
    for (int thread = 0; thread < 12; thread++)
        check_place(context, thread, thread, thread / 3);
    invaskit_context_destroy(context);
}

TEST(every_core_gets_a_thread_before_any_gets_two) {
    invaskit_context *context = context_on(smt_machine, "threads=16");
    for (int thread = 0; thread < 16; thread++)
        check_place(context, thread, thread, thread % 8 / 4);
    configure_context(context, "");
    CHECK_BETWEEN(context_result(context, "threads"), 1, 8);
    invaskit_context_destroy(context);
}

TEST(work_divided_among_numa_nodes_gives_the_same_answer) {
    enum { N = 1500 };
    kernel_spec spec = parse_kernel("matern");
    double *points = until_test_ends(new_points(POINTS_CLUSTERED, N, 2, 1));
    double lambda = 0.1;
    truth exact = truth_of_kernel(&spec, N, 2, points, 1, &lambda);
    invaskit_context *context = context_on(smt_machine, "threads=7 pin=1");
    for (int f = 0; f < form_count; f++) {
        solver s = solver_open(context, &spec, N, 2, points, "leaf_size=24 tolerance=1e-7");
        MUST(invaskit_options_set_string(s.options, "form", forms[f]));
        CHECK_OK(MUST(solver_factor(&s, 1, &lambda)));
        CHECK_ERRORS(errors_of_solver(&exact, &s), &exact, 1e-7);
        solver_close(&s);
    }
    invaskit_context_destroy(context);
    truth_free(&exact);
}

TEST(only_the_cpus_of_the_callers_mask_are_used) {
    cpu_set_t whole;
    cpu_set_t one;
    sched_getaffinity(0, sizeof whole, &whole);
    int cpu = sched_getcpu();
    CPU_ZERO(&one);
    CPU_SET(cpu, &one);
    CHECK_EQUAL(sched_setaffinity(0, sizeof one, &one), 0);
    setenv("HWLOC_THISSYSTEM", "1", 1);
    invaskit_context *context = context_on("package:2 numa:1 core:256 pu:2", "");
    unsetenv("HWLOC_THISSYSTEM");
    sched_setaffinity(0, sizeof whole, &whole);
    CHECK_EQUAL(context_result(context, "threads"), 1);
    configure_context(context, "threads=3");
    for (int thread = 0; thread < 3; thread++)
        check_place(context, thread, cpu, cpu / 512);
    invaskit_context_destroy(context);
}
