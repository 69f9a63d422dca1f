#include "symmetric/assemble.h"

#include "kernel/blocks.h"
#include "parallel/team.h"

enum { COLUMN_GRAIN = 128, ROW_BAND = 16 };

/* Places in D, all in S or all in R, whose candidates rise and come from one child. A sorted
 * skeleton has at most six such stretches. */
typedef struct {
    int64_t first, count;
    int child;
} stretch;

typedef struct {
    const ik_evaluator *kernel;
    const ik_skeleton *skeleton;
    const ik_mat *children;
    const int32_t *sources; /* each place's row in its child's block */
    ik_node_blocks d;
} assembly;

static stretch stretch_at(const assembly *a, int64_t first) {
    const int32_t *order = a->skeleton->order;
    const int64_t left = a->children[0].rows;
    const int64_t end = first < a->skeleton->rank ? a->skeleton->rank : a->skeleton->size;
    stretch s = {first, 1, order[first] >= left};
    for (int64_t i = first + 1; i < end && order[i] > order[i - 1] && (order[i] >= left) == s.child;
         i++)
        s.count++;
    return s;
}

/* Rising rows and columns of a child's block, of which only the lower triangle is set. */
typedef struct {
    ik_mat from, to;
    const int32_t *rows, *cols;
    bool diagonal;
} selection;

/* The columns are too short to repay a call to ik_mat_gather_rows. */
static void copy_from_below(selection s, int64_t first, int64_t end) {
    for (int64_t j = first, top = 0; j < end; j++) {
        while (top < s.to.rows && s.rows[top] < s.cols[j])
            top++;
        const double *column = ik_at(s.from, 0, s.cols[j]);
        double *to = ik_at(s.to, 0, j);
#pragma GCC unroll 8
        for (int64_t i = top; i < s.to.rows; i++)
            to[i] = column[s.rows[i]];
    }
}

/* In bands, so that both sides use whole cache lines. */
static void copy_from_above(selection s, int64_t first, int64_t end) {
    for (int64_t top = 0; top < s.to.rows && s.rows[top] < s.cols[end - 1]; top += ROW_BAND) {
        const int64_t height = ik_min(ROW_BAND, s.to.rows - top);
        const double *columns[ROW_BAND];
        for (int64_t i = 0; i < ROW_BAND; i++)
            columns[i] = ik_at(s.from, 0, s.rows[top + ik_min(i, height - 1)]);
        for (int64_t j = first, above = 0; j < end; j++) {
            while (above < height && s.rows[top + above] < s.cols[j])
                above++;
            double *to = ik_at(s.to, top, j);
#pragma GCC unroll 8
            for (int64_t i = 0; i < above; i++)
                to[i] = columns[i][s.cols[j]];
        }
    }
}

static void copy_columns(ik_run *run, int64_t first, int64_t count, void *data) {
    const selection *s = data;
    (void)run;
    copy_from_below(*s, first, first + count);
    if (!s->diagonal)
        copy_from_above(*s, first, first + count);
}

static ik_mat block_of(const assembly *a, stretch rows, stretch cols) {
    const int64_t rank = a->skeleton->rank;
    if (cols.first < rank)
        return ik_block(a->d.ss, rows.first, cols.first, rows.count, cols.count);
    if (rows.first < rank)
        return ik_block(a->d.sr, rows.first, cols.first - rank, rows.count, cols.count);
    return ik_block(a->d.rr, rows.first - rank, cols.first - rank, rows.count, cols.count);
}

static void fill_block(ik_run *run, const assembly *a, stretch rows, stretch cols) {
    const ik_skeleton *skeleton = a->skeleton;
    selection s = {a->children[rows.child], block_of(a, rows, cols), a->sources + rows.first,
                   a->sources + cols.first, rows.first == cols.first};
    if (rows.child == cols.child)
        ik_parallel_tiles(run, cols.count, COLUMN_GRAIN, copy_columns, &s);
    else
        ik_kernel_block(run, a->kernel, (ik_points){skeleton->points + rows.first, rows.count},
                        (ik_points){skeleton->points + cols.first, cols.count}, s.to);
}

void ik_assemble_parent(ik_run *run, const invaskit_matrix *matrix, int64_t node,
                        const ik_mat children[2], ik_node_blocks d) {
    const ik_skeleton *skeleton = &matrix->skeletons[node];
    const int64_t size = skeleton->size, rank = skeleton->rank;
    const int32_t left = (int32_t)children[0].rows;
    int32_t *sources = ik_scratch(run, size, sizeof *sources);
    if (!sources)
        return;
    for (int64_t i = 0; i < size; i++)
        sources[i] = skeleton->order[i] - (skeleton->order[i] >= left ? left : 0);
    const assembly a = {&matrix->exact.evaluator, skeleton, children, sources, d};
    for (stretch early = {0}; early.first < size; early.first += early.count) {
        early = stretch_at(&a, early.first);
        for (stretch late = early; late.first < size && ik_ok(run); late.first += late.count) {
            late = stretch_at(&a, late.first);
            if (early.first < rank && late.first >= rank)
                fill_block(run, &a, early, late);
            else
                fill_block(run, &a, late, early);
        }
    }
}

void ik_assemble_directly(ik_run *run, const invaskit_factors *factors, int64_t node,
                          ik_node_blocks d) {
    const invaskit_matrix *matrix = factors->matrix;
    const ik_skeleton *skeleton = &matrix->skeletons[node];
    const ik_points kept = ik_skeleton_points(skeleton);
    const ik_points rest = {skeleton->points + kept.count, d.rr.rows};
    const double *lambda = factors->lambda + matrix->tree->nodes[node].first;
    ik_kernel_lower(run, &matrix->exact.evaluator, kept, d.ss);
    ik_kernel_block(run, &matrix->exact.evaluator, kept, rest, d.sr);
    ik_kernel_lower(run, &matrix->exact.evaluator, rest, d.rr);
    for (int64_t i = 0; i < skeleton->size && ik_ok(run); i++)
        *(i < kept.count ? ik_at(d.ss, i, i) : ik_at(d.rr, i - kept.count, i - kept.count)) +=
            lambda[skeleton->order[i]];
}

/* Whether nothing in this subtree of the rank's own points is eliminated or reordered. */
static bool is_whole(const invaskit_matrix *matrix, int64_t node) {
    const ik_skeleton *skeleton = &matrix->skeletons[node];
    if (node >= matrix->tree->outline.node_count || skeleton->rank < skeleton->size)
        return false;
    for (int64_t i = 0; i < skeleton->size; i++)
        if (skeleton->order[i] != i)
            return false;
    return ik_assembles_directly(matrix, node);
}

bool ik_assembles_directly(const invaskit_matrix *matrix, int64_t node) {
    const ik_node *parent = &matrix->tree->nodes[node];
    return ik_is_leaf(parent) ||
           (is_whole(matrix, parent->left) && is_whole(matrix, parent->right));
}
