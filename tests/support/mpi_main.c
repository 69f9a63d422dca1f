/* Every rank runs every test. Rank 0 reports; the others print only their failures. */
#include "check.h"
#include "mpi_rows.h"

/* A rank that left a test alone would leave the others waiting. */
static void abort_all_ranks(void) {
    MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
}

int main(int argc, char **argv) {
    int provided = 0;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    give_up_hook = abort_all_ranks;
    int rank = rank_in(MPI_COMM_WORLD);
    static char prefix[32];
    format_text(prefix, sizeof prefix, "[%d/%d] ", rank, size_of(MPI_COMM_WORLD));
    int status = (int)max_over(MPI_COMM_WORLD, run_tests(argc, argv, prefix, rank != 0));
    MPI_Finalize();
    give_up_hook = NULL;
    if (after_mpi_finalize && !after_mpi_finalize())
        give_up("%sFAILED after MPI_Finalize", prefix);
    return status;
}
