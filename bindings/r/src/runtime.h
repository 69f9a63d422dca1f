/* The runtime under the generated wrappers in raw.c.
 *
 * A wrapper converts its arguments, runs the library between ikr_enter and ikr_leave, and returns
 * ikr_finish. All memory is R's, so an R error outside that bracket leaks nothing. Inside it no
 * jump may happen: callbacks.c holds jumps back until the library has returned. */
#ifndef INVASKIT_R_RUNTIME_H
#define INVASKIT_R_RUNTIME_H

#include <stdbool.h>

#define R_NO_REMAP
#define STRICT_R_HEADERS
#include <Rinternals.h>

#include <R_ext/Rdynload.h>
#include <invaskit.h>

typedef enum {
    IKR_CONTEXT,
    IKR_OPTIONS,
    IKR_KERNEL,
    IKR_TREE,
    IKR_MATRIX,
    IKR_FACTORS,
    IKR_RIDGE,
    IKR_GP,
    IKR_KINDS
} ikr_kind;

/* A size that the arrays of a call share. Unless an argument sets it, the first handle gives it. */
typedef enum {
    IKR_ONE,
    IKR_N,          /* points */
    IKR_D,          /* coordinates */
    IKR_P,          /* columns of the design */
    IKR_PARAMETERS, /* of a Gaussian process */
    IKR_ROWS,       /* new points, or else n */
    IKR_COLUMNS,    /* right-hand sides or draws, or else a ridge model's outputs */
    IKR_LABELS,     /* new points, or else a classifier's classes */
    IKR_NORMALS,    /* n + new points */
    IKR_COUNT,      /* any length, which the library is told or reports */
    IKR_EXTENTS
} ikr_extent;

/* For ikr_array: the array sets this extent instead of having to match it. */
#define IKR_SETS(extent) (IKR_EXTENTS + (extent))

typedef enum { IKR_REALS, IKR_INTS, IKR_INT64S, IKR_BYTES } ikr_type;

typedef struct {
    const char *name;
    ikr_type type;
    ikr_extent rows, columns;
    void *argument;  /* where the wrapper keeps its pointer to the array */
    int64_t *stride; /* and its leading dimension or capacity, if it has one */
    SEXP value;
} ikr_output;

enum { IKR_MOST_HANDLES = 4, IKR_MOST_OUTPUTS = 4, IKR_MESSAGE_SIZE = 2048 };

typedef struct ikr_call {
    struct ikr_call *outer; /* the call whose callback made this one */
    int protections;

    SEXP handles[IKR_MOST_HANDLES];
    int handle_count;
    ikr_kind first_kind;
    SEXP functions; /* the kernel callbacks that a new handle must keep alive; NULL if none */

    int64_t extents[IKR_EXTENTS];
    bool known[IKR_EXTENTS];
    ikr_output outputs[IKR_MOST_OUTPUTS];
    int output_count;
    bool asks_size;           /* this pass only learns the extent IKR_COUNT */
    int64_t finalized_before; /* ikr_finalized() when this pass began */
    bool collected;

    bool makes_handle;
    ikr_kind made_kind;
    void *made_address;
    SEXP made;

    SEXP jump; /* the continuation of a jump out of a callback */
    bool jumped, showed_progress;
    char message[IKR_MESSAGE_SIZE];
} ikr_call;

#define IKR_NO_CALL ((ikr_call){0})

/* ---- call.c ---------------------------------------------------------------------------------- */

/* The innermost call that is inside the library, or NULL. */
ikr_call *ikr_current(void);
void ikr_require_idle(void);

/* Protects a value until ikr_finish. */
SEXP ikr_keep(ikr_call *call, SEXP value);

/* Signals an invaskit_error_argument. */
void ikr_stop(const char *format, ...) __attribute__((noreturn, format(printf, 1, 2)));

/* Each asks for an output. A reported one has the length that the library writes to the result. */
void ikr_want(ikr_call *call, const char *name, ikr_type type, ikr_extent rows, ikr_extent columns,
              void *argument, int64_t *stride);
int64_t *ikr_want_reported(ikr_call *call, ikr_type type, void *argument, int64_t *capacity);
void **ikr_want_handle(ikr_call *call, ikr_kind kind);

void ikr_enter(ikr_call *call);

/* The status among the results of a function. One that returns text cannot fail. */
#define IKR_STATUS(result) _Generic((result), int : (result), default : INVASKIT_SUCCESS)

/* True if the library has to be called once more. */
bool ikr_leave(ikr_call *call, invaskit_status status);

/* Resumes a held jump, signals the status, and returns the outputs. */
SEXP ikr_finish(ikr_call *call, invaskit_status status);

/* ---- arguments.c ----------------------------------------------------------------------------- */

double ikr_real(SEXP value, const char *name);
int ikr_int(SEXP value, const char *name);
int64_t ikr_int64(SEXP value, const char *name);
int64_t ikr_draws(ikr_call *call, SEXP value, const char *name);
char *ikr_string(SEXP value, const char *name);
void *ikr_bytes(SEXP value, const char *name, int64_t *size);
int64_t *ikr_labels(ikr_call *call, SEXP value, const char *name);
int64_t ikr_extent_of(ikr_call *call, ikr_extent extent);

/* A numeric matrix, or a vector as one column. `rows` and `columns` are extents or IKR_SETS. */
double *ikr_array(ikr_call *call, SEXP value, const char *name, int rows, int columns);

/* ---- handles.c ------------------------------------------------------------------------------- */

void *ikr_handle(ikr_call *call, SEXP value, ikr_kind kind, const char *name);

/* The same for a handle that is about to change, which no running call may hold. */
void *ikr_unused_handle(ikr_call *call, SEXP value, ikr_kind kind, const char *name);

/* Empties the call's first handle, whose reference the wrapper is about to give back. */
void ikr_disown(ikr_call *call);

/* An empty handle with its finalizer. */
SEXP ikr_new_handle(const ikr_call *call);
void ikr_keep_function(ikr_call *call, SEXP function);

/* How many trees, matrices, factors and models the collector has freed so far. */
int64_t ikr_finalized(void);

/* A result of the call's first handle. */
int64_t ikr_handle_size(const ikr_call *call, const char *result);
SEXP ikr_is_live(SEXP handle);

/* ---- callbacks.c ----------------------------------------------------------------------------- */

/* The package has one context, so there is one progress function and one log function. */
invaskit_progress_fn ikr_progress_callback(SEXP function);
invaskit_log_fn ikr_log_callback(SEXP function);
invaskit_block_fn ikr_block_callback(ikr_call *call, SEXP function);
void ikr_init_callbacks(void);

/* ---- package.c ------------------------------------------------------------------------------- */

void ikr_init(DllInfo *dll);

/* Evaluates a call in the package's namespace. */
void ikr_evaluate(SEXP expression);

/* The header's statuses and flags, as a named vector. */
SEXP ikr_constants(void);

/* An empty raw vector that is serialized as the value of save(), and only then calls it. */
SEXP ikr_snapshot(SEXP save);

#endif
