/* Solves (K + lambda I) x = b for 20,000 points in the plane, then multiplies back.
 * Build: cc five_calls.c $(pkg-config --cflags --libs invaskit) -lm */
#include <invaskit.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { N = 20000 };
static double points[N][2], b[N], x[N], kx[N];

static void check(invaskit_status status) { /* above 0 is a warning, below 0 an error */
    if (status != INVASKIT_SUCCESS)
        fprintf(stderr, "%s\n", invaskit_last_error());
    if (status < 0)
        exit(EXIT_FAILURE);
}

int main(void) {
    for (int i = 0; i < N; i++) { /* a spiral that fills the unit disc */
        points[i][0] = sqrt((double)i / N) * cos(2.4 * i);
        points[i][1] = sqrt((double)i / N) * sin(2.4 * i);
        b[i] = sin(5 * points[i][0]) + points[i][1];
    }
    const double lengthscale = 0.2, lambda = 0.1;
    invaskit_context *context;
    invaskit_kernel *kernel;
    invaskit_tree *tree;
    invaskit_matrix *matrix;
    invaskit_factors *factors;
    check(invaskit_context_create(INVASKIT_ABI_VERSION, &context));
    check(invaskit_kernel_create("matern", &kernel));
    check(invaskit_kernel_set(kernel, "lengthscale", 1, &lengthscale));

    check(invaskit_tree_create(context, N, 2, points[0], 2, 1, NULL, &tree));
    check(invaskit_skeletonize(tree, kernel, NULL, &matrix));
    check(invaskit_factor(matrix, 1, &lambda, NULL, &factors));
    check(invaskit_solve(factors, 1, b, N, x, N));
    check(invaskit_matvec(matrix, 1, x, N, kx, N));
    printf("b[1] = %.6f, and (K x + lambda x)[1] = %.6f\n", b[1], kx[1] + lambda * x[1]);

    invaskit_factors_destroy(factors);
    invaskit_matrix_destroy(matrix);
    invaskit_tree_destroy(tree);
    invaskit_kernel_destroy(kernel);
    invaskit_context_destroy(context);
}
