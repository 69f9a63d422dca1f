/* A kernel as the caller describes it: a sum of terms, each a family with its parameters. */
#ifndef IK_KERNEL_KERNEL_H
#define IK_KERNEL_KERNEL_H

#include "base/handle.h"
#include "base/status.h"

enum { IK_MOST_TERMS = 8 };

typedef enum {
    IK_GAUSSIAN,
    IK_EXPONENTIAL,
    IK_MATERN,
    IK_RATIONAL_QUADRATIC,
    IK_POLYNOMIAL,
    IK_CALLBACK
} ik_family;

typedef enum {
    IK_VARIANCE,
    IK_LENGTHSCALE,
    IK_RANGE,
    IK_SMOOTHNESS,
    IK_ALPHA,
    IK_OFFSET,
    IK_DEGREE,
    IK_BANDWIDTHS,
    IK_PARAMETER_COUNT
} ik_parameter_id;

typedef struct {
    int64_t count; /* 0 if the term does not use it */
    double *values;
    bool given; /* set by the caller, not a default */
    bool fixed;
    double lower, upper; /* for fitting; they start as the valid range */
} ik_parameter;

typedef struct {
    ik_family family;
    ik_parameter parameters[IK_PARAMETER_COUNT];
    invaskit_block_fn callback;
    void *user;
    int flags;
} ik_kernel_term;

struct invaskit_kernel {
    ik_handle handle;
    int term_count;
    ik_kernel_term terms[IK_MOST_TERMS];
};

const char *ik_family_name(ik_family family);
const char *ik_parameter_name(ik_parameter_id id);

/* The term's lengthscale or range, whichever is in use. */
static inline ik_parameter_id ik_scale_id(const ik_kernel_term *term) {
    return term->parameters[IK_RANGE].count > 0 ? IK_RANGE : IK_LENGTHSCALE;
}

/* These set this thread's message when they fail, and change nothing. */
invaskit_status ik_kernel_create(const char *family, invaskit_kernel **kernel);
invaskit_status ik_kernel_create_callback(invaskit_block_fn block, void *user, int flags,
                                          invaskit_kernel **kernel);
/* The terms of both. With a NULL `second` it is a copy. */
invaskit_status ik_kernel_join(const invaskit_kernel *first, const invaskit_kernel *second,
                               invaskit_kernel **kernel);
/* Resolves a name such as "variance" or "2.range". */
invaskit_status ik_kernel_find(const invaskit_kernel *kernel, const char *name, int *term,
                               ik_parameter_id *id);
invaskit_status ik_term_set(ik_kernel_term *term, ik_parameter_id id, int64_t count,
                            const double *values);
invaskit_status ik_term_bound(ik_kernel_term *term, ik_parameter_id id, double lower, double upper);

/* Symmetric and positive semidefinite. */
bool ik_kernel_is_symmetric(const invaskit_kernel *kernel);
/* The bandwidths of the first term that has them, or NULL. */
const ik_parameter *ik_kernel_bandwidths(const invaskit_kernel *kernel);
/* Equal for kernels that ranks may use together. */
int64_t ik_kernel_fingerprint(const invaskit_kernel *kernel);

#endif
