/* R code that runs while the library is on the stack.
 *
 * An error, an interrupt or a restart leaves R code by a longjmp, which must not pass through the
 * library. R_UnwindProtect stops it, the callback tells the library to give up, and ikr_finish
 * resumes the jump. So the caller's handlers see the original condition. */
#include <limits.h>
#include <setjmp.h>
#include <string.h>

#include "runtime.h"

enum { PROGRESS, LOG, SLOTS };
static SEXP context_functions;

void ikr_init_callbacks(void) {
    context_functions = Rf_allocVector(VECSXP, SLOTS);
    R_PreserveObject(context_functions);
}

static void hold_jump(void *target, Rboolean jump) {
    if (jump)
        longjmp(*(jmp_buf *)target, 1); /* NOLINT(cert-err52-cpp) */
}

/* Returns nonzero if this or an earlier callback of the call was left by a jump. */
static int guarded(SEXP (*body)(void *), void *data) {
    ikr_call *volatile call = ikr_current();
    jmp_buf target;
    if (!call)
        return 0;
    if (setjmp(target)) /* NOLINT(cert-err52-cpp) */
        call->jumped = true;
    else if (!call->jumped)
        R_UnwindProtect(body, data, hold_jump, &target, call->jump);
    return call->jumped;
}

static bool store(int slot, SEXP function) {
    ikr_require_idle();
    if (!Rf_isNull(function) && !Rf_isFunction(function))
        ikr_stop("a callback must be a function or NULL");
    SET_VECTOR_ELT(context_functions, slot, function);
    return !Rf_isNull(function);
}

typedef struct {
    const char *phase;
    double fraction;
} progress;

/* Calls made by a callback can be interrupted, but only the outermost call shows its progress. */
static SEXP run_progress(void *data) {
    const progress *state = data;
    ikr_call *call = ikr_current();
    R_CheckUserInterrupt();
    if (call->outer)
        return R_NilValue;
    call->showed_progress = true;
    SEXP phase = PROTECT(Rf_mkString(state->phase));
    SEXP fraction = PROTECT(Rf_ScalarReal(state->fraction));
    ikr_evaluate(Rf_lang3(VECTOR_ELT(context_functions, PROGRESS), phase, fraction));
    UNPROTECT(2);
    return R_NilValue;
}

static int on_progress(void *user, const char *phase, double fraction) {
    (void)user;
    return guarded(run_progress, &(progress){phase, fraction});
}

invaskit_progress_fn ikr_progress_callback(SEXP function) {
    return store(PROGRESS, function) ? on_progress : NULL;
}

static SEXP run_log(void *message) {
    SEXP text = PROTECT(Rf_mkString(message));
    ikr_evaluate(Rf_lang2(VECTOR_ELT(context_functions, LOG), text));
    UNPROTECT(1);
    return R_NilValue;
}

/* It cannot stop the library. After a jump, the next report of progress does. */
static void on_log(void *user, const char *message) {
    (void)user;
    if (!ikr_current() || !ikr_current()->outer)
        (void)guarded(run_log, (void *)message);
}

invaskit_log_fn ikr_log_callback(SEXP function) {
    return store(LOG, function) ? on_log : NULL;
}

typedef struct {
    SEXP function;
    int64_t d, m, n, ld;
    const double *x, *y;
    double *values;
} block;

/* The library gives one point after another; R expects a point in each row. */
static SEXP as_rows(int64_t count, int64_t d, const double *points) {
    if (count > INT_MAX)
        ikr_stop("a block of %.0f points is too large for an R matrix", (double)count);
    SEXP matrix = Rf_allocMatrix(REALSXP, (int)count, (int)d);
    double *values = REAL(matrix);
    for (int64_t i = 0; i < count; i++)
        for (int64_t k = 0; k < d; k++)
            values[i + k * count] = points[i * d + k];
    return matrix;
}

/* Evaluates kernel(x, y) under those names, so that an error shows that call and not the data. */
static SEXP call_kernel(const block *job) {
    SEXP frame = PROTECT(R_NewEnv(R_BaseEnv, FALSE, 0));
    SEXP call = PROTECT(Rf_lang3(Rf_install("kernel"), Rf_install("x"), Rf_install("y")));
    Rf_defineVar(CAR(call), job->function, frame);
    Rf_defineVar(CADR(call), PROTECT(as_rows(job->m, job->d, job->x)), frame);
    Rf_defineVar(CADDR(call), PROTECT(as_rows(job->n, job->d, job->y)), frame);
    SEXP result = Rf_eval(call, frame);
    UNPROTECT(4);
    return result;
}

static SEXP run_block(void *data) {
    const block *job = data;
    SEXP result = PROTECT(call_kernel(job));
    const bool shaped =
        Rf_isMatrix(result) ? Rf_nrows(result) == job->m : job->m == 1 || job->n == 1;
    if (!Rf_isNumeric(result) || !shaped || XLENGTH(result) != job->m * job->n)
        ikr_stop("the kernel function must return a numeric matrix of nrow(x) = %.0f rows and "
                 "nrow(y) = %.0f columns",
                 (double)job->m, (double)job->n);
    const double *values = REAL(PROTECT(Rf_coerceVector(result, REALSXP)));
    for (int64_t j = 0; j < job->n; j++)
        memcpy(job->values + j * job->ld, values + j * job->m, (size_t)job->m * sizeof *values);
    UNPROTECT(2);
    return R_NilValue;
}

static int on_block(void *user, int64_t d, int64_t m, const double *x, int64_t n, const double *y,
                    double *values, int64_t ld) {
    block job = {user, d, m, n, ld, x, y, NULL};
    job.values = values;
    return m > 0 && n > 0 ? guarded(run_block, &job) : 0;
}

invaskit_block_fn ikr_block_callback(ikr_call *call, SEXP function) {
    if (!Rf_isFunction(function))
        ikr_stop("a kernel callback must be a function");
    ikr_keep_function(call, function);
    return on_block;
}
