/* A saved tree: its frame, points, shape and neighbours. Balls and boxes are measured anew. */
#include "model/saved.h"

/* Cuts along gaps stop at depth 128, and halving adds at most 31 levels. */
enum { DEEPEST_NODE = 255, MOST_COORDINATES = 1 << 20, MOST_NEIGHBORS = 4096 };

/* Those of invaskit_tree_create; a stretch only shrinks. */
static const double largest_coordinate = 1e45;

void ik_write_tree(ik_writer *out, const invaskit_tree *tree) {
    const ik_frame *frame = &tree->frame;
    ik_write_options(out, &tree->options);
    ik_write_int(out, tree->n);
    ik_write_int(out, frame->sphere);
    ik_write_int(out, frame->given_d);
    ik_write_real(out, frame->radius);
    ik_write_int(out, frame->stretch != NULL);
    ik_write_words(out, frame->stretch ? frame->d : 0, frame->stretch);
    ik_write_words(out, tree->n * frame->d, tree->coordinates);
    ik_write_words(out, tree->n, tree->origins);
    ik_write_int(out, tree->neighbor_count);
    ik_write_words(out, tree->n * tree->neighbor_count, tree->neighbors);
    ik_write_int(out, tree->node_count);
    for (int64_t i = 0; i < tree->node_count; i++)
        ik_write_int(out, ik_is_leaf(&tree->nodes[i]) ? 0 : tree->nodes[tree->nodes[i].left].count);
    ik_write_results(out, &tree->report);
}

static void read_stretch(ik_run *run, ik_reader *in, ik_frame *frame) {
    if (!ik_read_int(in, "the flag \"stretched\"", 0, 1))
        return;
    const ik_mat stretch = ik_alloc_mat(run, frame->d, 1);
    frame->stretch = stretch.data;
    ik_read_mat(in, "a stretch", 1e-200, 1, stretch);
}

static bool read_points(ik_run *run, ik_reader *in, invaskit_tree *tree) {
    const int64_t n = tree->n;
    const ik_mat coordinates = ik_alloc_mat(run, tree->frame.d * n, 1);
    tree->coordinates = coordinates.data;
    tree->origins = ik_alloc(run, n, sizeof *tree->origins);
    ik_read_mat(in, "a coordinate", -largest_coordinate, largest_coordinate, coordinates);
    ik_read_permutation(in, "a point's row", n, tree->origins);
    const int64_t k = ik_read_int(in, "the number of neighbours", 0, ik_min(n - 1, MOST_NEIGHBORS));
    ik_expect_words(in, "the neighbours", (double)n * (double)k);
    tree->neighbor_count = k;
    tree->neighbors = ik_alloc(run, n * k, sizeof *tree->neighbors);
    return ik_read_positions(in, "a neighbour", n * k, n, tree->neighbors);
}

typedef struct {
    ik_reader *in;
    ik_outline *outline;
    int64_t capacity;
} shape;

/* Returns the node's index, or IK_NO_NODE if the shape is invalid. */
static int64_t read_node(const shape *s, int64_t first, int64_t count, int64_t parent, int depth) {
    if (s->outline->node_count == s->capacity || depth > DEEPEST_NODE) {
        ik_invalid(s->in, "the tree is deeper than %d, or has more nodes than it says",
                   DEEPEST_NODE);
        return IK_NO_NODE;
    }
    const int64_t index = s->outline->node_count++;
    const int64_t left = ik_read_int(s->in, "the size of a left child", 0, count - 1);
    ik_node *node = &s->outline->nodes[index];
    *node = (ik_node){first, count, IK_NO_NODE, IK_NO_NODE, parent, 0, IK_NO_RANK};
    if (left == 0)
        return index;
    node->left = read_node(s, first, left, index, depth + 1);
    node->right = read_node(s, first + left, count - left, index, depth + 1);
    if (node->left == IK_NO_NODE || node->right == IK_NO_NODE)
        return IK_NO_NODE;
    node->stage =
        1 + (int)ik_max(s->outline->nodes[node->left].stage, s->outline->nodes[node->right].stage);
    return index;
}

static bool read_shape(ik_run *run, ik_reader *in, invaskit_tree *tree) {
    const int64_t count = ik_read_int(in, "the number of nodes", 1, 2 * tree->n - 1);
    ik_expect_words(in, "the nodes", (double)count);
    tree->outline =
        (ik_outline){.d = tree->frame.d, .nodes = ik_alloc(run, count, sizeof(ik_node))};
    if (!tree->outline.nodes)
        return false;
    read_node(&(shape){in, &tree->outline, count}, 0, tree->n, IK_NO_NODE, 0);
    if (tree->outline.node_count < count)
        ik_invalid(in, "the tree has fewer nodes than it says");
    return ik_ok(run);
}

invaskit_tree *ik_read_tree(ik_run *run, ik_reader *in) {
    invaskit_options options;
    ik_read_options(run, in, &options);
    const int64_t n = ik_read_int(in, "the number of points", 1, INT32_MAX);
    ik_frame frame = {.sphere = ik_read_int(in, "the flag \"sphere\"", 0, 1)};
    frame.given_d = ik_read_int(in, "the dimension", 1 + frame.sphere, MOST_COORDINATES);
    frame.d = frame.given_d + frame.sphere;
    frame.radius = ik_read_between(in, "the radius", 1e-45, largest_coordinate);
    ik_expect_words(in, "the points", (double)n * (double)(frame.d + 1));
    invaskit_tree *tree = ik_tree_new(run, frame, n, &options);
    if (!tree)
        return NULL;
    tree->n = n;
    read_stretch(run, in, &tree->frame);
    if (read_points(run, in, tree) && read_shape(run, in, tree) && ik_tree_restore(run, tree))
        ik_read_results(run, in, &tree->report);
    return tree;
}
