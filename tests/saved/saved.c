#include "saved.h"

#include <endian.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

enum { NEW_POINTS = 3, SIZE_AT = 16, KIND_AT = 24 };

invaskit_status model_save(model m, const char *path) {
    if (m.kind == KIND_FACTORS)
        return invaskit_factors_save(m.factors, path);
    return m.kind == KIND_RIDGE ? invaskit_ridge_save(m.ridge, path) : invaskit_gp_save(m.gp, path);
}

invaskit_status model_serialize(model m, int64_t capacity, void *buffer, int64_t *size) {
    if (m.kind == KIND_FACTORS)
        return invaskit_factors_serialize(m.factors, capacity, buffer, size);
    return m.kind == KIND_RIDGE ? invaskit_ridge_serialize(m.ridge, capacity, buffer, size)
                                : invaskit_gp_serialize(m.gp, capacity, buffer, size);
}

invaskit_status model_load(invaskit_context *context, const char *path, model *m) {
    if (m->kind == KIND_FACTORS)
        return invaskit_factors_load(context, path, &m->factors);
    return m->kind == KIND_RIDGE ? invaskit_ridge_load(context, path, &m->ridge)
                                 : invaskit_gp_load(context, path, &m->gp);
}

invaskit_status model_deserialize(invaskit_context *context, bytes saved, model *m) {
    if (m->kind == KIND_FACTORS)
        return invaskit_factors_deserialize(context, saved.size, saved.data, &m->factors);
    return m->kind == KIND_RIDGE
               ? invaskit_ridge_deserialize(context, saved.size, saved.data, &m->ridge)
               : invaskit_gp_deserialize(context, saved.size, saved.data, &m->gp);
}

double model_result(model m, const char *name) {
    double value = NAN;
    if (m.kind == KIND_FACTORS)
        invaskit_factors_get(m.factors, name, &value);
    else if (m.kind == KIND_RIDGE)
        invaskit_ridge_get(m.ridge, name, &value);
    else
        invaskit_gp_get(m.gp, name, &value);
    return value;
}

const char *model_result_name(model m, int64_t index) {
    if (m.kind == KIND_FACTORS)
        return invaskit_factors_result_name(m.factors, index);
    return m.kind == KIND_RIDGE ? invaskit_ridge_result_name(m.ridge, index)
                                : invaskit_gp_result_name(m.gp, index);
}

bytes new_bytes_of(model m) {
    bytes saved = {0};
    MUST(model_serialize(m, 0, NULL, &saved.size));
    saved.data = new_array(saved.size, 1);
    MUST(model_serialize(m, saved.size, saved.data, &saved.size));
    return saved;
}

void model_destroy(model *m) {
    invaskit_factors_destroy(m->factors);
    invaskit_ridge_destroy(m->ridge);
    invaskit_gp_destroy(m->gp);
    *m = (model){.kind = m->kind};
}

static int64_t size_of(model m, const char *name) {
    return (int64_t)model_result(m, name);
}

/* Zeroed room at the end, which lasts until the next call. */
static double *room(observations *seen, int64_t count) {
    double *grown = new_doubles(seen->count + count);
    memcpy(grown, seen->values, (size_t)seen->count * sizeof *grown);
    free(seen->values);
    seen->values = grown;
    seen->count += count;
    return grown + seen->count - count;
}

static bool note(observations *seen, invaskit_status status) {
    seen->errors += status < 0;
    return status >= 0;
}

static void observe_factors(observations *seen, invaskit_factors *factors) {
    const model m = {.kind = KIND_FACTORS, .factors = factors};
    const int64_t n = size_of(m, "n");
    double *b = new_normals(5 * n, 1);
    int sign = 0;
    note(seen, invaskit_solve(factors, 1, b, n, room(seen, n), n));
    note(seen, invaskit_solve(factors, 5, b, n, room(seen, 5 * n), n));
    note(seen, invaskit_logdet(factors, room(seen, 1), &sign));
    *room(seen, 1) = sign;
    note(seen, invaskit_inverse_error(factors, NULL, room(seen, 1)));
    if (size_of(m, "symmetric")) {
        note(seen, invaskit_sqrt_apply(factors, 0, 1, b, n, room(seen, n), n));
        note(seen, invaskit_inverse_diagonal(factors, room(seen, n)));
    }
    free(b);
}

