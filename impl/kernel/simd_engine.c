/* Kernel entries a register tile at a time, stored or summed without leaving the first cache.
 *
 * In few dimensions q comes from differences. In many it is |x|^2 + |y|^2 - 2 x.y about the centre
 * of the rows, at the speed of GEMM, and a pair close enough for that to cancel is redone from
 * differences. Coordinates that all the rows share drop out of the product. */
#include "kernel/engine.h"
#include "kernel/simd_profile.h"

enum { CHUNK_COLS = 16 * TILE_COLS, MOST_DIFFERENCED = 4, COLS_AHEAD = 4 };

typedef struct {
    vec at[ROW_VECTORS][TILE_COLS];
} tile;

/* The workspace, followed by the arrays whose size depends on d. */
typedef struct {
    vec row_norms[IK_PANEL_ROWS / LANES];
    vec row_results[IK_FUSED_RHS][IK_PANEL_ROWS / LANES];
    vec row_weights[IK_FUSED_RHS][IK_PANEL_ROWS / LANES];
    vec col_results[CHUNK_COLS][IK_FUSED_RHS];
    double col_weights[CHUNK_COLS][IK_FUSED_RHS];
    double col_norms[CHUNK_COLS];
    const double *col_points[CHUNK_COLS];
    double *rows; /* [strip][axis][STRIP] */
    double *cols; /* [column][axis] */
    double *centre, *upper, *shifted;
    int64_t *axes;
    int64_t axis_count;
    bool by_product;
} panel;

static int64_t workspace_doubles(int64_t d) {
    return (int64_t)(sizeof(panel) / sizeof(double)) + d * (IK_PANEL_ROWS + CHUNK_COLS + 4);
}

static panel *lay_out(double *workspace, int64_t d) {
    panel *p = (panel *)workspace;
    p->rows = (double *)(p + 1);
    p->cols = p->rows + d * IK_PANEL_ROWS;
    p->centre = p->cols + d * CHUNK_COLS;
    p->upper = p->centre + d;
    p->shifted = p->upper + d;
    p->axes = (int64_t *)(p->shifted + d);
    return p;
}

static bool is_radial(const ik_panel_job *job) {
    return job->term->profile != IK_PROFILE_POLYNOMIAL;
}

static void choose_axes(const ik_panel_job *job, panel *p) {
    const int64_t d = job->d;
    double *restrict lower = p->centre;
    double *restrict upper = p->upper;
    p->by_product = d > MOST_DIFFERENCED || !is_radial(job);
    const bool centred = p->by_product && is_radial(job);
    for (int64_t k = 0; k < d; k++)
        lower[k] = upper[k] = centred ? job->rows.at[0][k] : 0;
    for (int64_t i = 1; centred && i < job->rows.count; i++) {
        const double *restrict x = job->rows.at[i];
        for (int64_t k = 0; k < d; k++) {
            lower[k] = ik_lesser(lower[k], x[k]);
            upper[k] = ik_greater(upper[k], x[k]);
        }
    }
    p->axis_count = 0;
    for (int64_t k = 0; k < d; k++) {
        if (!centred || upper[k] > lower[k])
            p->axes[p->axis_count++] = k;
        lower[k] = (lower[k] + upper[k]) / 2;
    }
}

/* The last strip is filled up with copies of the last row. */
static void gather_strip(const ik_panel_job *job, const panel *p, int64_t first, double *strip) {
    const int64_t whole = p->axis_count == job->d ? job->d - job->d % LANES : 0;
    for (int64_t row = 0; row < STRIP; row += LANES) {
        const double *x[LANES];
        for (int64_t i = 0; i < LANES; i++)
            x[i] = job->rows.at[ik_min(first + row + i, job->rows.count - 1)];
        for (int64_t a = 0; a < whole; a += LANES) {
            vec square[LANES];
            for (int i = 0; i < LANES; i++)
                square[i] = load(x[i] + a);
            transpose(square);
            for (int64_t i = 0; i < LANES; i++)
                store(strip + (a + i) * STRIP + row, square[i]);
        }
        for (int64_t a = whole; a < p->axis_count; a++)
            for (int64_t i = 0; i < LANES; i++)
                strip[a * STRIP + row + i] = x[i][p->axes[a]];
    }
}

