#include "parallel/simd_dense.h"

#include "base/simd_math.h"

/* to[j + i * to_ld] = from[i + j * from_ld] */
IK_INLINE void transpose_block(int64_t rows, int64_t cols, const double *from, int64_t from_ld,
                               double *to, int64_t to_ld) {
    const int64_t whole_rows = rows - rows % LANES;
    const int64_t whole_cols = cols - cols % LANES;
    for (int64_t j = 0; j < whole_cols; j += LANES)
        for (int64_t i = 0; i < whole_rows; i += LANES) {
            vec square[LANES];
            for (int k = 0; k < LANES; k++)
                square[k] = load(from + i + (j + k) * from_ld);
            transpose(square);
            for (int k = 0; k < LANES; k++)
                store(to + j + (i + k) * to_ld, square[k]);
        }
    for (int64_t j = 0; j < cols; j++)
        for (int64_t i = j < whole_cols ? whole_rows : 0; i < rows; i++)
            to[j + i * to_ld] = from[i + j * from_ld];
}

static void transpose_matrix(ik_mat from, ik_mat to) {
    enum { BAND = 64 };
    for (int64_t i = 0; i < from.rows && from.cols > 0; i += BAND)
        transpose_block(ik_min(BAND, from.rows - i), from.cols, ik_at(from, i, 0), from.ld,
                        ik_at(to, 0, i), to.ld);
}

/* For each TILE_COLS columns of u, their rows down to the diagonal, whose entries are inverted. */
static void pack_triangle(int64_t cols, ik_strided u, bool unit, double *packed) {
    for (int64_t first = 0; first < cols; first += TILE_COLS) {
        const int64_t width = ik_min(TILE_COLS, cols - first);
        if (width < TILE_COLS)
            memset(packed, 0, (size_t)((first + TILE_COLS) * TILE_COLS) * sizeof *packed);
        for (int64_t j = 0; j < width; j++) {
            const double *column = u.data + (first + j) * u.col_stride;
            for (int64_t k = 0; k < first + j; k++)
                packed[k * TILE_COLS + j] = column[k * u.row_stride];
            packed[(first + j) * TILE_COLS + j] = unit ? 1 : 1 / column[(first + j) * u.row_stride];
        }
        packed += (first + TILE_COLS) * TILE_COLS;
    }
}

IK_INLINE void move_strip(int64_t rows, int64_t cols, ik_strided b, double *strip, bool inward) {
    if (b.row_stride == 1) {
        for (int64_t j = 0; j < cols; j++)
            for (int64_t i = 0; i < STRIP; i += LANES)
                if (inward)
                    store(strip + j * STRIP + i, load_first(rows - i, ik_entry(b, i, j)));
                else
                    store_first(rows - i, ik_entry(b, i, j), load(strip + j * STRIP + i));
        return;
    }
    if (b.col_stride == 1) {
        if (inward)
            transpose_block(cols, rows, b.data, b.row_stride, strip, STRIP);
        else
            transpose_block(rows, cols, strip, STRIP, b.data, b.row_stride);
        return;
    }
    for (int64_t i = 0; i < rows; i++)
        for (int64_t j = 0; j < cols; j++) {
            double *entry = ik_entry(b, i, j);
            *(inward ? &strip[j * STRIP + i] : entry) = inward ? *entry : strip[j * STRIP + i];
        }
}

/* x_j = (b_j - sum_{k < j} x_k u_kj) / u_jj for the TILE_COLS columns from `first`. */
IK_INLINE void substitute_tile(int64_t first, const double *restrict u, vec *restrict x) {
    vec sums[TILE_COLS][ROW_VECTORS];
    for (int j = 0; j < TILE_COLS; j++)
        for (int v = 0; v < ROW_VECTORS; v++)
            sums[j][v] = x[(first + j) * ROW_VECTORS + v];
    for (int64_t k = 0; k < first; k++)
        for (int j = 0; j < TILE_COLS; j++)
            for (int v = 0; v < ROW_VECTORS; v++)
                sums[j][v] -= x[k * ROW_VECTORS + v] * u[k * TILE_COLS + j];
#pragma GCC unroll 6
    for (int k = 0; k < TILE_COLS; k++)
#pragma GCC unroll 4
        for (int v = 0; v < ROW_VECTORS; v++) {
            const vec solved = sums[k][v] * u[(first + k) * TILE_COLS + k];
            x[(first + k) * ROW_VECTORS + v] = solved;
#pragma GCC unroll 6
            for (int j = k + 1; j < TILE_COLS; j++)
                sums[j][v] -= solved * u[(first + k) * TILE_COLS + j];
        }
}

