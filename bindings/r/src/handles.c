/* A handle is an external pointer. Its tag is its kind, and its protected value lists the R
 * functions that the library may call through it. The address is NULL once it has been released,
 * and R makes it NULL in a copy that was saved and read back. */
#include <math.h>

#include "runtime.h"

static const char *const kinds[IKR_KINDS] = {
    [IKR_CONTEXT] = "invaskit_context", [IKR_OPTIONS] = "invaskit_options",
    [IKR_KERNEL] = "invaskit_kernel",   [IKR_TREE] = "invaskit_tree",
    [IKR_MATRIX] = "invaskit_matrix",   [IKR_FACTORS] = "invaskit_factors",
    [IKR_RIDGE] = "invaskit_ridge",     [IKR_GP] = "invaskit_gp"};

static bool has_kind(SEXP value, ikr_kind kind) {
    return TYPEOF(value) == EXTPTRSXP && R_ExternalPtrTag(value) == Rf_install(kinds[kind]);
}

static int64_t finalized;

int64_t ikr_finalized(void) {
    return finalized;
}

static void finalize(SEXP handle) {
    void *address = R_ExternalPtrAddr(handle);
    finalized += address && !has_kind(handle, IKR_OPTIONS) && !has_kind(handle, IKR_KERNEL);
    R_ClearExternalPtr(handle);
    invaskit_context_destroy(has_kind(handle, IKR_CONTEXT) ? address : NULL);
    invaskit_options_destroy(has_kind(handle, IKR_OPTIONS) ? address : NULL);
    invaskit_kernel_destroy(has_kind(handle, IKR_KERNEL) ? address : NULL);
    invaskit_tree_destroy(has_kind(handle, IKR_TREE) ? address : NULL);
    invaskit_matrix_destroy(has_kind(handle, IKR_MATRIX) ? address : NULL);
    invaskit_factors_destroy(has_kind(handle, IKR_FACTORS) ? address : NULL);
    invaskit_ridge_destroy(has_kind(handle, IKR_RIDGE) ? address : NULL);
    invaskit_gp_destroy(has_kind(handle, IKR_GP) ? address : NULL);
}

SEXP ikr_new_handle(const ikr_call *call) {
    SEXP handle = PROTECT(R_MakeExternalPtr(NULL, Rf_install(kinds[call->made_kind]),
                                            call->functions ? call->functions : R_NilValue));
    R_RegisterCFinalizerEx(handle, finalize, FALSE);
    UNPROTECT(1);
    return handle;
}

void ikr_keep_function(ikr_call *call, SEXP function) {
    SEXP kept = call->functions ? call->functions : R_NilValue;
    for (SEXP cell = kept; cell != R_NilValue; cell = CDR(cell))
        if (CAR(cell) == function)
            return;
    call->functions = ikr_keep(call, Rf_cons(function, kept));
}

void *ikr_handle(ikr_call *call, SEXP value, ikr_kind kind, const char *name) {
    if (!has_kind(value, kind))
        ikr_stop("%s must be a handle of the kind %s", name, kinds[kind]);
    if (!R_ExternalPtrAddr(value))
        ikr_stop("%s was released or saved, and holds nothing now; make it again", name);
    if (call->handle_count == 0)
        call->first_kind = kind;
    call->handles[call->handle_count++] = value;
    for (SEXP cell = R_ExternalPtrProtected(value); cell != R_NilValue; cell = CDR(cell))
        ikr_keep_function(call, CAR(cell));
    return R_ExternalPtrAddr(value);
}

static void require_unused(SEXP handle, const char *name) {
    for (const ikr_call *running = ikr_current(); running; running = running->outer)
        for (int i = 0; i < running->handle_count; i++)
            if (running->handles[i] == handle)
                ikr_stop("%s is in use by the call that runs this callback", name);
}

void *ikr_unused_handle(ikr_call *call, SEXP value, ikr_kind kind, const char *name) {
    require_unused(value, name);
    return ikr_handle(call, value, kind, name);
}

void ikr_disown(ikr_call *call) {
    require_unused(call->handles[0], "the object to release");
    R_ClearExternalPtr(call->handles[0]);
    R_SetExternalPtrProtected(call->handles[0], R_NilValue);
}

static invaskit_status get(ikr_kind kind, const void *address, const char *name, double *value) {
    switch (kind) {
    case IKR_TREE:
        return invaskit_tree_get(address, name, value);
    case IKR_MATRIX:
        return invaskit_matrix_get(address, name, value);
    case IKR_FACTORS:
        return invaskit_factors_get(address, name, value);
    case IKR_RIDGE:
        return invaskit_ridge_get(address, name, value);
    default:
        return invaskit_gp_get(address, name, value);
    }
}

int64_t ikr_handle_size(const ikr_call *call, const char *result) {
    double size = NAN;
    if (get(call->first_kind, R_ExternalPtrAddr(call->handles[0]), result, &size) < 0)
        ikr_stop("%s", invaskit_last_error());
    return (int64_t)size;
}

SEXP ikr_is_live(SEXP handle) {
    return Rf_ScalarLogical(TYPEOF(handle) == EXTPTRSXP && R_ExternalPtrAddr(handle));
}
