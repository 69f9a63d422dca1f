#include "onesided/path.h"

#include "parallel/comm.h"

/* What a node tells the ranks under its sibling: columns of `height` values, one for the node or
 * one for each point of its skeleton. */
typedef struct {
    int64_t height;
    bool per_point;
    void (*write)(int64_t node, ik_mat columns, const void *data);
    const void *data;
} news;

static int64_t columns_before(const ik_path *path, const news *what, int level) {
    return what->per_point ? path->starts[level] : level;
}

static int64_t columns_of(const ik_path *path, const news *what, int64_t node) {
    return what->per_point ? path->matrix->skeletons[node].rank : 1;
}

/* The owner of a node sends its right child all that it has heard from above, and the left child's
 * news. It then keeps the right child's in their place. */
static ik_mat pass_down(ik_run *run, const ik_path *path, const news *what) {
    const invaskit_tree *tree = path->matrix->tree;
    const int64_t column_bytes = 8 * what->height;
    const int64_t total = columns_before(path, what, path->levels);
    int64_t spare = 0;
    for (int level = path->first_owned; level < path->levels; level++)
        spare = ik_max(spare, columns_of(path, what, tree->nodes[ik_path_node(path, level)].left));
    const ik_mat all = ik_scratch_mat(run, what->height, total + spare);
    if (!ik_agree(run))
        return ik_mat_of(NULL, what->height, total);
    ik_transfer(run, IK_NO_RANK, NULL, 0, tree->parent_rank, all.data,
                column_bytes * columns_before(path, what, path->first_owned));
    for (int level = path->first_owned; level < path->levels; level++) {
        const ik_node *node = &tree->nodes[ik_path_node(path, level)];
        const int64_t first = columns_before(path, what, level);
        const ik_mat left = ik_cols(all, first, columns_of(path, what, node->left));
        what->write(node->left, left, what->data);
        ik_transfer(run, tree->nodes[node->right].remote_rank, all.data,
                    column_bytes * (first + left.cols), IK_NO_RANK, NULL, 0);
        what->write(node->right, ik_cols(all, first, columns_of(path, what, node->right)),
                    what->data);
    }
    return ik_cols(all, 0, total);
}

static void write_rank(int64_t node, ik_mat columns, const void *data) {
    const invaskit_matrix *matrix = data;
    columns.data[0] = (double)matrix->skeletons[node].rank;
}

static void write_points(int64_t node, ik_mat columns, const void *data) {
    const invaskit_matrix *matrix = data;
    for (int64_t i = 0; i < columns.cols; i++)
        ik_mat_copy(ik_mat_of(matrix->skeletons[node].points[i], columns.rows, 1),
                    ik_cols(columns, i, 1));
}

bool ik_path_trace(ik_run *run, const invaskit_matrix *matrix, ik_path *path) {
    *path = (ik_path){.matrix = matrix, .groups = {{0, ik_ranks(run)}}};
    for (ik_group *group = path->groups; group->end - group->first > 1; group++) {
        path->first_owned += group->first != ik_rank(run);
        group[1] = ik_group_half(*group, ik_rank(run));
        path->levels++;
    }
    const ik_mat ranks = pass_down(run, path, &(news){1, false, write_rank, matrix});
    for (int level = 0; ranks.data && level < path->levels && ik_ok(run); level++)
        path->starts[level + 1] = path->starts[level] + (int64_t)ranks.data[level];
    path->points = ik_column_points(
        run, pass_down(run, path, &(news){matrix->exact.width, true, write_points, matrix}));
    return ik_ok(run);
}

typedef struct {
    ik_mat (*rows_of)(int64_t node, void *data);
    void *data;
} node_values;

static void write_values(int64_t node, ik_mat columns, const void *data) {
    const node_values *values = data;
    ik_mat_transpose(values->rows_of(node, values->data), columns);
}

ik_mat ik_path_values(ik_run *run, const ik_path *path, int64_t cols,
                      ik_mat (*rows_of)(int64_t node, void *data), void *data) {
    const node_values values = {rows_of, data};
    const ik_mat columns = pass_down(run, path, &(news){cols, true, write_values, &values});
    const ik_mat rows = ik_scratch_mat(run, columns.cols, cols);
    if (rows.data)
        ik_mat_transpose(columns, rows);
    return rows;
}
