/* Points are compared by hashes of 128 bits, which also send equal ones to the same rank. */
#include "tree/repeats.h"

#include <string.h>

#include "base/random.h"
#include "parallel/comm.h"

typedef struct {
    uint64_t hashes[2];
    int64_t origin;
} signature;

static signature sign_point(const invaskit_tree *tree, int64_t point) {
    signature s = {{1, 2}, tree->origins[point]};
    for (int64_t k = 0; k < tree->frame.d; k++) {
        const double coordinate = tree->points.at[point][k] + 0.0; /* -0 becomes 0 */
        for (int i = 0; i < 2; i++)
            s.hashes[i] = ik_random(s.hashes[i], (int64_t)ik_bits_of(coordinate));
    }
    return s;
}

/* The signatures that this rank is to compare, from all ranks. */
static signature *deal_out(ik_run *run, const invaskit_tree *tree, const double *lambda,
                           int64_t *count) {
    const uint64_t ranks = (uint64_t)ik_ranks(run);
    int64_t *ends = ik_scratch_zero(run, ik_ranks(run) + 2, sizeof *ends);
    int64_t *arrivals = ik_scratch(run, ik_ranks(run) + 1, sizeof *arrivals);
    signature *sent = ik_scratch(run, tree->n, sizeof *sent);
    if (!sent)
        return NULL;
    for (int64_t i = 0; i < tree->n; i++)
        if (lambda[i] == 0)
            ends[sign_point(tree, i).hashes[1] % ranks + 2]++;
    for (uint64_t rank = 2; rank <= ranks; rank++)
        ends[rank] += ends[rank - 1];
    for (int64_t i = 0; i < tree->n; i++)
        if (lambda[i] == 0) {
            const signature s = sign_point(tree, i);
            sent[ends[s.hashes[1] % ranks + 1]++] = s;
        }
    if (!ik_exchange_starts(run, ends, arrivals))
        return NULL;
    *count = arrivals[ranks];
    signature *received = ik_scratch(run, *count, sizeof *received);
    return ik_exchange(run, sizeof *sent, sent, ends, received, arrivals) ? received : NULL;
}

static void compare(ik_run *run, const signature *signatures, int64_t count) {
    ik_keyed *sorted = ik_scratch(run, count, sizeof *sorted);
    if (!sorted || !signatures)
        return;
    for (int64_t i = 0; i < count; i++)
        sorted[i] = (ik_keyed){(double)(signatures[i].hashes[0] >> 11), i};
    ik_sort(sorted, count);
    for (int64_t i = 1; i < count && ik_ok(run); i++) {
        const signature *a = &signatures[sorted[i - 1].index];
        const signature *b = &signatures[sorted[i].index];
        if (a->hashes[0] == b->hashes[0] && a->hashes[1] == b->hashes[1])
            ik_fail(run, INVASKIT_ERROR_SINGULAR,
                    "points %" PRId64 " and %" PRId64
                    " (from 0) are repeats and their lambda is 0, so the "
                    "matrix is singular; merge repeated points or raise lambda",
                    ik_min(a->origin, b->origin), ik_max(a->origin, b->origin));
    }
}

bool ik_refuse_repeats(ik_run *run, const invaskit_tree *tree, const double *lambda) {
    int64_t count = 0;
    for (int64_t i = 0; i < tree->n; i++)
        count += lambda[i] == 0;
    if (ik_sum_over_ranks(run, (double)count) < 2)
        return ik_ok(run);
    const ik_mark mark = ik_scratch_mark(run);
    const signature *signatures = deal_out(run, tree, lambda, &count);
    compare(run, signatures, count);
    ik_scratch_rewind(run, mark);
    return ik_ok(run);
}
