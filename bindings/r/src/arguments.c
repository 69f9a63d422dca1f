/* R values as C arguments, with their types and shapes checked. */
#include <limits.h>
#include <math.h>

#include "runtime.h"

static bool is_numeric(SEXP value) {
    const int type = TYPEOF(value);
    return (type == REALSXP || type == INTSXP || type == LGLSXP) && !Rf_isFactor(value);
}

double ikr_real(SEXP value, const char *name) {
    if (!is_numeric(value) || XLENGTH(value) != 1 || ISNAN(Rf_asReal(value)))
        ikr_stop("%s must be one number, and not NA", name);
    return Rf_asReal(value);
}

static int64_t whole(double value, double limit, const char *name) {
    if (!(value == floor(value) && value >= -limit && value < limit))
        ikr_stop("%s must be a whole number below %.0f in size, not %g", name, limit, value);
    return (int64_t)value;
}

int ikr_int(SEXP value, const char *name) {
    return (int)whole(ikr_real(value, name), INT_MAX, name);
}

int64_t ikr_int64(SEXP value, const char *name) {
    return whole(ikr_real(value, name), 0x1p63, name);
}

static void set_extent(ikr_call *call, int extent, int64_t size) {
    call->extents[extent] = size;
    call->known[extent] = true;
}

int64_t ikr_draws(ikr_call *call, SEXP value, const char *name) {
    const int draws = ikr_int(value, name);
    if (draws < 0)
        ikr_stop("%s is %d; it must not be negative", name, draws);
    set_extent(call, IKR_COLUMNS, draws);
    return draws;
}

char *ikr_string(SEXP value, const char *name) {
    if (TYPEOF(value) != STRSXP || XLENGTH(value) != 1 || STRING_ELT(value, 0) == NA_STRING)
        ikr_stop("%s must be one string, and not NA", name);
    return (char *)Rf_translateChar(STRING_ELT(value, 0));
}

void *ikr_bytes(SEXP value, const char *name, int64_t *size) {
    if (TYPEOF(value) != RAWSXP)
        ikr_stop("%s must be a raw vector", name);
    *size = XLENGTH(value);
    return RAW(value);
}

int64_t ikr_extent_of(ikr_call *call, ikr_extent extent) {
    static const char *const results[IKR_EXTENTS] = {
        [IKR_N] = "n",           [IKR_ROWS] = "n",          [IKR_D] = "d",
        [IKR_P] = "p",           [IKR_COLUMNS] = "outputs", [IKR_PARAMETERS] = "parameters",
        [IKR_LABELS] = "classes"};
    if (call->known[extent])
        return call->extents[extent];
    if (extent == IKR_NORMALS)
        return ikr_extent_of(call, IKR_N) + ikr_extent_of(call, IKR_ROWS);
    if (extent == IKR_LABELS && call->known[IKR_ROWS])
        return call->extents[IKR_ROWS];
    return results[extent] ? ikr_handle_size(call, results[extent]) : 1;
}

static void match(ikr_call *call, int extent, int64_t size, const char *name, const char *unit) {
    if (extent >= IKR_EXTENTS) {
        set_extent(call, extent - IKR_EXTENTS, size);
        return;
    }
    const int64_t expected = ikr_extent_of(call, (ikr_extent)extent);
    if (size != expected)
        ikr_stop("%s must have %.0f %s%s, not %.0f", name, (double)expected, unit,
                 expected == 1 ? "" : "s", (double)size);
}

double *ikr_array(ikr_call *call, SEXP value, const char *name, int rows, int columns) {
    if (!is_numeric(value) || Rf_length(Rf_getAttrib(value, R_DimSymbol)) > 2)
        ikr_stop("%s must be a numeric vector or matrix", name);
    const bool matrix = Rf_isMatrix(value);
    match(call, rows, matrix ? Rf_nrows(value) : XLENGTH(value), name, matrix ? "row" : "value");
    match(call, columns, matrix ? Rf_ncols(value) : 1, name, "column");
    return REAL(ikr_keep(call, Rf_coerceVector(value, REALSXP)));
}

int64_t *ikr_labels(ikr_call *call, SEXP value, const char *name) {
    const double *given = ikr_array(call, value, name, IKR_N, IKR_ONE);
    int64_t *labels = (int64_t *)R_alloc((size_t)XLENGTH(value), sizeof *labels);
    for (R_xlen_t i = 0; i < XLENGTH(value); i++)
        labels[i] = whole(given[i], 0x1p63, "a label");
    return labels;
}
