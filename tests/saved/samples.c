#include "samples.h"

#include <stdio.h>

const char *sample_name(sample_id id) {
    const char *const names[SAMPLES] = {"symmetric", "one-sided", "regression", "classifier", "gp"};
    return names[id];
}

saved_kind sample_kind(sample_id id) {
    const saved_kind kinds[SAMPLES] = {KIND_FACTORS, KIND_FACTORS, KIND_RIDGE, KIND_RIDGE, KIND_GP};
    return kinds[id];
}

/* Formulas rather than a generator, since the fixtures were made from these very numbers. */
static double *new_sequence(int64_t count, double step, double low, double high) {
    double *values = until_test_ends(new_doubles(count));
    for (int64_t i = 0; i < count; i++)
        values[i] = low + (high - low) * fmod(step * (double)((i + 1) * (i + 1)), 1);
    return values;
}

ingredients ingredients_of(sample_id id, int64_t n) {
    const char *const kernels[SAMPLES] = {
        "matern smoothness=2.5 range=40 + gaussian variance=2 lengthscale=9",
        "gaussian lengthscale=3", "rational_quadratic lengthscale=2 alpha=3", "polynomial degree=2",
        "matern lengthscale=1,40"};
    int64_t *labels = until_test_ends(new_array(n, sizeof *labels));
    ingredients made = {n,
                        2,
                        parse_kernel("%s", kernels[id]),
                        new_sequence(2 * n, M_SQRT2, 0, 1),
                        sample_kind(id) == KIND_RIDGE ? new_sequence(n, 0, 0.5, 0.5)
                                                      : new_sequence(n, M_E, 0.2, 0.6),
                        new_sequence(2 * n, M_PI, -1, 1),
                        labels};
    for (int64_t i = 0; i < n; i++)
        labels[i] = 10 * (i % 3) - 10;
    made.spec.sphere_radius = id == SAMPLE_SYMMETRIC ? 50 : 0;
    if (id == SAMPLE_ONE_SIDED) {
        made.spec.terms[0].bandwidth_count = n;
        made.spec.terms[0].bandwidths = new_sequence(n, M_LN2, 0.8, 1.25);
    }
    return made;
}

model new_sample(invaskit_context *context, sample_id id, int64_t n, const char *settings) {
    const ingredients in = ingredients_of(id, n);
    model m = {.kind = sample_kind(id)};
    solver s = solver_open(context, &in.spec, n, in.d, in.points, settings);
    apply_settings(s.options, id == SAMPLE_GP ? "likelihood=reml" : "");
    if (id == SAMPLE_REGRESSION)
        MUST(invaskit_ridge_fit(context, n, in.d, in.points, in.d, 1, 2, in.columns, n, s.kernel,
                                in.lambda[0], 1e-10, s.options, &m.ridge));
    else if (id == SAMPLE_CLASSIFIER)
        MUST(invaskit_ridge_fit_classes(context, n, in.d, in.points, in.d, 1, in.labels, s.kernel,
                                        in.lambda[0], 1e-10, NULL, &m.ridge));
    else if (id == SAMPLE_GP)
        MUST(invaskit_gp_create(s.tree, s.kernel, n, in.lambda, in.columns, 1, in.columns + n, n,
                                s.options, &m.gp));
    else {
        solver_compress(&s, "");
        MUST(invaskit_factor(s.matrix, n, in.lambda, s.options, &m.factors));
    }
    solver_close(&s);
    return m;
}

bytes bytes_of(model m) {
    const bytes saved = new_bytes_of(m);
    until_test_ends(saved.data);
    return saved;
}

bytes bytes_of_file(const char *path) {
    FILE *file = fopen(path, "rb");
    if (!file || fseek(file, 0, SEEK_END) != 0)
        give_up("cannot open %s", path);
    bytes read = {ftell(file), NULL};
    read.data = until_test_ends(new_array(read.size, 1));
    rewind(file);
    CHECK_EQUAL(fread(read.data, 1, (size_t)read.size, file), read.size);
    fclose(file);
    return read;
}

bytes bytes_of_fixture(sample_id id) {
    char path[4096];
    return bytes_of_file(
        format_text(path, sizeof path, "%s/1-%s.invaskit", FIXTURES, sample_name(id)));
}

bytes copy_of(bytes original) {
    return (bytes){original.size, memcpy(until_test_ends(new_array(original.size, 1)),
                                         original.data, (size_t)original.size)};
}

bool same_bytes(bytes a, bytes b) {
    return a.size == b.size && memcmp(a.data, b.data, (size_t)a.size) == 0;
}
