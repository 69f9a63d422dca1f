#include "kriged.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "dense.h"

static double *new_design(int64_t n, int64_t d, int64_t p, const double *points) {
    double *design = new_doubles(n * p);
    for (int64_t j = 0; j < p; j++)
        for (int64_t i = 0; i < n; i++)
            design[i + j * n] = j == 0 ? 1 : points[i * d + j - 1];
    return design;
}

static void draw_data(kriged *k, const double *a) {
    const int n = (int)k->n;
    double *root = new_copy(k->n * k->n, a);
    if (LAPACKE_dpotrf(LAPACK_COL_MAJOR, 'L', n, root, n) != 0)
        give_up("the covariance of the data is not positive definite");
    k->y = new_normals(n, 77);
    cblas_dtrmv(CblasColMajor, CblasLower, CblasNoTrans, CblasNonUnit, n, root, n, k->y, 1);
    for (int64_t i = 0; i < k->n * k->p; i++)
        k->y[i % n] += 3 * k->design[i];
    free(root);
}

/* Copies a packed block into a packed matrix of `height` rows, from entry `corner` on. */
static void put(int64_t rows, int64_t cols, const double *block, bool transposed, int64_t height,
                double *corner) {
    for (int64_t j = 0; j < cols; j++)
        for (int64_t i = 0; i < rows; i++)
            corner[transposed ? j + i * height : i + j * height] = block[i + j * rows];
}

/* The bordered system [A X; X' 0] w = [k; x] gives the mean y' w and the covariance
 * K(t, t) - [k; x]' w, by another route than the library's. */
static void solve_densely(kriged *k, const double *a) {
    const int64_t size = k->n + k->p;
    double *system = new_doubles(size * size);
    double *sides = new_doubles(size * k->m);
    double *cross = new_kernel_block(&k->spec, k->d, k->n, k->points, k->m, k->targets);
    put(k->n, k->n, a, false, size, system);
    put(k->n, k->p, k->design, false, size, system + k->n * size);
    put(k->n, k->p, k->design, true, size, system + k->n);
    put(k->n, k->m, cross, false, size, sides);
    put(k->m, k->p, k->target_design, true, size, sides + k->n);
    double *weights = new_solution(size, system, k->m, sides, NULL, NULL);
    k->covariance = new_kernel_matrix(&k->spec, k->m, k->d, k->targets);
    cblas_dgemm(CblasColMajor, CblasTrans, CblasNoTrans, (int)k->m, (int)k->m, (int)size, -1, sides,
                (int)size, weights, (int)size, 1, k->covariance, (int)k->m);
    k->mean = new_doubles(k->m);
    k->variance = new_doubles(k->m);
    for (int64_t j = 0; j < k->m; j++) {
        k->mean[j] = dot_product(k->n, k->y, weights + j * size);
        k->variance[j] = k->covariance[j + j * k->m];
    }
    free(system);
    free(sides);
    free(cross);
    free(weights);
}

kriged kriged_problem(kernel_spec spec, int64_t d, int64_t p, int64_t n, double *points, int64_t m,
                      double *targets, double least_noise, double most_noise) {
    kriged k = {.spec = spec, .n = n, .m = m, .d = d, .p = p};
    k.points = points;
    k.targets = targets;
    k.noise = new_uniforms(n, 0, 1, 78);
    for (int64_t i = 0; i < n; i++)
        k.noise[i] = least_noise + (most_noise - least_noise) * pow(k.noise[i], 4);
    k.design = new_design(n, d, p, points);
    k.target_design = new_design(m, d, p, targets);
    double *a = new_kernel_matrix(&spec, n, d, points);
    for (int64_t i = 0; i < n; i++)
        a[i + i * n] += k.noise[i];
    draw_data(&k, a);
    solve_densely(&k, a);
    free(a);
    return k;
}

static void draw_point(uint64_t *state, int64_t d, double width, double *point) {
    for (int64_t c = 0; c < d; c++)
        point[c] = 0.5 + width * (random_uniform(state) - 0.5);
}

static bool in_gap(int64_t d, const double *point) {
    double squares = 0;
    for (int64_t c = 0; c < d; c++)
        squares += (point[c] - 0.45) * (point[c] - 0.45);
    return squares < 0.25 * 0.25;
}

