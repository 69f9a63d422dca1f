#include "symmetric/assemble.h"

#include "kernel/blocks.h"
#include "parallel/dense.h"
#include "parallel/team.h"

enum { COLUMN_GRAIN = 64 };

void ik_assemble_leaf(ik_run *run, const invaskit_factors *factors, int64_t node,
                      ik_node_blocks d) {
    const invaskit_matrix *matrix = factors->matrix;
    const ik_skeleton *skeleton = &matrix->skeletons[node];
    const ik_points kept = ik_skeleton_points(skeleton);
    const ik_points rest = {skeleton->points + kept.count, d.rr.rows};
    const double *lambda = factors->lambda + matrix->tree->nodes[node].first;
    if (rest.count == 0)
        ik_kernel_lower(run, &matrix->exact.evaluator, kept, d.ss);
    else
        ik_kernel_block(run, &matrix->exact.evaluator, kept, kept, d.ss);
    ik_kernel_block(run, &matrix->exact.evaluator, kept, rest, d.sr);
    ik_kernel_lower(run, &matrix->exact.evaluator, rest, d.rr);
    for (int64_t i = 0; i < skeleton->size && ik_ok(run); i++)
        *(i < kept.count ? ik_at(d.ss, i, i) : ik_at(d.rr, i - kept.count, i - kept.count)) +=
            lambda[skeleton->order[i]];
}

/* The children's skeletons and blocks, and where they go. */
typedef struct {
    const ik_evaluator *kernel;
    const ik_skeleton *skeleton;
    ik_points points[2];
    ik_mat own[2];
    ik_node_blocks d;
    ik_mat across[2]; /* K(other child, this child), if it is stored */
} merge;

/* Puts `column`, which is in the candidates' first order, in place j of D. */
static void place_column(const merge *m, ik_mat column, int64_t j) {
    const int32_t *order = m->skeleton->order;
    const int64_t rank = m->skeleton->rank;
    const int64_t first = j < rank - m->skeleton->support ? j : 0;
    ik_mat_gather_rows(column, order + first,
                       j < rank ? ik_block(m->d.ss, first, j, rank - first, 1)
                                : ik_cols(m->d.sr, j - rank, 1));
    if (j >= rank)
        ik_mat_gather_rows(column, order + j,
                           ik_block(m->d.rr, j - rank, j - rank, column.rows - j, 1));
}

static void merge_columns(ik_run *run, int64_t first, int64_t count, void *data) {
    const merge *m = data;
    const int64_t starts[2] = {0, m->points[0].count};
    const ik_mat buffer = ik_scratch_padded(run, m->skeleton->size, count);
    for (int side = 0; side < 2 && buffer.data; side++) {
        const double *at[COLUMN_GRAIN];
        int64_t places[COLUMN_GRAIN];
        int64_t found = 0;
        for (int64_t j = first; j < first + count; j++) {
            if ((m->skeleton->order[j] >= starts[1]) != side)
                continue;
            at[found] = m->skeleton->points[j];
            places[found++] = j;
        }
        const bool stored = m->across[side].data;
        if (!stored)
            ik_kernel_block(run, m->kernel, m->points[!side], (ik_points){at, found},
                            ik_block(buffer, starts[!side], 0, m->points[!side].count, found));
        for (int64_t k = 0; k < found && ik_ok(run); k++) {
            const int64_t source = m->skeleton->order[places[k]] - starts[side];
            const ik_mat column = ik_cols(buffer, stored ? 0 : k, 1);
            if (stored)
                ik_mat_copy(ik_cols(m->across[side], source, 1),
                            ik_rows(column, starts[!side], m->points[!side].count));
            ik_mat_copy(ik_cols(m->own[side], source, 1),
                        ik_rows(column, starts[side], m->own[side].rows));
            place_column(m, column, places[k]);
        }
    }
}

/* Evaluating such an entry twice, in the cache, costs less than storing and transposing it. */
static bool has_cheap_entries(const ik_evaluator *kernel) {
    const ik_profile profile = kernel->terms[0].profile;
    return kernel->d <= 4 && kernel->term_count == 1 && profile != IK_PROFILE_TABLE &&
           profile != IK_PROFILE_CALLBACK;
}

void ik_assemble_parent(ik_run *run, const invaskit_matrix *matrix, int64_t index,
                        const ik_mat children[2], ik_node_blocks d) {
    const ik_node *node = &matrix->tree->nodes[index];
    merge m = {&matrix->exact.evaluator,
               &matrix->skeletons[index],
               {ik_skeleton_points(&matrix->skeletons[node->left]),
                ik_skeleton_points(&matrix->skeletons[node->right])},
               {children[0], children[1]},
               d,
               {{0}}};
    const ik_mark mark = ik_scratch_mark(run);
    if (!has_cheap_entries(m.kernel)) {
        for (int side = 0; side < 2; side++)
            m.across[side] = ik_scratch_padded(run, m.points[!side].count, m.points[side].count);
        ik_kernel_block(run, m.kernel, m.points[1], m.points[0], m.across[0]);
        ik_transpose(run, m.across[0], m.across[1]);
    }
    ik_parallel_ranges(run, m.skeleton->size, COLUMN_GRAIN, merge_columns, &m);
    ik_scratch_rewind(run, mark);
}
