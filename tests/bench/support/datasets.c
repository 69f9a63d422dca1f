#include "datasets.h"

#include <string.h>

#include "bench.h"
#include "points.h"
#ifdef WITH_GEOID
#include "geoid.h"
#endif

enum { HELD_OUT = 10000, SHUFFLE_SEED = 2016 };

int64_t size_in_name(const char *name, int64_t kilo) {
    const char *hyphen = strrchr(name, '-');
    char *unit = NULL;
    int64_t size = hyphen ? strtoll(hyphen + 1, &unit, 10) : 0;
    if (size < 1 || size > INT32_MAX || (unit[0] && (unit[1] || !strchr("kM", unit[0]))))
        give_up("%s does not end in a size such as 5000, 100k or 1M", name);
    return size * (unit[0] ? kilo : 1) * (unit[0] == 'M' ? kilo : 1);
}

static void sample_free(sample *rows) {
    free(rows->points);
    free(rows->targets);
    *rows = (sample){0};
}

void dataset_free(dataset *data) {
    sample_free(&data->train);
    sample_free(&data->test);
}

static dataset read_pair(const char *stem) {
    char name[64];
    dataset data = {0};
    data.train = read_sample(format_text(name, sizeof name, "%s-train", stem), &data.d);
    data.test = read_sample(format_text(name, sizeof name, "%s-test", stem), &data.d);
    return data;
}

static sample choose(const sample *all, int64_t d, int64_t count, const int64_t *indices) {
    return (sample){count, new_selection(count, indices, d, all->points),
                    new_selection(count, indices, 1, all->targets)};
}

/* The same points are held out for every n. Frees `all`. */
static dataset split_at_random(sample *all, int64_t d, int64_t n) {
    if (n + HELD_OUT > all->n)
        give_up("the data has only %lld points to train on", (long long)all->n - HELD_OUT);
    int64_t *order = new_permutation(all->n, SHUFFLE_SEED);
    dataset data = {.d = d,
                    .train = choose(all, d, n, order + HELD_OUT),
                    .test = choose(all, d, HELD_OUT, order)};
    free(order);
    sample_free(all);
    return data;
}

static void one_against_rest(sample *rows, double label) {
    for (int64_t i = 0; i < rows->n; i++)
        rows->targets[i] = rows->targets[i] == label ? 1 : -1;
}

static void rescale(int64_t count, double *values, int64_t stride, double origin, double width) {
    for (int64_t i = 0; i < count; i++)
        values[i * stride] = (values[i * stride] - origin) / width;
}

static dataset with_model(dataset data, kernel_spec kernel, double lambda) {
    data.kernel = kernel;
    data.lambda = lambda;
    return data;
}

static dataset load_heaton(void) {
    dataset data = read_pair("heaton-simulated");
    data.mean = 44.49105;
    rescale(data.train.n, data.train.targets, 1, data.mean, 1);
    rescale(data.test.n, data.test.targets, 1, data.mean, 1);
    return with_model(
        data, parse_kernel("exponential variance=16.40771 lengthscale=%.17g", 4.0 / 3), 0.05);
}

static dataset load_covtype(int64_t n) {
    int64_t d = 0;
    sample all = read_sample("covtype", &d);
    for (int64_t k = 0; k < d; k++) {
        double low = INFINITY;
        double high = -INFINITY;
        for (int64_t i = 0; i < all.n; i++) {
            low = fmin(low, all.points[i * d + k]);
            high = fmax(high, all.points[i * d + k]);
        }
        rescale(all.n, all.points + k, d, low, high > low ? high - low : 1);
    }
    one_against_rest(&all, 2);
    return with_model(split_at_random(&all, d, n), parse_kernel("gaussian lengthscale=0.07"), 0.3);
}

static dataset load_mnist(void) {
    dataset data = read_pair("mnist");
    rescale(data.train.n * data.d, data.train.points, 1, 0, 255);
    rescale(data.test.n * data.d, data.test.points, 1, 0, 255);
    one_against_rest(&data.train, 3);
    one_against_rest(&data.test, 3);
    return data;
}