kriged kriged_with_gap(const char *kernel, int64_t d, int64_t p, int64_t n, int64_t m,
                       double least_noise, double most_noise) {
    static const double widths[] = {0, 0, 1, 0.4, 3};
    uint64_t state = 79;
    double *points = new_doubles(n * d);
    double *targets = new_doubles(m * d);
    for (int64_t i = 0; i < n; i += !in_gap(d, points + i * d))
        draw_point(&state, d, 1, points + i * d);
    for (int64_t j = 0; j < m; j++) {
        const int64_t kind = j % COUNT_OF(widths);
        draw_point(&state, d, widths[kind], targets + j * d);
        if (kind < 2) {
            memcpy(targets + j * d, points + random_below(&state, n) * d,
                   (size_t)d * sizeof(double));
            targets[j * d] += 1e-6 * (double)kind;
        }
    }
    return kriged_problem(parse_kernel("%s", kernel), d, p, n, points, m, targets, least_noise,
                          most_noise);
}

void kriged_free(kriged *k) {
    double *const owned[] = {k->points, k->noise,    k->y,          k->design,       k->targets,
                             k->mean,   k->variance, k->covariance, k->target_design};
    for (int i = 0; i < COUNT_OF(owned); i++)
        free(owned[i]);
}

invaskit_gp *kriged_model(const kriged *k, invaskit_context *context, int64_t first, int64_t count,
                          const char *settings) {
    solver s = solver_open(context, &k->spec, count, k->d, k->points + first * k->d, settings);
    invaskit_gp *gp = NULL;
    MUST(invaskit_gp_create(s.tree, s.kernel, count, k->noise + first, k->y + first, k->p,
                            k->design + first, k->n, s.options, &gp));
    solver_close(&s);
    return gp;
}

invaskit_status kriged_predict(const kriged *k, const invaskit_gp *gp, int64_t first, int64_t count,
                               double *mean, double *variance) {
    return invaskit_gp_predict(gp, count, k->targets + first * k->d, k->d, 1,
                               k->target_design + first, k->m, mean, variance);
}

invaskit_status kriged_simulate(const kriged *k, const invaskit_gp *gp, int64_t first,
                                int64_t count, int64_t seed, int64_t nsim, const double *normals,
                                double *y) {
    return invaskit_gp_simulate(gp, count, k->targets + first * k->d, k->d, 1,
                                k->target_design + first, k->m, seed, nsim, normals, k->n + k->m, y,
                                count);
}

void note_kriging_flops(void *flops, const char *message) {
    const char prefix[] = "kriging: ";
    if (strncmp(message, prefix, strlen(prefix)) == 0)
        *(double *)flops = strtod(message + strlen(prefix), NULL);
}

/* Unlike fmax, it keeps a NaN. */
static double worse(double so_far, double error) {
    return isnan(so_far) || error <= so_far ? so_far : error;
}

double kriged_mean_error(const kriged *k, int64_t first, int64_t count, const double *mean) {
    double worst = 0;
    for (int64_t j = 0; j < count; j++)
        worst = worse(worst, fabs(mean[j] - k->mean[first + j]) / sqrt(k->variance[first + j]));
    return worst;
}

double kriged_variance_error(const kriged *k, int64_t first, int64_t count,
                             const double *variance) {
    double worst = 0;
    for (int64_t j = 0; j < count; j++)
        worst = worse(worst, fabs(variance[j] / k->variance[first + j] - 1));
    return worst;
}

double kriged_covariance_error(const kriged *k, const double *mean, const double *y) {
    const int64_t m = k->m;
    const int64_t draws = k->n + m;
    double *centred = new_copy(m * draws, y);
    double *errors = new_copy(m * m, k->covariance);
    for (int64_t i = 0; i < m * draws; i++)
        centred[i] -= mean[i % m];
    cblas_dgemm(CblasColMajor, CblasNoTrans, CblasTrans, (int)m, (int)m, (int)draws, 1, centred,
                (int)m, centred, (int)m, -1, errors, (int)m);
    double worst = 0;
    for (int64_t i = 0; i < m * m; i++)
        worst = worse(worst, fabs(errors[i]) / sqrt(k->variance[i % m] * k->variance[i / m]));
    free(centred);
    free(errors);
    return worst;
}
