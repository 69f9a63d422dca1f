/* Neighbours against a brute-force search, and loops that keep to NUMA nodes. */
#include "check.h"
#include "parallel/team.h"
#include "tree/tree.h"

/* The share of listed neighbours that are as near as the true k-th, over every `step`-th point. */
static double true_recall(const invaskit_tree *tree, int64_t step) {
    const int64_t k = tree->neighbor_count, d = tree->frame.d;
    double found = 0, listed = 0;
    for (int64_t i = 0; i < tree->n; i += step)
        for (int64_t j = 0; j < k; j++) {
            const int64_t neighbor = tree->neighbors[i * k + j];
            const double distance2 = ik_distance2(d, tree->points.at[i], tree->points.at[neighbor]);
            int64_t nearer = 0;
            for (int64_t other = 0; other < tree->n; other++)
                nearer +=
                    other != i && ik_distance2(d, tree->points.at[i], tree->points.at[other]) <
                                      distance2 * (1 - 1e-9);
            for (int64_t earlier = 0; earlier < j; earlier++)
                nearer += tree->neighbors[i * k + earlier] == neighbor ? k : 0;
            found += neighbor != i && nearer < k;
            listed++;
        }
    return found / listed;
}

static invaskit_tree *tree_of(invaskit_context *context, point_layout layout, int64_t n,
                              int64_t d) {
    invaskit_tree *tree = NULL;
    MUST(invaskit_tree_create(context, n, d, until_test_ends(new_points(layout, n, d, 7)), d, 1,
                              NULL, &tree));
    describe_case("%s, d = %d", layout_name(layout), (int)d);
    return tree;
}

TEST(neighbours_are_exact_in_few_dimensions) {
    invaskit_context *context = make_context("");
    for (int layout = 0; layout < POINT_LAYOUTS; layout++)
        for (int64_t d = 2; d <= 4; d += 2) {
            invaskit_tree *tree = tree_of(context, (point_layout)layout, 3000, d);
            CHECK_EQUAL(true_recall(tree, 23), 1);
            invaskit_tree_destroy(tree);
        }
    invaskit_context_destroy(context);
}

TEST(the_reported_recall_is_true_in_many_dimensions) {
    invaskit_context *context = make_context("");
    const point_layout layouts[] = {POINTS_UNIFORM, POINTS_EMBEDDED, POINTS_REPEATED};
    for (int i = 0; i < COUNT_OF(layouts); i++) {
        invaskit_tree *tree = tree_of(context, layouts[i], 6000, 12);
        const double recall = true_recall(tree, 31);
        CHECK_AT_LEAST(recall, 0.75);
        CHECK_NEAR(tree_result(tree, "recall"), recall, 0.06);
        invaskit_tree_destroy(tree);
    }
    invaskit_context_destroy(context);
}

enum { ITEMS = 16, INNER = 8 };

static void note_inner(ik_run *run, int64_t item, void *data) {
    ((int *)data)[item] = ik_context_slot(run->call->context, run->thread).numa_node;
}

static void note_outer(ik_run *run, int64_t item, void *data) {
    ik_parallel_for(run, INNER, note_inner, (int *)data + item * INNER);
}

TEST(placed_items_and_their_inner_loops_keep_to_one_numa_node) {
    setenv("HWLOC_SYNTHETIC", "package:2 numa:1 core:2 pu:1", 1);
    invaskit_context *context = make_context("threads=4 pin=1");
    unsetenv("HWLOC_SYNTHETIC");
    int homes[ITEMS * INNER];
    ik_call call;
    ik_run *run = ik_run_begin(&call, context);
    CHECK_EQUAL(ik_domain_count(run), 2);
    CHECK(ik_parallel_placed(run, ITEMS, note_outer, homes));
    CHECK_OK(ik_run_end(run));
    for (int i = 0; i < ITEMS * INNER; i++)
        CHECK_EQUAL(homes[i], i >= ITEMS * INNER / 2);
    invaskit_context_destroy(context);
}
