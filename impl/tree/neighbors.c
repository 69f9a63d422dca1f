#include "tree/neighbors.h"

#include "base/random.h"
#include "kernel/blocks.h"
#include "parallel/comm.h"
#include "parallel/team.h"
#include "tree/search.h"

enum { RANDOM_LEAF = 512, MOST_TREES = 8, RECALL_SAMPLE = 128, BLOCK_COLS = 128 };

static const double wanted_recall = 0.85;

/* One random tree: all pairs within each of its leaves are compared. */
typedef struct {
    const ik_evaluator *distance2;
    const ik_cloud *cloud;
    const ik_outline *outline;
    const int64_t *order, *leaves;
    ik_nearest nearest; /* in the order of the cloud */
} comparison;

static void compare_leaf(ik_run *run, int64_t leaf, void *data) {
    const comparison *c = data;
    const ik_node *node = &c->outline->nodes[c->leaves[leaf]];
    const int64_t *members = c->order + node->first;
    const double **at = ik_scratch(run, node->count, sizeof *at);
    const ik_mat distances = ik_scratch_mat(run, node->count, BLOCK_COLS);
    for (int64_t i = 0; ik_ok(run) && i < node->count; i++)
        at[i] = c->cloud->at[members[i]];
    for (int64_t first = 0; first < node->count && ik_ok(run); first += BLOCK_COLS) {
        const int64_t count = ik_min(BLOCK_COLS, node->count - first);
        ik_kernel_block(run, c->distance2, (ik_points){at, node->count},
                        (ik_points){at + first, count}, ik_cols(distances, 0, count));
        for (int64_t j = 0; j < count && ik_goes_on(run); j++) {
            ik_keyed *heap = ik_heap_of(c->nearest, members[first + j]);
            const double *column = ik_at(distances, 0, j);
            for (int64_t i = 0; i < node->count; i++)
                if (column[i] < heap[0].key && i != first + j)
                    ik_nearest_offer(heap, c->nearest.k,
                                     (ik_keyed){column[i], c->cloud->ids[members[i]]});
        }
    }
    ik_advance(run, node->count);
}

static bool compare_cloud(ik_run *run, const ik_cloud *cloud, uint64_t stream, ik_nearest nearest) {
    const ik_partition_rule rule = {ik_max(RANDOM_LEAF, 4 * nearest.k), IK_CUT_RANDOM, stream};
    ik_outline outline = {0};
    ik_evaluator distance2;
    int64_t *order = ik_scratch(run, cloud->count, sizeof *order);
    if (ik_evaluator_distance2(run, cloud->d, &distance2) &&
        ik_outline_create(run, cloud->d, (ik_points){cloud->at, cloud->count}, rule, 0, order,
                          &outline)) {
        int64_t leaf_count = 0;
        comparison c = {
            &distance2, cloud, &outline, order, ik_outline_leaves(run, &outline, &leaf_count),
            nearest};
        ik_parallel_for(run, leaf_count, compare_leaf, &c);
    }
    ik_outline_clear(&outline);
    ik_evaluator_clear(&distance2);
    return ik_ok(run);
}

/* The points move to the ranks of a random tree, and what they find there comes back. */
static bool compare_across_ranks(ik_run *run, const invaskit_tree *tree, ik_cloud *cloud,
                                 uint64_t stream, ik_nearest nearest) {
    const int64_t k = nearest.k;
    const ik_mat planes = ik_scratch_mat(run, cloud->d + 1, ik_ranks(run));
    const ik_nearest away = {k, ik_scratch(run, tree->n * k, sizeof(ik_keyed))};
    const ik_nearest home = {k, ik_scratch(run, tree->n * k, sizeof(ik_keyed))};
    if (!ik_spread(run, IK_CUT_RANDOM, stream, tree->total_n, cloud, planes))
        return false;
    ik_nearest_reset(away, tree->n);
    ik_route route = {0};
    if (compare_cloud(run, cloud, stream, away) &&
        ik_route_create(run, tree->n, cloud->count, cloud->ids, &route) &&
        ik_route_return_records(run, &route, (size_t)k * sizeof(ik_keyed), away.heaps, home.heaps))
        for (int64_t i = 0; i < tree->n * k; i++)
            ik_nearest_offer(ik_heap_of(nearest, i / k), k, home.heaps[i]);
    ik_route_clear(&route);
    return ik_ok(run);
}

static bool add_random_tree(ik_run *run, const invaskit_tree *tree, uint64_t stream, bool moves,
                            ik_nearest nearest) {
    const ik_mark mark = ik_scratch_mark(run);
    ik_cloud cloud;
    if (ik_cloud_borrow(run, tree->frame.d, tree->points, tree->offset, &cloud))
        (void)(moves ? compare_across_ranks(run, tree, &cloud, stream, nearest)
                     : compare_cloud(run, &cloud, stream, nearest));
    ik_cloud_clear(&cloud);
    ik_scratch_rewind(run, mark);
    return ik_ok(run);
}

/* Points whose true neighbours are known. */
typedef struct {
    int64_t count;
    int64_t *positions;
    ik_nearest truth;
} witnesses;

static witnesses call_witnesses(ik_run *run, const invaskit_tree *tree, uint64_t stream,
                                int64_t k) {
    const int64_t count = ik_min(tree->n, ik_ceil_div(RECALL_SAMPLE, ik_ranks(run)));
    const ik_nearest nearest = {k, ik_scratch(run, count * k, sizeof(ik_keyed))};
    const witnesses w = {count, ik_scratch(run, count, sizeof(int64_t)), nearest};
    const ik_mat queries = ik_scratch_mat(run, tree->frame.d, count);
    for (int64_t i = 0; ik_ok(run) && i < count; i++) {
        const int64_t point = ik_stratified(stream, i, count, tree->n);
        w.positions[i] = tree->offset + point;
        ik_mat_copy(ik_mat_of(tree->points.at[point], queries.rows, 1), ik_cols(queries, i, 1));
    }
    ik_tree_search(run, tree, queries, w.positions, true, nearest);
    return w;
}

