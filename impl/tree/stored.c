#include "tree/stored.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

#include "kernel/blocks.h"
#include "parallel/team.h"
#include "tree/meeting.h"

/* A block stays in the second cache for its transposed product. */
enum { BLOCK_COLS = 512, CENSUS_PANELS = 48, CENSUS_COLS = 32 };

/* K(panel, positions) over the kernel's scale. The entries follow in the same allocation. */
struct ik_stored_block {
    ik_stored_block *next;
    float *entries;
    int64_t cols;
    int32_t positions[];
};

static double scale_of(const ik_exact *exact) {
    return ik_greater(exact->scale, 1e-300);
}

/* Rounds the columns that matter into `rounded`, and lists them. Returns their number. */
static int64_t round_columns(ik_mat block, double factor, float negligible, float *rounded,
                             int32_t *kept) {
    int64_t count = 0;
    for (int32_t j = 0; j < block.cols; j++) {
        const double *restrict from = ik_at(block, 0, j);
        float *restrict to = rounded + count * block.rows;
        int matters = 0;
        for (int64_t i = 0; i < block.rows; i++) {
            to[i] = (float)(factor * from[i]);
            matters |= fabsf(to[i]) > negligible;
        }
        kept[count] = j;
        count += matters;
    }
    return count;
}

/* The columns of K(rows, cols) that matter, as workspace. */
typedef struct {
    float *entries;
    int32_t *columns;
    int64_t count;
} selection;

static selection select_columns(ik_run *run, const ik_stored *stored, ik_points rows,
                                ik_points cols) {
    const ik_exact *exact = stored->exact;
    const ik_mat block = ik_scratch_mat(run, rows.count, cols.count);
    selection s = {ik_scratch(run, ik_mat_size(block), sizeof(float)),
                   ik_scratch(run, cols.count, sizeof(int32_t)), 0};
    ik_evaluator kernel = exact->evaluator;
    kernel.slack = 1e-9; /* far below the rounding to single precision */
    ik_kernel_block(run, &kernel, rows, cols, block);
    if (s.columns && ik_ok(run))
        s.count = round_columns(block, 1 / scale_of(exact), (float)stored->negligible, s.entries,
                                s.columns);
    return s;
}

static void store_block(ik_run *run, const ik_stored *stored, const ik_meeting *m, ik_points cols,
                        const int32_t *positions) {
    const selection s = select_columns(run, stored, m->points, cols);
    const int64_t bytes = m->points.count * s.count * (int64_t)sizeof(float);
    const int64_t header = ik_ceil_div((int64_t)sizeof(ik_stored_block) + 4 * s.count, 64) * 64;
    ik_stored_block *block = s.count > 0 ? ik_alloc(run, header + bytes, 1) : NULL;
    if (!block)
        return;
    block->next = stored->blocks[m->slot];
    block->entries = memcpy((char *)block + header, s.entries, (size_t)bytes);
    block->cols = s.count;
    for (int64_t j = 0; j < s.count; j++)
        block->positions[j] = positions[s.columns[j]];
    stored->blocks[m->slot] = block;
}

typedef struct {
    ik_stored *stored;
    ik_sources sources;
} storing;

static void store_guests(ik_run *run, const ik_meeting *m, ik_guests guests, void *data) {
    const ik_mark mark = ik_scratch_mark(run);
    for (int64_t first = 0; first < guests.points.count; first += BLOCK_COLS) {
        const int64_t count = ik_min(BLOCK_COLS, guests.points.count - first);
        store_block(run, data, m, ik_slice(guests.points, first, count), guests.positions + first);
        ik_scratch_rewind(run, mark);
    }
}

static void store_meeting(ik_run *run, const ik_meeting *m, void *data) {
    const storing *s = data;
    ik_meet(run, &s->sources, m, store_guests, s->stored);
}

bool ik_stored_create(ik_run *run, const ik_exact *exact, double negligible, ik_stored *stored) {
    const ik_mark mark = ik_scratch_mark(run);
    const ik_schedule schedule = ik_schedule_of(run, exact);
    storing s = {stored, ik_sources_of(run, exact, negligible)};
    *stored = (ik_stored){exact, negligible, ik_alloc_zero(run, schedule.slots, sizeof(void *)),
                          schedule.slots};
    ik_phase(run, "store", exact->tree->n);
    ik_run_schedule(run, &schedule, store_meeting, &s);
    ik_scratch_rewind(run, mark);
    return ik_ok(run);
}

void ik_stored_clear(ik_stored *stored) {
    for (int64_t slot = 0; stored->blocks && slot < stored->slots; slot++)
        for (ik_stored_block *block = stored->blocks[slot], *next = NULL; block; block = next) {
            next = block->next;
            ik_free(block);
        }
    ik_free(stored->blocks);
    *stored = (ik_stored){0};
}

typedef struct {
    const ik_stored *stored;
    const float *x; /* packed, and scaled into the range of a float */
    ik_mat y, back;
} product;

/* y = op(a) x, for a packed a of `rows` by `cols` and a packed y. */
static void multiply_floats(CBLAS_TRANSPOSE op, int rows, int cols, const float *a, int vectors,
                            const float *x, int ldx, float *y) {
    const int height = op == CblasNoTrans ? rows : cols;
    memset(y, 0, sizeof *y * (size_t)height * (size_t)vectors);
    if (vectors > IK_FUSED_RHS)
        cblas_sgemm(CblasColMajor, op, CblasNoTrans, height, vectors, rows + cols - height, 1, a,
                    rows, x, ldx, 1, y, height);
    for (int64_t r = 0; vectors <= IK_FUSED_RHS && r < vectors; r++)
        cblas_sgemv(CblasColMajor, op, rows, cols, 1, a, rows, x + r * ldx, 1, 1, y + r * height,
                    1);
}

