#include "symmetric/field.h"

#include <math.h>

#include "base/random.h"
#include "kernel/blocks.h"
#include "parallel/comm.h"
#include "parallel/dense.h"
#include "parallel/team.h"

/* The error that passes a test at first, as a share of the tolerance: those of many nodes add up.
 */
static const double error_share = 0.2;
/* A node's test is blind to its descendants at a target within this many radii of its box, and
 * everywhere if it eliminates less than this share of its candidates. */
static const double near_radii = 0.5;
static const double telling_share = 0.125;
/* Of a kernel entry, relative to the kernel's scale. */
static const double rounding = 1e-15;

ik_target_group ik_target_group_new(ik_run *run, int64_t capacity) {
    return (ik_target_group){0, ik_scratch(run, capacity, sizeof(double *)),
                             ik_scratch(run, capacity, sizeof(int64_t)),
                             ik_scratch(run, capacity, sizeof(int64_t))};
}

ik_target_group ik_whole_batch(ik_run *run, const ik_target_batches *batches, int64_t batch) {
    const int64_t first = batches->starts[batch];
    const int64_t count = batches->starts[batch + 1] - first;
    ik_target_group g = ik_target_group_new(run, count);
    for (; g.count < count && ik_ok(run); g.count++) {
        g.at[g.count] = ik_at(batches->targets, 0, first + g.count);
        g.target[g.count] = first + g.count;
    }
    return g;
}

typedef struct {
    const ik_field *field;
    ik_node_vectors projected;
} filling;

/* The test's columns are [-T w; w] for random w of variance 1 / IK_TEST_COLUMNS, so that k' times
 * them has the expected squared norm |k_R - T' k_S|^2. The same product undoes x_S += T x_R. */
static void fill_node(ik_run *run, int64_t node, void *data) {
    const filling *f = data;
    const ik_node_vectors *v = &f->field->vectors;
    const ik_mat rest = ik_rest_rows(v, node);
    const uint64_t stream = ik_random(ik_stream(0, "weight tests"), node);
    ik_mat_zero(ik_cols(ik_node_rows(v, node), 0, IK_TEST_COLUMNS));
    ik_mat_copy(ik_node_rows(&f->projected, node),
                ik_cols(ik_node_rows(v, node), IK_TEST_COLUMNS, f->projected.cols));
    for (int64_t j = 0; j < IK_TEST_COLUMNS; j++)
        for (int64_t i = 0; i < rest.rows; i++)
            *ik_at(rest, i, j) =
                (ik_uniform(stream, i * IK_TEST_COLUMNS + j) - 0.5) * sqrt(12.0 / IK_TEST_COLUMNS);
    ik_add_weighted(run, &v->matrix->skeletons[node], -1, rest, ik_skeleton_rows(v, node));
}

bool ik_field_create(ik_run *run, const invaskit_matrix *matrix, ik_mat x, ik_field *field) {
    const double tolerance = ik_report_value(&matrix->report, "tolerance");
    const double negligible = tolerance / (double)matrix->tree->total_n;
    const int64_t cols = IK_TEST_COLUMNS + x.cols;
    const ik_mark mark = ik_scratch_mark(run);
    *field = (ik_field){{matrix, ik_alloc_mat(run, matrix->slot_count, cols).data, cols},
                        tolerance,
                        error_share * tolerance,
                        ik_evaluator_reach(run, &matrix->exact.evaluator, negligible, 1)};
    filling f = {field, ik_node_vectors_new(run, matrix, x.cols)};
    if (ik_project(run, x, &f.projected))
        ik_parallel_for(run, matrix->tree->node_count, fill_node, &f);
    ik_scratch_rewind(run, mark);
    return ik_ok(run);
}

void ik_field_clear(ik_field *field) {
    ik_free(field->vectors.data);
    *field = (ik_field){0};
}

/* K(group, candidates) times the node's first `cols` vectors, as workspace. */
static ik_mat evaluate(ik_run *run, const ik_field *field, int64_t node, const ik_target_group *g,
                       int64_t cols) {
    const invaskit_matrix *matrix = field->vectors.matrix;
    const ik_skeleton *skeleton = &matrix->skeletons[node];
    const ik_mat values = ik_scratch_zero_mat(run, g->count, cols);
    ik_kernel_sum(run, &matrix->exact.evaluator, (ik_points){g->at, g->count},
                  (ik_points){skeleton->points, skeleton->size},
                  ik_cols(ik_node_rows(&field->vectors, node), 0, cols), values);
    return values;
}

