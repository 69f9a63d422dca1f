#include "parallel/comm.h"

#include <string.h>

enum { SURVEY_DOUBLES = 1 << 19 };

static const ik_transport *transport_of(const ik_run *run) {
    return &run->call->context->transport;
}

/* Counts one operation, and turns a failure of MPI into the call's. */
static bool account(ik_run *run, bool succeeded, int64_t bytes) {
    ik_traffic *traffic = &run->call->context->traffic;
    traffic->messages++;
    traffic->bytes += bytes;
    if (!succeeded) {
        ik_fail(run, INVASKIT_ERROR_MPI, "an MPI operation failed; the communicator is unusable");
        run->call->failure_agreed = true;
    }
    return succeeded;
}

static bool reduce(ik_run *run, void *values, int64_t count, ik_reduction reduction) {
    const ik_transport *transport = transport_of(run);
    return account(run, transport->allreduce(transport->state, values, count, reduction),
                   8 * count);
}

static void adopt_failure(ik_run *run, int failed_rank) {
    ik_call *call = run->call;
    struct {
        int64_t status;
        char message[IK_MESSAGE_SIZE];
    } failure = {0};
    if (ik_rank(run) == failed_rank) {
        failure.status = atomic_load(&call->status);
        memcpy(failure.message, call->message, strlen(call->message));
    }
    if (!reduce(run, &failure, sizeof failure / sizeof(int64_t), IK_SUM_INT))
        return;
    atomic_store(&call->status, INVASKIT_SUCCESS);
    ik_fail(run, (invaskit_status)failure.status, "%s (on rank %d)", failure.message, failed_rank);
    call->failure_agreed = true;
}

/* A rank that fails in a sweep still sends its message, on which the next may break down. A
 * breakdown therefore yields to any other failure; among equals the lowest rank wins. */
static int64_t precedence(const ik_run *run) {
    const invaskit_status status = atomic_load(&run->call->status);
    const bool breakdown =
        status == INVASKIT_ERROR_NOT_POSITIVE_DEFINITE || status == INVASKIT_ERROR_SINGULAR;
    return status >= 0 ? 0 : (breakdown ? 2 : 3) * (int64_t)ik_ranks(run) - 1 - ik_rank(run);
}

bool ik_agree(ik_run *run) {
    if (ik_ranks(run) > 1 && !run->call->failure_agreed) {
        int64_t first = precedence(run);
        if (reduce(run, &first, 1, IK_MAX_INT) && first > 0)
            adopt_failure(run, (int)(ik_ranks(run) - 1 - first % ik_ranks(run)));
    }
    return ik_ok(run);
}

bool ik_allreduce(ik_run *run, void *values, int64_t count, ik_reduction reduction) {
    return ik_agree(run) && (ik_ranks(run) == 1 || reduce(run, values, count, reduction));
}

double ik_sum_over_ranks(ik_run *run, double value) {
    ik_allreduce(run, &value, 1, IK_SUM_REAL);
    return value;
}

double ik_max_over_ranks(ik_run *run, double value) {
    ik_allreduce(run, &value, 1, IK_MAX_REAL);
    return value;
}

void *ik_allgather(ik_run *run, const void *mine, int64_t bytes) {
    const ik_transport *transport = transport_of(run);
    void *all = ik_scratch(run, transport->size, (size_t)bytes);
    if (!ik_agree(run))
        return NULL;
    if (transport->size == 1)
        return memcpy(all, mine, (size_t)bytes);
    const bool sent = transport->allgather(transport->state, false, mine, (int)bytes, all);
    return account(run, sent, bytes) ? all : NULL;
}

int64_t *ik_rank_starts(ik_run *run, int64_t count) {
    int64_t *starts = ik_scratch(run, ik_ranks(run) + 1, sizeof *starts);
    const int64_t *counts = ik_allgather(run, &count, sizeof count);
    if (!counts)
        return NULL;
    starts[0] = 0;
    for (int rank = 0; rank < ik_ranks(run); rank++)
        starts[rank + 1] = starts[rank] + counts[rank];
    return starts;
}

bool ik_require_same(ik_run *run, const char *name, int64_t value) {
    int64_t extremes[2] = {value, ~value};
    if (ik_allreduce(run, extremes, 2, IK_MAX_INT) && extremes[0] != ~extremes[1])
        ik_fail(run, INVASKIT_ERROR_ARGUMENT, "%s differs between ranks; pass the same on all",
                name);
    return ik_ok(run);
}

bool ik_require_same_real(ik_run *run, const char *name, double value) {
    return ik_require_same(run, name, (int64_t)ik_bits_of(value + 0.0)); /* -0 becomes 0 */
}

void ik_transfer(ik_run *run, int to, const void *sent, int64_t sent_bytes, int from,
                 void *received, int64_t received_bytes) {
    const ik_transport *transport = transport_of(run);
    to = sent_bytes > 0 ? to : IK_NO_RANK;
    from = received_bytes > 0 ? from : IK_NO_RANK;
    if (run->call->failure_agreed || (to == IK_NO_RANK && from == IK_NO_RANK))
        return;
    const bool succeeded =
        transport->sendrecv(transport->state, to, sent, sent_bytes, from, received, received_bytes);
    if (to != IK_NO_RANK || !succeeded)
        account(run, succeeded, sent_bytes);
}