static void pack_rows(const ik_panel_job *job, panel *p) {
    const int64_t axes = p->axis_count;
    for (int64_t first = 0; first < job->rows.count; first += STRIP) {
        double *strip = p->rows + first * axes;
        gather_strip(job, p, first, strip);
        for (int v = 0; p->by_product && v < ROW_VECTORS; v++) {
            vec norm = {0};
            for (int64_t a = 0; a < axes; a++) {
                vec *x = (vec *)strip + a * ROW_VECTORS + v;
                *x = (*x - p->centre[p->axes[a]]) * job->term->scale[p->axes[a]];
                norm += *x * *x;
                *x *= is_radial(job) ? -2 : 1;
            }
            p->row_norms[first / LANES + v] = is_radial(job) ? norm : splat(0);
        }
    }
}

/* Writes scale (x - y) and returns its squared length. */
IK_INLINE double scaled_difference(int64_t d, const double *scale, const double *x, const double *y,
                                   double *difference) {
    vec sums = {0};
    int64_t k = 0;
    for (; k + LANES <= d; k += LANES) {
        const vec t = (load(x + k) - load(y + k)) * load(scale + k);
        store(difference + k, t);
        sums += t * t;
    }
    double sum = lane_sum(sums);
    for (; k < d; k++) {
        difference[k] = (x[k] - y[k]) * scale[k];
        sum += difference[k] * difference[k];
    }
    return sum;
}

/* The last tile is filled up with copies of the last column, of weight 0. */
static void pack_cols(const ik_panel_job *job, panel *p, int64_t first, int64_t count) {
    for (int64_t j = 0; j < ik_ceil_div(count, TILE_COLS) * TILE_COLS; j++) {
        const double *y = p->col_points[j] = job->cols.at[first + ik_min(j, count - 1)];
        for (int64_t r = 0; job->action == IK_SUM && r < job->x.cols; r++) {
            p->col_weights[j][r] = j < count ? *ik_at(job->x, first + j, r) : 0;
            p->col_results[j][r] = splat(0);
        }
        if (!p->by_product)
            continue;
        const double *later = job->cols.at[ik_min(first + j + COLS_AHEAD, job->cols.count - 1)];
        for (int64_t k = 0; k < job->d; k += IK_CACHE_LINE_DOUBLES)
            __builtin_prefetch(later + k);
        double *packed = p->cols + j * p->axis_count;
        double *shifted = p->axis_count == job->d ? packed : p->shifted;
        const double norm = scaled_difference(job->d, job->term->scale, y, p->centre, shifted);
        p->col_norms[j] = is_radial(job) ? norm : 0;
        for (int64_t a = 0; shifted != packed && a < p->axis_count; a++)
            packed[a] = shifted[p->axes[a]];
    }
}

IK_INLINE void difference_tile(const ik_panel_job *job, const panel *p, int64_t row, int64_t col,
                               tile *restrict q) {
    const vec *x = (const vec *)(p->rows + row * job->d);
    vec sums[TILE_COLS][ROW_VECTORS];
    for (int j = 0; j < TILE_COLS; j++)
        for (int v = 0; v < ROW_VECTORS; v++)
            sums[j][v] = splat(0);
    for (int64_t k = 0; k < job->d; k++) {
        const double scale = job->term->scale[k];
        for (int j = 0; j < TILE_COLS; j++)
            for (int v = 0; v < ROW_VECTORS; v++) {
                const vec t = (x[k * ROW_VECTORS + v] - p->col_points[col + j][k]) * scale;
                sums[j][v] += t * t;
            }
    }
    for (int j = 0; j < TILE_COLS; j++)
        for (int v = 0; v < ROW_VECTORS; v++)
            q->at[v][j] = sums[j][v];
}