static void apply_block(const product *p, const ik_meeting *m, const ik_stored_block *block,
                        float *own, float *guests) {
    const int64_t rows = m->points.count;
    const int64_t n = p->y.rows;
    for (int64_t r = 0; r < p->y.cols; r++)
        for (int64_t j = 0; j < block->cols; j++)
            guests[j + r * block->cols] = p->x[block->positions[j] + r * n];
    multiply_floats(CblasNoTrans, (int)rows, (int)block->cols, block->entries, (int)p->y.cols,
                    guests, (int)block->cols, own);
    for (int64_t r = 0; r < p->y.cols; r++)
        for (int64_t i = 0; i < rows; i++)
            *ik_at(p->y, m->first + i, r) += own[i + r * rows];
    if (!m->mirrored)
        return;
    multiply_floats(CblasTrans, (int)rows, (int)block->cols, block->entries, (int)p->y.cols,
                    p->x + m->first, (int)n, guests);
    for (int64_t r = 0; r < p->y.cols; r++)
        for (int64_t j = 0; j < block->cols; j++)
            *ik_at(p->back, block->positions[j], r) += guests[j + r * block->cols];
}

static void apply_meeting(ik_run *run, const ik_meeting *m, void *data) {
    const product *p = data;
    const ik_stored_block *block = p->stored->blocks[m->slot];
    if (!block)
        return;
    const ik_mark mark = ik_scratch_mark(run);
    float *own = ik_scratch(run, m->points.count * p->y.cols, sizeof *own);
    float *guests = ik_scratch(run, BLOCK_COLS * p->y.cols, sizeof *guests);
    for (; guests && block; block = block->next)
        apply_block(p, m, block, own, guests);
    ik_scratch_rewind(run, mark);
    ik_poll(run);
}

/* Each column over its largest entry, which goes to `sizes`. As workspace. */
static float *scaled_floats(ik_run *run, ik_mat x, double *sizes) {
    float *scaled = ik_scratch(run, ik_mat_size(x), sizeof *scaled);
    for (int64_t r = 0; scaled && r < x.cols; r++) {
        sizes[r] = 1e-300;
        for (int64_t i = 0; i < x.rows; i++)
            sizes[r] = ik_greater(sizes[r], fabs(*ik_at(x, i, r)));
        for (int64_t i = 0; i < x.rows; i++)
            scaled[i + r * x.rows] = (float)(*ik_at(x, i, r) / sizes[r]);
    }
    return scaled;
}

bool ik_stored_multiply(ik_run *run, const ik_stored *stored, ik_mat x, ik_mat y) {
    const ik_mark mark = ik_scratch_mark(run);
    const ik_schedule schedule = ik_schedule_of(run, stored->exact);
    double *sizes = ik_scratch(run, x.cols, sizeof *sizes);
    product p = {stored, scaled_floats(run, x, sizes), y, ik_scratch_zero_mat(run, y.rows, y.cols)};
    if (!ik_ok(run))
        return false;
    ik_mat_zero(y);
    ik_run_schedule(run, &schedule, apply_meeting, &p);
    for (int64_t r = 0; r < y.cols; r++)
        for (int64_t i = 0; i < y.rows; i++)
            *ik_at(y, i, r) =
                (*ik_at(y, i, r) + *ik_at(p.back, i, r)) * sizes[r] * scale_of(stored->exact);
    ik_scratch_rewind(run, mark);
    return ik_add_other_ranks(run, stored->exact, stored->negligible, x, y);
}

typedef struct {
    ik_stored settings;
    ik_census sums;
} counting;

/* Evaluates a few of the columns, to see what share would be kept. */
static void count_guests(ik_run *run, const ik_meeting *m, ik_guests guests, void *data) {
    counting *c = data;
    const double *at[CENSUS_COLS];
    const ik_points some = {at, ik_min(guests.points.count, CENSUS_COLS)};
    for (int64_t j = 0; j < some.count; j++)
        at[j] = guests.points.at[ik_part_start(guests.points.count, some.count, j)];
    const ik_points rows = ik_slice(m->points, 0, ik_min(m->points.count, IK_PANEL_ROWS));
    const double entries = (double)(m->points.count * guests.points.count);
    c->sums.evaluated += entries;
    c->sums.kept +=
        entries * (double)select_columns(run, &c->settings, rows, some).count / (double)some.count;
}

ik_census ik_take_census(ik_run *run, const ik_exact *exact, double negligible) {
    const int64_t d = exact->evaluator.d;
    const ik_mark mark = ik_scratch_mark(run);
    const ik_schedule schedule = ik_schedule_of(run, exact);
    const ik_sources sources = ik_sources_of(run, exact, negligible);
    const int64_t count = ik_min(ik_ceil_div(schedule.panel_count, 8), CENSUS_PANELS);
    counting c = {.settings = {.exact = exact, .negligible = negligible}};
    double points = 0;
    for (int64_t i = 0; i < count && ik_ok(run); i++) {
        const ik_meeting m =
            ik_whole_meeting(&schedule, ik_part_start(schedule.panel_count, 2 * count, 2 * i + 1));
        ik_meet(run, &sources, &m, count_guests, &c);
        points += (double)m.points.count;
        for (int64_t k = 0; k < d; k++)
            c.sums.axes += m.box[d + k] > m.box[k] ? (double)m.points.count : 0;
    }
    ik_scratch_rewind(run, mark);
    points = ik_greater(points, 1);
    const double weight = (double)exact->tree->n / points / (1 + exact->evaluator.symmetric);
    return (ik_census){weight * c.sums.evaluated, weight * c.sums.kept, c.sums.axes / points};
}
