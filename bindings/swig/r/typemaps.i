/* How R values become the arguments of invaskit.h, matched by type and parameter name.
 *
 * An array and its sizes are one R argument, whose shape is checked against the handle. Outputs are
 * no arguments: they are allocated as R vectors and returned, one alone or several in a named list.
 * A status becomes an R condition. All typemaps of a wrapper share the variable _global_call. */

#define CALL (ikr_call _global_call = IKR_NO_CALL)

/* The back end writes the typemaps of outputs first, so those only say what they will need. A call
 * runs again after it has reported the size of its output, or when garbage had taken its memory. */
%exception {
    do {
        ikr_enter(&_global_call);
        $action
    } while (ikr_leave(&_global_call, IKR_STATUS(result)));
}

/* ---- Results --------------------------------------------------------------------------------- */

%typemap(out) invaskit_status CALL "$result = ikr_finish(&_global_call, $1);"
%typemap(out) void CALL "$result = ikr_finish(&_global_call, INVASKIT_SUCCESS);"
%typemap(out) int CALL {
    ikr_finish(&_global_call, INVASKIT_SUCCESS);
    $result = Rf_ScalarInteger($1);
}
%typemap(out) const char * CALL {
    ikr_finish(&_global_call, INVASKIT_SUCCESS);
    $result = $1 ? Rf_mkString($1) : R_NilValue;
}

/* ---- Scalars --------------------------------------------------------------------------------- */

%typemap(in) double "$1 = ikr_real($input, \"$1_name\");"
%typemap(in) int "$1 = ikr_int($input, \"$1_name\");"
%typemap(in) int64_t "$1 = ikr_int64($input, \"$1_name\");"
%typemap(in) const char * "$1 = ikr_string($input, \"$1_name\");"
%typemap(in) int64_t nsim "$1 = ikr_draws(&_global_call, $input, \"$1_name\");"
%typemap(in, numinputs=0) int abi_version "$1 = INVASKIT_ABI_VERSION;"

/* ---- Handles --------------------------------------------------------------------------------- */

/* Ignoring a type leaves out the S4 class and the callback stub that the back end makes for it. */
%define %handle(type, kind)
%ignore type;
%typemap(in) type * "$1 = ikr_handle(&_global_call, $input, kind, \"$1_name\");"
%typemap(in, numinputs=0) type ** "$1 = ($1_ltype)ikr_want_handle(&_global_call, kind);"
%exception type##_destroy {
    ikr_disown(&_global_call);
    $action
}
%enddef

%handle(invaskit_context, IKR_CONTEXT)
%handle(invaskit_options, IKR_OPTIONS)
%handle(invaskit_kernel, IKR_KERNEL)
%handle(invaskit_tree, IKR_TREE)
%handle(invaskit_matrix, IKR_MATRIX)
%handle(invaskit_factors, IKR_FACTORS)
%handle(invaskit_ridge, IKR_RIDGE)
%handle(invaskit_gp, IKR_GP)

%typemap(in) const invaskit_options *
    "$1 = Rf_isNull($input) ? NULL : ikr_handle(&_global_call, $input, IKR_OPTIONS, \"$1_name\");"
%typemap(in) const invaskit_factors *preconditioner
    "$1 = Rf_isNull($input) ? NULL : ikr_handle(&_global_call, $input, IKR_FACTORS, \"$1_name\");"

/* A callback must not change what the call that runs it is reading. */
%typemap(in) invaskit_options *options
    "$1 = ikr_unused_handle(&_global_call, $input, IKR_OPTIONS, \"$1_name\");"
%typemap(in) invaskit_kernel *kernel
    "$1 = ikr_unused_handle(&_global_call, $input, IKR_KERNEL, \"$1_name\");"
%typemap(in) const invaskit_options *options = const invaskit_options *;
%typemap(in) const invaskit_kernel *kernel = invaskit_kernel *;
%exception invaskit_context_configure {
    ikr_require_idle();
    $action
}

/* ---- Callbacks ------------------------------------------------------------------------------- */

%ignore invaskit_progress_fn;
%ignore invaskit_log_fn;
%ignore invaskit_block_fn;

%typemap(in) (invaskit_progress_fn progress, void *user)
    "$1 = ikr_progress_callback($input); $2 = NULL;"
%typemap(in) (invaskit_log_fn log, void *user) "$1 = ikr_log_callback($input); $2 = NULL;"
%typemap(in) (invaskit_block_fn block, void *user)
    "$1 = ikr_block_callback(&_global_call, $input); $2 = $input;"

/* R runs on one thread only. */
%typemap(in) (int flags, invaskit_kernel **kernel) {
    $1 = ikr_int($input, "$1_name") & ~INVASKIT_KERNEL_THREAD_SAFE;
    $2 = ($2_ltype)ikr_want_handle(&_global_call, IKR_KERNEL);
}

/* ---- Arrays that are read -------------------------------------------------------------------- */

%typemap(in) (int64_t n, int64_t d, const double *points, int64_t point_stride,
              int64_t coordinate_stride) {
    $3 = ikr_array(&_global_call, $input, "the points", IKR_SETS(IKR_N), IKR_SETS(IKR_D));
    $1 = $5 = ikr_extent_of(&_global_call, IKR_N);
    $2 = ikr_extent_of(&_global_call, IKR_D);
    $4 = 1;
}

%typemap(in) (int64_t m, const double *points, int64_t point_stride, int64_t coordinate_stride) {
    $2 = ikr_array(&_global_call, $input, "the new points", IKR_SETS(IKR_ROWS), IKR_D);
    $1 = $4 = ikr_extent_of(&_global_call, IKR_ROWS);
    $3 = 1;
}