/* Redoes each entry that is not safely above the rounding error of the product, NaN included. */
static void mend_tile(const ik_panel_job *job, panel *p, int64_t row, int64_t col, tile *q) {
    for (int j = 0; j < TILE_COLS; j++)
        for (int v = 0; v < ROW_VECTORS; v++) {
            const vec safe = p->row_norms[row / LANES + v] * job->safe_share;
            const vec values = greater(q->at[v][j], splat(-1)); /* -1 for NaN */
            if (!any_less(values, safe))
                continue;
            for (int64_t lane = 0; lane < LANES; lane++)
                if (values[lane] < safe[lane])
                    q->at[v][j][lane] = scaled_difference(
                        job->d, job->term->scale,
                        job->rows.at[ik_min(row + (int64_t)v * LANES + lane, job->rows.count - 1)],
                        p->col_points[col + j], p->shifted);
        }
}

/* With q >= |x|^2 / 16, say, also |y|^2 <= 25 q, so the product costs q at most 41 rounding errors.
 */
IK_INLINE void product_tile(const ik_panel_job *job, panel *p, int64_t row, int64_t col,
                            tile *restrict q) {
    const int64_t axes = p->axis_count;
    const vec *x = (const vec *)(p->rows + row * axes);
    const vec *norms = p->row_norms + row / LANES;
    const double *y = p->cols + col * axes;
    vec sums[TILE_COLS][ROW_VECTORS];
    for (int j = 0; j < TILE_COLS; j++)
        for (int v = 0; v < ROW_VECTORS; v++)
            sums[j][v] = norms[v] + p->col_norms[col + j];
#pragma GCC unroll 4
    for (int64_t a = 0; a < axes; a++)
        for (int j = 0; j < TILE_COLS; j++)
            for (int v = 0; v < ROW_VECTORS; v++)
                sums[j][v] += x[a * ROW_VECTORS + v] * y[j * axes + a];
    bool cancels = false;
    for (int v = 0; v < ROW_VECTORS; v++) {
        vec least = splat(INFINITY);
        for (int j = 0; j < TILE_COLS; j++)
            least = lesser(least, q->at[v][j] = sums[j][v]);
        cancels |= any_less(least, norms[v] * job->safe_share);
    }
    if (cancels && is_radial(job))
        mend_tile(job, p, row, col, q);
}

/* The share of q that lies along the term's chosen axes; 0 where q is. */
static void share_tile(const ik_panel_job *job, const panel *p, int64_t row, int64_t col,
                       const tile *q, tile *share) {
    const ik_term *term = job->term;
    memset(share, 0, sizeof *share);
    for (int v = 0; v < ROW_VECTORS; v++) {
        for (int64_t k = term->first_axis; k < term->first_axis + term->axis_count; k++) {
            vec x = {0};
            for (int64_t lane = 0; lane < LANES; lane++)
                x[lane] =
                    job->rows.at[ik_min(row + (int64_t)v * LANES + lane, job->rows.count - 1)][k];
            for (int j = 0; j < TILE_COLS; j++) {
                const vec t = (x - p->col_points[col + j][k]) * term->scale[k];
                share->at[v][j] += t * t;
            }
        }
        for (int j = 0; j < TILE_COLS; j++)
            share->at[v][j] =
                lesser(share->at[v][j], splat(greatest_q)) / greater(q->at[v][j], splat(0x1p-1022));
    }
}

