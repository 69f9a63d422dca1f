/* Deals the rows of a whole problem, which every rank of a test holds, out to the ranks. */
#ifndef SUPPORT_MPI_ROWS_H
#define SUPPORT_MPI_ROWS_H

#include "invaskit_mpi.h"
#include "truth.h"

typedef enum {
    SHARES_EVEN,
    SHARES_UNEVEN, /* rank r has a part in proportion to (r + 1)^2 */
    SHARES_EMPTY,  /* ranks 0, 2, 4 ... have nothing, unless there is only one */
    SHARE_KINDS
} share_kind;

/* This rank has rows [first, first + count) of `total`: its points are points + first * d. */
typedef struct {
    MPI_Comm comm;
    int64_t total, first, count;
} share;

const char *share_name(share_kind kind);
share share_of(MPI_Comm comm, share_kind kind, int64_t total);

int rank_in(MPI_Comm comm);
int size_of(MPI_Comm comm);
double max_over(MPI_Comm comm, double value);
double sum_over(MPI_Comm comm, double value);
bool same_on_all(MPI_Comm comm, double value);

/* This rank's rows of whole packed columns, and (collective) the reverse. free() them. */
double *new_own_rows(share mine, int64_t columns, const double *whole);
double *new_whole_rows(share mine, int64_t columns, const double *own);

invaskit_context *make_mpi_context(MPI_Comm comm, const char *settings);

/* Of a solver that has been factored on this share. Collective. */
solver_errors errors_of_share(const truth *exact, const solver *s, share mine);

/* Messages and bytes sent by all ranks together, less those that move the caller's rows. */
typedef struct {
    double messages, bytes;
} traffic;

/* Of one factorization and one solve, on a compressed solver. Collective. */
void count_traffic(MPI_Comm comm, const invaskit_context *context, solver *s, double lambda,
                   traffic *factor, traffic *solve);

/* In a test program: has main call this after MPI_Finalize. False fails the program. */
extern bool (*after_mpi_finalize)(void);

#endif
