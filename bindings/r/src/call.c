/* The life of one call: its outputs, the bracket around the library, and its status. */
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "runtime.h"

enum { MOST_NESTED_CALLS = 16 };
static ikr_call *current;

ikr_call *ikr_current(void) {
    return current;
}

void ikr_require_idle(void) {
    if (current)
        ikr_stop("the settings cannot change inside a callback; wait for the call to return");
}

SEXP ikr_keep(ikr_call *call, SEXP value) {
    PROTECT(value);
    call->protections++;
    return value;
}

static void signal_status(invaskit_status status, const char *message) {
    SEXP text = PROTECT(Rf_mkString(message));
    SEXP code = PROTECT(Rf_ScalarInteger(status));
    ikr_evaluate(Rf_lang3(Rf_install("signal_status"), code, text));
    UNPROTECT(2);
}

void ikr_stop(const char *format, ...) {
    char message[IKR_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    signal_status(INVASKIT_ERROR_ARGUMENT, message);
    Rf_error("%s", message);
}

void ikr_want(ikr_call *call, const char *name, ikr_type type, ikr_extent rows, ikr_extent columns,
              void *argument, int64_t *stride) {
    ikr_output *output = &call->outputs[call->output_count++];
    *output = (ikr_output){name, type, rows, columns, argument, NULL, R_NilValue};
    output->stride = stride;
}

int64_t *ikr_want_reported(ikr_call *call, ikr_type type, void *argument, int64_t *capacity) {
    ikr_want(call, "values", type, IKR_COUNT, IKR_ONE, argument, capacity);
    *capacity = 0;
    call->asks_size = call->known[IKR_COUNT] = true;
    return &call->extents[IKR_COUNT];
}

void **ikr_want_handle(ikr_call *call, ikr_kind kind) {
    call->makes_handle = true;
    call->made_kind = kind;
    return &call->made_address;
}

/* R has no 64-bit integers: the library writes them into a vector of doubles, see to_doubles. */
static void allocate(ikr_call *call, ikr_output *output) {
    static const SEXPTYPE storage[] = {
        [IKR_REALS] = REALSXP, [IKR_INTS] = INTSXP, [IKR_INT64S] = REALSXP, [IKR_BYTES] = RAWSXP};
    const SEXPTYPE type = storage[output->type];
    const int64_t rows = ikr_extent_of(call, output->rows);
    const int64_t columns = ikr_extent_of(call, output->columns);
    const bool matrix = output->columns != IKR_ONE;
    if (matrix && (rows > INT_MAX || columns > INT_MAX))
        ikr_stop("%.0f rows by %.0f columns are too many for an R matrix", (double)rows,
                 (double)columns);
    SEXP value =
        matrix ? Rf_allocMatrix(type, (int)rows, (int)columns) : Rf_allocVector(type, rows);
    output->value = ikr_keep(call, value);
    void *data = type == REALSXP  ? (void *)REAL(value)
                 : type == INTSXP ? (void *)INTEGER(value)
                                  : (void *)RAW(value);
    memcpy(output->argument, &data, sizeof data);
    if (output->stride)
        *output->stride = rows;
}

/* R checks its stack only in R code, so an endless recursion must end before the library's does. */
static void limit_nesting(void) {
    int depth = 0;
    for (const ikr_call *running = current; running; running = running->outer)
        depth++;
    if (depth >= MOST_NESTED_CALLS)
        ikr_stop("callbacks are nested %d deep; does a kernel function use itself?", depth);
}

void ikr_enter(ikr_call *call) {
    limit_nesting();
    for (int i = 0; i < call->output_count && !call->asks_size; i++)
        allocate(call, &call->outputs[i]);
    if (call->makes_handle)
        call->made = ikr_keep(call, ikr_new_handle(call));
    call->jump = ikr_keep(call, R_MakeUnwindCont());
    call->finalized_before = ikr_finalized();
    call->outer = current;
    current = call;
}

/* Dead handles count against the memory limit until they are collected. */
static bool collecting_makes_room(ikr_call *call) {
    if (call->collected)
        return false;
    call->collected = true;
    R_gc();
    return ikr_finalized() > call->finalized_before;
}

bool ikr_leave(ikr_call *call, invaskit_status status) {
    /* Copied first: any R code may run a finalizer, which is the thread's next call. */
    (void)snprintf(call->message, sizeof call->message, "%s", status ? invaskit_last_error() : "");
    current = call->outer;
    if (call->makes_handle)
        R_SetExternalPtrAddr(call->made, call->made_address);
    if (status == INVASKIT_ERROR_MEMORY && !call->jumped && collecting_makes_room(call))
        return true;
    const bool again = call->asks_size && !call->jumped;
    call->asks_size = false;
    return again;
}

static void to_doubles(SEXP vector) {
    double *values = REAL(vector);
    for (R_xlen_t i = 0; i < XLENGTH(vector); i++) {
        int64_t whole = 0;
        memcpy(&whole, &values[i], sizeof whole);
        values[i] = (double)whole;
        if (values[i] >= 0x1p63 || (int64_t)values[i] != whole)
            signal_status(INVASKIT_ERROR_OVERFLOW, "an integer is too long for R to hold exactly");
    }
}

static SEXP collect(ikr_call *call) {
    if (call->makes_handle)
        return call->made;
    for (int i = 0; i < call->output_count; i++)
        if (call->outputs[i].type == IKR_INT64S)
            to_doubles(call->outputs[i].value);
    if (call->output_count < 2)
        return call->output_count ? call->outputs[0].value : R_NilValue;
    SEXP list = ikr_keep(call, Rf_allocVector(VECSXP, call->output_count));
    SEXP names = ikr_keep(call, Rf_allocVector(STRSXP, call->output_count));
    for (int i = 0; i < call->output_count; i++) {
        SET_VECTOR_ELT(list, i, call->outputs[i].value);
        SET_STRING_ELT(names, i, Rf_mkChar(call->outputs[i].name));
    }
    Rf_setAttrib(list, R_NamesSymbol, names);
    return list;
}

SEXP ikr_finish(ikr_call *call, invaskit_status status) {
    if (call->showed_progress)
        ikr_evaluate(Rf_lang1(Rf_install("end_progress")));
    if (call->jumped)
        R_ContinueUnwind(call->jump);
    if (status != INVASKIT_SUCCESS)
        signal_status(status, call->message);
    SEXP result = collect(call);
    UNPROTECT(call->protections);
    return result;
}