IK_INLINE void evaluate_tile(const ik_panel_job *job, panel *p, int64_t row, int64_t col,
                             tile *restrict values) {
    const ik_term *term = job->term;
    const bool shared_out = term->axis_count > 0;
    tile share;
    if (p->by_product)
        product_tile(job, p, row, col, values);
    else
        difference_tile(job, p, row, col, values);
    if (shared_out)
        share_tile(job, p, row, col, values, &share);
    for (int j = 0; term->by_bandwidth && j < TILE_COLS; j++) {
        const double bandwidth = p->col_points[col + j][job->d];
        for (int v = 0; v < ROW_VECTORS; v++)
            values->at[v][j] *= 1 / (bandwidth * bandwidth);
    }
    /* Only a sum reads the vectors below the last row. */
    const int64_t rows = job->action == IK_SUM ? STRIP : ik_min(STRIP, job->rows.count - row);
    apply_profile(term, ik_ceil_div(rows, LANES) * TILE_COLS, (vec *)values);
    for (int j = 0; shared_out && j < TILE_COLS; j++)
        for (int v = 0; v < ROW_VECTORS; v++)
            values->at[v][j] *= share.at[v][j];
}

/* Asked for before the tile is evaluated, its place is in the cache by the time it is stored. */
IK_INLINE void fetch_destination(ik_mat out, int64_t row, int64_t col) {
    for (int64_t j = col; j < ik_min(col + TILE_COLS, out.cols); j++)
        for (int64_t i = 0; i <= STRIP; i += IK_CACHE_LINE_DOUBLES)
            __builtin_prefetch(ik_at(out, row + i, j), 1);
}

IK_INLINE void store_tile(const ik_panel_job *job, const panel *p, const tile *values, int64_t row,
                          int64_t col) {
    const vec *factors = p->row_weights[0] + row / LANES;
    const bool adds = job->action == IK_ADD;
    const int64_t rows = ik_min(STRIP, job->rows.count - row);
    const int64_t cols = ik_min(TILE_COLS, job->cols.count - col);
    for (int64_t j = 0; j < cols; j++) {
        double *out = ik_at(job->out, row, col + j);
        if (rows == STRIP && !adds) {
            for (int64_t v = 0; v < ROW_VECTORS; v++)
                store(out + v * LANES, factors[v] * values->at[v][j]);
            continue;
        }
        for (int64_t v = 0; v * LANES < rows; v++)
            store_first(rows - v * LANES, out + v * LANES,
                        factors[v] * values->at[v][j] +
                            load_first(adds ? rows - v * LANES : 0, out + v * LANES));
    }
}

IK_INLINE void sum_tile(const ik_panel_job *job, panel *p, const tile *values, int64_t row,
                        int64_t col) {
    for (int64_t r = 0; r < job->x.cols; r++) {
        for (int v = 0; v < ROW_VECTORS; v++) {
            vec sum = p->row_results[r][row / LANES + v];
            for (int j = 0; j < TILE_COLS; j++)
                sum += values->at[v][j] * p->col_weights[col + j][r];
            p->row_results[r][row / LANES + v] = sum;
        }
        for (int j = 0; job->back.data && j < TILE_COLS; j++) {
            vec sum = p->col_results[col + j][r];
            for (int v = 0; v < ROW_VECTORS; v++)
                sum += values->at[v][j] * p->row_weights[r][row / LANES + v];
            p->col_results[col + j][r] = sum;
        }
    }
}

IK_INLINE void nearest_tile(panel *p, const tile *values, int64_t row) {
    vec *least = p->row_results[0] + row / LANES;
    for (int v = 0; v < ROW_VECTORS; v++)
        for (int j = 0; j < TILE_COLS; j++)
            least[v] = lesser(least[v], values->at[v][j]);
}