static void observe_ridge(observations *seen, model m, bool thorough) {
    const int64_t n = size_of(m, "n");
    const int64_t d = size_of(m, "d");
    const int64_t outputs = size_of(m, "outputs");
    const int64_t classes = size_of(m, "classes");
    double *points = new_uniforms(NEW_POINTS * d, 0, 1, 2);
    int64_t *labels = new_array(classes + NEW_POINTS, sizeof *labels);
    note(seen, invaskit_ridge_weights(m.ridge, room(seen, n * outputs), n));
    note(seen, invaskit_ridge_predict(m.ridge, NEW_POINTS, points, d, 1,
                                      room(seen, NEW_POINTS * outputs), NEW_POINTS));
    if (classes > 0) {
        note(seen, invaskit_ridge_classes(m.ridge, labels));
        note(seen, invaskit_ridge_classify(m.ridge, NEW_POINTS, points, d, 1, labels + classes));
    }
    for (int64_t i = 0; i < classes + NEW_POINTS; i++)
        *room(seen, 1) = (double)labels[i];
    model refitted = {.kind = KIND_RIDGE};
    invaskit_options *options = make_options("max_iterations=30");
    if (thorough && note(seen, invaskit_ridge_refit(m.ridge, 0.7, 1e-6, options, &refitted.ridge)))
        observe_ridge(seen, refitted, false);
    invaskit_options_destroy(options);
    model_destroy(&refitted);
    free(labels);
    free(points);
}

static void observe_new_parameters(observations *seen, model m) {
    const int64_t count = size_of(m, "parameters");
    double *values = new_doubles(count);
    model updated = {.kind = KIND_GP};
    note(seen, invaskit_gp_gradient(m.gp, room(seen, count)));
    note(seen, invaskit_gp_parameters(m.gp, values));
    values[0] *= 1.25;
    if (note(seen, invaskit_gp_update(m.gp, values, &updated.gp)))
        *room(seen, 1) = model_result(updated, "log_likelihood");
    model_destroy(&updated);
    free(values);
}

static void observe_gp(observations *seen, model m, bool thorough) {
    const int64_t d = size_of(m, "d");
    const int64_t p = size_of(m, "p");
    double *points = new_uniforms(NEW_POINTS * d, 0, 1, 2);
    double *design = new_filled(NEW_POINTS * p, 1);
    *room(seen, 1) = model_result(m, "log_likelihood");
    note(seen, invaskit_gp_parameters(m.gp, room(seen, size_of(m, "parameters"))));
    note(seen, invaskit_gp_residuals(m.gp, room(seen, size_of(m, "n"))));
    double *out = room(seen, p + p * p);
    note(seen, invaskit_gp_coefficients(m.gp, out, out + p, p));
    out = room(seen, (int64_t)2 * NEW_POINTS);
    note(seen, invaskit_gp_predict(m.gp, NEW_POINTS, points, d, 1, design, NEW_POINTS, out,
                                   out + NEW_POINTS));
    invaskit_factors *factors = NULL;
    if (note(seen, invaskit_gp_factors(m.gp, &factors)))
        observe_factors(seen, factors);
    invaskit_factors_destroy(factors);
    if (thorough)
        observe_new_parameters(seen, m);
    free(design);
    free(points);
}

observations observe(model m, bool thorough) {
    observations seen = {0, new_doubles(0), 0};
    if (m.kind == KIND_FACTORS)
        observe_factors(&seen, m.factors);
    else if (m.kind == KIND_RIDGE)
        observe_ridge(&seen, m, thorough);
    else
        observe_gp(&seen, m, thorough);
    return seen;
}

void forge_envelope(bytes saved) {
    if (saved.size < KIND_AT + 8)
        return;
    const uint64_t size = htole64((uint64_t)saved.size);
    memcpy(saved.data + SIZE_AT, &size, sizeof size);
    const uint64_t checksum = htole64(crc32_z(0, saved.data, (size_t)saved.size - 8));
    memcpy(saved.data + saved.size - 8, &checksum, sizeof checksum);
}

invaskit_status load_and_use(invaskit_context *context, bytes saved, bool thorough) {
    const int initial = saved.size > KIND_AT ? saved.data[KIND_AT] : 0;
    model m = {.kind = initial == 'r' ? KIND_RIDGE : KIND_FACTORS};
    m.kind = initial == 'g' ? KIND_GP : m.kind;
    const invaskit_status status = model_deserialize(context, saved, &m);
    if (status >= 0) {
        free(observe(m, thorough).values);
        free(new_bytes_of(m).data);
    }
    model_destroy(&m);
    return status;
}
