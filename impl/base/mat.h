/* A view of a column-major matrix. Any dimension may be 0. */
#ifndef IK_BASE_MAT_H
#define IK_BASE_MAT_H

#include "base/common.h"

typedef struct {
    double *data;
    int64_t rows, cols, ld;
} ik_mat;

/* BLAS rejects a leading dimension of 0, and in R that raises an error from whatever thread. */
static inline ik_mat ik_mat_strided(const double *data, int64_t rows, int64_t cols, int64_t ld) {
    return (ik_mat){(double *)data, rows, cols, ik_max(ld, 1)};
}

static inline ik_mat ik_mat_of(const double *data, int64_t rows, int64_t cols) {
    return ik_mat_strided(data, rows, cols, rows);
}

enum { IK_CACHE_LINE_DOUBLES = 8 };

/* An odd number of cache lines keeps columns aligned, and out of each other's cache sets. */
static inline int64_t ik_padded_height(int64_t rows) {
    return (ik_ceil_div(rows, IK_CACHE_LINE_DOUBLES) | 1) * IK_CACHE_LINE_DOUBLES;
}

static inline double *ik_at(ik_mat a, int64_t row, int64_t col) {
    return a.data + row + col * a.ld;
}

static inline ik_mat ik_block(ik_mat a, int64_t row, int64_t col, int64_t rows, int64_t cols) {
    return (ik_mat){rows > 0 && cols > 0 ? ik_at(a, row, col) : a.data, rows, cols, a.ld};
}

static inline ik_mat ik_rows(ik_mat a, int64_t first, int64_t count) {
    return ik_block(a, first, 0, count, a.cols);
}

static inline ik_mat ik_cols(ik_mat a, int64_t first, int64_t count) {
    return ik_block(a, 0, first, a.rows, count);
}

static inline int64_t ik_mat_size(ik_mat a) {
    return a.rows * a.cols;
}

void ik_mat_zero(ik_mat a);
void ik_mat_copy(ik_mat from, ik_mat to);
void ik_mat_transpose(ik_mat from, ik_mat to);
/* y += alpha x */
void ik_mat_add(double alpha, ik_mat x, ik_mat y);
/* to(i, :) = from(order[i], :), and its inverse to(order[i], :) = from(i, :). */
void ik_mat_gather_rows(ik_mat from, const int32_t *order, ik_mat to);
void ik_mat_scatter_rows(ik_mat from, const int32_t *order, ik_mat to);
/* Copies the lower triangle into the upper. */
void ik_mat_mirror(ik_mat a);
/* The position row + col * rows of the first entry that is NaN or infinite, or -1. */
int64_t ik_mat_find_nonfinite(ik_mat a);

/* A lower triangle packed column by column, as in BLAS. */
static inline int64_t ik_packed_size(int64_t n) {
    return n * (n + 1) / 2;
}
void ik_pack_lower(ik_mat from, double *packed);
void ik_unpack_lower(const double *packed, ik_mat to);

double ik_dot(int64_t count, const double *x, const double *y);

#endif
