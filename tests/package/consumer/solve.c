/* A user's program, in the C99 that is also C++. It solves a system and checks it with libm. */
#ifdef WITH_MPI
#include <invaskit_mpi.h>
#else
#include <invaskit.h>
#endif

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { N = 1500 };
static const double lambda = 0.1;
static double points[N], b[N], x[N];

static void require(invaskit_status status) {
    if (status != INVASKIT_SUCCESS) {
        fprintf(stderr, "status %d: %s\n", status, invaskit_last_error());
        exit(EXIT_FAILURE);
    }
}

static void solve(invaskit_context *context) {
    invaskit_options *options = NULL;
    invaskit_kernel *kernel = NULL;
    invaskit_tree *tree = NULL;
    invaskit_matrix *matrix = NULL;
    invaskit_factors *factors = NULL;
    require(invaskit_options_create(&options));
    require(invaskit_options_set_real(options, "tolerance", 1e-10));
    require(invaskit_kernel_create("exponential", &kernel));
    require(invaskit_tree_create(context, N, 1, points, 1, 1, options, &tree));
    require(invaskit_skeletonize(tree, kernel, options, &matrix));
    require(invaskit_factor(matrix, 1, &lambda, options, &factors));
    require(invaskit_solve(factors, 1, b, N, x, N));
    invaskit_options_destroy(options);
    invaskit_kernel_destroy(kernel);
    invaskit_tree_destroy(tree);
    invaskit_matrix_destroy(matrix);
    invaskit_factors_destroy(factors);
    invaskit_context_destroy(context);
}

static double exact_residual(void) {
    double misfit = 0, norm = 0;
    for (int i = 0; i < N; i++) {
        double row = lambda * x[i] - b[i];
        for (int j = 0; j < N; j++)
            row += exp(-fabs(points[i] - points[j])) * x[j];
        misfit += row * row;
        norm += b[i] * b[i];
    }
    return sqrt(misfit / norm);
}

int main(void) {
    invaskit_context *context = NULL;
    for (int i = 0; i < N; i++) {
        points[i] = 10 * sin(i);
        b[i] = cos(3.0 * i);
    }
#ifdef WITH_MPI
    MPI_Init(NULL, NULL);
    require(invaskit_context_create_mpi(INVASKIT_ABI_VERSION, MPI_COMM_WORLD, &context));
    solve(context);
    MPI_Finalize();
#else
    require(invaskit_context_create(INVASKIT_ABI_VERSION, &context));
    solve(context);
#endif
    const double residual = exact_residual();
    printf("libinvaskit %s: residual %.1e\n", invaskit_version(), residual);
    return residual < 1e-6 ? EXIT_SUCCESS : EXIT_FAILURE;
}
