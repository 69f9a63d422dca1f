/* The communicator seam, filled in with MPI. */
#include "parallel/transport.h"

#include <stdlib.h>

#include "invaskit_mpi.h"

/* MPI counts in int, so longer data goes in pieces. A test builds with small ones. */
#ifndef IK_PIECE_BYTES
#define IK_PIECE_BYTES (1 << 30)
#endif

typedef struct {
    MPI_Comm all, machine;
} communicators;

static bool running(void *state) {
    int started = 0;
    int finished = 0;
    (void)state;
    return MPI_Initialized(&started) == MPI_SUCCESS && MPI_Finalized(&finished) == MPI_SUCCESS &&
           started && !finished;
}

static int piece_of(int64_t remaining) {
    return remaining < IK_PIECE_BYTES ? (int)remaining : IK_PIECE_BYTES;
}

static bool allreduce(void *state, void *values, int64_t count, ik_reduction reduction) {
    const communicators *comms = state;
    MPI_Datatype type =
        reduction == IK_SUM_REAL || reduction == IK_MAX_REAL ? MPI_DOUBLE : MPI_INT64_T;
    MPI_Op operation = reduction == IK_SUM_REAL || reduction == IK_SUM_INT ? MPI_SUM : MPI_MAX;
    for (int64_t done = 0; done < 8 * count; done += IK_PIECE_BYTES)
        if (MPI_Allreduce(MPI_IN_PLACE, (char *)values + done, piece_of(8 * count - done) / 8, type,
                          operation, comms->all) != MPI_SUCCESS)
            return false;
    return true;
}

static bool allgather(void *state, bool machine_only, const void *mine, int bytes, void *all) {
    const communicators *comms = state;
    return MPI_Allgather(mine, bytes, MPI_BYTE, all, bytes, MPI_BYTE,
                         machine_only ? comms->machine : comms->all) == MPI_SUCCESS;
}

static bool alltoall(void *state, const int64_t *sent, int64_t *received) {
    const communicators *comms = state;
    return MPI_Alltoall(sent, 1, MPI_INT64_T, received, 1, MPI_INT64_T, comms->all) == MPI_SUCCESS;
}

static bool sendrecv(void *state, int to, const void *sent, int64_t sent_bytes, int from,
                     void *received, int64_t received_bytes) {
    const communicators *comms = state;
    for (int64_t done = 0;; done += IK_PIECE_BYTES) {
        const bool sends = to != IK_NO_RANK && done < sent_bytes;
        const bool receives = from != IK_NO_RANK && done < received_bytes;
        if (!sends && !receives)
            return true;
        if (MPI_Sendrecv(
                sends ? (const char *)sent + done : NULL, sends ? piece_of(sent_bytes - done) : 0,
                MPI_BYTE, sends ? to : MPI_PROC_NULL, 0, receives ? (char *)received + done : NULL,
                receives ? piece_of(received_bytes - done) : 0, MPI_BYTE,
                receives ? from : MPI_PROC_NULL, 0, comms->all, MPI_STATUS_IGNORE) != MPI_SUCCESS)
            return false;
    }
}

/* After MPI_Finalize the communicators are already gone. */
static void free_communicators(communicators *comms) {
    if (running(NULL) && comms->machine != MPI_COMM_NULL)
        (void)MPI_Comm_free(&comms->machine);
    if (running(NULL) && comms->all != MPI_COMM_NULL)
        (void)MPI_Comm_free(&comms->all);
}

static void destroy(void *state) {
    free_communicators(state);
    free(state);
}

static invaskit_status refuse(invaskit_status status, const char *message) {
    return invaskit_private_context_create(INVASKIT_ABI_VERSION, NULL, status, message, NULL);
}

static invaskit_status refuse_stopped(void) {
    return refuse(INVASKIT_ERROR_MPI,
                  "MPI is not running; create the context between MPI_Init and MPI_Finalize");
}

static bool duplicate(MPI_Comm comm, communicators *comms, ik_transport *transport) {
    return MPI_Comm_dup(comm, &comms->all) == MPI_SUCCESS &&
           MPI_Comm_set_errhandler(comms->all, MPI_ERRORS_RETURN) == MPI_SUCCESS &&
           MPI_Comm_rank(comms->all, &transport->rank) == MPI_SUCCESS &&
           MPI_Comm_size(comms->all, &transport->size) == MPI_SUCCESS &&
           MPI_Comm_split_type(comms->all, MPI_COMM_TYPE_SHARED, transport->rank, MPI_INFO_NULL,
                               &comms->machine) == MPI_SUCCESS &&
           MPI_Comm_rank(comms->machine, &transport->machine_rank) == MPI_SUCCESS &&
           MPI_Comm_size(comms->machine, &transport->machine_size) == MPI_SUCCESS;
}

invaskit_status invaskit_context_create_mpi(int abi_version, MPI_Comm comm,
                                            invaskit_context **context) {
    int inter = 0;
    if (!running(NULL))
        return refuse_stopped();
    if (!comm || comm == MPI_COMM_NULL || MPI_Comm_test_inter(comm, &inter) != MPI_SUCCESS || inter)
        return refuse(INVASKIT_ERROR_ARGUMENT,
                      "comm is MPI_COMM_NULL, invalid or an intercommunicator; pass an "
                      "intracommunicator");
    communicators comms = {MPI_COMM_NULL, MPI_COMM_NULL};
    ik_transport transport = {.version = IK_TRANSPORT_VERSION,
                              .state = malloc(sizeof comms),
                              .running = running,
                              .allreduce = allreduce,
                              .allgather = allgather,
                              .alltoall = alltoall,
                              .sendrecv = sendrecv,
                              .destroy = destroy};
    int64_t out_of_memory = !transport.state;
    const bool connected =
        duplicate(comm, &comms, &transport) && allreduce(&comms, &out_of_memory, 1, IK_MAX_INT);
    if (!connected || out_of_memory || !transport.state) {
        free_communicators(&comms);
        free(transport.state);
        return connected ? refuse(INVASKIT_ERROR_MEMORY, "out of memory while copying comm")
                         : refuse(INVASKIT_ERROR_MPI, "MPI could not duplicate comm");
    }
    *(communicators *)transport.state = comms;
    return invaskit_private_context_create(abi_version, &transport, INVASKIT_SUCCESS, NULL,
                                           context);
}

invaskit_status invaskit_context_create_mpi_fortran(int abi_version, int comm,
                                                    invaskit_context **context) {
    if (!running(NULL))
        return refuse_stopped();
    return invaskit_context_create_mpi(abi_version, MPI_Comm_f2c(comm), context);
}
