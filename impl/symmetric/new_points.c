/* Every rank sorts its targets by their nearest points, and cuts them into batches. All ranks then
 * work through all batches, a round of a few at a time. Round r takes every batch whose number is r
 * modulo the rounds, which spreads it over the domain and so over the ranks. */
#include "symmetric/new_points.h"

#include "parallel/comm.h"
#include "symmetric/open_nodes.h"
#include "tree/search.h"

/* Batches in a round. Between ranks, a skeleton's rows are held for a whole round. */
enum { ROUND_ON_ONE_RANK = 128, ROUND_ON_RANKS = 12, ROUND_ENTRIES = 1 << 22 };

typedef struct {
    const ik_field *field;
    const ik_guide *guide; /* NULL for the sums alone */
    ik_mat targets;
    const double *priors;
    ik_keyed *homes;      /* positions of nearest points, rising, with their targets */
    int64_t first, count; /* of this rank's batches, among all */
    int64_t total, rounds;
} schedule;

static bool plan(ik_run *run, schedule *s) {
    const invaskit_tree *tree = s->field->vectors.matrix->tree;
    const int64_t m = s->targets.cols;
    s->homes = ik_scratch(run, m, sizeof *s->homes);
    ik_phase(run, "nearest points", m);
    if (!ik_ok(run) || !ik_tree_search(run, tree, s->targets, NULL, ik_search_is_exact(tree),
                                       (ik_nearest){1, s->homes}))
        return false;
    for (int64_t i = 0; i < m; i++)
        s->homes[i] = (ik_keyed){(double)ik_max(s->homes[i].index, 0), i};
    ik_sort(s->homes, m);
    s->count = ik_ceil_div(m, IK_TARGET_BATCH);
    const int64_t *starts = ik_rank_starts(run, s->count);
    if (!starts)
        return false;
    const int64_t affordable =
        ROUND_ENTRIES / IK_TARGET_BATCH / (s->field->vectors.cols + 2 * s->targets.rows);
    const int64_t most = ik_ranks(run) == 1 ? ROUND_ON_ONE_RANK : ROUND_ON_RANKS;
    s->first = starts[ik_rank(run)];
    s->total = starts[ik_ranks(run)];
    s->rounds = ik_ceil_div(s->total, ik_max(ik_min(affordable, most), 2));
    return true;
}

/* The batch at a place in a round. It is empty if it is another rank's. */
static const ik_keyed *own_batch(const schedule *s, int64_t round, int64_t place, int64_t *count) {
    const int64_t batch = round + place * s->rounds - s->first;
    const bool own = batch >= 0 && batch < s->count;
    const int64_t start = own ? ik_part_start(s->targets.cols, s->count, batch) : 0;
    *count = own ? ik_part_start(s->targets.cols, s->count, batch + 1) - start : 0;
    return s->homes + start;
}

static void write_target(const schedule *s, ik_keyed home, double *column) {
    const int64_t d = s->targets.rows;
    for (int64_t k = 0; k < d; k++)
        column[k] = column[d + k] = *ik_at(s->targets, k, home.index);
    column[2 * d + IK_TARGET_PRIOR] = s->guide ? s->priors[home.index] : 0;
    column[2 * d + IK_TARGET_HOME] = home.key;
}

/* Collective, as workspace. */
static bool gather_round(ik_run *run, const schedule *s, int64_t round,
                         ik_target_batches *batches) {
    const int64_t places = ik_ceil_div(s->total - round, s->rounds);
    int64_t *starts = ik_scratch_zero(run, places + 1, sizeof *starts);
    for (int64_t i = 0; starts && i < places; i++)
        own_batch(s, round, i, &starts[i + 1]);
    if (!starts || !ik_allreduce(run, starts, places + 1, IK_SUM_INT))
        return false;
    for (int64_t i = 0; i < places; i++)
        starts[i + 1] += starts[i];
    const ik_mat targets =
        ik_scratch_zero_mat(run, 2 * s->targets.rows + IK_TARGET_EXTRAS, starts[places]);
    for (int64_t i = 0, count = 0; targets.data && i < places; i++) {
        const ik_keyed *homes = own_batch(s, round, i, &count);
        for (int64_t j = 0; j < count; j++)
            write_target(s, homes[j], ik_at(targets, 0, starts[i] + j));
    }
    *batches = (ik_target_batches){targets, starts, places};
    return ik_allreduce(run, targets.data, ik_mat_size(targets), IK_SUM_REAL);
}

static void run_round(ik_run *run, const schedule *s, int64_t round, ik_mat results) {
    ik_target_batches batches;
    if (!gather_round(run, s, round, &batches))
        return;
    const ik_mat sums =
        ik_scratch_mat(run, s->field->vectors.cols - IK_TEST_COLUMNS, batches.targets.cols);
    if (!sums.data || !ik_field_sums(run, s->field, &batches, sums))
        return;
    const double *squares = s->guide ? ik_explained_variances(run, s->guide, &batches, sums) : NULL;
    for (int64_t i = 0, count = 0; i < batches.count && ik_ok(run); i++) {
        const ik_keyed *homes = own_batch(s, round, i, &count);
        for (int64_t j = 0; j < count; j++) {
            ik_mat_copy(ik_cols(sums, batches.starts[i] + j, 1),
                        ik_block(results, 0, homes[j].index, sums.rows, 1));
            if (squares)
                *ik_at(results, sums.rows, homes[j].index) = squares[batches.starts[i] + j];
        }
    }
}

static ik_mat run_rounds(ik_run *run, schedule s) {
    const int64_t rows = s.field->vectors.cols - IK_TEST_COLUMNS + (s.guide != NULL);
    const ik_mat results = ik_scratch_mat(run, rows, s.targets.cols);
    const ik_mark mark = ik_scratch_mark(run);
    const double flops = ik_flops(run);
    const double total = ik_sum_over_ranks(run, (double)s.targets.cols);
    ik_use_evaluator(run, &s.field->vectors.matrix->exact.evaluator);
    if (total > 0 && plan(run, &s)) {
        const ik_mark planned = ik_scratch_mark(run);
        ik_phase(run, "kriging", (int64_t)total * (s.guide ? 2 : 1));
        for (int64_t round = 0; round < s.rounds && ik_ok(run); round++) {
            run_round(run, &s, round, results);
            ik_scratch_rewind(run, planned);
        }
        ik_log(run, "kriging: %.0f flops a point on this rank", (ik_flops(run) - flops) / total);
    }
    ik_scratch_rewind(run, mark);
    return results;
}

ik_mat ik_sums_at(ik_run *run, const ik_field *field, ik_mat targets) {
    return run_rounds(run, (schedule){.field = field, .targets = targets});
}

ik_mat ik_sums_and_squares_at(ik_run *run, const ik_guide *guide, ik_mat targets,
                              const double *priors) {
    return run_rounds(
        run,
        (schedule){.field = &guide->field, .guide = guide, .targets = targets, .priors = priors});
}