bool ik_exchange_starts(ik_run *run, const int64_t *sent_starts, int64_t *received_starts) {
    const ik_transport *transport = transport_of(run);
    const int ranks = transport->size;
    int64_t *counts = ik_scratch(run, ranks, sizeof *counts);
    if (!ik_agree(run))
        return false;
    for (int rank = 0; rank < ranks; rank++)
        counts[rank] = received_starts[rank + 1] = sent_starts[rank + 1] - sent_starts[rank];
    if (ranks > 1 &&
        !account(run, transport->alltoall(transport->state, counts, received_starts + 1),
                 8 * (int64_t)ranks))
        return false;
    received_starts[0] = 0;
    for (int rank = 0; rank < ranks; rank++)
        received_starts[rank + 1] += received_starts[rank];
    return true;
}

bool ik_exchange(ik_run *run, size_t size, const void *sent, const int64_t *sent_starts,
                 void *received, const int64_t *received_starts) {
    const int ranks = ik_ranks(run);
    const int64_t bytes = (int64_t)size;
    if (!ik_agree(run))
        return false;
    for (int step = 0; step < ranks; step++) {
        const int to = (ik_rank(run) + step) % ranks;
        const int from = (ik_rank(run) + ranks - step) % ranks;
        const char *outgoing = (const char *)sent + sent_starts[to] * bytes;
        char *incoming = (char *)received + received_starts[from] * bytes;
        const int64_t outgoing_bytes = (sent_starts[to + 1] - sent_starts[to]) * bytes;
        if (step == 0)
            memcpy(incoming, outgoing, (size_t)outgoing_bytes);
        else
            ik_transfer(run, to, outgoing, outgoing_bytes, from, incoming,
                        (received_starts[from + 1] - received_starts[from]) * bytes);
    }
    return ik_ok(run);
}

typedef struct {
    int64_t *chosen;
    ik_mat asked, heard, answered, returned;
} survey_buffers;

/* Asks `to` the queries in `chosen` while it answers those of `from`. */
static void survey_round(ik_run *run, const ik_survey *survey, const survey_buffers *buffers,
                         int64_t count, int to, int from) {
    const int64_t query_bytes = 8 * buffers->asked.rows;
    const int64_t answer_bytes = 8 * survey->answer_size;
    int64_t heard = 0;
    ik_transfer(run, to, &count, sizeof count, from, &heard, sizeof heard);
    ik_transfer(run, to, buffers->asked.data, count * query_bytes, from, buffers->heard.data,
                heard * query_bytes);
    const ik_mark mark = ik_scratch_mark(run);
    ik_mat_zero(ik_cols(buffers->answered, 0, heard));
    if (heard > 0)
        survey->answer(run, ik_cols(buffers->heard, 0, heard), ik_cols(buffers->answered, 0, heard),
                       survey->data);
    ik_scratch_rewind(run, mark);
    ik_transfer(run, from, buffers->answered.data, heard * answer_bytes, to, buffers->returned.data,
                count * answer_bytes);
    for (int64_t i = 0; i < count && ik_ok(run); i++)
        survey->collect(buffers->chosen[i], ik_at(buffers->returned, 0, i), survey->data);
}

bool ik_ask_other_ranks(ik_run *run, ik_mat queries, const ik_survey *survey) {
    const int ranks = ik_ranks(run);
    if (ranks == 1)
        return ik_ok(run);
    const ik_mark mark = ik_scratch_mark(run);
    const int64_t batch = ik_max(SURVEY_DOUBLES / (queries.rows + survey->answer_size), 16);
    const survey_buffers buffers = {
        ik_scratch(run, batch, sizeof(int64_t)), ik_scratch_mat(run, queries.rows, batch),
        ik_scratch_mat(run, queries.rows, batch), ik_scratch_mat(run, survey->answer_size, batch),
        ik_scratch_mat(run, survey->answer_size, batch)};
    for (int step = 1; step < ranks; step++) {
        const int to = (ik_rank(run) + step) % ranks;
        int64_t next = 0;
        for (;;) {
            int64_t count = 0;
            for (; ik_ok(run) && next < queries.cols && count < batch; next++)
                if (!survey->concerns || survey->concerns(next, to, survey->data)) {
                    ik_mat_copy(ik_cols(queries, next, 1), ik_cols(buffers.asked, count, 1));
                    buffers.chosen[count++] = next;
                }
            if (ik_max_over_ranks(run, (double)count) == 0 || !ik_ok(run))
                break;
            survey_round(run, survey, &buffers, count, to, (ik_rank(run) + ranks - step) % ranks);
        }
    }
    ik_scratch_rewind(run, mark);
    return ik_ok(run);
}
