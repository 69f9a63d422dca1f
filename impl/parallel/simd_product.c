/* A product whose operands fit in the second cache. Only a strip of A is packed, since at these
 * sizes BLAS spends a third of its time on packing both. */
#include "parallel/simd_dense.h"

#include "base/simd_math.h"

enum { DEPTH = 256, WIDTH = 48 * TILE_COLS, AHEAD = 8, SPREAD = ROW_VECTORS + 1 };

/* ROW_VECTORS vectors for each of `depth` columns. One of a's strides is 1. */
static void pack_strip(int64_t rows, int64_t depth, ik_strided a, vec *strip) {
    for (int64_t k = 0; a.row_stride == 1 && k < depth; k++)
        for (int64_t v = 0; v < ROW_VECTORS; v++)
            strip[k * ROW_VECTORS + v] =
                load_first(rows - v * LANES, a.data + k * a.col_stride + v * LANES);
    for (int64_t v = 0; a.row_stride != 1 && v * LANES < rows; v++)
        for (int64_t k = 0; k < depth; k += LANES) {
            vec square[LANES];
            for (int64_t i = 0; i < LANES; i++)
                square[i] = load_first(depth - k, ik_entry(a, ik_min(v * LANES + i, rows - 1), k));
            transpose(square);
            for (int64_t i = 0; i < LANES; i++)
                strip[(k + i) * ROW_VECTORS + v] = square[i];
        }
}

IK_INLINE void add_rank_one(int vectors, const vec *a, const double *const *b, int64_t offset,
                            vec sums[TILE_COLS][ROW_VECTORS]) {
    for (int j = 0; j < TILE_COLS; j++)
        for (int v = 0; v < vectors; v++)
            sums[j][v] += a[v] * b[j][offset];
}

/* `tile` is a product of at most `vectors` vectors by TILE_COLS columns, whose A is `strip`. */
IK_INLINE void multiply_tile(int vectors, const vec *strip, const ik_strided_product *tile) {
    const ik_mat c = tile->c;
    const double alpha = tile->alpha, beta = tile->beta;
    const int64_t step = tile->b.row_stride;
    vec sums[TILE_COLS][ROW_VECTORS];
    const double *b[TILE_COLS];
    for (int j = 0; j < TILE_COLS; j++) {
        b[j] = ik_entry(tile->b, 0, ik_min(j, c.cols - 1));
        for (int v = 0; v < vectors; v++)
            sums[j][v] = splat(0);
    }
    int64_t k = 0;
    /* C is fetched a line a step, since all at once would stall the loads of A. */
    for (const double *column = c.data;
         k + SPREAD <= ik_min(tile->inner, (int64_t)SPREAD * TILE_COLS); column += c.ld)
#pragma GCC unroll 1
        for (int64_t i = 0; i < SPREAD; i++, k++) {
            __builtin_prefetch(column + i * LANES, 1);
            add_rank_one(vectors, strip + k * ROW_VECTORS, b, k * step, sums);
        }
    for (; k < tile->inner; k++) {
        __builtin_prefetch(b[TILE_COLS - 1] + (k + AHEAD) * step);
        add_rank_one(vectors, strip + k * ROW_VECTORS, b, k * step, sums);
    }
#pragma GCC unroll 6
    for (int64_t j = 0; j < TILE_COLS; j++)
#pragma GCC unroll 4
        for (int64_t v = 0; v < vectors; v++) {
            if (j >= c.cols)
                return;
            double *to = ik_at(c, v * LANES, j);
            const int64_t lanes = v < vectors - 1 ? LANES : c.rows - v * LANES;
            const vec kept = beta == 0 ? splat(0) : load_first(lanes, to);
            store_first(lanes, to, alpha * sums[j][v] + beta * kept);
        }
}

/* `p` has one strip of rows. Its entry (i, j) is needed only if j <= i + `diagonal`. */
static void multiply_strip(const ik_strided_product *p, int64_t diagonal) {
    vec strip[DEPTH * ROW_VECTORS];
    ik_strided_product tile = *p;
    const int64_t cols = ik_min(p->c.cols, p->c.rows + diagonal);
    pack_strip(p->c.rows, p->inner, p->a, strip);
    for (int64_t j = 0; j < cols; j += TILE_COLS) {
        const int64_t skipped = ik_max(j - diagonal, 0) / LANES;
        tile.b.data = ik_entry(p->b, 0, j);
        tile.c.data = ik_at(p->c, skipped * LANES, j);
        tile.c.rows = p->c.rows - skipped * LANES;
        tile.c.cols = cols - j;
        if (tile.c.rows > STRIP - LANES)
            multiply_tile(ROW_VECTORS, strip + skipped, &tile);
        else if (tile.c.rows <= LANES)
            multiply_tile(1, strip + skipped, &tile);
        else if (tile.c.rows <= (int64_t)2 * LANES)
            multiply_tile(2, strip + skipped, &tile);
        else
            multiply_tile(ROW_VECTORS - 1, strip + skipped, &tile);
    }
}

/* Even strips, since a tile of one vector waits on its own sums. */
static int64_t strip_height(int64_t rows) {
    return ik_min(rows, ik_ceil_div(rows, ik_ceil_div(rows, STRIP) * LANES) * LANES);
}

void IK_VARIANT(ik_multiply_in_cache)(const ik_strided_product *p, bool lower) {
    const int64_t step = ik_ceil_div(p->inner, ik_ceil_div(p->inner, DEPTH) * LANES) * LANES;
    for (int64_t j = 0; j < p->c.cols; j += WIDTH)
        for (int64_t k = 0; k < p->inner; k += step)
            for (int64_t i = lower ? j : 0, height = 0; i < p->c.rows; i += height) {
                height = strip_height(p->c.rows - i);
                ik_strided_product part = *p;
                part.a.data = ik_entry(p->a, i, k);
                part.b.data = ik_entry(p->b, k, j);
                part.c = ik_block(p->c, i, j, height, ik_min(WIDTH, p->c.cols - j));
                part.inner = ik_min(step, p->inner - k);
                part.beta = k == 0 ? p->beta : 1;
                multiply_strip(&part, lower ? i - j : WIDTH);
            }
}
