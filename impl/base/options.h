/* The table of options, and sets of their values. */
#ifndef IK_BASE_OPTIONS_H
#define IK_BASE_OPTIONS_H

#include "base/handle.h"
#include "base/status.h"

typedef enum {
    IK_OPT_THREADS,
    IK_OPT_PIN,
    IK_OPT_SIMD,
    IK_OPT_MEMORY_LIMIT,
    IK_OPT_LEAF_SIZE, /* from here on, options must agree between ranks */
    IK_OPT_NEIGHBORS,
    IK_OPT_SPLIT,
    IK_OPT_GEOMETRY,
    IK_OPT_RADIUS,
    IK_OPT_SEED,
    IK_OPT_TOLERANCE,
    IK_OPT_MAX_RANK,
    IK_OPT_FIXED_RANK,
    IK_OPT_FORM,
    IK_OPT_RESIDUAL_LIMIT,
    IK_OPT_OPERATOR,
    IK_OPT_METHOD,
    IK_OPT_MAX_ITERATIONS,
    IK_OPT_RESTART,
    IK_OPT_SAMPLE_ROWS,
    IK_OPT_LIKELIHOOD,
    IK_OPT_FIX_NUGGET,
    IK_OPT_NUGGET_LOWER,
    IK_OPT_NUGGET_UPPER,
    IK_OPT_FIT_TOLERANCE,
    IK_OPTION_COUNT
} ik_option;

/* A string option reads as the position of its value among the choices. */
enum { IK_SIMD_AUTO, IK_SIMD_PORTABLE, IK_SIMD_AVX2, IK_SIMD_AVX512 };
enum { IK_SPLIT_GAPS, IK_SPLIT_COUNT };
enum { IK_GEOMETRY_EUCLIDEAN, IK_GEOMETRY_SPHERE };
enum { IK_FORM_AUTO, IK_FORM_SYMMETRIC, IK_FORM_ONE_SIDED };
enum { IK_OPERATOR_EXACT, IK_OPERATOR_COMPRESSED, IK_OPERATOR_CORRECTED };
enum { IK_METHOD_AUTO, IK_METHOD_CG, IK_METHOD_GMRES };
enum { IK_LIKELIHOOD_ML, IK_LIKELIHOOD_REML };

typedef struct {
    bool set;
    int64_t integer;
    double real;
} ik_option_value;

/* The library's own copies live on the stack or inside other objects; zeroed, they hold defaults.
 */
struct invaskit_options {
    ik_handle handle;
    ik_option_value values[IK_OPTION_COUNT];
};

/* Readers accept NULL for the defaults. */
bool ik_option_is_set(const invaskit_options *options, ik_option option);
int64_t ik_option_int(const invaskit_options *options, ik_option option);
double ik_option_real(const invaskit_options *options, ik_option option);
void ik_options_copy(const invaskit_options *from, invaskit_options *to);

/* Unchecked, for the library's own choices. */
void ik_option_put_int(invaskit_options *options, ik_option option, int64_t value);

invaskit_status ik_options_set_int(invaskit_options *options, const char *name, int64_t value);
invaskit_status ik_options_set_real(invaskit_options *options, const char *name, double value);
invaskit_status ik_options_set_string(invaskit_options *options, const char *name,
                                      const char *value);
const char *ik_option_info(int64_t index, const char *field);

#endif