%define %columns(count, array, ld, extent)
%typemap(in) (int64_t count, const double *array, int64_t ld) {
    $2 = ikr_array(&_global_call, $input, "$2_name", IKR_N, IKR_SETS(extent));
    $1 = ikr_extent_of(&_global_call, extent);
    $3 = ikr_extent_of(&_global_call, IKR_N);
}
%enddef

%columns(nrhs, x, ldx, IKR_COLUMNS)
%columns(nrhs, b, ldb, IKR_COLUMNS)
%columns(nrhs, targets, ldt, IKR_COLUMNS)
%columns(p, design, ldd, IKR_P)

%typemap(in) (const double *design, int64_t ldd) {
    $1 = ikr_array(&_global_call, $input, "$1_name", IKR_ROWS, IKR_P);
    $2 = ikr_extent_of(&_global_call, IKR_ROWS);
}

%typemap(in) (const double *normals, int64_t ldn) {
    if (!Rf_isNull($input))
        $1 = ikr_array(&_global_call, $input, "$1_name", IKR_NORMALS, IKR_COLUMNS);
    $2 = ikr_extent_of(&_global_call, IKR_NORMALS);
}

%typemap(in) (const double *x, int64_t ldx, double *residuals) {
    $1 = ikr_array(&_global_call, $input, "$1_name", IKR_N, IKR_COLUMNS);
    $2 = ikr_extent_of(&_global_call, IKR_N);
    ikr_want(&_global_call, "$3_name", IKR_REALS, IKR_COLUMNS, IKR_ONE, &$3, NULL);
}

%typemap(in) (int64_t count, const double *lambda), (int64_t count, const double *nugget),
             (int64_t count, const double *values) {
    $2 = ikr_array(&_global_call, $input, "$2_name", IKR_SETS(IKR_COUNT), IKR_ONE);
    $1 = ikr_extent_of(&_global_call, IKR_COUNT);
}

%typemap(in) const double *y "$1 = ikr_array(&_global_call, $input, \"$1_name\", IKR_N, IKR_ONE);"
%typemap(in) const double *values
    "$1 = ikr_array(&_global_call, $input, \"$1_name\", IKR_PARAMETERS, IKR_ONE);"
%typemap(in) const int64_t *labels "$1 = ikr_labels(&_global_call, $input, \"$1_name\");"
%typemap(in) (int64_t size, const void *buffer) "$2 = ikr_bytes($input, \"$2_name\", &$1);"

/* ---- Arrays that are written ----------------------------------------------------------------- */

%define %vector_output(parameter, type, length)
%typemap(in, numinputs=0) parameter
    "ikr_want(&_global_call, \"$1_name\", type, length, IKR_ONE, &$1, NULL);"
%enddef

%vector_output(double *value, IKR_REALS, IKR_ONE)
%vector_output(double *error, IKR_REALS, IKR_ONE)
%vector_output(double *log_abs, IKR_REALS, IKR_ONE)
%vector_output(double *degrees_of_freedom, IKR_REALS, IKR_ONE)
%vector_output(int *sign, IKR_INTS, IKR_ONE)
%vector_output(int64_t *cpu, IKR_INT64S, IKR_ONE)
%vector_output(int64_t *numa_node, IKR_INT64S, IKR_ONE)
%vector_output(double *diagonal, IKR_REALS, IKR_N)
%vector_output(double *residuals, IKR_REALS, IKR_N)
%vector_output(double *variances, IKR_REALS, IKR_N)
%vector_output(double *mean, IKR_REALS, IKR_ROWS)
%vector_output(double *values, IKR_REALS, IKR_PARAMETERS)
%vector_output(double *gradient, IKR_REALS, IKR_PARAMETERS)
%vector_output(double *coefficients, IKR_REALS, IKR_P)
%vector_output(int64_t *labels, IKR_INT64S, IKR_LABELS)

%define %matrix_output(array, ld, rows, columns)
%typemap(in, numinputs=0) (double *array, int64_t ld)
    "ikr_want(&_global_call, \"$1_name\", IKR_REALS, rows, columns, &$1, &$2);"
%enddef

%matrix_output(y, ldy, IKR_ROWS, IKR_COLUMNS)
%matrix_output(x, ldx, IKR_N, IKR_COLUMNS)
%matrix_output(weights, ldw, IKR_N, IKR_COLUMNS)
%matrix_output(covariance, ldc, IKR_P, IKR_P)

%typemap(in, numinputs=0) (int64_t *iterations, double *residuals) {
    ikr_want(&_global_call, "$1_name", IKR_INT64S, IKR_COLUMNS, IKR_ONE, &$1, NULL);
    ikr_want(&_global_call, "$2_name", IKR_REALS, IKR_COLUMNS, IKR_ONE, &$2, NULL);
}

/* Variances cost more than means, so a flag asks for them. */
%typemap(in) double *variance {
    if (ikr_int($input, "$1_name"))
        ikr_want(&_global_call, "$1_name", IKR_REALS, IKR_ROWS, IKR_ONE, &$1, NULL);
}

%typemap(in, numinputs=0) (int64_t capacity, double *values, int64_t *count)
    "$3 = ikr_want_reported(&_global_call, IKR_REALS, &$2, &$1);"
%typemap(in, numinputs=0) (int64_t capacity, void *buffer, int64_t *size)
    "$3 = ikr_want_reported(&_global_call, IKR_BYTES, &$2, &$1);"

/* ---- The runtime's own entry points ---------------------------------------------------------- */

%typemap(in) SEXP "$1 = $input;"
%typemap(out) SEXP "$result = $1;"
%noexception ikr_constants;
%noexception ikr_is_live;
%noexception ikr_snapshot;

SEXP ikr_constants(void);
SEXP ikr_is_live(SEXP handle);
SEXP ikr_snapshot(SEXP save);
