/* Exported: saving and loading. */
#include "model/saved.h"
#include "interface/checks.h"
#include "model/gp.h"
#include "model/ridge.h"

static const invaskit_context *context_of(const ik_archive_kind *kind, const void *handle) {
    if (kind == &ik_saved_ridge && ik_is_handle(handle, IK_RIDGE, kind->name))
        return ((const invaskit_ridge *)handle)->exact.tree->context;
    if (kind == &ik_saved_gp && ik_is_handle(handle, IK_GP, kind->name))
        return ik_gp_tree(handle)->context;
    if (kind == &ik_saved_factors && ik_is_handle(handle, IK_FACTORS, kind->name))
        return ((const invaskit_factors *)handle)->matrix->tree->context;
    return NULL;
}

static invaskit_status save(const ik_archive_kind *kind, const void *handle, const char *path) {
    const invaskit_context *context = context_of(kind, handle);
    if (!context)
        return INVASKIT_ERROR_ARGUMENT;
    ik_call call;
    ik_run *run = ik_run_begin(&call, context);
    if (ik_check_given(run, path, "path"))
        ik_archive_save(run, kind, handle, path);
    return ik_run_end(run);
}

static invaskit_status serialize(const ik_archive_kind *kind, const void *handle, int64_t capacity,
                                 void *buffer, int64_t *size) {
    const invaskit_context *context = context_of(kind, handle);
    if (!context)
        return INVASKIT_ERROR_ARGUMENT;
    ik_call call;
    ik_run *run = ik_run_begin(&call, context);
    if (ik_check_given(run, size, "size")) {
        const int64_t bytes = ik_archive_serialize(run, kind, handle, capacity, buffer);
        if (ik_ok(run))
            *size = bytes;
    }
    return ik_run_end(run);
}

static invaskit_status load(const ik_archive_kind *kind, const invaskit_context *context,
                            const char *path, void *out) {
    if (!ik_is_handle(context, IK_CONTEXT, "context"))
        return INVASKIT_ERROR_ARGUMENT;
    ik_call call;
    ik_run *run = ik_run_begin(&call, context);
    const bool given = ik_check_given(run, path, "path") && ik_check_given(run, out, kind->name);
    return ik_end_with_handle(run, given ? ik_archive_load(run, kind, path) : NULL, out);
}

static invaskit_status deserialize(const ik_archive_kind *kind, const invaskit_context *context,
                                   int64_t size, const void *buffer, void *out) {
    if (!ik_is_handle(context, IK_CONTEXT, "context"))
        return INVASKIT_ERROR_ARGUMENT;
    ik_call call;
    ik_run *run = ik_run_begin(&call, context);
    if (size < 0)
        ik_fail(run, INVASKIT_ERROR_ARGUMENT, "size is %" PRId64 "; it must not be negative", size);
    const bool given = (size == 0 || ik_check_given(run, buffer, "buffer")) &&
                       ik_check_given(run, out, kind->name);
    return ik_end_with_handle(run, given ? ik_archive_deserialize(run, kind, size, buffer) : NULL,
                              out);
}

invaskit_status invaskit_factors_save(const invaskit_factors *factors, const char *path) {
    return save(&ik_saved_factors, factors, path);
}

invaskit_status invaskit_factors_load(invaskit_context *context, const char *path,
                                      invaskit_factors **factors) {
    return load(&ik_saved_factors, context, path, factors);
}

invaskit_status invaskit_factors_serialize(const invaskit_factors *factors, int64_t capacity,
                                           void *buffer, int64_t *size) {
    return serialize(&ik_saved_factors, factors, capacity, buffer, size);
}

invaskit_status invaskit_factors_deserialize(invaskit_context *context, int64_t size,
                                             const void *buffer, invaskit_factors **factors) {
    return deserialize(&ik_saved_factors, context, size, buffer, factors);
}

invaskit_status invaskit_ridge_save(const invaskit_ridge *ridge, const char *path) {
    return save(&ik_saved_ridge, ridge, path);
}

invaskit_status invaskit_ridge_load(invaskit_context *context, const char *path,
                                    invaskit_ridge **ridge) {
    return load(&ik_saved_ridge, context, path, ridge);
}

invaskit_status invaskit_ridge_serialize(const invaskit_ridge *ridge, int64_t capacity,
                                         void *buffer, int64_t *size) {
    return serialize(&ik_saved_ridge, ridge, capacity, buffer, size);
}

invaskit_status invaskit_ridge_deserialize(invaskit_context *context, int64_t size,
                                           const void *buffer, invaskit_ridge **ridge) {
    return deserialize(&ik_saved_ridge, context, size, buffer, ridge);
}

invaskit_status invaskit_gp_save(const invaskit_gp *gp, const char *path) {
    return save(&ik_saved_gp, gp, path);
}

invaskit_status invaskit_gp_load(invaskit_context *context, const char *path, invaskit_gp **gp) {
    return load(&ik_saved_gp, context, path, gp);
}

invaskit_status invaskit_gp_serialize(const invaskit_gp *gp, int64_t capacity, void *buffer,
                                      int64_t *size) {
    return serialize(&ik_saved_gp, gp, capacity, buffer, size);
}

invaskit_status invaskit_gp_deserialize(invaskit_context *context, int64_t size, const void *buffer,
                                        invaskit_gp **gp) {
    return deserialize(&ik_saved_gp, context, size, buffer, gp);
}
