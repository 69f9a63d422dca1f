#include "mpi_rows.h"

#include <stdlib.h>
#include <string.h>

bool (*after_mpi_finalize)(void);

const char *share_name(share_kind kind) {
    static const char *const names[SHARE_KINDS] = {"even", "uneven", "empty"};
    return names[kind];
}

int rank_in(MPI_Comm comm) {
    int rank = 0;
    MPI_Comm_rank(comm, &rank);
    return rank;
}

int size_of(MPI_Comm comm) {
    int size = 0;
    MPI_Comm_size(comm, &size);
    return size;
}

double max_over(MPI_Comm comm, double value) {
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_MAX, comm);
    return value;
}

double sum_over(MPI_Comm comm, double value) {
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_SUM, comm);
    return value;
}

bool same_on_all(MPI_Comm comm, double value) {
    double largest = max_over(comm, value);
    return sum_over(comm, value != largest) == 0;
}

/* The parts of the ranks below `rank`, added up. */
static int64_t parts_below(share_kind kind, int64_t rank, int ranks) {
    if (kind == SHARES_UNEVEN)
        return rank * (rank + 1) * (2 * rank + 1) / 6;
    return kind == SHARES_EMPTY && ranks > 1 ? rank / 2 : rank;
}

share share_of(MPI_Comm comm, share_kind kind, int64_t total) {
    int rank = rank_in(comm);
    int ranks = size_of(comm);
    int64_t parts = parts_below(kind, ranks, ranks);
    int64_t first = total * parts_below(kind, rank, ranks) / parts;
    return (share){comm, total, first, total * parts_below(kind, rank + 1, ranks) / parts - first};
}

double *new_own_rows(share mine, int64_t columns, const double *whole) {
    double *own = new_doubles(mine.count * columns);
    for (int64_t c = 0; c < columns; c++)
        memcpy(own + c * mine.count, whole + c * mine.total + mine.first,
               mine.count * sizeof(double));
    return own;
}

double *new_whole_rows(share mine, int64_t columns, const double *own) {
    double *whole = new_doubles(mine.total * columns);
    for (int64_t c = 0; c < columns; c++)
        memcpy(whole + c * mine.total + mine.first, own + c * mine.count,
               mine.count * sizeof(double));
    MPI_Allreduce(MPI_IN_PLACE, whole, (int)(mine.total * columns), MPI_DOUBLE, MPI_SUM, mine.comm);
    return whole;
}

invaskit_context *make_mpi_context(MPI_Comm comm, const char *settings) {
    invaskit_context *context = NULL;
    MUST(invaskit_context_create_mpi(INVASKIT_ABI_VERSION, comm, &context));
    configure_context(context, settings);
    return context;
}

static double *new_whole_result(double *(*apply)(const solver *, int64_t, const double *),
                                const truth *exact, const solver *s, share mine) {
    double *b = new_own_rows(mine, TRUTH_COLUMNS, exact->b);
    double *own = apply(s, TRUTH_COLUMNS, b);
    double *whole = new_whole_rows(mine, TRUTH_COLUMNS, own);
    free(own);
    free(b);
    return whole;
}

solver_errors errors_of_share(const truth *exact, const solver *s, share mine) {
    double *product = new_whole_result(solver_multiply, exact, s, mine);
    double *solution = new_whole_result(solver_solve, exact, s, mine);
    solver_errors errors = errors_of_results(exact, product, solution, s->factors);
    free(solution);
    free(product);
    return errors;
}

static traffic traffic_so_far(MPI_Comm comm, const invaskit_context *context) {
    double messages = context_result(context, "messages") - context_result(context, "row_messages");
    double bytes = context_result(context, "message_bytes") - context_result(context, "row_bytes");
    messages = sum_over(comm, messages);
    return (traffic){messages, sum_over(comm, bytes)};
}

void count_traffic(MPI_Comm comm, const invaskit_context *context, solver *s, double lambda,
                   traffic *factor, traffic *solve) {
    double *b = new_normals(s->n, rank_in(comm));
    traffic start = traffic_so_far(comm, context);
    MUST(solver_factor(s, 1, &lambda));
    traffic middle = traffic_so_far(comm, context);
    free(solver_solve(s, 1, b));
    traffic end = traffic_so_far(comm, context);
    *factor = (traffic){middle.messages - start.messages, middle.bytes - start.bytes};
    *solve = (traffic){end.messages - middle.messages, end.bytes - middle.bytes};
    free(b);
}