/* A candidate stands for count / size points, and so does its error. */
static bool fails(const ik_field *field, int64_t node, ik_mat values, int64_t member) {
    const invaskit_matrix *matrix = field->vectors.matrix;
    const double size = (double)ik_max(matrix->skeletons[node].size, 1);
    const double mass = ik_greater(1, (double)matrix->tree->nodes[node].count / size);
    const double allowed = ik_greater(matrix->exact.scale, 1e-290) *
                           ik_greater(field->allowed / sqrt(mass), rounding * size);
    double squares = 0;
    for (int64_t j = 0; j < IK_TEST_COLUMNS; j++) {
        const double error = *ik_at(values, member, j) / allowed;
        squares += error * error;
    }
    return !(squares <= 1);
}

bool *ik_weights_fail(ik_run *run, const ik_field *field, int64_t node, const ik_target_group *g) {
    bool *failed = ik_scratch_zero(run, g->count, sizeof *failed);
    if (ik_rest_rows(&field->vectors, node).rows == 0)
        return failed;
    const ik_mat values = evaluate(run, field, node, g, IK_TEST_COLUMNS);
    for (int64_t i = 0; i < g->count && ik_ok(run); i++)
        failed[i] = fails(field, node, values, i);
    return failed;
}

bool ik_needs_closer_look(const ik_field *field, int64_t node, const double *target) {
    const invaskit_matrix *matrix = field->vectors.matrix;
    const ik_outline *outline = &matrix->tree->outline;
    const ik_skeleton *skeleton = &matrix->skeletons[node];
    if (node >= outline->node_count)
        return true;
    if (ik_is_leaf(&outline->nodes[node]))
        return false;
    const double *box = ik_node_box(outline, node);
    const double near = near_radii * ik_node_radius(outline, node);
    const bool telling =
        (double)(skeleton->size - skeleton->rank) > telling_share * (double)skeleton->size;
    return (!telling || ik_box_distance2(outline->d, box, target, target) <= near * near) &&
           !ik_out_of_reach(&matrix->exact.evaluator, &field->reach, box, target);
}

typedef struct {
    const ik_field *field;
    const ik_target_batches *batches;
    ik_mat sums;
} summation;

/* The candidates stand for the subtree at targets that pass the test; at a leaf they are exact. */
static void sum_subtree(ik_run *run, const summation *s, int64_t index, const ik_target_group *g) {
    const ik_node *node = &s->field->vectors.matrix->tree->nodes[index];
    const ik_mark mark = ik_scratch_mark(run);
    ik_target_group far = ik_target_group_new(run, g->count);
    ik_target_group deeper = ik_target_group_new(run, g->count);
    for (int64_t j = 0; j < g->count && ik_ok(run); j++)
        ik_enlist(g, j, ik_needs_closer_look(s->field, index, g->at[j]) ? &deeper : &far);
    const ik_mat values = evaluate(run, s->field, index, &far, s->field->vectors.cols);
    for (int64_t j = 0; j < far.count && ik_ok(run); j++) {
        const bool taken = ik_is_leaf(node) || !fails(s->field, index, values, j);
        for (int64_t i = 0; taken && i < s->sums.rows; i++)
            *ik_at(s->sums, i, far.target[j]) += *ik_at(values, j, IK_TEST_COLUMNS + i);
        if (!taken)
            ik_enlist(&far, j, &deeper);
    }
    for (int side = 0; deeper.count > 0 && side < 2; side++)
        sum_subtree(run, s, side ? node->right : node->left, &deeper);
    ik_scratch_rewind(run, mark);
}

static void sum_batch(ik_run *run, int64_t batch, void *data) {
    const summation *s = data;
    const ik_target_group g = ik_whole_batch(run, s->batches, batch);
    sum_subtree(run, s, 0, &g);
    ik_advance(run, g.count);
}

bool ik_field_sums(ik_run *run, const ik_field *field, const ik_target_batches *batches,
                   ik_mat sums) {
    summation s = {field, batches, sums};
    ik_mat_zero(sums);
    ik_parallel_for(run, batches->count, sum_batch, &s);
    return ik_allreduce(run, sums.data, ik_mat_size(sums), IK_SUM_REAL);
}
