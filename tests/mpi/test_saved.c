/* Saving and loading need a communicator of one rank, and say so. */
#include "check.h"
#include "mpi_rows.h"

TEST(only_one_rank_saves_and_loads) {
    const kernel_spec spec = parse_kernel("matern");
    const double lambda = 1;
    const double *points = until_test_ends(new_points(POINTS_UNIFORM, 40, 2, 1));
    const MPI_Comm comms[] = {MPI_COMM_SELF, MPI_COMM_WORLD};
    char *buffer = until_test_ends(new_array(1 << 20, 1));
    int64_t size = 0;
    for (int i = 0; i < COUNT_OF(comms); i++) {
        const share mine = share_of(comms[i], SHARES_EVEN, 40);
        const invaskit_status wanted =
            size_of(mine.comm) == 1 ? INVASKIT_SUCCESS : INVASKIT_ERROR_UNSUPPORTED;
        invaskit_context *context = make_mpi_context(mine.comm, "threads=1");
        solver s = solver_open(context, &spec, mine.count, 2, points + 2 * mine.first, "");
        invaskit_factors *loaded = NULL;
        MUST(solver_factor(&s, 1, &lambda));
        CHECK_STATUS(invaskit_factors_serialize(s.factors, 1 << 20, buffer, &size), wanted);
        CHECK_STATUS(invaskit_factors_deserialize(context, size, buffer, &loaded), wanted);
        invaskit_factors_destroy(loaded);
        solver_close(&s);
        invaskit_context_destroy(context);
    }
}