static void substitute(int64_t rows, int64_t cols, ik_strided u, bool unit, ik_strided b,
                       double *workspace) {
    const int64_t padded = ik_ceil_div(cols, TILE_COLS) * TILE_COLS;
    double *strip = memset(workspace, 0, (size_t)(padded * STRIP) * sizeof *strip);
    double *triangle = workspace + padded * STRIP;
    pack_triangle(cols, u, unit, triangle);
    for (int64_t row = 0; row < rows; row += STRIP) {
        const ik_strided part = {b.data + row * b.row_stride, b.row_stride, b.col_stride};
        const double *packed = triangle;
        move_strip(ik_min(STRIP, rows - row), cols, part, strip, true);
        for (int64_t first = 0; first < cols; first += TILE_COLS, packed += first * TILE_COLS)
            substitute_tile(first, packed, (vec *)strip);
        move_strip(ik_min(STRIP, rows - row), cols, part, strip, false);
    }
}

/* For a strip of the rows below the pivot's. Returns the largest squares that are left. */
IK_INLINE vec finish_strip(int64_t rows, ik_mat panel, int64_t first, double inverse,
                           double *squares) {
    double *column = ik_at(panel, first, panel.cols - 1);
    vec sums[ROW_VECTORS];
    vec largest = splat(0);
    for (int64_t v = 0; v < ROW_VECTORS; v++)
        sums[v] = load_first(rows - v * LANES, column + v * LANES);
    for (int64_t k = 0; k < panel.cols - 1; k++)
        for (int64_t v = 0; v < ROW_VECTORS; v++)
            sums[v] -= load_first(rows - v * LANES, ik_at(panel, first, k) + v * LANES) *
                       *ik_at(panel, 0, k);
    for (int64_t v = 0; v < ROW_VECTORS; v++) {
        const vec entries = sums[v] * inverse;
        const vec left =
            load_first(rows - v * LANES, squares + first + v * LANES) - entries * entries;
        store_first(rows - v * LANES, column + v * LANES, entries);
        store_first(rows - v * LANES, squares + first + v * LANES, left);
        largest = greater(left, largest);
    }
    return largest;
}

static int64_t finish_pivot(ik_mat panel, double *squares) {
    const double pivot = *ik_at(panel, 0, panel.cols - 1) = sqrt(squares[0]);
    vec lanes = splat(0);
    int64_t first = 1;
    for (; first + STRIP <= panel.rows; first += STRIP)
        lanes = greater(finish_strip(STRIP, panel, first, 1 / pivot, squares), lanes);
    if (first < panel.rows)
        lanes = greater(finish_strip(panel.rows - first, panel, first, 1 / pivot, squares), lanes);
    double largest = 0;
    for (int lane = 0; lane < LANES; lane++)
        largest = ik_greater(largest, lanes[lane]);
    int64_t best = 1;
    while (best + LANES < panel.rows &&
           !any_less(splat(largest * (1 - 0x1p-50)), load(squares + best)))
        best += LANES;
    while (best + 1 < panel.rows && squares[best] < largest * (1 - 0x1p-50))
        best++;
    return best;
}

static double sum_of_squares(int64_t count, const double *x) {
    vec sums[ROW_VECTORS] = {{0}};
    int64_t i = 0;
    for (; i + STRIP <= count; i += STRIP)
        for (int64_t v = 0; v < ROW_VECTORS; v++)
            sums[v] += load(x + i + v * LANES) * load(x + i + v * LANES);
    for (; i + LANES <= count; i += LANES)
        sums[0] += load(x + i) * load(x + i);
    for (int v = 1; v < ROW_VECTORS; v++)
        sums[0] += sums[v];
    double sum = lane_sum(sums[0]);
    for (; i < count; i++)
        sum += x[i] * x[i];
    return sum;
}

const ik_dense_engine IK_VARIANT(ik_dense_engine) = {IK_VARIANT(ik_multiply_in_cache),
                                                     IK_VARIANT(ik_multiply_thin),
                                                     IK_VARIANT(ik_solve_thin),
                                                     substitute,
                                                     transpose_matrix,
                                                     finish_pivot,
                                                     sum_of_squares};
