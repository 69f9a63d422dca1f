/* What is set up once: the header's constants, and the class of snapshots. */
#include "runtime.h"

#include <R_ext/Altrep.h>

void ikr_evaluate(SEXP expression) {
    PROTECT(expression);
    SEXP name = PROTECT(Rf_mkString("invaskit"));
    Rf_eval(expression, PROTECT(R_FindNamespace(name)));
    UNPROTECT(3);
}

#define CONSTANT(name)                                                                             \
    { #name, INVASKIT_##name }

static const struct {
    const char *name;
    int value;
} constants[] = {
    CONSTANT(WARNING_INACCURATE),
    CONSTANT(WARNING_NOT_CONVERGED),
    CONSTANT(ERROR_ARGUMENT),
    CONSTANT(ERROR_OPTION),
    CONSTANT(ERROR_MEMORY),
    CONSTANT(ERROR_ABI),
    CONSTANT(ERROR_NOT_POSITIVE_DEFINITE),
    CONSTANT(ERROR_SINGULAR),
    CONSTANT(ERROR_CANCELLED),
    CONSTANT(ERROR_CALLBACK),
    CONSTANT(ERROR_UNSUPPORTED),
    CONSTANT(ERROR_IO),
    CONSTANT(ERROR_FORMAT),
    CONSTANT(ERROR_MPI),
    CONSTANT(ERROR_OVERFLOW),
    CONSTANT(KERNEL_SYMMETRIC),
    CONSTANT(SQRT_TRANSPOSE),
    CONSTANT(SQRT_INVERSE),
};

SEXP ikr_constants(void) {
    const int count = sizeof constants / sizeof constants[0];
    SEXP values = PROTECT(Rf_allocVector(INTSXP, count));
    SEXP names = PROTECT(Rf_allocVector(STRSXP, count));
    for (int i = 0; i < count; i++) {
        INTEGER(values)[i] = constants[i].value;
        SET_STRING_ELT(names, i, Rf_mkChar(constants[i].name));
    }
    Rf_setAttrib(values, R_NamesSymbol, names);
    UNPROTECT(2);
    return values;
}

/* R has no hook for saving an external pointer, but an ALTREP vector chooses its serialized state.
 * So a model costs its bytes only while it is being saved. */
static R_altrep_class_t snapshot_class;

SEXP ikr_snapshot(SEXP save) {
    if (!Rf_isFunction(save))
        ikr_stop("save must be a function");
    return R_new_altrep(snapshot_class, save, R_NilValue);
}

static R_xlen_t snapshot_length(SEXP snapshot) {
    (void)snapshot;
    return 0;
}

static void *snapshot_data(SEXP snapshot, Rboolean writeable) {
    static Rbyte nothing;
    (void)snapshot;
    (void)writeable;
    return &nothing;
}

static SEXP snapshot_state(SEXP snapshot) {
    SEXP state = Rf_eval(PROTECT(Rf_lang1(R_altrep_data1(snapshot))), R_BaseEnv);
    UNPROTECT(1);
    return state;
}

/* What is read back is the plain vector of bytes. */
static SEXP snapshot_restore(SEXP class, SEXP state) {
    (void)class;
    return state;
}

void ikr_init(DllInfo *dll) {
    R_useDynamicSymbols(dll, FALSE);
    ikr_init_callbacks();
    snapshot_class = R_make_altraw_class("snapshot", "invaskit", dll);
    R_set_altrep_Length_method(snapshot_class, snapshot_length);
    R_set_altvec_Dataptr_method(snapshot_class, snapshot_data);
    R_set_altrep_Serialized_state_method(snapshot_class, snapshot_state);
    R_set_altrep_Unserialize_method(snapshot_class, snapshot_restore);
}
