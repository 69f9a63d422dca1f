/* Every rank runs every workload, and rank 0 prints. */
#include "bench.h"
#include "mpi_rows.h"

static void abort_run(void) {
    MPI_Abort(MPI_COMM_WORLD, 2);
}

int main(int argc, char **argv) {
    int provided = 0;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    give_up_hook = abort_run;
    bool silent = rank_in(MPI_COMM_WORLD) != 0;
    int status = run_benchmarks(argc, argv, silent);
    MPI_Finalize();
    return silent ? 0 : status;
}
