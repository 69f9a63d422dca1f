#include "tree/tree.h"

#include <string.h>

#include "base/random.h"
#include "parallel/comm.h"
#include "parallel/team.h"
#include "tree/neighbors.h"

static void clear_tree(void *object) {
    invaskit_tree *tree = object;
    ik_free(tree->frame.stretch);
    ik_free(tree->rank_starts);
    ik_free(tree->coordinates);
    ik_free(tree->points.at);
    ik_free(tree->origins);
    ik_route_clear(&tree->route);
    ik_outline_clear(&tree->outline);
    ik_free(tree->planes.data);
    ik_free(tree->rank_boxes);
    ik_free(tree->neighbors);
    ik_release(tree->context);
}

typedef struct {
    invaskit_tree *tree;
    const ik_cloud *cloud;
    const int64_t *order;
    const int64_t *leaves;
} arrangement;

static void store_leaf(ik_run *run, int64_t leaf, void *data) {
    const arrangement *a = data;
    const ik_node *node = &a->tree->outline.nodes[a->leaves[leaf]];
    const int64_t d = a->cloud->d;
    (void)run;
    for (int64_t i = node->first; i < node->first + node->count; i++) {
        ((const double **)a->tree->points.at)[i] = memcpy(
            a->tree->coordinates + i * d, a->cloud->at[a->order[i]], (size_t)d * sizeof(double));
        a->tree->origins[i] = a->cloud->ids[a->order[i]];
    }
}

static bool build_subtree(ik_run *run, invaskit_tree *tree, const ik_cloud *cloud) {
    const int64_t n = tree->n = cloud->count;
    const bool gaps = ik_option_int(&tree->options, IK_OPT_SPLIT) == IK_SPLIT_GAPS;
    const ik_partition_rule rule = {ik_option_int(&tree->options, IK_OPT_LEAF_SIZE),
                                    gaps ? IK_CUT_GAPS : IK_CUT_WIDEST,
                                    ik_stream(ik_option_int(&tree->options, IK_OPT_SEED), "tree")};
    const int64_t above = (int64_t)2 * ik_group_height((ik_group){0, ik_ranks(run)});
    int64_t *order = ik_scratch(run, n, sizeof *order);
    tree->coordinates = ik_alloc(run, n * cloud->d, sizeof(double));
    tree->points = (ik_points){ik_alloc(run, n, sizeof(double *)), n};
    tree->origins = ik_alloc(run, n, sizeof *tree->origins);
    if (!ik_outline_create(run, cloud->d, (ik_points){cloud->at, n}, rule, above, order,
                           &tree->outline))
        return false;
    int64_t leaf_count = 0;
    arrangement a = {tree, cloud, order, ik_outline_leaves(run, &tree->outline, &leaf_count)};
    return ik_parallel_placed(run, leaf_count, store_leaf, &a) &&
           ik_outline_measure(run, tree->points, &tree->outline);
}

/* Climbs from the rank's subtree through the groups that it leads. */
static void add_top_nodes(invaskit_tree *tree, ik_group group, int rank) {
    if (group.end - group.first == 1)
        return;
    const int middle = ik_group_middle(group);
    const int stage = tree->local_stages - 1 + ik_group_height(group);
    add_top_nodes(tree, ik_group_half(group, rank), rank);
    if (rank == middle) {
        tree->parent_rank = group.first;
        tree->parent_stage = stage;
    } else if (rank == group.first) {
        const int64_t stub = tree->node_count++;
        const int64_t parent = tree->node_count++;
        tree->nodes[stub] = (ik_node){tree->n, 0, IK_NO_NODE, IK_NO_NODE, parent, -1, middle};
        tree->nodes[parent] =
            (ik_node){0, tree->n, tree->root, stub, IK_NO_NODE, stage, IK_NO_RANK};
        tree->nodes[tree->root].parent = parent;
        tree->root = parent;
    }
}

static bool join_ranks(ik_run *run, invaskit_tree *tree) {
    const int ranks = ik_ranks(run);
    const int64_t box_bytes = 2 * tree->frame.d * (int64_t)sizeof(double);
    tree->rank_starts = ik_alloc(run, ranks + 1, sizeof *tree->rank_starts);
    tree->rank_boxes = ik_alloc(run, ranks, (size_t)box_bytes);
    tree->local_stages = 1 + (int)ik_max_over_ranks(run, tree->outline.nodes[0].stage);
    const double *boxes = ik_allgather(run, ik_node_box(&tree->outline, 0), box_bytes);
    if (!boxes)
        return false;
    memcpy(tree->rank_boxes, boxes, (size_t)(ranks * box_bytes));
    for (int rank = 0; rank <= ranks; rank++)
        tree->rank_starts[rank] = ik_part_start(tree->total_n, ranks, rank);
    tree->offset = tree->rank_starts[ik_rank(run)];
    tree->stages = tree->local_stages + ik_group_height((ik_group){0, ranks});
    tree->nodes = tree->outline.nodes;
    tree->node_count = tree->outline.node_count;
    tree->parent_rank = IK_NO_RANK;
    add_top_nodes(tree, (ik_group){0, ranks}, ik_rank(run));
    return true;
}