/* Judged by distance, so that ties count as found. */
static double measure_recall(ik_run *run, const invaskit_tree *tree, const witnesses *w,
                             ik_nearest nearest) {
    double counts[2] = {0, (double)(w->count * nearest.k)};
    for (int64_t i = 0; ik_ok(run) && i < w->count; i++) {
        const ik_keyed *found = ik_heap_of(nearest, w->positions[i] - tree->offset);
        for (int64_t j = 0; j < nearest.k; j++)
            counts[0] += found[j].key <= ik_heap_of(w->truth, i)->key * (1 + 1e-9);
    }
    ik_allreduce(run, counts, 2, IK_SUM_REAL);
    return counts[0] / counts[1];
}

static double search_random_trees(ik_run *run, const invaskit_tree *tree, ik_nearest nearest) {
    const uint64_t stream = ik_stream(ik_option_int(&tree->options, IK_OPT_SEED), "neighbors");
    const witnesses w = call_witnesses(run, tree, stream, nearest.k);
    double recall = 0;
    ik_nearest_reset(nearest, tree->n);
    for (int round = 0; round < MOST_TREES && recall < wanted_recall && ik_ok(run); round++) {
        /* The ranks' own subtrees already make a good top for every other tree. */
        add_random_tree(run, tree, ik_random(stream, round), ik_ranks(run) > 1 && round % 2,
                        nearest);
        recall = measure_recall(run, tree, &w, nearest);
        ik_log(run, "neighbours: recall %.3f after %d random tree(s)", recall, round + 1);
    }
    return recall;
}

static double search_own_tree(ik_run *run, const invaskit_tree *tree, ik_nearest nearest) {
    int64_t *selves = ik_scratch(run, tree->n, sizeof *selves);
    for (int64_t i = 0; selves && i < tree->n; i++)
        selves[i] = tree->offset + i;
    ik_tree_search(run, tree, ik_mat_of(tree->coordinates, tree->frame.d, tree->n), selves, true,
                   nearest);
    return 1;
}

typedef struct {
    invaskit_tree *tree;
    ik_nearest nearest;
} lists;

/* A list that the random trees left short is filled up with the point itself. */
static void store_lists(ik_run *run, int64_t first, int64_t count, void *data) {
    const lists *l = data;
    (void)run;
    for (int64_t i = first; i < first + count; i++) {
        ik_keyed *heap = ik_heap_of(l->nearest, i);
        ik_sort(heap, l->nearest.k);
        for (int64_t j = 0; j < l->nearest.k; j++)
            l->tree->neighbors[i * l->nearest.k + j] =
                heap[j].index >= 0 ? heap[j].index : l->tree->offset + i;
    }
}

bool ik_find_neighbors(ik_run *run, invaskit_tree *tree) {
    const double start = ik_seconds();
    const int64_t k = tree->neighbor_count;
    const bool exact = ik_search_is_exact(tree) || tree->total_n <= (int64_t)2 * RANDOM_LEAF;
    ik_phase(run, "neighbors", tree->n * (exact ? 1 : MOST_TREES));
    tree->neighbors = ik_alloc(run, tree->n * k, sizeof *tree->neighbors);
    lists l = {tree, {k, ik_alloc(run, tree->n * k, sizeof(ik_keyed))}};
    double recall = 1;
    if (l.nearest.heaps && k > 0)
        recall = exact ? search_own_tree(run, tree, l.nearest)
                       : search_random_trees(run, tree, l.nearest);
    ik_parallel_ranges(run, tree->n, 65536 / ik_max(k, 8), store_lists, &l);
    ik_free(l.nearest.heaps);
    ik_report_set(&tree->report, "recall", recall);
    ik_report_set(&tree->report, "neighbor_seconds", ik_seconds() - start);
    return ik_ok(run);
}

static double spacing_of(const invaskit_tree *tree, int64_t point) {
    for (int64_t j = tree->neighbor_count - 1; j >= 0; j--) {
        const int64_t other = tree->neighbors[point * tree->neighbor_count + j] - tree->offset;
        if (other >= 0 && other < tree->n && other != point)
            return sqrt(
                ik_distance2(tree->frame.d, tree->points.at[point], tree->points.at[other]));
    }
    return 0;
}

double *ik_isolation(ik_run *run, const invaskit_tree *tree) {
    enum { DRAWS = 255 };
    double *isolation = ik_scratch(run, tree->n, sizeof *isolation);
    ik_keyed drawn[DRAWS];
    int64_t count = 0;
    for (int64_t i = 0; isolation && i < tree->n; i++)
        isolation[i] = spacing_of(tree, i);
    for (int64_t i = 0; isolation && tree->n > 0 && i < DRAWS; i++) {
        drawn[count] = (ik_keyed){isolation[ik_part_start(tree->n, DRAWS, i)], i};
        count += drawn[count].key > 0;
    }
    ik_sort(drawn, count);
    double medians[2] = {count > 0 ? log(drawn[count / 2].key) : 0, count > 0};
    if (!ik_allreduce(run, medians, 2, IK_SUM_REAL))
        return NULL;
    const double unit = exp(medians[0] / ik_greater(medians[1], 1));
    for (int64_t i = 0; isolation && i < tree->n; i++)
        isolation[i] = ik_lesser(isolation[i] / unit, 1e100);
    return isolation;
}
