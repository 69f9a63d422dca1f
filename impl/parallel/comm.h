/* Communication between ranks, on the calling thread and outside parallel loops.
 *
 * Every collective first agrees on failure, and after an agreed failure does nothing. A rank that
 * fails may therefore return at once: its next agreement, at the latest the one that ends the call,
 * meets the others' next one. Each returns ik_ok. With one rank nothing is sent. */
#ifndef IK_PARALLEL_COMM_H
#define IK_PARALLEL_COMM_H

#include "parallel/run.h"

static inline int ik_rank(const ik_run *run) {
    return run->call->context->transport.rank;
}

static inline int ik_ranks(const ik_run *run) {
    return run->call->context->transport.size;
}

/* If any rank has failed, all take the status and message of one such rank. */
bool ik_agree(ik_run *run);
bool ik_allreduce(ik_run *run, void *values, int64_t count, ik_reduction reduction);
double ik_sum_over_ranks(ik_run *run, double value);
double ik_max_over_ranks(ik_run *run, double value);
/* Every rank's `bytes` in rank order, as workspace. */
void *ik_allgather(ik_run *run, const void *mine, int64_t bytes);
/* starts[r] is the sum of `count` over the ranks below r, up to r = ranks. As workspace. */
int64_t *ik_rank_starts(ik_run *run, int64_t count);
/* Fails the call unless all ranks give the same value. */
bool ik_require_same(ik_run *run, const char *name, int64_t value);
bool ik_require_same_real(ik_run *run, const char *name, double value);

/* Records of `size` bytes, grouped by destination: rank r gets [sent_starts[r], sent_starts[r+1]).
 * ik_exchange_starts tells a rank how its own will be grouped by source. */
bool ik_exchange_starts(ik_run *run, const int64_t *sent_starts, int64_t *received_starts);
bool ik_exchange(ik_run *run, size_t size, const void *sent, const int64_t *sent_starts,
                 void *received, const int64_t *received_starts);

/* One message each way; either rank may be IK_NO_RANK. It does not agree first, and it still runs
 * after a local failure: agree, then make every transfer that the other side expects. */
void ik_transfer(ik_run *run, int to, const void *sent, int64_t sent_bytes, int from,
                 void *received, int64_t received_bytes);

/* Fills `answers` (zeroed) for `queries`. Both have one column a query. */
typedef void (*ik_answer_fn)(ik_run *run, ik_mat queries, ik_mat answers, void *data);
typedef struct {
    ik_answer_fn answer;
    /* Whether `rank` must see this rank's query number `query`. NULL is always. */
    bool (*concerns)(int64_t query, int rank, void *data);
    /* Takes in one rank's answer to this rank's query. */
    void (*collect)(int64_t query, const double *answer, void *data);
    int64_t answer_size;
    void *data;
} ik_survey;

/* Puts this rank's queries (packed columns) to every other rank, a bounded number at a time. */
bool ik_ask_other_ranks(ik_run *run, ik_mat queries, const ik_survey *survey);

#endif
