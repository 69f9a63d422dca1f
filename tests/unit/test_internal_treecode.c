/* The treecode's separation rules, against the paper's recursion for one target at a time. */
#include "check.h"
#include "skeleton/matrix.h"

typedef struct {
    const invaskit_matrix *matrix;
    const kernel_spec *spec;
    const double *x; /* in the caller's order */
} sources;

static double entry(const sources *s, const double *target, const double *point) {
    double value = NAN;
    reference_callback((void *)s->spec, s->matrix->tree->frame.d, 1, target, 1, point, &value, 1);
    return value;
}

/* P x for every node, children first. */
static double **new_projections(const sources *s) {
    const invaskit_tree *tree = s->matrix->tree;
    double **all = until_test_ends(new_array(tree->node_count, sizeof *all));
    for (int64_t index = tree->node_count - 1; index >= 0; index--) {
        const ik_node *node = &tree->nodes[index];
        const ik_skeleton *skeleton = &s->matrix->skeletons[index];
        const int64_t left = ik_is_leaf(node) ? 0 : s->matrix->skeletons[node->left].rank;
        double *w = all[index] = until_test_ends(new_doubles(skeleton->size));
        for (int64_t i = 0; i < skeleton->size; i++) {
            const int64_t k = skeleton->order[i];
            if (ik_is_leaf(node))
                w[i] = s->x[tree->origins[node->first + k]];
            else
                w[i] = k < left ? all[node->left][k] : all[node->right][k - left];
        }
        for (int64_t j = skeleton->rank; j < skeleton->size; j++)
            for (int64_t i = 0; i < skeleton->support; i++)
                w[skeleton->rank - skeleton->support + i] +=
                    *ik_at(ik_weights(skeleton), i, j - skeleton->rank) * w[j];
    }
    return all;
}

/* The target is separated from a node that has no point within `radius2` of it. */
static double evaluate(const sources *s, double **projections, const double *target, double radius2,
                       int64_t index) {
    const invaskit_tree *tree = s->matrix->tree;
    const ik_node *node = &tree->nodes[index];
    const ik_skeleton *skeleton = &s->matrix->skeletons[index];
    bool separated = true;
    for (int64_t i = node->first; i < node->first + node->count; i++)
        separated &= ik_distance2(tree->frame.d, target, tree->points.at[i]) > radius2;
    if (!separated && !ik_is_leaf(node))
        return evaluate(s, projections, target, radius2, node->left) +
               evaluate(s, projections, target, radius2, node->right);
    double sum = 0;
    for (int64_t i = 0; separated && i < skeleton->rank; i++)
        sum += entry(s, target, skeleton->points[i]) * projections[index][i];
    for (int64_t i = node->first; !separated && i < node->first + node->count; i++)
        sum += entry(s, target, tree->points.at[i]) * s->x[tree->origins[i]];
    return sum;
}

static int by_value(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double *new_reference(const sources *s, int64_t m, const double *targets, int64_t nearest) {
    const invaskit_tree *tree = s->matrix->tree;
    double **projections = new_projections(s);
    double *distances = until_test_ends(new_doubles(tree->n));
    double *sums = until_test_ends(new_doubles(m));
    for (int64_t i = 0; i < m; i++) {
        const double *target = targets + i * tree->frame.d;
        for (int64_t j = 0; j < tree->n; j++)
            distances[j] = ik_distance2(tree->frame.d, target, tree->points.at[j]);
        qsort(distances, (size_t)tree->n, sizeof *distances, by_value);
        sums[i] = evaluate(s, projections, target, distances[nearest - 1], 0);
    }
    return sums;
}

TEST(both_rules_at_the_points_and_at_new_ones_in_both_forms) {
    enum { N = 500, M = 150, D = 2, NEIGHBORS = 6 };
    const kernel_spec spec = parse_kernel("exponential lengthscale=0.3");
    const double *points = until_test_ends(new_points(POINTS_CLUSTERED, N, D, 1));
    const double *fresh = until_test_ends(new_points(POINTS_UNIFORM, M, D, 2));
    const double *x = until_test_ends(new_normals(N, 3));
    const double *exact = until_test_ends(new_kernel_sums(&spec, D, N, points, N, points, 1, x));
    double *y = until_test_ends(new_doubles(N));
    solver s = solver_open(NULL, &spec, N, D, points, "leaf_size=12 neighbors=6 max_rank=5");
    for (int form = 0; form < 2; form++) {
        solver_compress(&s, form ? "form=one-sided" : "form=symmetric");
        const sources from = {s.matrix, &spec, x};
        double errors[2];
        for (int corrected = 0; corrected < 2; corrected++) {
            describe_case("form %d, corrected %d", form, corrected);
            const int64_t nearest = 1 + corrected * NEIGHBORS;
            CHECK_OK(invaskit_treecode_matvec(s.matrix, corrected, 1, x, N, y, N));
            CHECK_AT_MOST(relative_error(N, y, new_reference(&from, N, points, nearest)), 1e-13);
            errors[corrected] = relative_error(N, y, exact);
            CHECK_OK(invaskit_treecode_predict(s.matrix, corrected, M, fresh, D, 1, 1, x, N, y, M));
            CHECK_AT_MOST(relative_error(M, y, new_reference(&from, M, fresh, nearest)), 1e-13);
        }
        CHECK_BETWEEN(errors[1], 1e-4, 0.9 * errors[0]);
    }
    solver_close(&s);
}
