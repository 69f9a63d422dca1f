/* The C program of compare.py. */
#include <invaskit.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static void require(int condition, const char *what) {
    if (!condition) {
        (void)fprintf(stderr, "%s\n", what);
        exit(1);
    }
}

static void must(invaskit_status status) {
    require(status == INVASKIT_SUCCESS, invaskit_last_error());
}

static double now(void) {
    struct timespec time;
    require(timespec_get(&time, TIME_UTC), "there is no clock");
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static double timed_solve(int64_t n, const double *input, double *output) {
    const double start = now();
    invaskit_context *context = NULL;
    invaskit_kernel *kernel = NULL;
    invaskit_tree *tree = NULL;
    invaskit_matrix *matrix = NULL;
    invaskit_factors *factors = NULL;
    must(invaskit_context_create(INVASKIT_ABI_VERSION, &context));
    must(invaskit_kernel_create("exponential", &kernel));
    must(invaskit_kernel_set(kernel, "variance", 1, &(double){16.40771}));
    must(invaskit_kernel_set(kernel, "lengthscale", 1, &(double){4.0 / 3}));
    must(invaskit_tree_create(context, n, 2, input, 1, n, NULL, &tree));
    must(invaskit_skeletonize(tree, kernel, NULL, &matrix));
    must(invaskit_factor(matrix, 1, &(double){0.05}, NULL, &factors));
    must(invaskit_logdet(factors, output, NULL));
    must(invaskit_solve(factors, 1, input + 2 * n, n, output + 1, n));
    must(invaskit_matvec(matrix, 1, input + 2 * n, n, output + 1 + n, n));
    const double seconds = now() - start;
    invaskit_factors_destroy(factors);
    invaskit_matrix_destroy(matrix);
    invaskit_tree_destroy(tree);
    invaskit_kernel_destroy(kernel);
    invaskit_context_destroy(context);
    return seconds;
}

int main(int argc, char **argv) {
    enum { MOST_POINTS = 1 << 20 };
    static double input[3 * MOST_POINTS];
    static double output[2 * MOST_POINTS + 1];
    require(argc == 4, "usage: solve INPUT OUTPUT REPEATS");
    FILE *file = fopen(argv[1], "rb");
    require(file != NULL, "INPUT cannot be opened");
    const size_t n = fread(input, 3 * sizeof(double), MOST_POINTS, file);
    require(feof(file) && fclose(file) == 0, "INPUT cannot be read in full");
    for (long left = strtol(argv[3], NULL, 10); left > 0; left--)
        printf("%.4f\n", timed_solve((int64_t)n, input, output));
    file = fopen(argv[2], "wb");
    require(file && fwrite(output, sizeof(double), 2 * n + 1, file) == 2 * n + 1 &&
                fclose(file) == 0,
            "OUTPUT cannot be written");
    return 0;
}
