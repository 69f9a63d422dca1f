#include "base/mat.h"

#include <math.h>
#include <string.h>

enum { TRANSPOSE_TILE = 16 };

void ik_mat_zero(ik_mat a) {
    for (int64_t j = 0; j < a.cols && a.rows > 0; j++)
        memset(ik_at(a, 0, j), 0, (size_t)a.rows * sizeof(double));
}

void ik_mat_copy(ik_mat from, ik_mat to) {
    for (int64_t j = 0; j < from.cols && from.rows > 0; j++)
        memmove(ik_at(to, 0, j), ik_at(from, 0, j), (size_t)from.rows * sizeof(double));
}

void ik_mat_transpose(ik_mat from, ik_mat to) {
    for (int64_t first = 0; first < from.cols; first += TRANSPOSE_TILE) {
        const int64_t last = ik_min(first + TRANSPOSE_TILE, from.cols);
        for (int64_t i = 0; i < from.rows; i++)
            for (int64_t j = first; j < last; j++)
                *ik_at(to, j, i) = *ik_at(from, i, j);
    }
}

void ik_mat_add(double alpha, ik_mat x, ik_mat y) {
    for (int64_t j = 0; j < x.cols; j++)
        for (int64_t i = 0; i < x.rows; i++)
            *ik_at(y, i, j) += alpha * *ik_at(x, i, j);
}

void ik_mat_gather_rows(ik_mat from, const int32_t *order, ik_mat to) {
    for (int64_t j = 0; j < to.cols; j++)
#pragma GCC unroll 4
        for (int64_t i = 0; i < to.rows; i++)
            *ik_at(to, i, j) = *ik_at(from, order[i], j);
}

void ik_mat_scatter_rows(ik_mat from, const int32_t *order, ik_mat to) {
    for (int64_t j = 0; j < from.cols; j++)
        for (int64_t i = 0; i < from.rows; i++)
            *ik_at(to, order[i], j) = *ik_at(from, i, j);
}

void ik_mat_mirror(ik_mat a) {
    for (int64_t first = 0; first < a.cols; first += TRANSPOSE_TILE) {
        const int64_t last = ik_min(first + TRANSPOSE_TILE, a.cols);
        for (int64_t i = first + 1; i < a.rows; i++)
            for (int64_t j = first; j < ik_min(last, i); j++)
                *ik_at(a, j, i) = *ik_at(a, i, j);
    }
}

int64_t ik_mat_find_nonfinite(ik_mat a) {
    for (int64_t j = 0; j < a.cols; j++)
        for (int64_t i = 0; i < a.rows; i++)
            if (!isfinite(*ik_at(a, i, j)))
                return i + j * a.rows;
    return -1;
}

void ik_pack_lower(ik_mat from, double *packed) {
    for (int64_t j = 0; j < from.cols; packed += from.rows - j, j++)
        memcpy(packed, ik_at(from, j, j), (size_t)(from.rows - j) * sizeof(double));
}

void ik_unpack_lower(const double *packed, ik_mat to) {
    for (int64_t j = 0; j < to.cols; packed += to.rows - j, j++)
        memcpy(ik_at(to, j, j), packed, (size_t)(to.rows - j) * sizeof(double));
}

double ik_dot(int64_t count, const double *x, const double *y) {
    double sums[8] = {0};
    int64_t i = 0;
    for (; i + 8 <= count; i += 8)
        for (int k = 0; k < 8; k++)
            sums[k] += x[i + k] * y[i + k];
    for (; i < count; i++)
        sums[0] += x[i] * y[i];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]) + ((sums[4] + sums[5]) + (sums[6] + sums[7]));
}
