/* libinvaskit over MPI. Link with `pkg-config --libs invaskit-mpi`. */
#ifndef INVASKIT_MPI_H
#define INVASKIT_MPI_H

#include <mpi.h>

#include "invaskit.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Makes a context whose calls are collective over a duplicate of `comm`, which may be any
 * intracommunicator. The caller owns MPI_Init and MPI_Finalize, and handles may be destroyed after
 * the latter. Only the calling thread uses MPI, so MPI_THREAD_FUNNELED is enough if that is the
 * main thread. This includes the destructor that frees the duplicate with the context's last
 * handle. Ranks that share a machine divide its cores. Calls on one such context must not overlap.
 */
INVASKIT_API invaskit_status invaskit_context_create_mpi(int abi_version, MPI_Comm comm,
                                                         invaskit_context **context);

/* The same for a Fortran communicator: an integer of `mpi`, or the MPI_VAL of `mpi_f08`. */
INVASKIT_API invaskit_status invaskit_context_create_mpi_fortran(int abi_version, int comm,
                                                                 invaskit_context **context);

#ifdef __cplusplus
}
#endif

#endif