static double tree_bytes(int64_t n, int64_t d, int64_t neighbors) {
    return 8 * (double)n * (double)(d + 4 + neighbors);
}

static void write_report(ik_run *run, invaskit_tree *tree) {
    double leaves = 0;
    double smallest = INFINITY;
    double largest = 0;
    for (int64_t i = 0; i < tree->outline.node_count; i++)
        if (ik_is_leaf(&tree->nodes[i]) && tree->nodes[i].count > 0) {
            leaves++;
            smallest = ik_lesser(smallest, (double)tree->nodes[i].count);
            largest = ik_greater(largest, (double)tree->nodes[i].count);
        }
    ik_report *report = &tree->report;
    ik_report_set(report, "n", (double)ik_caller_rows(tree));
    ik_report_set(report, "total_n", (double)tree->total_n);
    ik_report_set(report, "d", (double)tree->frame.given_d);
    ik_report_set(report, "depth", tree->stages - 1);
    ik_report_set(report, "leaves", ik_sum_over_ranks(run, leaves));
    ik_report_set(report, "smallest_leaf", -ik_max_over_ranks(run, -smallest));
    ik_report_set(report, "largest_leaf", ik_max_over_ranks(run, largest));
    ik_report_set(report, "neighbors", (double)tree->neighbor_count);
    ik_report_set(report, "bytes", tree_bytes(tree->n, tree->frame.d, tree->neighbor_count));
}

/* Takes the cloud apart. */
static invaskit_tree *build(ik_run *run, invaskit_tree *tree, ik_cloud *cloud,
                            int64_t caller_rows) {
    const double start = ik_seconds();
    const ik_mark mark = ik_scratch_mark(run);
    const uint64_t stream = ik_stream(ik_option_int(&tree->options, IK_OPT_SEED), "spread");
    ik_phase(run, "tree", 1);
    tree->planes = ik_alloc_mat(run, cloud->d + 1, ik_ranks(run));
    const bool built = ik_spread(run, IK_CUT_WIDEST, stream, tree->total_n, cloud, tree->planes) &&
                       build_subtree(run, tree, cloud);
    ik_cloud_clear(cloud);
    if (built && join_ranks(run, tree) &&
        ik_route_create(run, caller_rows, tree->n, tree->origins, &tree->route) &&
        ik_find_neighbors(run, tree)) {
        write_report(run, tree);
        ik_report_set(&tree->report, "seconds", ik_seconds() - start);
    }
    ik_scratch_rewind(run, mark);
    ik_trim_workspace(run);
    if (ik_agree(run))
        return tree;
    ik_release(tree);
    return NULL;
}

bool ik_tree_restore(ik_run *run, invaskit_tree *tree) {
    const double **at = ik_alloc(run, tree->n, sizeof *at);
    tree->points = (ik_points){at, tree->n};
    tree->planes =
        ik_mat_of(ik_alloc_zero(run, tree->frame.d + 1, sizeof(double)), tree->frame.d + 1, 1);
    for (int64_t i = 0; at && i < tree->n; i++)
        at[i] = tree->coordinates + i * tree->frame.d;
    if (ik_outline_measure(run, tree->points, &tree->outline) && join_ranks(run, tree) &&
        ik_route_create(run, tree->n, tree->n, tree->origins, &tree->route))
        write_report(run, tree);
    return ik_ok(run);
}

invaskit_tree *ik_tree_new(ik_run *run, ik_frame frame, int64_t total_n,
                           const invaskit_options *options) {
    const int64_t n = ik_ceil_div(total_n, ik_ranks(run));
    const int64_t neighbors = ik_min(ik_option_int(options, IK_OPT_NEIGHBORS), total_n - 1);
    /* While it is built, the points exist twice and the neighbours carry their distances. */
    ik_within_limit(run, tree_bytes(n, 2 * frame.d + 8, 3 * neighbors), "the tree",
                    "lower neighbors, use fewer points or more ranks");
    invaskit_tree *tree = ik_new_handle(run, IK_TREE, sizeof *tree, clear_tree);
    if (tree) {
        tree->context = ik_retain(run->call->context);
        ik_options_copy(options, &tree->options);
        tree->frame = frame;
        tree->frame.stretch = NULL;
        tree->total_n = total_n;
        tree->neighbor_count = neighbors;
    }
    return tree;
}

