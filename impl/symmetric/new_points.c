/* Every rank cuts its targets into batches of neighbours. All ranks then work through all batches,
 * a round of a few at a time. Round r takes every batch whose number is r modulo the rounds, which
 * spreads it over the domain and so over the ranks. */
#include "symmetric/new_points.h"

#include "base/random.h"
#include "parallel/comm.h"
#include "symmetric/open_nodes.h"

/* Batches in a round. Between ranks, a skeleton's rows are held for a whole round. */
enum { ROUND_ON_ONE_RANK = 256, ROUND_ON_RANKS = 24, ROUND_ENTRIES = 1 << 22 };

typedef struct {
    ik_mat targets;
    ik_outline outline; /* its leaves are this rank's batches */
    int64_t *order, *leaves;
    int64_t first, count; /* of this rank's batches, among all */
    int64_t total, rounds;
} schedule;

static bool plan(ik_run *run, int64_t sums_rows, schedule *s) {
    const ik_partition_rule rule = {IK_TARGET_BATCH, IK_CUT_WIDEST, ik_stream(0, "targets")};
    ik_points ordered;
    if (s->targets.cols > 0 &&
        ik_outline_sketch(run, s->targets.rows, ik_column_points(run, s->targets), rule, &s->order,
                          &ordered, &s->outline))
        s->leaves = ik_outline_leaves(run, &s->outline, &s->count);
    const int64_t *starts = ik_rank_starts(run, s->count);
    if (!starts)
        return false;
    const int64_t affordable = ROUND_ENTRIES / IK_TARGET_BATCH / (sums_rows + 2 * s->targets.rows);
    const int64_t most = ik_ranks(run) == 1 ? ROUND_ON_ONE_RANK : ROUND_ON_RANKS;
    s->first = starts[ik_rank(run)];
    s->total = starts[ik_ranks(run)];
    s->rounds = ik_ceil_div(s->total, ik_max(ik_min(affordable, most), 2));
    return true;
}

/* The batch at a place in a round, or NULL if it is another rank's. */
static const ik_node *own_batch(const schedule *s, int64_t round, int64_t place) {
    const int64_t batch = round + place * s->rounds - s->first;
    return batch >= 0 && batch < s->count ? &s->outline.nodes[s->leaves[batch]] : NULL;
}

/* Collective. For each target of the round its column among this rank's, or -1. As workspace. */
static int64_t *list_round(ik_run *run, const schedule *s, int64_t round,
                           ik_target_batches *batches) {
    const int64_t count = ik_ceil_div(s->total - round, s->rounds);
    int64_t *starts = ik_scratch_zero(run, count + 1, sizeof *starts);
    int64_t *columns = ik_scratch(run, count * IK_TARGET_BATCH, sizeof *columns);
    for (int64_t i = 0; columns && i < count; i++)
        starts[i + 1] = own_batch(s, round, i) ? own_batch(s, round, i)->count : 0;
    if (!ik_allreduce(run, starts, count + 1, IK_SUM_INT) || !columns)
        return NULL;
    for (int64_t i = 0; i < count; i++) {
        const ik_node *own = own_batch(s, round, i);
        starts[i + 1] += starts[i];
        for (int64_t j = starts[i]; j < starts[i + 1]; j++)
            columns[j] = own ? s->order[own->first + j - starts[i]] : -1;
    }
    *batches = (ik_target_batches){ik_scratch_zero_mat(run, 2 * s->targets.rows, starts[count]),
                                   starts, count};
    return columns;
}

static void run_round(ik_run *run, const invaskit_factors *factors, const ik_node_vectors *z,
                      const schedule *s, int64_t round, ik_mat products) {
    const int64_t d = s->targets.rows;
    ik_target_batches batches;
    const int64_t *columns = list_round(run, s, round, &batches);
    if (!columns)
        return;
    const ik_mat sums = ik_scratch_zero_mat(run, products.rows, batches.targets.cols);
    for (int64_t j = 0; j < sums.cols && ik_ok(run); j++)
        for (int half = 0; columns[j] >= 0 && half < 2; half++)
            ik_mat_copy(ik_cols(s->targets, columns[j], 1),
                        ik_block(batches.targets, half * d, j, d, 1));
    if (!ik_allreduce(run, batches.targets.data, ik_mat_size(batches.targets), IK_SUM_REAL) ||
        !ik_sweep_open_nodes(run, factors, z, &batches, sums) ||
        !ik_allreduce(run, sums.data, ik_mat_size(sums), IK_SUM_REAL))
        return;
    for (int64_t j = 0; j < sums.cols; j++)
        if (columns[j] >= 0)
            ik_mat_copy(ik_cols(sums, j, 1), ik_cols(products, columns[j], 1));
}

ik_mat ik_products_at(ik_run *run, const invaskit_factors *factors, const ik_node_vectors *z,
                      ik_mat targets) {
    const ik_mat products = ik_scratch_mat(run, 1 + z->cols, targets.cols);
    const ik_mark mark = ik_scratch_mark(run);
    schedule s = {.targets = targets};
    ik_phase(run, "kriging", (int64_t)ik_sum_over_ranks(run, (double)targets.cols));
    if (ik_ok(run) && plan(run, products.rows, &s)) {
        const ik_mark planned = ik_scratch_mark(run);
        for (int64_t round = 0; round < s.rounds && ik_ok(run); round++) {
            run_round(run, factors, z, &s, round, products);
            ik_scratch_rewind(run, planned);
        }
    }
    ik_outline_clear(&s.outline);
    ik_scratch_rewind(run, mark);
    return products;
}