static dataset load_kin40k(void) {
    dataset data = {0};
    data.train = read_sample("kin40k", &data.d);
    return with_model(data, parse_kernel("gaussian lengthscale=1.5"), 0.01);
}

#ifdef WITH_GEOID
static dataset load_geoid(int64_t n) {
    table grid = {0};
    failure why = {0};
    if (!geoid_read(GEOID_PATH, &grid, &why))
        give_up("cannot read %s, of Debian's proj-data", GEOID_PATH);
    sample all = {grid.rows, new_doubles(2 * grid.rows), new_doubles(grid.rows)};
    for (int64_t i = 0; i < all.n; i++) {
        memcpy(all.points + 2 * i, grid.values + 3 * i, 2 * sizeof(double));
        all.targets[i] = grid.values[3 * i + 2];
    }
    table_free(&grid);
    kernel_spec kernel = parse_kernel("matern smoothness=1.5 variance=900 lengthscale=640");
    kernel.sphere_radius = 6371;
    return with_model(split_at_random(&all, 2, n), kernel, 1);
}
#else
static dataset load_geoid(int64_t n) {
    give_up("geoid-%lld needs the examples' reader: INVASKIT_BUILD_EXAMPLES=ON", (long long)n);
}
#endif

double *new_normal_cloud(int64_t n, uint64_t part) {
    double *intrinsic = new_normals(n * 6, random_bits(&part));
    double *points = new_embedding(n, 6, intrinsic, 64, 0, SHUFFLE_SEED);
    for (int64_t k = 0; k < n * 64; k++)
        points[k] += 1e-3 * random_normal(&part);
    free(intrinsic);
    return points;
}

static dataset load_normal(int64_t n) {
    dataset data = {.d = 64, .train = {n, new_normal_cloud(n, 0), new_normals(n, SHUFFLE_SEED)}};
    return with_model(data, parse_kernel("gaussian lengthscale=0.31"), 0.1);
}

static bool starts_with(const char *text, const char *start) {
    return strncmp(text, start, strlen(start)) == 0;
}

dataset load_dataset(const char *name) {
    if (strcmp(name, "heaton") == 0)
        return load_heaton();
    if (strcmp(name, "satellite") == 0)
        return read_pair("heaton-satellite");
    if (strcmp(name, "susy") == 0)
        return with_model(read_pair("susy10k"), parse_kernel("gaussian lengthscale=1.3"), 3.11);
    if (strcmp(name, "mnist") == 0)
        return load_mnist();
    if (strcmp(name, "kin40k") == 0)
        return load_kin40k();
    if (starts_with(name, "covtype-"))
        return load_covtype(size_in_name(name, 1000));
    if (starts_with(name, "geoid-"))
        return load_geoid(size_in_name(name, 1000));
    if (starts_with(name, "normal-"))
        return load_normal(size_in_name(name, 1024));
    give_up("no data set \"%s\"", name);
}

double exact_residual(const dataset *data, const double *x) {
    return sampled_residual(&data->kernel, data->train.n, data->d, data->train.points, data->lambda,
                            x, data->train.targets, 1000);
}

double test_rmse(const dataset *data, const double *predicted) {
    double sum = 0;
    for (int64_t i = 0; i < data->test.n; i++)
        sum += pow(predicted[i] - data->test.targets[i], 2);
    return sqrt(sum / (double)data->test.n);
}

double test_accuracy_percent(const dataset *data, const double *predicted) {
    double right = 0;
    for (int64_t i = 0; i < data->test.n; i++)
        right += predicted[i] * data->test.targets[i] > 0;
    return 100 * right / (double)data->test.n;
}

double gaussian_log_likelihood(int64_t n, double quadratic_form, double logdet) {
    return -(quadratic_form + logdet + (double)n * log(2 * M_PI)) / 2;
}