/* A cloud with room for its own points, which the caller writes. */
static bool own_cloud(ik_run *run, int64_t d, int64_t n, ik_cloud *cloud) {
    *cloud =
        (ik_cloud){d, n, ik_alloc(run, n, sizeof *cloud->at), ik_alloc(run, n, sizeof *cloud->ids),
                   ik_alloc(run, n * d, sizeof *cloud->storage)};
    for (int64_t i = 0; ik_ok(run) && i < n; i++)
        cloud->at[i] = cloud->storage + i * d;
    return ik_ok(run);
}

invaskit_tree *ik_tree_create(ik_run *run, int64_t n, int64_t d, const double *points,
                              int64_t point_stride, int64_t coordinate_stride,
                              const invaskit_options *options) {
    const bool sphere = ik_option_int(options, IK_OPT_GEOMETRY) == IK_GEOMETRY_SPHERE;
    const ik_frame frame = {d, d + sphere, sphere, ik_option_real(options, IK_OPT_RADIUS), NULL};
    const int64_t *starts = ik_rank_starts(run, n);
    invaskit_tree *tree = starts ? ik_tree_new(run, frame, starts[ik_ranks(run)], options) : NULL;
    if (!tree)
        return NULL;
    ik_cloud cloud;
    if (own_cloud(run, frame.d, n, &cloud))
        for (int64_t i = 0; i < n && ik_goes_on_at(run, i); i++) {
            ik_frame_map(&frame, points + i * point_stride, coordinate_stride,
                         cloud.storage + i * frame.d);
            cloud.ids[i] = starts[ik_rank(run)] + i;
        }
    return build(run, tree, &cloud, n);
}

invaskit_tree *ik_tree_stretched(ik_run *run, const invaskit_tree *tree, const double *factors) {
    const int64_t d = tree->frame.d;
    invaskit_tree *made = ik_tree_new(run, tree->frame, tree->total_n, &tree->options);
    if (!made)
        return NULL;
    double *stretch = ik_alloc(run, d, sizeof *stretch);
    made->frame.stretch = stretch;
    ik_cloud cloud;
    if (own_cloud(run, d, tree->n, &cloud)) {
        for (int64_t k = 0; k < d; k++)
            stretch[k] = factors[k] * (tree->frame.stretch ? tree->frame.stretch[k] : 1);
        for (int64_t i = 0; i < tree->n * d && ik_goes_on_at(run, i); i++)
            cloud.storage[i] = tree->coordinates[i] * factors[i % d];
        memcpy(cloud.ids, tree->origins, (size_t)tree->n * sizeof *cloud.ids);
    }
    return build(run, made, &cloud, ik_caller_rows(tree));
}

ik_mat ik_tree_map_points(ik_run *run, const invaskit_tree *tree, int64_t m, const double *points,
                          int64_t point_stride, int64_t coordinate_stride) {
    const ik_mat mapped = ik_scratch_mat(run, tree->frame.d, m);
    for (int64_t i = 0; mapped.data && i < m && ik_goes_on_at(run, i); i++)
        ik_frame_map(&tree->frame, points + i * point_stride, coordinate_stride,
                     ik_at(mapped, 0, i));
    return mapped;
}

ik_points ik_column_points(ik_run *run, ik_mat columns) {
    const double **at = ik_scratch(run, columns.cols, sizeof *at);
    for (int64_t i = 0; at && i < columns.cols; i++)
        at[i] = ik_at(columns, 0, i);
    return (ik_points){at, at ? columns.cols : 0};
}

ik_mat ik_to_tree_order(ik_run *run, const invaskit_tree *tree, ik_mat rows) {
    const ik_mat ordered = ik_scratch_mat(run, tree->n, rows.cols);
    ik_route_fetch(run, &tree->route, rows, ordered);
    return ordered;
}

bool ik_to_caller_order(ik_run *run, const invaskit_tree *tree, ik_mat ordered, ik_mat rows) {
    return ik_route_return(run, &tree->route, ordered, rows);
}

double ik_group_distance(const invaskit_tree *tree, ik_group group, const double *point) {
    const int64_t d = tree->frame.d;
    double distance = 0;
    if (group.end - group.first == 1)
        distance = sqrt(ik_box_distance2(d, ik_rank_box(tree, group.first), point, point));
    for (ik_group above = {0, (int)tree->planes.cols};
         above.end - above.first > group.end - group.first;
         above = ik_group_half(above, group.first)) {
        const double *plane = ik_at(tree->planes, 0, ik_group_middle(above));
        const double height = ik_dot(d, plane, point) - plane[d];
        distance = ik_greater(distance, group.first < ik_group_middle(above) ? height : -height);
    }
    return distance;
}
