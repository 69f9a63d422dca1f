/* The library's use of the caller's communicators, and the cores of ranks that share a machine. */
#include <sched.h>

#include "check.h"
#include "mpi_rows.h"
#include "rehearsal.h"

/* Solves a problem that depends on the seed. Takes over the reference to the context. */
static void check_solves(invaskit_context *context, MPI_Comm comm, int seed) {
    int64_t n = 250 + 50 * seed;
    kernel_spec spec = parse_kernel("gaussian lengthscale=0.4");
    double *points = until_test_ends(new_points(POINTS_UNIFORM, n, 2, seed));
    double lambda = 0.1;
    truth exact = truth_of_kernel(&spec, n, 2, points, 1, &lambda);
    share mine = share_of(comm, SHARES_UNEVEN, n);
    CHECK_EQUAL(context_result(context, "rank"), rank_in(comm));
    CHECK_EQUAL(context_result(context, "ranks"), size_of(comm));
    solver s = solver_open(context, &spec, mine.count, 2, points + 2 * mine.first,
                           "leaf_size=16 tolerance=1e-8");
    invaskit_context_destroy(context);
    CHECK_OK(MUST(solver_factor(&s, 1, &lambda)));
    CHECK_ERRORS(errors_of_share(&exact, &s, mine), &exact, 1e-8);
    solver_close(&s);
    truth_free(&exact);
}

TEST(two_halves_in_reverse_order_solve_different_problems_at_once) {
    int rank = rank_in(MPI_COMM_WORLD);
    MPI_Comm half = MPI_COMM_NULL;
    MPI_Comm_split(MPI_COMM_WORLD, rank % 2, -rank, &half);
    check_solves(make_mpi_context(half, ""), half, rank % 2);
    MPI_Comm_free(&half);
    check_solves(make_mpi_context(MPI_COMM_SELF, ""), MPI_COMM_SELF, rank % 3);
}

TEST(a_fortran_handle_that_is_freed_at_once) {
    MPI_Comm copy = MPI_COMM_NULL;
    MPI_Comm_dup(MPI_COMM_WORLD, &copy);
    invaskit_context *context = NULL;
    MUST(invaskit_context_create_mpi_fortran(INVASKIT_ABI_VERSION, MPI_Comm_c2f(copy), &context));
    MPI_Comm_free(&copy);
    check_solves(context, MPI_COMM_WORLD, 1);
}

TEST(the_callers_messages_and_error_handler_are_left_alone) {
    int rank = rank_in(MPI_COMM_WORLD);
    int received = -1;
    int done = 0;
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Irecv(&received, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &request);
    check_solves(make_mpi_context(MPI_COMM_WORLD, ""), MPI_COMM_WORLD, 2);
    MPI_Request_get_status(request, &done, MPI_STATUS_IGNORE);
    if (CHECK(!done))
        MPI_Send(&rank, 1, MPI_INT, rank, 0, MPI_COMM_WORLD);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    CHECK_EQUAL(received, rank);
    MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
    MPI_Comm_get_errhandler(MPI_COMM_WORLD, &handler);
    CHECK(handler == MPI_ERRORS_ARE_FATAL);
    MPI_Errhandler_free(&handler);
}

TEST(bad_arguments_of_a_new_context) {
    const int abi = INVASKIT_ABI_VERSION;
    bool last = rank_in(MPI_COMM_WORLD) == size_of(MPI_COMM_WORLD) - 1;
    invaskit_context *context = NULL;
    CHECK_MESSAGE(invaskit_context_create_mpi(abi, MPI_COMM_NULL, &context),
                  INVASKIT_ERROR_ARGUMENT, "comm");
    CHECK_MESSAGE(invaskit_context_create_mpi_fortran(abi, 987654, &context),
                  INVASKIT_ERROR_ARGUMENT, "comm");
    CHECK_STATUS(invaskit_context_create_mpi(abi + last, MPI_COMM_WORLD, &context),
                 INVASKIT_ERROR_ABI);
    CHECK_MESSAGE(invaskit_context_create_mpi(abi, MPI_COMM_WORLD, last ? NULL : &context),
                  INVASKIT_ERROR_ARGUMENT, "context");
    CHECK(context == NULL);
}

