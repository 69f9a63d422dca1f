/* The communicator seam: all that the library asks of MPI. libinvaskit_mpi.so fills it in. */
#ifndef IK_PARALLEL_TRANSPORT_H
#define IK_PARALLEL_TRANSPORT_H

#include <stdbool.h>

#include "invaskit.h"

enum { IK_TRANSPORT_VERSION = 1, IK_NO_RANK = -1 };

typedef enum { IK_SUM_REAL, IK_MAX_REAL, IK_SUM_INT, IK_MAX_INT } ik_reduction;

/* Functions return false when MPI fails. */
typedef struct {
    int version;
    int rank, size;
    int machine_rank, machine_size; /* among the ranks that share memory with this one */
    void *state;
    bool (*running)(void *state);
    /* In place, over doubles or int64_t. */
    bool (*allreduce)(void *state, void *values, int64_t count, ik_reduction reduction);
    bool (*allgather)(void *state, bool machine_only, const void *mine, int bytes, void *all);
    bool (*alltoall)(void *state, const int64_t *sent, int64_t *received);
    /* Either rank may be IK_NO_RANK. Any number of bytes. */
    bool (*sendrecv)(void *state, int to, const void *sent, int64_t sent_bytes, int from,
                     void *received, int64_t received_bytes);
    void (*destroy)(void *state);
} ik_transport;

/* Private to libinvaskit_mpi.so. Takes over transport->state, even on failure. A NULL transport
 * only reports the error `status` with its `message`. */
INVASKIT_API invaskit_status invaskit_private_context_create(int abi_version,
                                                             const ik_transport *transport,
                                                             invaskit_status status,
                                                             const char *message,
                                                             invaskit_context **context);

#endif
