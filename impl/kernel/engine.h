/* The inner loops of kernel evaluation. simd_engine.c is compiled once for each instruction set. */
#ifndef IK_KERNEL_ENGINE_H
#define IK_KERNEL_ENGINE_H

#include "base/mat.h"
#include "kernel/points.h"
#include "kernel/table.h"

/* Functions of q = sum_k (scale_k (x_k - y_k))^2, or of z = sqrt(q). */
typedef enum {
    IK_PROFILE_DISTANCE2,      /* q */
    IK_PROFILE_GAUSSIAN,       /* exp(-q) */
    IK_PROFILE_GAUSSIAN_SLOPE, /* 2 q exp(-q) */
    IK_PROFILE_EXPONENTIAL,    /* exp(-z) */
    IK_PROFILE_HALF_INTEGER,   /* exp(-z) times a cubic in z */
    IK_PROFILE_TABLE,
    IK_PROFILE_POLYNOMIAL, /* (sum_k scale_k^2 x_k y_k + offset)^degree */
    IK_PROFILE_CALLBACK    /* not the engine's */
} ik_profile;

/* One term of a kernel, ready to evaluate. */
typedef struct {
    ik_profile profile;
    double variance;
    double *scale;
    bool by_bandwidth; /* q is divided by the square of the column point's bandwidth */
    /* If axis_count > 0, the value is multiplied by these coordinates' share of q. */
    int64_t first_axis, axis_count;
    double cubic[4];
    ik_table table;
    double offset;
    int degree;
    invaskit_block_fn callback;
    void *user;
} ik_term;

enum { IK_PANEL_ROWS = 256, IK_FUSED_RHS = 4 };

typedef enum {
    IK_STORE,   /* out = K */
    IK_ADD,     /* out += K */
    IK_NEAREST, /* out(i) = min(out(i), min_j |x_i - y_j|^2), for a term of plain distances */
    IK_SUM      /* out += K x and, if back.data is set, back += K' back_x */
} ik_action;

/* Work on at most IK_PANEL_ROWS rows, any number of columns and at most IK_FUSED_RHS vectors. */
typedef struct {
    const ik_term *term;
    int64_t d;
    ik_points rows, cols;
    ik_action action;
    ik_mat out, x, back, back_x;
    int64_t spared;    /* if positive, an entry (i, j) with j >= i + spared need not be stored */
    double safe_share; /* q is redone from differences below this share of |x|^2 */
    const double *row_weights; /* multiply the rows that are stored; may be NULL */
} ik_panel_job;

typedef struct {
    int64_t (*workspace_doubles)(int64_t d);
    void (*run)(const ik_panel_job *job, double *workspace);
    /* values[i] = profile(values[i]), for a multiple of 32 aligned values. */
    void (*profile)(const ik_term *term, int64_t count, double *values);
} ik_engine;

extern const ik_engine ik_engine_portable, ik_engine_avx2, ik_engine_avx512;

#endif