/* Plain distances in few dimensions need no tiles. */
IK_INLINE void nearest_by_differences(const ik_panel_job *job, panel *p, int64_t d) {
    for (int64_t row = 0; row < job->rows.count; row += STRIP) {
        const vec *x = (const vec *)(p->rows + row * d);
        vec least[ROW_VECTORS];
        memcpy(least, p->row_results[0] + row / LANES, sizeof least);
        for (int64_t j = 0; j < job->cols.count; j++)
            for (int v = 0; v < ROW_VECTORS; v++) {
                vec sum = (x[v] - job->cols.at[j][0]) * (x[v] - job->cols.at[j][0]);
                for (int64_t k = 1; k < d; k++) {
                    const vec t = x[k * ROW_VECTORS + v] - job->cols.at[j][k];
                    sum += t * t;
                }
                least[v] = lesser(least[v], sum);
            }
        memcpy(p->row_results[0] + row / LANES, least, sizeof least);
    }
}

static void run_chunk(const ik_panel_job *job, panel *p, int64_t first, int64_t count) {
    pack_cols(job, p, first, count);
    for (int64_t row = 0; row < job->rows.count; row += STRIP)
        for (int64_t col = 0; col < count; col += TILE_COLS) {
            if (job->spared > 0 && first + col >= row + STRIP - 1 + job->spared)
                break;
            tile values;
            if (job->action == IK_STORE)
                fetch_destination(job->out, row, first + col);
            evaluate_tile(job, p, row, col, &values);
            if (job->action == IK_SUM)
                sum_tile(job, p, &values, row, col);
            else if (job->action == IK_NEAREST)
                nearest_tile(p, &values, row);
            else
                store_tile(job, p, &values, row, first + col);
        }
    for (int64_t r = 0; job->back.data && r < job->x.cols; r++)
        for (int64_t j = 0; j < count; j++)
            *ik_at(job->back, first + j, r) += job->term->variance * lane_sum(p->col_results[j][r]);
}

static void start_results(const ik_panel_job *job, panel *p) {
    const int64_t padded = ik_ceil_div(job->rows.count, STRIP) * STRIP;
    for (int64_t r = 0; r < job->out.cols; r++) {
        double *results = (double *)p->row_results[r];
        double *weights = (double *)p->row_weights[r];
        for (int64_t i = 0; i < padded; i++)
            results[i] = job->action == IK_NEAREST ? INFINITY : 0;
        for (int64_t i = 0; job->back.data && i < padded; i++)
            weights[i] = i < job->rows.count ? *ik_at(job->back_x, i, r) : 0;
    }
}

static void finish_results(const ik_panel_job *job, const panel *p) {
    for (int64_t r = 0; r < job->out.cols; r++) {
        const double *results = (const double *)p->row_results[r];
        double *out = ik_at(job->out, 0, r);
        for (int64_t i = 0; i < job->rows.count; i++)
            out[i] = job->action == IK_NEAREST ? ik_lesser(out[i], results[i])
                                               : out[i] + job->term->variance * results[i];
    }
}

static void run_panel(const ik_panel_job *job, double *workspace) {
    panel *p = lay_out(workspace, job->d);
    const bool reduces = job->action == IK_SUM || job->action == IK_NEAREST;
    choose_axes(job, p);
    pack_rows(job, p);
    if (reduces)
        start_results(job, p);
    for (int64_t i = 0; !reduces && i < job->rows.count; i++)
        ((double *)p->row_weights[0])[i] =
            job->term->variance * (job->row_weights ? job->row_weights[i] : 1);
    if (job->action == IK_NEAREST && job->d == 2)
        nearest_by_differences(job, p, 2);
    else if (job->action == IK_NEAREST && !p->by_product)
        nearest_by_differences(job, p, job->d);
    else
        for (int64_t first = 0; first < job->cols.count; first += CHUNK_COLS)
            run_chunk(job, p, first, ik_min(CHUNK_COLS, job->cols.count - first));
    if (reduces)
        finish_results(job, p);
}

static void profile_values(const ik_term *term, int64_t count, double *values) {
    apply_profile(term, count / LANES, (vec *)values);
}

const ik_engine IK_VARIANT(ik_engine) = {workspace_doubles, run_panel, profile_values};
