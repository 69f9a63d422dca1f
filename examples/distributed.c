/* Kernel ridge regression over MPI. Each rank makes only its own points, and no rank ever holds
 * them all. The calls are the serial ones on a context made from a communicator.
 *
 * Build: mpicc distributed.c $(pkg-config --cflags --libs invaskit-mpi) -lm
 * Run:   mpirun -n 4 --bind-to none ./a.out [POINTS] */
#include <inttypes.h>
#include <invaskit_mpi.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static int rank, ranks;

/* Every rank gets the same status, so all stop together. */
static void check(invaskit_status status) {
    if (status != INVASKIT_SUCCESS && rank == 0)
        fprintf(stderr, "%s\n", invaskit_last_error());
    if (status < 0) {
        MPI_Finalize();
        exit(EXIT_FAILURE);
    }
}

typedef struct {
    int64_t n;
    double *points, *heights, *predicted;
} share;

/* This rank's part of items `first` to `first + total` of a sequence that fills the unit square. */
static share make_share(int64_t first, int64_t total) {
    const int64_t begin = total * rank / ranks, n = total * (rank + 1) / ranks - begin;
    double *memory = calloc((size_t)n + 1, 4 * sizeof(double));
    if (!memory) {
        fprintf(stderr, "rank %d: out of memory for %" PRId64 " points\n", rank, n);
        MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
        exit(EXIT_FAILURE);
    }
    const share mine = {n, memory, memory + 2 * n, memory + 3 * n};
    for (int64_t i = 0; i < n; i++) {
        const double index = (double)(first + begin + i);
        const double x = mine.points[2 * i] = fmod(index * 0.7548776662466927, 1);
        const double y = mine.points[2 * i + 1] = fmod(index * 0.5698402909980532, 1);
        mine.heights[i] = sin(9 * x) * cos(7 * y) + x * y;
    }
    return mine;
}

static invaskit_ridge *fit(share train) {
    const double lengthscale = 0.2, lambda = 0.01, residual = 1e-6;
    invaskit_context *context = NULL;
    invaskit_kernel *kernel = NULL;
    invaskit_ridge *ridge = NULL;
    check(invaskit_context_create_mpi(INVASKIT_ABI_VERSION, MPI_COMM_WORLD, &context));
    check(invaskit_kernel_create("matern", &kernel));
    check(invaskit_kernel_set(kernel, "lengthscale", 1, &lengthscale));
    check(invaskit_ridge_fit(context, train.n, 2, train.points, 2, 1, 1, train.heights, train.n,
                             kernel, lambda, residual, NULL, &ridge));
    invaskit_kernel_destroy(kernel);
    invaskit_context_destroy(context);
    return ridge;
}

static double rms_error(const invaskit_ridge *ridge, share test, int64_t total) {
    check(invaskit_ridge_predict(ridge, test.n, test.points, 2, 1, test.predicted, test.n));
    double sum = 0;
    for (int64_t i = 0; i < test.n; i++)
        sum += pow(test.predicted[i] - test.heights[i], 2);
    MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    return sqrt(sum / (double)total);
}

int main(int argc, char **argv) {
    int provided = 0;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    char *end = "";
    const int64_t total = argc > 1 ? strtoll(argv[1], &end, 10) : 100000, tests = 1000;
    if (argc > 2 || *end || total < 1 || total > INT64_MAX / ranks) {
        if (rank == 0)
            fprintf(stderr, "usage: %s [POINTS], a whole number above 0\n", argv[0]);
        MPI_Finalize();
        return EXIT_FAILURE;
    }

    const share train = make_share(0, total), test = make_share(total, tests);
    invaskit_ridge *ridge = fit(train);
    const double error = rms_error(ridge, test, tests);
    double residual = 0, seconds = 0;
    check(invaskit_ridge_get(ridge, "residual", &residual));
    check(invaskit_ridge_get(ridge, "seconds", &seconds));
    if (rank == 0)
        printf("%" PRId64 " points on %d ranks in %.2f s\nresidual %.2e\nheld-out RMSE %.3e\n",
               total, ranks, seconds, residual, error);

    invaskit_ridge_destroy(ridge);
    free(train.points);
    free(test.points);
    MPI_Finalize();
    return EXIT_SUCCESS;
}