/* Adds 1 at the core of each thread of each rank. Returns how many NUMA nodes this rank spans. */
static int count_threads(const invaskit_context *context, int cpus_a_core, int *cores, int count) {
    int64_t previous = -1;
    int spanned = 0;
    for (int thread = 0; thread < context_result(context, "threads"); thread++) {
        int64_t cpu = -1;
        int64_t node = -1;
        MUST(invaskit_context_placement(context, thread, &cpu, &node));
        if (CHECK_BETWEEN((double)cpu, 0, count * cpus_a_core - 1))
            cores[cpu / cpus_a_core]++;
        spanned += node != previous;
        previous = node;
    }
    MPI_Allreduce(MPI_IN_PLACE, cores, count, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
    return spanned;
}

TEST(ranks_divide_two_sockets_with_smt) {
    enum { CORES = 16 };
    unsetenv("OMP_NUM_THREADS");
    setenv("HWLOC_SYNTHETIC", "package:2 numa:1 core:8 pu:2", 1);
    invaskit_context *context = make_mpi_context(MPI_COMM_WORLD, "");
    unsetenv("HWLOC_SYNTHETIC");
    int ranks = size_of(MPI_COMM_WORLD);
    int threads_on[CORES] = {0};
    CHECK_BETWEEN(count_threads(context, 2, threads_on, CORES), 1, ranks % 2 ? 2 : 1);
    for (int core = 0; core < CORES; core++)
        CHECK_AT_MOST(threads_on[core], 1);
    CHECK_BETWEEN(context_result(context, "threads"), 1, ceil((double)CORES / ranks));
    check_solves(context, MPI_COMM_WORLD, 3);
}

TEST(ranks_do_not_oversubscribe_this_machine) {
    cpu_set_t mask;
    sched_getaffinity(0, sizeof mask, &mask);
    invaskit_context *context = make_mpi_context(MPI_COMM_WORLD, "pin=1");
    int threads_on[CPU_SETSIZE] = {0};
    count_threads(context, 1, threads_on, CPU_SETSIZE);
    invaskit_context *alone = make_context("");
    double cores = context_result(alone, "threads");
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
        if (threads_on[cpu] > 0)
            CHECK_AT_MOST(threads_on[cpu], ceil(size_of(MPI_COMM_WORLD) / cores));
    invaskit_context_destroy(alone);
    check_solves(context, MPI_COMM_WORLD, 4);
    cpu_set_t after;
    sched_getaffinity(0, sizeof after, &after);
    CHECK(CPU_EQUAL(&mask, &after));
}

static rehearsal survivor;

static bool use_and_destroy_survivor(void) {
    invaskit_context *context = NULL;
    bool alone = context_result(survivor.context, "ranks") == 1;
    bool right = invaskit_context_create_mpi(INVASKIT_ABI_VERSION, MPI_COMM_WORLD, &context) ==
                     INVASKIT_ERROR_MPI &&
                 isfinite(solver_logdet(&survivor.s));
    for (solver_step step = 0; step < STEPS && !alone; step++)
        right = right && rehearse(&survivor, step).status == INVASKIT_ERROR_MPI;
    rehearsal_close(&survivor);
    return right;
}

TEST(handles_outlive_mpi) {
    survivor = rehearsal_open(make_mpi_context(MPI_COMM_WORLD, ""), 40, 2, rank_in(MPI_COMM_WORLD),
                              "leaf_size=8");
    CHECK_OK(rehearse(&survivor, STEP_SOLVE).status);
    after_mpi_finalize = use_and_destroy_survivor;
}
